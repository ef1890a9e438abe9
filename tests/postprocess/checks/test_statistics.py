"""The statistics of the checks and contrasts, on plain arrays."""

import numpy as np
import pytest

from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.checks.archimedean import (
    GRID,
    archimedean_gaps,
    implied_copula,
    sure_gap,
)
from archibayes.postprocess.checks.precision import standardised_errors
from archibayes.postprocess.contrasts.cut_search import Scores, scan
from archibayes.postprocess.contrasts.differences import evidence
from archibayes.postprocess.kendall.distribution import NU
from archibayes.postprocess.kendall.measure import Samples
from archibayes.postprocess.simulation.known_laws import copula_pairs
from archibayes.postprocess.summary import chance_positive, interval
from synthetic import marshall_olkin, normals


def samples(pairs):
    return Samples(pairs[None, None, :, 0], pairs[None, None, :, 1], np.ones(1))


@pytest.mark.parametrize("tau", [0.5, -0.3])
def test_the_copula_that_a_generator_implies_is_claytons(tau):
    theta = ARCHIMEDEAN["clayton"].parameter(tau)
    expected = np.maximum(np.add.outer(GRID**-theta, GRID**-theta) - 1, 0) ** (-1 / theta)
    found = implied_copula(ARCHIMEDEAN["clayton"].kendall(theta, NU))
    np.testing.assert_allclose(found, expected, atol=0.002)


def test_the_archimedean_gap_is_small_only_in_the_right_orientation():
    rng = np.random.default_rng(0)
    gaps = archimedean_gaps(samples(copula_pairs("clayton", np.array(-0.4), 2**17, rng)))
    assert np.abs(gaps["cdf"]).max() < 0.003 < 0.01 < np.abs(gaps["survival"]).max()
    assert np.abs(archimedean_gaps(samples(marshall_olkin(2**14, rng)))["cdf"]).max() > 0.02


def test_a_gap_within_the_noise_is_not_sure():
    gaps = np.random.default_rng(0).normal([0.05, 0.02], [0.05, 0.001], (500, 2))
    assert sure_gap(gaps, 0.0, 3.5) == pytest.approx(0.02, abs=0.001)
    assert sure_gap(gaps, 0.01, 3.5) == 0


def test_errors_in_tau_are_in_units_of_its_sampling_noise():
    rng = np.random.default_rng(0)
    sets = [normals(1000, 0.0, rng) for _ in range(40)]
    errors, found = standardised_errors(normals(1000, 0.2, rng), sets, "cdf")
    assert found[0] == pytest.approx(errors[0] / np.sqrt(4 / 9 / 1000), rel=0.25)


def test_a_difference_has_its_interval_and_its_chance_of_being_positive():
    draws = np.array([-1.0, 1, 2, 3, 5])
    found = interval(draws, 0.5)
    assert (found["mean"], found["lower"], found["upper"], chance_positive(draws)) == (2, 1, 3, 0.8)


@pytest.mark.parametrize("levels", [3, 60])
def test_evidence_of_one_level_that_is_stronger(levels):
    tau = np.random.default_rng(0).normal(0.3, 0.02, (400, levels))

    def of(tau):
        return evidence(
            tau, ARCHIMEDEAN["frank"].kendall(ARCHIMEDEAN["frank"].parameter(tau)[..., None], NU)
        )

    assert of(tau).strength > 0.5
    tau[:, 1] += 0.15
    assert of(tau).strength < 0.01 < 0.5 < of(tau).shape


def scanned(x, slopes, moved, rng):
    """After a fit by least squares, in which a step in the mean is the change to be found."""
    left = slopes - moved @ np.linalg.lstsq(moved, slopes)[0]
    side = Scores(left, left[:, None] * moved, np.full(moved.shape[1], 100.0))
    return scan(x, [side], np.ones(len(x)), np.zeros(len(x), int), rng)


def test_a_scan_allows_for_fitted_coefficients_and_for_skewed_scores():
    rng, x = np.random.default_rng(1), np.linspace(0, 1, 300)
    moved = np.column_stack([np.ones(300), x])
    chances = [scanned(x, -rng.gamma(0.5, size=300), moved, rng).p_value for _ in range(100)]
    assert 0.3 < np.median(chances) < 0.7
    assert np.mean(np.array(chances) < 0.05) <= 0.1


def test_a_scan_finds_a_step_in_the_scores():
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    found = scanned(x, rng.normal(size=2000) + 0.5 * (x > 0.7), np.ones((2000, 1)), rng)
    lower, upper = found.interval(0.95)
    assert 0.6 < lower <= 0.7 <= upper < 0.8
    assert found.p_value < 0.001
