import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.classical import aalen_johansen, kaplan_meier, total_time_on_test, turnbull

INF = np.inf


def random_data(seed, late=False):
    rng = np.random.default_rng(seed)
    times = rng.integers(2, 15, 30).astype(float)
    entry = np.floor(times * rng.random(30) * (rng.random(30) < 0.5)) if late else None
    return bc.LifeData(times, np.where(rng.random(30) < 0.6, times, INF), rng.integers(0, 4, 30), entry)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("seed", range(4))
def test_kaplan_meier_against_scipy(seed):
    data = random_data(seed)
    times, censored = np.repeat(data.lower, data.count), np.repeat(data.upper == INF, data.count)
    expected = stats.ecdf(stats.CensoredData.right_censored(times, censored)).sf
    band, table = expected.confidence_interval(0.9, method="log-log"), kaplan_meier(data, mass=0.9)
    inner = table["survival"].between(0, 1, "neither")
    assert table["survival"].to_numpy() == pytest.approx(expected.probabilities)
    assert table["low"][inner].to_numpy() == pytest.approx(band.low.probabilities[inner])
    assert table["high"][inner].to_numpy() == pytest.approx(band.high.probabilities[inner])


def test_late_entry_joins_the_risk_set_late():
    table = kaplan_meier(bc.LifeData([2, 4, 5, 6], [2, 4, INF, 6], count=[1, 1, 2, 1], entry=[0, 0, 2, 4.5]))
    assert table["at_risk"].tolist() == [2, 3, 3, 1]
    assert table["survival"].tolist() == pytest.approx([1 / 2, 1 / 3, 1 / 3, 0])


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_turnbull_reduces_to_kaplan_meier(seed, late):
    data = random_data(seed, late)
    expected, found = kaplan_meier(data).query("failures > 0"), turnbull(data).query("upper < inf")
    assert found["upper"].tolist() == expected["time"].tolist()
    assert found["survival"].to_numpy() == pytest.approx(expected["survival"].to_numpy(), abs=1e-7)


@pytest.mark.parametrize("n", [20, 2000])
def test_turnbull_on_current_status_data_is_isotonic_regression(n):
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(n)
    seen = np.sort(rng.uniform(0.1, 3, n))
    failed = rng.exponential(size=n) < seen
    table = turnbull(bc.LifeData(np.where(failed, 0, seen), np.where(failed, seen, INF)))
    cdf = (table["upper"].to_numpy() <= seen[:, None]) @ table["probability"].to_numpy()
    assert cdf == pytest.approx(isotonic_regression(failed.astype(float)).x, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_turnbull_cannot_be_improved_by_mass_anywhere(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 20, 60).astype(float)
    upper = np.maximum(lower + rng.choice([0, 1, 3, 8, INF], 60), 1)
    count = rng.integers(1, 50, 60)
    table = turnbull(bc.LifeData(lower, upper, count))

    def covers(t):
        return ((t > lower[:, None]) | (lower == upper)[:, None] & (t == lower[:, None])) & (
            t <= upper[:, None]
        )

    chances = covers(np.minimum(table["upper"].to_numpy(), 99)) @ table["probability"].to_numpy()
    assert table["probability"].sum() == pytest.approx(1)
    assert ((count / chances) @ covers(np.arange(0.5, 40, 0.5))).max() == pytest.approx(count.sum(), rel=1e-6)


def test_total_time_on_test():
    table = total_time_on_test(schemes.Progressive([2, 0, 1]).observe([1, 2, 4]))
    assert table["total_time"].tolist() == [6, 9, 13]
    assert table["scaled"].tolist() == pytest.approx([6 / 13, 9 / 13, 1])
    assert table["fraction"].tolist() == pytest.approx([1 / 3, 2 / 3, 1])
    assert total_time_on_test(bc.LifeData([2, 5], [2, 5], entry=[1, 3]))["total_time"].tolist() == [1, 3]


@pytest.mark.parametrize("estimate", [kaplan_meier, total_time_on_test])
def test_unknown_failure_times_are_sent_to_turnbull(estimate):
    with pytest.raises(bc.DataError, match="turnbull"):
        estimate(schemes.LeftTypeII(4, hidden=1).observe([1, 2, 3]))
    with pytest.raises(bc.DataError, match="LifeData"):
        estimate([1, 2, 3])


def with_causes(data, seed):
    drawn = np.random.default_rng(seed).choice(np.array(["a", "b", None]), len(data))
    return bc.LifeData(
        data.lower, data.upper, data.count, data.entry, cause=np.where(data.is_survivor, None, drawn)
    )


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_aalen_johansen_is_the_delta_method_on_multinomial_hazards(seed, late):
    data = with_causes(random_data(seed, late), seed)
    table, times = aalen_johansen(data), np.unique(data.lower[data.count > 0])[:, None]
    at_risk = ((data.entry < times) & (data.lower >= times)) @ data.count
    failures = [((data.upper == times) & (data.cause == name)) @ data.count for name in ("a", "b", None)]
    hazards = np.array(failures) / at_risk

    def incidence(hazards):
        return np.cumsum(hazards * np.cumprod(np.append(1, 1 - hazards.sum(axis=0)))[:-1], axis=1)

    variance = 0
    for i, shares in enumerate(hazards.T):
        moves = [np.outer(axis, np.arange(len(times)) == i) for axis in np.eye(3)]
        slopes = np.array([incidence(hazards + move) - incidence(hazards) for move in moves])
        covariance = (np.diag(shares) - np.outer(shares, shares)) / at_risk[i]
        variance += np.einsum("ajt,ab,bjt->jt", slopes, covariance, slopes)
    assert table["cause"].iloc[-1] is None
    for j, name in enumerate(["a", "b", None]):
        rows = table[table["cause"].to_numpy() == name]
        assert rows["incidence"].to_numpy() == pytest.approx(incidence(hazards)[j])
        assert rows["standard_error"].to_numpy() ** 2 == pytest.approx(variance[j], abs=1e-14)
    total = table.groupby("time")["incidence"].sum().to_numpy()
    assert total == pytest.approx(1 - kaplan_meier(data)["survival"].to_numpy())


def test_aalen_johansen_at_shared_inspections_gives_binomial_shares():
    causes = ["leak", "leak", "crack", "leak", "crack", None]
    data = bc.LifeData([0, 1, 1, 3, 3, 6], [1, 3, 3, 6, 6, INF], [9, 8, 5, 3, 14, 6], cause=causes)
    table, shares = aalen_johansen(data), np.array([9, 17, 20, 0, 5, 19]) / 45
    assert table["cause"].tolist() == 3 * ["leak"] + 3 * ["crack"]
    assert table["time"].tolist() == 2 * [1, 3, 6]
    assert table["incidence"].to_numpy() == pytest.approx(shares)
    assert table["standard_error"].to_numpy() == pytest.approx(np.sqrt(shares * (1 - shares) / 45))


def test_aalen_johansen_has_no_rows_without_failures():
    assert aalen_johansen(bc.LifeData([3], [INF], [5])).empty


@pytest.mark.parametrize("upper", [2, 5, INF])
def test_aalen_johansen_refuses_a_time_inside_an_interval(upper):
    with pytest.raises(bc.DataError, match="between 1 and 3, and another unit has the time 2"):
        aalen_johansen(bc.LifeData([1, 2], [3, upper]))
