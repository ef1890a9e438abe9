"""The mode of a log density, and the Gaussian that has its curvature there."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.optimize import minimize

from ..core.arrays import Floats
from .density import Density

MANY_COEFFICIENTS = 300


class Gaussian(NamedTuple):
    """mean + root @ (standard normals). The normals are its whitened coordinates."""

    mean: Floats
    root: Floats

    def at(self, whitened: Floats) -> Floats:
        return self.mean + whitened @ self.root.T


def rescaled(gaussian: Gaussian, precision: Floats, prior_sd: Floats) -> Gaussian:
    """The Gaussian with this precision in whitened coordinates, but never far wider than the prior.

    Away from a mode, or at a flat one, the curvature can be zero or have the wrong sign.
    """
    values, vectors = np.linalg.eigh((precision + precision.T) / 2)
    axes = gaussian.root @ vectors
    floor = ((axes / prior_sd[:, None]) ** 2).sum(axis=0) / 2
    # The symmetric root, unlike the eigenvectors, moves smoothly with the data.
    root = axes / np.sqrt(np.maximum(np.abs(values), floor)) @ vectors.T
    return Gaussian(gaussian.mean, root)


def with_precision(mean: Floats, precision: Floats, prior_sd: Floats) -> Gaussian:
    """The same from a precision in the coefficients themselves."""
    scaled = np.nan_to_num(precision * prior_sd * prior_sd[:, None], posinf=1e100, neginf=-1e100)
    if len(mean) > MANY_COEFFICIENTS:
        with suppress(np.linalg.LinAlgError):
            return Gaussian(mean, prior_sd[:, None] * inverse_root(scaled))
    return rescaled(Gaussian(mean, np.diag(prior_sd)), scaled, prior_sd)


def inverse_root(precision: Floats) -> Floats:
    """A root of the covariance by Cholesky's factor, which takes a twentieth of the time."""
    return np.asarray(lapack.dtrtri(cholesky(precision, check_finite=False))[0])


def quiet_searches() -> AbstractContextManager[None]:
    """Hide SciPy's notes on line searches. Filters are global, so enter it outside any threads."""
    return warnings.catch_warnings(action="ignore", category=RuntimeWarning)


def climb(density: Density, guess: Gaussian, tolerance: float) -> Gaussian:
    """Move the mean uphill by BFGS, in coordinates where a good guess needs few steps."""

    def loss(whitened: Floats) -> tuple[float, Floats]:
        value, gradient = density(guess.at(whitened))
        if not np.isfinite(value + gradient.sum()):
            return np.inf, np.zeros_like(whitened)  # the line search steps back from here
        return -value, -gradient @ guess.root

    method, options = "BFGS", {"gtol": tolerance, "maxiter": 60}
    if len(guess.mean) > 60:  # SciPy's BFGS multiplies whole matrices at every step
        method, options = "L-BFGS-B", options | {"ftol": 0, "maxcor": 30}
    best = minimize(loss, np.zeros(len(guess.mean)), jac=True, method=method, options=options)
    return Gaussian(guess.at(best.x), guess.root)


def find_mode(
    density: Density,
    curvature: Callable[[Floats], Gaussian],
    guess: Gaussian,
    tolerance: float = 0.01,
    rounds: int = 8,
) -> tuple[Gaussian, bool]:
    """The Gaussian at the mode, and whether that is within a few `tolerance` sd of the true one."""
    for _ in range(rounds):
        guess = curvature(climb(density, guess, tolerance).mean)
        if np.abs(density(guess.mean)[1] @ guess.root).max() < 5 * tolerance:
            return guess, True
    return guess, False
