"""Horizons and strata of censoring, on plain arrays."""

import numpy as np
import pandas as pd
import pytest

from archibayes.data.kaplan_meier import kaplan_meier
from archibayes.data.pairs import Pairs
from archibayes.data.sampling.ends import Ends
from archibayes.data.scheme import Followed
from archibayes.data.strata import censoring_strata
from archibayes.postprocess.censoring.horizons import horizon_of
from archibayes.postprocess.censoring.replicates import expected_kaplan_meier
from archibayes.postprocess.censoring.strata import followed_by_stratum


def censored(times, ends):
    return Followed(np.minimum(times, ends), times <= ends)


@pytest.mark.parametrize(("long", "expected"), [(15, 2.0), (300, 8.0)])
def test_a_horizon_needs_a_tenth_of_the_pairs(long, expected):
    times, ends = np.random.default_rng(0).uniform(0, 10, (1000, 2)), np.full((1000, 2), 2.0)
    ends[:long] = 8.0
    lower, seen = censored(times, ends)
    pairs = Pairs(
        lower, np.where(seen, lower, np.inf), np.ones(1000), (pd.DataFrame(),) * 2, ("a", "b")
    )
    np.testing.assert_allclose(horizon_of(pairs, np.arange(1000)), expected, atol=0.1)


def test_follow_up_in_whole_steps():
    """An event in a step does not tell whether follow-up would have ended with that step."""
    times, ends = np.meshgrid([1.0, 1, 2, 3, 9], [1.0, 2, 2, 3])
    data = censored(*(x.reshape(-1, 1).repeat(2, axis=1) for x in (times, ends)))
    drawn = Ends.of(data.times[:, 0], ~data.seen[:, 0], np.ones(20))
    found = drawn.left[np.searchsorted(drawn.times, [1, 2, 3, 4])]
    np.testing.assert_allclose(found, [1, 0.75, 0.25, 0])
    upper = np.where(data.seen, data.times, np.inf)
    pairs = Pairs(
        data.times - data.seen, upper, np.full(20, 1.8), (pd.DataFrame(),) * 2, ("a", "b")
    )
    assert horizon_of(pairs, np.arange(20)).tolist() == [2, 2]  # 9 of the 36 pairs go on


def test_strata_follow_censoring_and_not_the_times():
    rng = np.random.default_rng(0)
    site, x = rng.integers(6, size=4000), rng.random(4000)
    times = rng.exponential(np.exp(2 * x)[:, None], (4000, 2))
    data = censored(times, rng.exponential(np.where(site % 3, 10, 2)[:, None], (4000, 2)))
    found = censoring_strata(data, np.ones(4000), {"site": [site], "x": [x]})
    assert found.causes == ("site",)
    assert abs(np.corrcoef(found.labels, site % 3 == 0)[0, 1]) == pytest.approx(1)


def test_what_kaplan_meier_tends_to_where_censoring_follows_a_covariate():
    rng = np.random.default_rng(0)
    strata, at, ones = rng.integers(2, size=100_000), np.linspace(0.02, 3, 150), np.ones(100_000)
    times = rng.exponential(np.where(strata, 4, 1)[:, None], (100_000, 2))
    data = censored(times, rng.exponential(np.where(strata, 1, 20)[:, None], (100_000, 2)))
    events, survival = kaplan_meier(data.times[:, 0], data.seen[:, 0], ones)
    shares = followed_by_stratum(data, ones, strata, 0, at - 0.01)
    found = expected_kaplan_meier(times[:, 1], strata, shares, at)
    np.testing.assert_allclose(found, np.interp(at, events, survival), atol=0.007)
    assert (times > 3).mean() - found[-1] > 0.1
