"""What is too large is refused at once, in a process that could not hold it."""

import json
import re
from pathlib import Path

import pytest
from child import printed

from bayescens.support import limits

SETUP = """
import json
from bayescens import schemes
data = schemes.TypeII(10, failures=4).observe([1, 2, 3, 5])
model = bc.Model("weibull", data)
post, fit, law = model.posterior(), model.mle(), bc.families.get("weibull")(shape=1, scale=2)
vast = bc.LifeData([1, 2, 3], [1, 2, np.inf], [10**12, 10**12, 10**12])
found = {}
for call in json.loads(sys.argv[1]):
    for huge in ["10**10", "10**18", "10**400", "10**5000", "1e300"] if "HUGE" in call else [""]:
        try:
            eval(call.replace("HUGE", huge))
        except (bc.DataError, bc.ModelError) as error:
            outcome = "refused" if len(str(error)) < 1000 else "wordy"
        except Exception as error:
            outcome = f"{huge}: {error!r}"
        else:
            outcome = f"{huge}: accepted"
        found.setdefault(call, set()).add(outcome)
print(json.dumps({call: sorted(outcomes) for call, outcomes in found.items()}))
"""
CALLS = [
    *(
        f"model.posterior({method!r}, {option}=HUGE)"
        for method, options in {
            "nuts": ["draws", "tune", "chains"],
            "metropolis": ["draws", "tune", "chains", "thin"],
            "importance": ["draws"],
        }.items()
        for option in options
    ),
    "model.posterior('nuts', draws=10**7)",
    "model.posterior('metropolis', draws=10**6, chains=5000)",
    "model.posterior('metropolis', draws=10**5, thin=10**5)",
    *(f"{source}.draws(HUGE)" for source in ("post", "post['shape']", "post.new_unit()", "law")),
    "law.draws((10**6, 10**6))",
    "post.unfailed_draws(HUGE)",
    "post.predictions(range(4, int(HUGE)))",
    "fit['shape'].interval(method='bootstrap', replicates=HUGE)",
    "bc.predictive_check(post, replicates=HUGE)",
    "bc.prior_predictive(model, replicates=HUGE)",
    "bc.simulate('weibull', truth={'shape': 1, 'scale': 1}, scheme=data.scheme, replicates=HUGE)",
    "bc.simulate('weibull', truth={'shape': 1, 'scale': 1}, scheme=schemes.Complete(HUGE))",
    "schemes.TypeII(HUGE, failures=3).simulate('exponential', rate=1)",
    "schemes.Progressive([HUGE, 0]).simulate('exponential', rate=1)",
    "schemes.RandomCensoring('exponential', n=HUGE).simulate('exponential', rate=1, censoring_rate=1)",
    "schemes.TypeII(10**400, failures=3)",
    "schemes.TypeII(2**63, failures=3)",
    "schemes.TypeI(3, stop=10**400)",
    "schemes.Progressive([2**53] * 2000)",
    "schemes.ProgressiveFirstFailure([10**9, 0], group_size=10**9)",
    "schemes.IntervalInspection(10**400, inspections=[1])",
    "bc.LifeData([1] * 2000, [1] * 2000, [2**53] * 2000)",
    "bc.LifeData([1, 2], [1, 2], [2**53, 1])",
    "bc.LifeData([1], [1], [2**53 + 1])",
    "bc.LifeData([10**400], [10**400])",
    "bc.LifeData(range(int(HUGE)), range(int(HUGE)))",
    "bc.read({'time': [1] * 2000, 'count': [2**53] * 2000}, quiet=True)",
    "vast.failure_times",
    "bc.Model('weibull', data, fixed={'shape': 10**400})",
    "bc.priors.Gamma(10**400, rate=1)",
    "bc.losses.Linex(10**400)",
    "post.reliability(10**400)",
    "post.failures_within(10**400)",
    "post['shape'].quantile(10**400)",
    "law.sf(10**400)",
    "law.sf(range(int(HUGE)))",
    "post['shape'].quantile(range(int(HUGE)))",
]


@pytest.fixture(scope="module")
def outcomes():
    return json.loads(printed(SETUP, json.dumps(CALLS)))


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_too_much_is_refused(call, outcomes):
    assert outcomes[call] == ["refused"]


def test_the_manual_states_each_limit():
    stated = re.findall(r"\| ([\d,]+) \|", (Path(__file__).parents[1] / "docs" / "limits.md").read_text())
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
