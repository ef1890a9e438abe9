"""The checks of interval-censored data, and the two estimators behind them."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import archibayes as ab
from archibayes.postprocess.censoring.turnbull import turnbull
from archibayes.postprocess.simulation.completed import compare_completed
from archibayes.postprocess.simulation.data_sets import Simulator
from synthetic import clayton_times, normals

INTERVALS = ("left1", "right1", "left2", "right2")
THREE = ("margins", "concordance", "precision")


def examined(times, rng, gap=4.0, visits=7):
    """Both members are seen at each of a pair's own irregular visits."""
    days = np.cumsum(rng.gamma(3, gap / 3, (len(times), visits)), axis=1)
    days = np.pad(days, ((0, 0), (1, 1)), constant_values=(0, np.inf))
    after = (days[:, None] < times[..., None]).sum(axis=2)
    ends = np.stack([np.take_along_axis(days, after - k, 1) for k in (1, 0)], axis=2)
    return pd.DataFrame(ends.reshape(-1, 4), columns=INTERVALS)


def fitted(data, **options):
    return ab.fit(data, intervals=INTERVALS, method="laplace", draws=100, seed=1, **options)


def verdicts(fit, by=None):
    checks = fit.dependence(by).checks()
    return [checks[name].verdict for name in THREE]


@pytest.fixture(scope="module")
def sound():
    rng = np.random.default_rng(0)
    times = clayton_times(1500, rng)
    return times, fitted(examined(times, rng), names=("left eye", "right eye"))


@pytest.mark.slow
def test_sound_data_pass_and_are_drawn_beside_turnbull(sound):
    checks = sound[1].dependence().checks()
    assert [checks[name].verdict for name in THREE] == ["pass"] * 3
    table = checks["margins"].table
    assert list(table["name"].unique()) == ["left eye", "right eye"]
    assert (table["turnbull"] - np.exp(-((table["time"] / 10) ** 1.4))).abs().max() < 0.08
    assert "Turnbull" in [text.get_text() for text in checks["margins"].plot().legends[0].texts]


def test_completed_times_are_those_of_rejection_sampling(sound):
    state, rng = sound[1]._state, np.random.default_rng(1)
    pairs = state.pairs
    pool = Simulator(state, np.zeros(400_000, int), rng).of_mean()
    rows = [np.flatnonzero((pairs.seen == seen).all(axis=1))[0] for seen in ([1, 1], [1, 0])]
    for row in rows:
        inside = pool[((pool > pairs.lower[row]) & (pool <= pairs.upper[row])).all(axis=1)]
        found = compare_completed(
            state, np.full(4000, row), lambda t: np.log(t).mean(axis=0), np.arange(4), rng
        )
        error = np.log(inside).std(axis=0) * np.sqrt(1 / len(inside) + 1 / 16_000)
        assert (abs(found.completed - np.log(inside).mean(axis=0)) < 4 * error).all()


@pytest.mark.slow
def test_completing_keeps_the_true_concordance(sound):
    times, fit = sound
    row = fit.dependence().checks()["concordance"].table.iloc[0]
    assert row["observed"] == pytest.approx(stats.kendalltau(*times.T)[0], abs=0.025)


@pytest.mark.slow
def test_a_margin_with_two_humps_is_found():
    rng = np.random.default_rng(2)
    times = clayton_times(1500, rng)
    times[:, 0] = np.where(times[:, 0] > 7, times[:, 0] + 14, times[:, 0])
    check = fitted(examined(times, rng, 3, 14), warp="off").dependence().checks()["margins"]
    assert check.verdict == "warn"
    assert "survival of 'left1 to right1' strays" in check.sentence


@pytest.mark.slow
def test_dependence_that_the_model_may_not_follow_is_found():
    rng = np.random.default_rng(3)
    group = np.arange(1600) % 2
    times = 10 * (-stats.norm.logsf(normals(1600, 0.15 + 0.4 * group, rng))) ** (1 / 1.4)
    data = examined(times, rng).assign(group=group)
    fit = fitted(data, covariates="group", dependence="1", warp="off")
    assert verdicts(fit, "group") == ["pass", "warn", "warn"]


def test_turnbull_maximises_the_likelihood():
    lower = np.array([0, 1, 2, 2, 4, 5, 3, 0, 6, 1.5])
    upper = np.array([2, 3, 2, 5, 6, np.inf, np.inf, 1, 8, 4])
    ends, weights = np.unique(upper), np.arange(1.0, 11)
    inside = ((ends > lower[:, None]) | (ends == upper[:, None])) & (ends <= upper[:, None])
    best = optimize.minimize(
        lambda masses: -weights @ np.log(inside @ masses) + weights.sum() * masses.sum(),
        np.full(len(ends), 0.1),
        bounds=[(1e-12, 1)] * len(ends),
        tol=1e-14,
    ).x
    found = turnbull(lower, upper, weights, ends[:-1])
    np.testing.assert_allclose(found, 1 - np.cumsum(best)[:-1], atol=1e-3)
