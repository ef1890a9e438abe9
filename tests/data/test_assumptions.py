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
