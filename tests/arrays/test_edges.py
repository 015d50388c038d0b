"""A value keeps its exact distance from a bound, and nothing made from it keeps a wrong one."""

import pickle

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.graph.replace import clone_replace

import bayescens as bc
from bayescens.arrays import NUMPY
from bayescens.arrays.edges import edges_of, indexed, scaled, shifted
from bayescens.families import Distribution
from bayescens.families.tails import subset
from bayescens.numerics.coordinate import Coordinate
from bayescens.symbolic.namespace import PYTENSOR

Z = np.array([-200.0, -1.0, 200.0])
FACTORS = np.array([[0.5], [3.0]])
# What is done to a parameter, and the same for any array.
OPERATIONS = {
    "nothing": (lambda xp, x: x, lambda x: x),
    "indexed": (lambda xp, x: indexed(xp, x, [2, 0, 0]), lambda x: x[[2, 0, 0]]),
    "one": (lambda xp, x: indexed(xp, x, 0), lambda x: x[0]),
    "broadcast": (lambda xp, x: indexed(xp, x, ..., (2, 3)), lambda x: np.array([x, x])),
    "shifted": (lambda xp, x: shifted(x, 0.25), lambda x: x + 0.25),
    "scaled": (lambda xp, x: scaled(xp, x, FACTORS), lambda x: x * FACTORS),
    "all": (
        lambda xp, x: indexed(xp, shifted(scaled(xp, x, FACTORS), -1.0), 1),
        lambda x: (x * FACTORS - 1)[1],
    ),
}
# Each range, and its exact value at a free coordinate.
RANGES = {
    (7.0, None): lambda z: 7 + mp.exp(z),
    (0.0, None): mp.exp,
    (None, 9.0): lambda z: 9 - mp.exp(-z),
    (7.0, 9.0): lambda z: 7 + 2 / (1 + mp.exp(-z)),
}


def in_pytensor(build):
    z = pt.dvector()
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    return pytensor.function([z], build(PYTENSOR, z), mode=mode)(Z)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("ends", RANGES, ids=str)
@pytest.mark.parametrize("name", OPERATIONS)
def test_a_gap_of_exp_minus_200_survives(name, ends):
    operation, plain = OPERATIONS[name]
    for sign, end in zip((1, -1), ends, strict=True):
        if end is None:
            continue
        bound = plain(np.full(3, end))
        with mp.workdps(200):
            gaps = sign * (plain(np.array([RANGES[ends](mp.mpf(z)) for z in Z])) - bound)
            expected = np.vectorize(lambda gap: float(mp.log(gap)))(gaps)

        def log_gap(xp, z, bound=bound, sign=sign):
            value = operation(xp, Coordinate("x", *ends).place(xp, z)[0])
            return xp.log_gap(*(value, bound)[::sign])

        assert_allclose([log_gap(NUMPY, Z), in_pytensor(log_gap)], [expected, expected], 1e-14, 1e-16)


def test_a_scaled_value_below_the_smallest_float_keeps_its_log():
    value = Coordinate("x", 0.0).place(NUMPY, np.array([-2000.0]))[0]
    assert_allclose(NUMPY.log(scaled(NUMPY, value, FACTORS)), np.log(FACTORS) - 2000, rtol=1e-15)


@pytest.mark.parametrize("z", [Z, np.array(-200.0), np.float64(-200)], ids=repr)
@pytest.mark.parametrize("high", [None, 9.0])
def test_arithmetic_gives_plain_values(z, high):
    value = Coordinate("x", 7.0, high).place(NUMPY, z)[0]
    plain, doubled = np.array(value)[()], value
    doubled *= 2
    for made in (doubled, value + 1, -value, np.sqrt(value), plain / value, np.clip(value, 0, 8)):
        assert type(made) is type(plain)
    assert not any(map(edges_of, (value.copy(), value.reshape(-1), value[...], value.sum())))
    assert edges_of(value) and np.all(value == plain)


def test_an_array_with_edges_cannot_change_and_can_be_pickled():
    value = Coordinate("x", 7.0).place(NUMPY, Z)[0]
    with pytest.raises(ValueError, match="read-only"):
        value[0] = 8
    assert NUMPY.log_gap(pickle.loads(pickle.dumps(value)), 7.0)[0] == -200


def test_a_copy_of_a_graph_has_no_edges():
    z = pt.dvector()
    value = Coordinate("x", 7.0).place(PYTENSOR, z)[0]
    assert edges_of(value) and not edges_of(clone_replace(value, {z: pt.dvector()}))


def test_part_of_a_distribution_keeps_the_edges():
    values = {"shape": 0.25, "scale": Coordinate("scale", 7.0).place(NUMPY, Z)[0], "location": 0.0}
    life = subset(Distribution(bc.families.get("reflected-power"), values), Z < -100)
    with mp.workdps(200):
        expected = float(mp.log(1 - 7 / (7 + mp.exp(-200))) / 4)
    assert_allclose(life.logsf(7.0), [expected], rtol=1e-14)


def test_results_hold_ordinary_arrays():
    model = bc.Model("power-function", bc.schemes.Complete(5).observe([1, 2, 3, 3.5, 4]))
    posterior, seen = model.posterior(), set()
    posterior.derive(lambda scale: seen.add(type(scale)) or 1 / scale).mean()
    assert seen == {np.ndarray} and {type(x) for x in model.mle().params.values()} == {float}
    draws = posterior.draws(10, seed=1)
    draws.loc[0, "scale"] = 0
    exported = posterior.to_arviz().posterior["scale"].data
    assert type(draws["scale"].values) is type(exported) is np.ndarray and exported.flags.writeable
