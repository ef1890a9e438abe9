"""Laplace's approximation: its one correction, and the importance weights that check it."""

import numpy as np

from ..core.arrays import Floats
from .posterior import Density, Gaussian

_STEPS, _DAMPING, _FEW_POINTS = 4, 0.5, 8


def corrected(
    density: Density, gaussian: Gaussian, most_points: float, rng: np.random.Generator
) -> Gaussian:
    """Move from the mode's Gaussian toward the nearest in Kullback-Leibler divergence.

    Each step is a damped Newton step on the gradient averaged over the Gaussian, at orthogonal
    points and their mirror images, which is exact for a quadratic. If there can be a point for
    each coefficient, the curvature is averaged too.
    """
    size = len(gaussian.mean)
    points = min(int(most_points), 2 * size) if most_points >= size else _FEW_POINTS
    for _ in range(_STEPS):
        half = np.linalg.qr(rng.normal(size=(max(size, points), min(size, points))))[0]
        half = (half if points >= size else half.T) * np.sqrt(max(size, points))
        whitened = np.vstack([half, -half])
        gradients = np.array([density(point)[1] for point in gaussian.at(whitened)])
        # A few points may land on a cliff of the likelihood; they must not decide the step.
        errors = np.nan_to_num(gradients @ gaussian.root + whitened, posinf=0, neginf=0)
        lengths = np.linalg.norm(errors, axis=1, keepdims=True) + 1e-12
        errors *= np.minimum(1, min(3 * np.sqrt(size), 2 * np.median(lengths)) / lengths)
        step, root = _DAMPING * errors.mean(axis=0), gaussian.root
        if points >= size:
            change = -_DAMPING * errors.T @ whitened / len(whitened)
            values, vectors = np.linalg.eigh((change + change.T) / 2)
            stretch = vectors / np.sqrt(np.maximum(1 + values, 1 - _DAMPING)) @ vectors.T
            step, root = stretch @ stretch @ step, root @ stretch
        # Shortened as a whole: clipped, it would stray along what the data cannot tell apart.
        gaussian = Gaussian(gaussian.at(step / max(1, np.abs(step).max())), root)
    return gaussian


def log_ratios(density: Density, gaussian: Gaussian, whitened: Floats) -> Floats:
    """Of the posterior's density to the Gaussian's at these draws, less the largest."""
    values = np.array([density(point)[0] for point in gaussian.at(whitened)])
    ratios = np.nan_to_num(values + (whitened**2).sum(axis=1) / 2, nan=-np.inf)
    return np.asarray(np.maximum(ratios - ratios.max(), -700))
