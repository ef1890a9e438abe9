"""Draws from the Gaussian at the mode, after correcting it for skewness, with a check."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .density import Density
from .mode import Gaussian, rescaled

_FEWEST_FOR_PARETO = 200
_MOST_STEPS = 8


class Accuracy(NamedTuple):
    """How near the Gaussian is to the posterior, judged by importance weights."""

    pareto_k: float | None  # None where too few draws could be weighed, or carry weight
    efficiency: float  # the weights' effective sample size, as a share of the draws

    @property
    def poor(self) -> bool:
        # From so few draws k is noisy, and a high one matters only if the weights are uneven.
        return self.efficiency < 0.15 and (self.pareto_k is None or self.pareto_k > 0.7)


def accuracy(
    density: Density, gaussian: Gaussian, whitened: Floats, share: float = 1.0
) -> Accuracy:
    """Weigh these draws of the Gaussian, given in its whitened coordinates.

    The variance of the log weights is judged as if it came from this share of the coefficients.
    """
    from arviz_stats.base import array_stats

    values = np.array([density(point)[0] for point in gaussian.at(whitened)])
    ratios = np.nan_to_num(values + (whitened**2).sum(axis=1) / 2, nan=-np.inf)
    ratios = np.maximum((ratios - ratios.max()) * np.sqrt(share), -700)
    if len(ratios) < _FEWEST_FOR_PARETO or np.ptp(ratios) < 1e-6:
        # Exact for lognormal weights. Only the upper half counts: small weights do no harm.
        above = np.maximum(ratios - np.median(ratios), 0)
        return Accuracy(None, float(np.exp(-2 * np.mean(above**2))))
    with np.errstate(all="ignore"):
        log_weights, pareto_k = array_stats.psislw(-ratios)  # ArviZ negates its argument
    if not np.isfinite(pareto_k + log_weights.max()):  # one draw has all the weight
        return Accuracy(None, 1 / len(ratios))
    return Accuracy(float(pareto_k), float(1 / np.exp(2 * log_weights).sum() / len(ratios)))


def corrected(
    density: Density, gaussian: Gaussian, prior_sd: Floats, rng: np.random.Generator, steps: int
) -> Gaussian:
    """Move from the mode to the Gaussian under which the gradient averages zero.

    A skewed posterior's mean is not its mode. Each step is a Newton step on the gradient and the
    curvature averaged over the Gaussian, which are the conditions for the nearest Gaussian in
    Kullback-Leibler divergence. Mirrored, orthogonal points make both exact for a quadratic.
    """
    size = len(prior_sd)
    for step in range(steps):
        axes = np.linalg.qr(rng.normal(size=(2 * size, size)))[0] * np.sqrt(2 * size)
        points = np.vstack([axes, -axes])
        slopes = np.array([density(point)[1] for point in gaussian.at(points)]) @ gaussian.root
        # A few points may land on a cliff of the likelihood; they must not decide the step.
        residuals = np.nan_to_num(slopes + points, posinf=0, neginf=0)
        lengths = np.linalg.norm(residuals, axis=1, keepdims=True) + 1e-12
        slopes = residuals * np.minimum(1, 3 * np.sqrt(size) / lengths) - points
        rate = 1 / 2 if step < 4 else 1 / (step - 1)
        precision = (1 - rate) * np.eye(size) - rate * slopes.T @ points / len(points)
        moved = rescaled(gaussian, precision, prior_sd)
        gradient = np.linalg.solve(gaussian.root.T, slopes.mean(axis=0))
        gaussian = Gaussian(moved.mean + rate * moved.root @ (moved.root.T @ gradient), moved.root)
    return gaussian


def recentred(density: Density, gaussian: Gaussian, rng: np.random.Generator) -> Gaussian:
    """The same for the mean alone, from 32 gradients a step however many coefficients there are."""
    half = rng.normal(size=(16, len(gaussian.mean)))
    for done in range(1, _MOST_STEPS + 1):
        slopes = np.array([density(point)[1] for point in gaussian.at(np.vstack([half, -half]))])
        mirrored = np.nan_to_num(
            (slopes[:16] + slopes[16:]) / 2 @ gaussian.root, posinf=0, neginf=0
        )
        lengths = np.linalg.norm(mirrored, axis=1, keepdims=True) + 1e-12
        step = (mirrored * np.minimum(1, 2 * np.median(lengths) / lengths)).mean(axis=0)
        # Shortened as a whole: clipped, it would stray along what the data cannot tell apart.
        longest = np.abs(step).max()
        gaussian = Gaussian(gaussian.at(step / max(1, longest)), gaussian.root)
        if done > 1 > longest:
            break
    return gaussian
