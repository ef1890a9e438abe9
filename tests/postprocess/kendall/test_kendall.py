"""The Kendall stage and the generator, against closed forms and brute force."""

import numpy as np
import pytest
from scipy import stats

from archibayes.data.regions import Window
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.kendall.counting import ranks
from archibayes.postprocess.kendall.distribution import (
    NU,
    concordance,
    kendall_distribution,
    kendall_tau,
    tau_of,
    within_follow_up,
)
from archibayes.postprocess.kendall.generator import log_generator

U, P = stats.qmc.Sobol(2, rng=0).random_base2(12).T
LAWS = [
    (name, tau)
    for name, copula in ARCHIMEDEAN.items()
    for tau in (-0.5, -0.1, 0.0, 0.3, 0.6, 0.9)
    if tau >= copula.min_tau
]


def assert_decreasing_and_convex(log_phi):
    assert np.all(np.diff(log_phi) < 0)
    # log(-slope) of each chord, since phi itself overflows under strong dependence.
    log_slope = log_phi[:-1] + np.log(-np.expm1(np.diff(log_phi))) - np.log(np.diff(NU))
    assert np.all(np.diff(log_slope) < 1e-9)


@pytest.mark.parametrize("orientation", ["cdf", "survival"])
@pytest.mark.parametrize(("name", "tau"), LAWS)
def test_exact_laws_give_their_closed_forms(name, tau, orientation):
    copula = ARCHIMEDEAN[name]
    theta = copula.parameter(tau)
    pairs = np.stack([U, copula.conditional_quantile(theta, U, P)])[:, None]
    times = -np.log1p(-pairs) if orientation == "cdf" else -np.log(pairs)
    counts = concordance(*times)
    kendall = kendall_distribution(counts, orientation)[0]
    assert kendall_tau(counts)[0] == pytest.approx(tau, abs=0.002)
    np.testing.assert_allclose(kendall, copula.kendall(theta, NU), atol=0.005)
    assert_decreasing_and_convex(log_generator(kendall))


@pytest.mark.parametrize(("name", "tau"), LAWS)
def test_tau_from_the_grid(name, tau):
    copula = ARCHIMEDEAN[name]
    assert tau_of(copula.kendall(copula.parameter(tau), NU)) == pytest.approx(tau, abs=0.002)


@pytest.mark.parametrize("points", [2, 31, 32, 33, 1024, 1025])
def test_counts_match_brute_force(points):
    x, y = np.random.default_rng(points).normal(size=(2, 2, points))
    counts = concordance(x, y)
    lower = (x[:, None] < x[..., None]) & (y[:, None] < y[..., None])
    np.testing.assert_array_equal(counts.below, lower.sum(2))
    np.testing.assert_array_equal(counts.above, lower.sum(1))
    assert kendall_tau(counts)[0] == pytest.approx(stats.kendalltau(x[0], y[0]).statistic)


def test_ranks_order_signs_infinities_and_ties():
    values = np.array([[3.0, -np.inf, 3.0, -1e-300, np.inf, 0.0, -2.0]])
    np.testing.assert_array_equal(ranks(values), stats.rankdata(values, "ordinal", axis=1) - 1)


def test_follow_up_matches_brute_force():
    x, noise = np.random.default_rng(1).normal(size=(2, 1, 300))
    y = x + noise
    share, tau = within_follow_up(concordance(x, y), x, y, Window(np.array([-0.3, 0.4])))
    i, j = np.triu_indices(300, 1)
    orderable = (np.minimum(x[0, i], x[0, j]) <= -0.3) & (np.minimum(y[0, i], y[0, j]) <= 0.4)
    signs = np.sign((x[0, i] - x[0, j]) * (y[0, i] - y[0, j]))
    assert (share[0], tau[0]) == pytest.approx((orderable.mean(), signs[orderable].mean()))


def test_the_generator_of_gumbel_is_gumbel():
    log_phi = log_generator(ARCHIMEDEAN["gumbel"].kendall(2.0, NU))
    np.testing.assert_allclose(log_phi, 2 * np.log(np.log(NU) / np.log(0.5)), rtol=0.002, atol=1e-9)


@pytest.mark.parametrize(("name", "tau"), LAWS)
def test_the_generator_gives_back_its_kendall_distribution(name, tau):
    copula = ARCHIMEDEAN[name]
    kendall = copula.kendall(copula.parameter(tau), NU)
    slope = np.gradient(log_generator(kendall), np.log(NU / (1 - NU)), edge_order=2)
    np.testing.assert_allclose(NU - NU * (1 - NU) / slope, kendall, atol=0.002)


@pytest.mark.parametrize("sign", [1, -1])
def test_perfect_dependence_still_has_a_generator(sign):
    kendall = kendall_distribution(concordance(U[None], sign * U[None]), "cdf")[0]
    assert np.isfinite(log_generator(kendall)).all()
    assert_decreasing_and_convex(log_generator(kendall))
