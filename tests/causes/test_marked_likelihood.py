"""The likelihood of competing modes, against one that is written out with SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import bayescens as bc
from bayescens import schemes
from bayescens.families import Competing, Shifted
from bayescens.families.incidence import log_incidence
from bayescens.target import target_of

FAMILY = Competing(wear="weibull", surge="lognormal")
VALUES = {"wear_shape": 2.5, "wear_scale": 6.0, "surge_mu": 2.0, "surge_sigma": 1.2}
LAWS = {"wear": stats.weibull_min(2.5, scale=6), "surge": stats.lognorm(1.2, scale=np.exp(2))}
# lower, upper, count, entry, cause
EXACT = [(2, 2, 1, 0, "surge"), (3, 3, 2, 1, "wear"), (5.5, 5.5, 1, 0, "wear"), (6, np.inf, 4, 2, None)]
MASKED = [*EXACT, (4.5, 4.5, 1, 0.5, None)]
INSPECTED = [*MASKED, (0, 1, 2, 0, "surge"), (0, 1, 1, 0, None), (1, 7, 3, 0, "wear"), (0, 5, 1, 2, "surge")]
STEPS = bc.Steps({0: 1.0, 4: 2.0})


def data_of(rows, **covariates):
    *columns, cause = zip(*rows, strict=True)
    return bc.LifeData(*columns, cause=list(cause), covariates=covariates or None)


def by_hand(rows, paces=lambda row, mode: (1, 1)):
    """`paces` are a mode's before and after the time 4."""
    total = 0.0
    for row, (lower, upper, count, entry, cause) in enumerate(rows):

        def age(mode, t, row=row):
            return paces(row, mode)[0] * min(t, 4) + paces(row, mode)[1] * max(t - 4, 0)

        def survival(t, age=age):
            return np.prod([law.sf(age(mode, t)) for mode, law in LAWS.items()])

        def density(t, age=age, row=row, cause=cause, survival=survival):
            modes = [cause] if cause else LAWS
            rates = (LAWS[m].pdf(age(m, t)) / LAWS[m].sf(age(m, t)) * paces(row, m)[t > 4] for m in modes)
            return survival(t) * sum(rates)

        if upper == np.inf or lower == upper:
            term = density(lower) if lower == upper else survival(lower)
        else:
            term = integrate.quad(density, max(lower, entry), upper, points=[4] if upper > 4 else None)[0]
        total += count * np.log(term / survival(entry))
    return total


every_kind = pytest.mark.parametrize("rows", [EXACT, MASKED, INSPECTED], ids=["exact", "masked", "inspected"])


@every_kind
def test_each_kind_of_row(rows):
    assert bc.Model(FAMILY, data_of(rows)).log_likelihood(**VALUES) == pytest.approx(by_hand(rows), abs=1e-6)


@every_kind
@pytest.mark.parametrize(
    ("life", "slopes"),
    [
        ("x", {"x": -0.5}),
        ({"wear": "x"}, {"wear:x": -0.5}),
        ({"wear": "x", "surge": "x"}, {"wear:x": -0.5, "surge:x": 0.3}),
    ],
)
def test_formulas_and_steps(rows, life, slopes):
    def paces(row, mode):
        slope = slopes.get("x", slopes.get(f"{mode}:x", 0))
        return np.exp(-slope * np.array([1, 2] if row % 2 else [0, 0])).tolist()

    data = data_of(rows, x=[STEPS if row % 2 else 0.0 for row in range(len(rows))])
    model = bc.Model(FAMILY, data, life=life, reference={"x": 0})
    assert model.log_likelihood(**VALUES, **slopes) == pytest.approx(by_hand(rows, paces), abs=1e-6)


def test_modes_that_share_nothing_are_blocks():
    def sizes(family, rows):
        return [block.size for block in target_of(bc.Model(family, data_of(rows))).blocks]

    assert sizes(FAMILY, EXACT) == [2, 2]
    assert sizes(FAMILY, MASKED) == [4]
    assert sizes(Competing(wear="weibull", surge="weibull", shared=["shape"]), EXACT) == [3]


def test_other_families_ignore_causes_and_competing_names_a_strange_one():
    data = data_of(EXACT)
    plain = bc.LifeData(data.lower, data.upper, data.count, data.entry)
    assert bc.Model("weibull", data).mle().params == bc.Model("weibull", plain).mle().params
    with pytest.raises(bc.ModelError, match="the cause 'surge', which the model lacks"):
        bc.Model(Competing(wear="weibull", rust="weibull"), data)
    with pytest.raises(bc.ModelError, match="unknown mode in life 'rust'"):
        bc.Model(FAMILY, data_of(EXACT, x=[0, 1, 2, 3]), life={"rust": "x"})
    with pytest.raises(bc.ModelError, match="has no competing modes"):
        bc.Model("weibull", data_of(EXACT, x=[0, 1, 2, 3]), life={"wear": "x"})


