"""Each warning fires on data made to break its assumption, and rarely on sound data."""

import numpy as np
import pytest

from archibayes.api.datasets import censored_pairs, claims, retinopathy
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

TIMES = ["time1", "time2"]


def warnings(frame):
    pairs = read_pairs(read_table(frame), [], times=TIMES, events=("event1", "event2"))
    return " ".join(pairs.warnings)


def recorded(frame, rounded):
    return frame.assign(**np.ceil(frame[TIMES])) if rounded else frame


@pytest.mark.parametrize(("tau", "shocked"), [(0.3, 0.3), (0.3, 0), (0.95, 0)])
def test_deaths_on_one_day_at_different_ages(tau, shocked):
    rng = np.random.default_rng(1)
    frame = censored_pairs(400, tau=tau, censoring=0, seed=1)
    entry = frame[TIMES].to_numpy().min(axis=1, keepdims=True) * rng.random((400, 2))
    together = frame["time1"] - entry[:, 0] + entry[:, 1] + rng.uniform(0, 0.01, 400)
    frame["time2"] = frame["time2"].mask(rng.random(400) < shocked, together)
    table = read_table(frame.assign(a=entry[:, 0], b=entry[:, 1]))
    found = " ".join(read_pairs(table, [], times=TIMES, entry=("a", "b")).warnings)
    assert ("in time since entry" in found) == bool(shocked)


def test_few_pairs_and_few_events():
    assert "only 20 pairs" in warnings(censored_pairs(20, seed=1))
    rare = censored_pairs(105, seed=1).assign(event2=np.arange(105) < 5)
    assert "time2 has only 5 events in 105 pairs" in warnings(rare)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_death_that_censors_recurrence(seed, rounded):
    frame = censored_pairs(200, tau=0.3, seed=seed)
    frame["event1"] *= frame["time1"] <= frame["time2"]
    frame["time1"] = frame[TIMES].min(axis=1)
    assert "time1 never exceeds an event in time2" in warnings(recorded(frame, rounded))


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_shock_that_strikes_both(seed, rounded):
    frame = censored_pairs(300, tau=0.2, censoring=0, seed=seed)
    shock = np.random.default_rng(seed).exponential(15, size=(300, 1))
    frame[TIMES] = np.minimum(frame[TIMES], shock)
    assert "exactly equal" in warnings(recorded(frame, rounded))


def test_times_on_different_scales_need_not_cross():
    frame = censored_pairs(200, seed=1)
    assert warnings(frame.assign(time2=frame["time2"] * 1e5)) == ""


@pytest.mark.parametrize("seed", range(6))
def test_sound_data_get_no_warning(seed):
    assert warnings(claims(2000, seed)) == ""
    for copula, kind in [("clayton", "random"), ("gumbel", "end"), ("frank", "random")]:
        frame = censored_pairs(200, copula=copula, tau=0.6, censoring_kind=kind, seed=seed)
        assert warnings(frame) == ""
        # Two in five of the first time fall in the first step.
        assert warnings(frame.assign(**np.ceil(frame[TIMES] / 6))) == ""


def test_retinopathy_gets_no_warning():
    assert warnings(retinopathy()) == ""
