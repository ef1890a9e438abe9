"""The mode, the corrected Gaussian and NUTS, on densities whose moments are known."""

from functools import partial

import numpy as np
import pytest
from scipy.special import digamma, polygamma

import archibayes as ab
from archibayes.inference.callback import compiled_model
from archibayes.inference.diagnostics import Diagnostics, laplace_diagnostics, nuts_diagnostics
from archibayes.inference.hierarchy import Hierarchy
from archibayes.inference.laplace import accuracy, corrected, recentred
from archibayes.inference.mode import Gaussian, find_mode, quiet_searches, with_precision
from archibayes.inference.nuts import sample_nuts
from archibayes.inference.stand_ins import true_draws
from synthetic import COLUMNS

SHAPES = np.array([3.0, 8.0, 40.0])
WIDE = np.full(3, 100.0)
START = Gaussian(np.zeros(3), np.eye(3))


def log_gammas(x):
    """Logs of gamma variates: skewed, with mode log(shape) and mean digamma(shape)."""
    return float(SHAPES @ x - np.exp(x).sum()), SHAPES - np.exp(x)


def curvature(x):
    return with_precision(x, np.diag(np.exp(x)), WIDE)


def test_the_mode_and_its_curvature():
    gaussian, converged = find_mode(log_gammas, curvature, START, 1e-5)
    assert converged
    np.testing.assert_allclose(gaussian.mean, np.log(SHAPES), atol=1e-4)
    np.testing.assert_allclose(gaussian.root @ gaussian.root.T, np.diag(1 / SHAPES), atol=1e-3)


def test_a_density_with_no_mode_is_reported():
    flat = partial(with_precision, precision=np.zeros((3, 3)), prior_sd=WIDE)
    with quiet_searches():
        assert not find_mode(lambda x: (float(x.sum()), np.ones(3)), flat, START)[1]


def test_the_correction_moves_from_the_mode_to_the_mean():
    mode = find_mode(log_gammas, curvature, START)[0]
    found = corrected(log_gammas, mode, WIDE, np.random.default_rng(0), 8)
    assert np.all(np.abs(found.mean - digamma(SHAPES)) < np.abs(mode.mean - digamma(SHAPES)) / 4)


@pytest.mark.slow
def test_nuts_has_the_right_moments_and_repeats_itself():
    mode = find_mode(log_gammas, curvature, START)[0]
    runs = [
        sample_nuts(
            log_gammas,
            mode,
            draws=2000,
            seed=1,
            cores=cores,
            target_accept=0.85,
            progress=lambda _: None,
        )
        for cores in (1, 2)
    ]
    draws, statistics = runs[0]
    np.testing.assert_array_equal(draws, runs[1][0])
    np.testing.assert_allclose(draws.mean(axis=(0, 1)), digamma(SHAPES), atol=0.04)
    np.testing.assert_allclose(draws.var(axis=(0, 1)), polygamma(1, SHAPES), rtol=0.1)
    assert not nuts_diagnostics(draws, statistics["diverging"]).warnings()


@pytest.mark.parametrize("count", [50, 1000])
@pytest.mark.parametrize(("narrowing", "warns"), [(1.0, False), (0.3, True)])
def test_a_gaussian_that_is_too_narrow_gets_a_warning(count, narrowing, warns):
    size = 20
    gaussian = Gaussian(np.zeros(size), narrowing * np.eye(size))
    whitened = np.random.default_rng(0).normal(size=(count, size))
    found = accuracy(lambda x: (-float(x @ x) / 2, -x), gaussian, whitened)
    assert bool(laplace_diagnostics(found).warnings()) == warns


def test_bad_chains_get_warnings_in_plain_words():
    draws = np.random.default_rng(0).normal(size=(4, 100, 2)) + np.arange(4)[:, None, None]
    text = " ".join(nuts_diagnostics(draws, np.ones(3)).warnings())
    for words in ("chains do not agree", "effective sample size is only", "3 divergences"):
        assert words in text
    assert not Diagnostics().warnings()


def test_recentring_moves_from_the_mode_to_the_mean():
    mode = find_mode(log_gammas, curvature, START)[0]
    found = recentred(log_gammas, mode, np.random.default_rng(0))
    assert np.all(np.abs(found.mean - digamma(SHAPES)) < np.abs(mode.mean - digamma(SHAPES)) / 2)


def test_nuts_through_the_c_callback_has_the_posterior_that_it_has_through_python():
    """This also fails if nutpie no longer takes the callback, so that the slower way is noticed."""
    data = ab.datasets.censored_pairs(80, seed=2).assign(g=np.resize(list("abcd"), 80))
    density, gaussian = ab.Model(data, **COLUMNS, scale="(1 | g)")._chosen().located[0][:2]
    rng = np.random.default_rng(0)
    guide = true_draws(density, gaussian, rng.normal(size=(200, len(density.sd))), rng)
    whole = Hierarchy(density, gaussian, *guide)
    assert compiled_model(whole, None) is not None
    options = {"draws": 1000, "seed": 1, "target_accept": 0.85, "progress": lambda _: None}
    one, two = (sample_nuts(whole, whole.gaussian, cores=c, **options)[0] for c in (1, 2))
    np.testing.assert_array_equal(one, two)
    plain = sample_nuts(lambda x: whole(x), whole.gaussian, cores=1, **options)[0]
    # Quartiles, as four groups leave tails so heavy that one excursion decides a variance.
    ours, theirs = (np.quantile(x, [0.25, 0.5, 0.75], axis=(0, 1)) for x in (one, plain))
    assert (np.abs(ours - theirs) < 0.15 * (theirs[2] - theirs[0])).all()


def test_divergences_that_sampling_again_removed_are_counted(fit, monkeypatch):
    def diverging_at_first(*arguments, target_accept, **options):
        draws, statistics = sample_nuts(*arguments, target_accept=target_accept, **options)
        statistics["diverging"][:] = False
        statistics["diverging"][0, :3] = target_accept < 0.9
        return draws, statistics

    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", diverging_at_first)
    found = fit(ab.datasets.censored_pairs(60, seed=2), method="nuts", draws=80).diagnostics
    assert (found["divergences"], found["resampled_divergences"]) == (0, 6)


def test_chains_that_disagree_are_run_for_longer(fit, monkeypatch):
    lengths = []

    def one_chain_astray_at_first(*arguments, draws, **options):
        values, statistics = sample_nuts(*arguments, draws=draws, **options)
        statistics["diverging"][:] = False
        values[0] += 50 * (draws == 20)
        lengths.append(draws)
        return values, statistics

    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", one_chain_astray_at_first)
    monkeypatch.setattr("archibayes.inference.estimate._LONG_CHAIN", 20)
    fitted = fit(ab.datasets.censored_pairs(60, seed=2), method="nuts", draws=160)
    assert (lengths, fitted.settings["draws"]) == ([20, 60, 20, 60], 160)
    assert fitted.diagnostics["max_rhat"] < 1.3
