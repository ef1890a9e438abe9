import numpy as np
import pandas as pd
import pytest
from scipy import stats

from archibayes.api import datasets
from archibayes.core.errors import InputError

LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda shape, scale: stats.lognorm(1 / shape, scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
}


def tau(frame):
    return stats.kendalltau(frame.time1, frame.time2).statistic


def test_retinopathy_has_the_published_counts():
    frame = datasets.retinopathy()
    assert (len(frame), frame.event1.sum(), frame.event2.sum()) == (197, 54, 101)


@pytest.mark.parametrize("margins", LAWS)
@pytest.mark.parametrize("copula", ["clayton", "frank", "gumbel", "joe"])
def test_uncensored_pairs_follow_the_stated_truth(copula, margins):
    frame = datasets.censored_pairs(20_000, copula=copula, margins=margins, censoring=0, seed=1)
    assert list(frame) == ["time1", "event1", "time2", "event2"]
    assert frame[["event1", "event2"]].to_numpy().all()
    assert tau(frame) == pytest.approx(frame.attrs["tau"], abs=0.015)
    for k in range(2):
        law = LAWS[margins](frame.attrs["shapes"][k], frame.attrs["scales"][k])
        assert stats.kstest(frame[f"time{k + 1}"], law.cdf).statistic < 0.015


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("kind", ["random", "end"])
@pytest.mark.parametrize("margins", LAWS)
def test_the_censored_share_is_as_asked(margins, kind, shifted):
    shift = np.repeat([0.0, 2.0], 20_000) if shifted else 0.0
    frame = datasets.censored_pairs(
        40_000, margins=margins, censoring=0.62, censoring_kind=kind, log_scale=shift, seed=2
    )
    np.testing.assert_allclose(1 - frame[["event1", "event2"]].mean(), 0.62, atol=0.01)


def test_the_end_of_study_comes_from_the_law_and_not_the_sample():
    frame = datasets.censored_pairs(50, censoring_kind="end", seed=3)
    end = stats.weibull_min(1.5, scale=10).isf(0.3)
    np.testing.assert_allclose(frame.time1[frame.event1 == 0], end, rtol=1e-6)


@pytest.mark.parametrize(("orientation", "sign"), [("cdf", 1), ("survival", -1)])
def test_orientation_says_which_tail_clayton_binds(orientation, sign):
    frame = datasets.censored_pairs(20_000, orientation=orientation, censoring=0, seed=4)
    ranks = sign * (frame[["time1", "time2"]].rank(pct=True) - 0.5) + 0.5
    assert (ranks <= 0.1).all(axis=1).mean() == pytest.approx(199**-0.5, abs=0.006)


def test_tau_and_scale_may_differ_by_row():
    frame = datasets.censored_pairs(
        20_000,
        tau=np.tile([-0.4, 0.7], 10_000),
        log_scale=np.tile([0, 1], 10_000),
        censoring=0,
        seed=5,
    )
    assert [tau(frame[::2]), tau(frame[1::2])] == pytest.approx([-0.4, 0.7], abs=0.02)
    assert frame.time2[1::2].mean() / frame.time2[::2].mean() == pytest.approx(np.e, rel=0.05)


def test_claims_are_whole_days_censored_by_one_settlement():
    frame = datasets.claims(100_000, seed=6)
    assert frame.time1.dtype.kind == "i"
    assert frame.time1.min() == 1
    np.testing.assert_allclose(1 - frame[["event1", "event2"]].mean(), [0.23, 0.55], atol=0.006)
    assert frame.query("event1 == 0").eval("time2 <= time1").all()
    assert frame.query("event2 == 0").eval("time1 <= time2").all()
    assert list(frame.cohort.cat.categories) == list(frame.attrs["tau"])
    strength = frame.groupby("cohort", observed=True)[["time1", "time2"]].apply(tau)
    assert strength.idxmax() == "1970-1989"


@pytest.mark.parametrize("make", [datasets.claims, datasets.censored_pairs])
def test_a_seed_fixes_the_rows(make):
    pd.testing.assert_frame_equal(make(30, seed=7), make(30, seed=7))
    assert not make(30, seed=7).equals(make(30, seed=8))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"copula": "normal"}, "clayton, frank"),
        ({"copula": "joe", "tau": -0.1}, "0 <= tau"),
        ({"tau": 1}, "tau < 1"),
        ({"tau": [0.1, 0.2]}, "each of the 10 rows"),
        ({"log_scale": np.nan}, "finite"),
        ({"censoring": 30}, "share"),
        ({"censoring_kind": "left"}, "random, end"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        datasets.censored_pairs(**{"n": 10, **options})
