"""The projection on frailties and both samplers, against the laws that they should give back."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from archibayes.core.errors import InputError
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.kendall.distribution import (
    NU,
    concordance,
    kendall_distribution,
    tau_of,
)
from archibayes.postprocess.kendall.generator import split_level
from archibayes.postprocess.simulation.frailty import MAX_GAP, SHAPE, project
from archibayes.postprocess.simulation.rlaptrans import rlaptrans
from archibayes.postprocess.simulation.samplers import sample_generator, sample_pairs

U, P = stats.qmc.Sobol(2, rng=0).random_base2(11).T
POSITIVE = [("gumbel", 0.0)] + [
    (name, tau) for name in ARCHIMEDEAN for tau in (0.02, 0.3, 0.6, 0.9)
]
NEGATIVE = [("clayton", -0.5), ("frank", -0.02), ("frank", -0.3), ("frank", -0.9)]


def exact(name, tau):
    return ARCHIMEDEAN[name].kendall(ARCHIMEDEAN[name].parameter(tau), NU)


def estimate(u, v):
    return kendall_distribution(concordance(u[None], v[None]), "cdf")[0]


def noisy(name, tau):
    """K as a posterior draw has it, from 2,048 Sobol points."""
    return estimate(
        U, ARCHIMEDEAN[name].conditional_quantile(ARCHIMEDEAN[name].parameter(tau), U, P)
    )


@pytest.mark.parametrize(
    ("name", "tau", "sampler"),
    [(*law, sampler) for law in POSITIVE for sampler in ("rlaptrans", "kendall")]
    + [(*law, "auto") for law in NEGATIVE],
)
def test_pairs_give_back_their_generator(name, tau, sampler):
    kendall = noisy(name, tau)
    sample = sample_generator(kendall, 50_000, sampler=sampler, rng=np.random.default_rng(0))
    u, v = sample.uniforms.T
    tau_error = abs(stats.kendalltau(u, v).statistic - tau_of(kendall))
    kendall_error = np.abs(estimate(u, v) - kendall).max()
    print(f"tau error {tau_error:.4f}, K error {kendall_error:.4f}, gap {sample.gap:.4f}")
    assert sample.used_rlaptrans == (sampler == "rlaptrans")
    assert tau_error < 0.01
    assert kendall_error < 0.015
    assert max(stats.kstest(x, "uniform").statistic for x in (u, v)) < 0.01
    assert 0 < sample.uniforms.min() < sample.uniforms.max() < 1


def test_the_pair_sampler_matches_claytons_closed_form():
    w, share = 0.02 + 0.96 * U, 0.02 + 0.96 * P
    cube = np.column_stack([ARCHIMEDEAN["clayton"].kendall(2.0, w), share])
    expected = (1 + np.column_stack([share, 1 - share]) * (w[:, None] ** -2 - 1)) ** -0.5
    pairs = split_level(exact("clayton", 0.5)[None], cube[None])[0]
    np.testing.assert_allclose(pairs, expected, atol=1e-3)


def test_batched_pairs_follow_their_own_rows_whatever_the_chunks():
    taus = np.linspace(-0.8, 0.8, 9)
    kendall = np.array([noisy("frank", tau) for tau in taus])
    pairs = sample_pairs(kendall, 20_000, rng=np.random.default_rng(0))
    found = [stats.kendalltau(*sample.T).statistic for sample in pairs]
    np.testing.assert_allclose(found, taus, atol=0.02)
    rng = np.random.default_rng(0)
    np.testing.assert_array_equal(
        pairs, [sample_pairs(row[None], 20_000, rng=rng)[0] for row in kendall]
    )


def test_higher_dimensions_have_claytons_joint_cdf():
    sample = sample_generator(noisy("clayton", 0.5), 30_000, dim=5, rng=np.random.default_rng(0))
    assert sample.used_rlaptrans
    for point in np.array([[0.2] * 5, [0.9, 0.5, 0.7, 0.8, 0.6], [1, 1, 1, 1, 0.3]]):
        expected = (np.sum(point**-2.0) - 4) ** -0.5
        assert np.all(sample.uniforms <= point, axis=1).mean() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("name", "tau"), [("gumbel", 0.0), ("frank", 0.3), ("joe", 0.9)])
def test_frailties_are_drawn_from_the_mixtures_own_cdf(name, tau):
    frailty = project(noisy(name, tau)).frailty
    ratio = np.exp(np.minimum(frailty.log_quantile(U)[:, None] - frailty.log_means, 9))
    assert np.abs(stats.gamma.cdf(SHAPE * ratio, SHAPE) @ frailty.weights - U).max() < 1e-6


def test_inverting_one_component_equals_inverting_the_whole_transform():
    frailty = project(noisy("frank", 0.2)).frailty

    def transform(s):
        return np.exp(-SHAPE * np.log(1 + np.outer(s, means) / SHAPE)) @ frailty.weights

    means = np.exp(frailty.log_means)
    ours = frailty.log_quantile(np.random.default_rng(0).random(200))
    np.testing.assert_allclose(ours, np.log(rlaptrans(transform, 200, seed=0)), atol=1e-4)


@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_a_frailty_is_found_at_extreme_dependence(name):
    assert project(noisy(name, 0.98)).close


def test_the_gap_under_negative_dependence_is_the_distance_to_independence():
    kendall = exact("frank", -0.3)
    expected = np.abs(kendall - (NU - NU * np.log(NU))).max()
    assert project(kendall).gap == pytest.approx(expected, abs=0.003)


def test_positive_dependence_without_a_frailty_goes_to_the_pair_sampler():
    kendall = np.maximum(exact("gumbel", 0.6), np.minimum(exact("frank", -0.5), 0.4))
    rng = np.random.default_rng(0)
    sample = sample_generator(kendall, 10, rng=rng)
    assert not sample.used_rlaptrans
    assert sample.gap > MAX_GAP
    with pytest.raises(InputError, match="nearest Laplace transform is off by"):
        sample_generator(kendall, 10, sampler="rlaptrans", rng=rng)


@pytest.mark.parametrize(
    ("kendall", "options", "message"),
    [
        (exact("frank", -0.3), {"sampler": "rlaptrans"}, "RLAPTRANS needs.*negative dependence"),
        (exact("frank", -0.3), {"dim": 3}, "3 dimensions needs a frailty"),
        (exact("frank", 0.3), {"dim": 3, "sampler": "kendall"}, "only pairs"),
    ],
)
def test_refusals_say_why(kendall, options, message):
    with pytest.raises(InputError, match=message):
        sample_generator(kendall, 10, rng=np.random.default_rng(0), **options)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["rlaptrans", "kendall"])
def test_memory_is_little_more_than_the_output(sampler):
    kendall, rng = noisy("clayton", 0.2), np.random.default_rng(0)
    sample_generator(kendall, 1, sampler=sampler, rng=rng)
    tracemalloc.start()
    sample = sample_generator(kendall, 400_000, sampler=sampler, rng=rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sample.uniforms.nbytes + 5e6
