"""The mode of a log density, and the Gaussian that has its curvature there."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..core.arrays import Floats
from .density import Density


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


def curvature(density: Density, guess: Gaussian, prior_sd: Floats) -> Gaussian:
    """The Gaussian at the guess's mean, by differences of the exact gradient along its axes."""
    step = 1e-4
    slope = density(guess.mean)[1]
    changes = np.array([slope - density(guess.mean + step * axis)[1] for axis in guess.root.T])
    return rescaled(guess, changes @ guess.root / step, prior_sd)


def climb(density: Density, guess: Gaussian, tolerance: float) -> Gaussian:
    """Move the mean uphill by BFGS, in coordinates where a good guess needs few steps."""

    def loss(whitened: Floats) -> tuple[float, Floats]:
        value, gradient = density(guess.at(whitened))
        if not np.isfinite(value + gradient.sum()):
            return np.inf, np.zeros_like(whitened)  # the line search steps back from here
        return -value, -gradient @ guess.root

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        options = {"gtol": tolerance, "maxiter": 60}
        best = minimize(loss, np.zeros(len(guess.mean)), jac=True, method="BFGS", options=options)
    return Gaussian(guess.at(best.x), guess.root)


def find_mode(
    density: Density, guess: Gaussian, prior_sd: Floats, tolerance: float = 0.01
) -> tuple[Gaussian, bool]:
    """The Gaussian at the mode, and whether that is within a few `tolerance` sd of the true one."""
    for _ in range(8):
        guess = curvature(density, climb(density, guess, tolerance), prior_sd)
        if np.abs(density(guess.mean)[1] @ guess.root).max() < 5 * tolerance:
            return guess, True
    return guess, False
