"""Family selection, on data whose family is known."""

import numpy as np
import pytest
from scipy import integrate, stats

from archibayes.api.datasets import censored_pairs
from archibayes.core.errors import InputError
from archibayes.inference.nonparametric.law import NonparametricLaw
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.kendall.distribution import (
    NU,
    concordance,
    kendall_distribution,
    tau_of,
)
from archibayes.postprocess.simulation.nearest_family import family_lambda, select_family
from archibayes.postprocess.simulation.samplers import sample_pairs


def copies(name, tau, samples):
    return NU - family_lambda(name, np.full(samples, tau))


@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_the_true_family_comes_first_on_censored_data(name):
    frame = censored_pairs(3000, copula=name, tau=0.5, censoring=0.2, seed=0)
    times, seen = frame[["time1", "time2"]].to_numpy(), frame[["event1", "event2"]].to_numpy()
    law = NonparametricLaw(times, seen == 1, np.ones(3000), seed=0)
    points = law.sample(np.arange(1, 101), stats.qmc.Sobol(3, rng=0).random_base2(12))
    kendall = kendall_distribution(concordance(*points), "cdf")
    selection = select_family(kendall, 3000, lower=0.0, rng=np.random.default_rng(0))
    print(name, selection.shares)
    assert max(selection.shares, key=selection.shares.get) == name
    assert selection.tau.mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("lower", [0.0, 0.33, 0.8])
def test_against_the_algorithm_written_out(lower):
    kendall = copies("frank", 0.4, 40)
    selection = select_family(kendall, 100, lower=lower, rng=np.random.default_rng(0))
    v, knots, winners = np.linspace(lower, 1, 5000), [0, *NU, 1], []
    for row, pairs in enumerate(sample_pairs(kendall, 100, rng=np.random.default_rng(0))):
        tau = stats.kendalltau(*pairs.T).statistic
        below = np.all(pairs[:, None] > pairs, axis=-1).sum(axis=1)
        empirical = np.clip(100 * NU[:, None] - below, 0, 1).mean(axis=1)
        assert selection.tau[row] == pytest.approx(tau)
        np.testing.assert_allclose(selection.lambdas[row], NU - empirical, atol=3e-4)
        distance = {}
        for name, copula in ARCHIMEDEAN.items():
            squares = (empirical - copula.kendall(copula.parameter(tau), NU)) ** 2
            distance[name] = integrate.trapezoid(np.interp(v, knots, np.pad(squares, 1)), v)
        winners.append(min(distance, key=distance.get))
    assert selection.shares == {name: winners.count(name) / 40 for name in ARCHIMEDEAN}


@pytest.mark.parametrize("name", ["clayton", "frank"])
def test_negative_dependence_goes_to_a_family_that_has_it(name):
    selection = select_family(copies(name, -0.4, 50), 2000, lower=0, rng=np.random.default_rng(0))
    assert selection.shares[name] > 0.9
    assert selection.shares["gumbel"] == selection.shares["joe"] == 0


def test_ties_are_shared():
    # Four pairs often have a tau of exactly 0, where all four families are independence.
    rng, kendall, tied = np.random.default_rng(0), copies("frank", 0.0, 1), 0
    for _ in range(60):
        selection = select_family(kendall, 4, lower=0, rng=rng)
        assert sum(selection.shares.values()) == pytest.approx(1)
        if selection.tau[0] <= 0:
            assert selection.shares["gumbel"] == selection.shares["joe"]
        if selection.tau[0] == 0:
            tied += 1
            assert set(selection.shares.values()) == {0.25}
    assert tied


@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_family_lambda_has_the_nearest_tau_that_the_family_can(name):
    taus = np.array([-1, -0.3, 0, 0.5, 1])
    expected = np.maximum(taus, ARCHIMEDEAN[name].min_tau)
    np.testing.assert_allclose(tau_of(NU - family_lambda(name, taus)), expected, atol=0.012)
    assert family_lambda(name, 0.5).shape == NU.shape


@pytest.mark.parametrize(("n", "lower"), [(2, 0.0), (50, 1.0), (50, -0.1), (50, np.nan)])
def test_options_are_checked(n, lower):
    with pytest.raises(InputError, match="Give a"):
        select_family(copies("joe", 0.3, 2), n, lower=lower, rng=np.random.default_rng(0))
