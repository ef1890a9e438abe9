"""Laplace inversion against exact CDFs."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from archibayes.core.errors import InputError
from archibayes.postprocess.simulation.rlaptrans import rlaptrans


def cdf_error(transform, cdf, n=20_000):
    """Draws invert the seed's uniforms, so the exact CDF must give those back."""
    error = np.abs(cdf(rlaptrans(transform, n, seed=1)) - np.random.default_rng(1).random(n)).max()
    print(f"CDF error {error:.1e}")
    return error


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e9])
@pytest.mark.parametrize("shape", [0.03, 0.1, 1.0, 2.5, 50.0, 1e4])
def test_gamma(shape, scale):
    assert cdf_error(lambda s: (1 + scale * s) ** -shape, stats.gamma(shape, 0, scale).cdf) < 1e-6


@pytest.mark.parametrize("mean", [0.001, 1.0, 100.0])
def test_inverse_gaussian(mean):
    def transform(s):
        return np.exp((1 - np.sqrt(1 + 2 * mean**2 * s)) / mean)

    assert cdf_error(transform, stats.invgauss(mean).cdf) < 1e-6


def test_levy():
    assert cdf_error(lambda s: np.exp(-np.sqrt(s)), stats.levy(scale=0.5).cdf) < 1e-6


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.7, 0.95])
def test_positive_stable_against_zolotarevs_integral(alpha):
    def cdf(x):
        def integrand(t):
            top = alpha * np.log(np.sin(alpha * t) / x) - np.log(np.sin(t))
            return np.exp(-np.sin((1 - alpha) * t) * np.exp(np.minimum(top / (1 - alpha), 50)))

        return integrate.quad_vec(integrand, 0, np.pi, epsabs=1e-10, norm="max")[0] / np.pi

    assert cdf_error(lambda s: np.exp(-(s**alpha)), cdf, n=300) < 1e-6


@pytest.mark.parametrize(
    ("transform", "mass"),
    [
        (lambda s: 0.3 + 0.7 / (1 + s), 0.3),
        (lambda s: (1 + s) ** -0.002, stats.gamma(0.002).cdf(math.exp(-690))),
    ],
)
def test_mass_at_zero_or_below_floating_point_is_drawn_as_zero(transform, mass):
    u = np.random.default_rng(1).random(2000)
    np.testing.assert_array_equal(rlaptrans(transform, 2000, seed=1) == 0, u < mass)


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        (lambda s: math.exp(-s), "array of complex numbers"),
        (lambda s: special.gammaln(s), "array of complex numbers"),
        (None, "array of complex numbers"),
        (lambda s: np.interp(s.real, [0, 1, 9], [1, 0.5, 0]), "one complex number for each"),
        (lambda s: 1j, "one complex number for each"),
        (lambda s: 0.9 / (1 + s), "tend to 1"),
        (lambda s: s * np.nan, "tend to 1"),
        (lambda s: 1 / (1 - s), "positive and falling"),
        (lambda s: 1 / (1 - 1j * s), "positive and falling"),
        (lambda s: np.exp(-(s**2)), "no larger than"),
        (lambda s: 1 / (1 + s**1.05), "no larger than"),
        (lambda s: 1.15 / (1 + s) - 0.15 * (1 + s / 10) ** -30, "no larger than"),
        (lambda s: 1.03 / (1 + s) - 0.03 * (1 + s / 100) ** -300, "negative density"),
        (lambda s: 1 / (1 + np.abs(s) + 0j), "not the Laplace transform"),
        (lambda s: 1 / (1 + s * np.where(s.imag == 0, 0.999999, 1) ** 30), "not the Laplace"),
        (lambda s: np.exp(-s), "has an atom"),
        (lambda s: np.exp(3 * np.expm1(-s)), "has an atom"),
    ],
)
def test_what_cannot_be_inverted_is_refused(transform, message):
    with pytest.raises(InputError, match=message):
        rlaptrans(transform, 10, seed=0)


@pytest.mark.parametrize("n", [0, -1, 2.5, "3"])
def test_n_is_checked(n):
    with pytest.raises(InputError, match="whole number"):
        rlaptrans(lambda s: 1 / (1 + s), n)
