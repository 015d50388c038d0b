"""Making families from families: names, texts and refusals. Their numbers are in test_conformance.py."""

import pickle

import numpy as np
import pytest
from family_cases import Dagum
from numpy.testing import assert_allclose
from scipy import stats

import bayescens as bc
from bayescens import families
from bayescens.families import AlphaPower, Competing, Exponentiated, Inverse, Limited, Mixture, Shifted
from bayescens.families.spelling import split_texts


def names(family):
    return [parameter.name for parameter in family.parameters]


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (Limited("weibull"), "shape scale fraction"),
        (Exponentiated(Exponentiated("exponential")), "rate power power_2"),
        (Competing(a="weibull", b="gamma", c="exponential", shared="shape"), "shape a_scale b_scale c_rate"),
        (Competing(**{"1": "exponential", "seal leak": "exponential"}), "mode_1_rate seal_leak_rate"),
        (Mixture(a="exponential", b=Shifted("exponential")), "a_rate b_rate b_threshold a_weight"),
        (Mixture(a="lindley", b="lindley", c="lindley"), "a_theta b_theta c_theta a_weight b_weight"),
        (AlphaPower(Dagum), "a p scale alpha"),
    ],
)
def test_the_parameters_are_named_after_the_parts(family, expected):
    assert names(family) == expected.split()
    assert pickle.loads(pickle.dumps(family)) == family


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Competing(wear="weibull"), "two or more modes"),
        (lambda: Mixture(), "two or more parts"),
        (lambda: Competing(a="weibull", b="weibull", shared=["shap"]), "Did you mean 'shape'"),
        (lambda: Competing(a="weibull", b="exponential", shared=["shape"]), "only one mode"),
        (lambda: Competing(a="weibull", b="power-function", shared=["scale"]), "different domains or units"),
        (lambda: Competing(**{"a b": "weibull", "a-b": "weibull"}), "both have a parameter called a_b_shape"),
        (lambda: Inverse(Limited("weibull")), "Put Inverse inside Limited"),
        (lambda: Limited("weibul"), "Did you mean 'weibull'"),
        (lambda: families.get("limited"), r"as in limited\(weibull\)"),
        (lambda: families.get("limted(weibull)"), "Did you mean 'limited'"),
        (lambda: families.get("limited(weibull"), "cannot read"),
        (lambda: families.get("competing(a=weibull, a=gamma)"), "a stands twice"),
        (lambda: families.get("__import__('os').system('true')"), "unknown"),
        (lambda: families.get("limited(" * 500 + "weibull" + ")" * 500), "cannot read"),
    ],
)
def test_a_slip_is_named(make, words):
    with pytest.raises(bc.ModelError, match=words):
        make()


def test_texts_may_be_spelt_as_in_python():
    assert families.get(" MarshallOlkin( 'Log_Logistic' ) ").name == "marshall-olkin(log-logistic)"
    text = "Competing(a='weibull', b=weibull, shared=['shape'])"
    assert families.get(text) == Competing(a="weibull", b="weibull", shared=["shape"])


def random_family(rng, depth=0):
    kind = rng.integers(3) if depth < 3 else 0
    if kind == 0:
        return families.get(rng.choice(families.names()))
    if kind == 1:
        makers = [Limited, Shifted, Exponentiated, AlphaPower, families.Kumaraswamy, families.MarshallOlkin]
        return makers[rng.integers(len(makers))](random_family(rng, depth + 1))
    labels = rng.choice(["wear", "2", "seal (leak), x=1", 'the "other"', "it's", "усталость"], 2, False)
    return [Competing, Mixture][rng.integers(2)](**{str(x): random_family(rng, depth + 1) for x in labels})


def test_every_name_spells_its_family():
    rng = np.random.default_rng(1)
    made = [random_family(rng) for _ in range(60)]
    assert [families.get(family.name) for family in made] == made
    assert split_texts(",".join(family.name for family in made)) == [family.name for family in made]


def test_a_damaged_text_is_read_or_refused():
    rng, refused = np.random.default_rng(2), 0
    for _ in range(400):
        letters = list(random_family(rng, 1).name)
        letters[rng.integers(len(letters))] = rng.choice([*"()[],='\" \n.", ""])
        try:
            families.get("".join(letters))
        except bc.ModelError:
            refused += 1
    assert 200 < refused < 400


def test_parameters_mean_what_they_do_in_scipy():
    t = np.array([0.3, 2.0, 7.0])
    life = Exponentiated("weibull")(shape=1.5, scale=2, power=3)
    assert_allclose(life.cdf(t), stats.exponweib(3, 1.5, scale=2).cdf(t), rtol=1e-12)
    life = Inverse("power-function")(shape=2, scale=0.5)
    assert life.support == (2, np.inf)
    assert_allclose([life.pdf(t), life.sf(t)], [stats.pareto(2, scale=2).pdf(t), [1, 1, 4 / 49]], rtol=1e-12)


def test_a_remote_tail_is_not_lifted_into_a_false_peak():
    # F = exp(-power * (scale / t) ** shape) is all but 0 here, and the base's digits are long gone.
    life = Exponentiated("inverse-weibull")(shape=44, scale=3e5, power=1e-17)
    assert life.logpdf(50.0) < -1e100


def test_a_limited_life_ends_at_its_fraction():
    life = Limited("power-function")(shape=1, scale=2, fraction=0.4)
    assert_allclose(life.cdf([1, 2, 5, np.inf]), [0.2, 0.4, 0.4, 0.4])
    assert_allclose(life.quantile([0.1, 0.41, 1]), [0.5, np.inf, np.inf])
    assert np.isinf(life.draws(4000, seed=1)).mean() == pytest.approx(0.6, abs=0.025)