def test_a_mode_s_threshold_is_bounded_by_its_own_failures_alone():
    family = Competing(wear=Shifted("exponential"), surge="exponential")
    for rows in (EXACT, MASKED):
        assert bc.Model(family, data_of(rows)).mle().params["wear_threshold"] == 3


def test_incidence_holds_for_steep_and_remote_modes():
    rng, family = np.random.default_rng(0), Competing(a="weibull", b="weibull")
    nodes, weights = np.polynomial.legendre.leggauss(4)
    for _ in range(25):
        (ka, kb), (sa, sb) = np.exp(rng.uniform(-1.5, 3.5, 2)), np.exp(rng.uniform(-3, 3, 2))
        low = rng.choice([0, np.exp(rng.uniform(-4, 0)) * min(sa, sb)])
        high = rng.choice([np.inf, low + np.exp(rng.uniform(-4, 5))])
        edges = np.linspace(np.log(low) if low else -300, min(np.log(high), 40), 60_001)
        half = np.diff(edges) / 2
        y = edges[:-1] + half * (1 + nodes[:, None])
        a, b = np.minimum([ka * (y - np.log(sa)), kb * (y - np.log(sb))], 700)
        expected = special.logsumexp(np.log(ka * weights[:, None] * half) + a - np.exp(a) - np.exp(b))
        life = family(a_shape=ka, a_scale=sa, b_shape=kb, b_scale=sb)
        assert log_incidence(life, [1.0, 0.0], low, high) == pytest.approx(expected, abs=1e-6), life


@pytest.mark.slow
def test_pymc_has_the_same_likelihood():
    data = data_of(INSPECTED, x=[STEPS if row % 2 else 0.0 for row in range(len(INSPECTED))])
    held = {"surge_mu": 2.0, "surge_sigma": 1.2, "wear_shape": 2.5}
    target = target_of(bc.Model(FAMILY, data, fixed=held, life={"wear": "x"}))
    import pytensor
    import pytensor.tensor as pt

    from bayescens.life import Point
    from bayescens.symbolic.namespace import PYTENSOR

    (factor,), values = target.factors, {**VALUES, "wear:x": -0.5}
    inputs = {name: pt.dscalar() for name in values}
    terms = factor.terms(Point(inputs, PYTENSOR), {key: pt.constant(x) for key, x in factor.arrays.items()})
    total = sum((factor.counts[kind] * term).sum() for kind, term in terms.items())
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    with np.errstate(all="ignore"):
        found, *gradient = pytensor.function(
            list(inputs.values()), [total, *pytensor.grad(total, list(inputs.values()))], mode=mode
        )(*values.values())

    def moved(name, step):
        return factor.log_likelihood(
            Point({n: np.array([x + step * (n == name)]) for n, x in values.items()})
        )[0]

    assert found == pytest.approx(moved("", 0), abs=1e-6)
    assert_allclose(gradient, [(moved(n, 1e-4) - moved(n, -1e-4)) / 2e-4 for n in values], atol=1e-5)


def test_spacing_with_unknown_causes_shares_the_rate_out_by_the_known_ones():
    times, family = [1.0, 2.5, 3.0, 4.5, 7.0, 9.0], Competing(a="exponential", b="exponential")
    data = schemes.TypeII(9, failures=6).observe(times, cause=["a", None, "a", "b", "a", None])
    whole = bc.Model("exponential", data).max_spacing().params["rate"]
    fit = bc.Model(family, data).max_spacing()
    assert_allclose([fit.params["a_rate"], fit.params["b_rate"]], [0.75 * whole, 0.25 * whole], rtol=1e-6)
    with pytest.raises(bc.NoEstimateError, match="the cause of every failure"):
        bc.Model(family, data).least_squares()


def test_many_rows_with_unknown_causes_are_condensed_without_loss():
    rng = np.random.default_rng(0)
    lives = np.array([law.rvs(3000, random_state=rng) for law in LAWS.values()])
    life, entry, end = lives.min(axis=0), rng.uniform(0, 1, 3000), rng.uniform(2, 9, 3000)
    cause = np.where(
        (life < end) & (rng.random(3000) < 0.8), np.array(list(LAWS))[lives.argmin(axis=0)], None
    )
    rows = zip(np.minimum(life, end), np.where(life < end, life, np.inf), entry, cause, strict=True)
    seen = [(lower, upper, 1, start, mode) for lower, upper, start, mode in rows if lower > start]
    model = bc.Model(FAMILY, data_of([*seen, (0, 1, 1, 0, None)]))
    (factor,), fit = target_of(model).factors, model.mle()
    assert factor.quick.size < factor.size / 2
    assert fit.log_likelihood == pytest.approx(model.log_likelihood(**fit.params), abs=1e-6)
    assert fit.params == pytest.approx(VALUES, rel=0.06)
