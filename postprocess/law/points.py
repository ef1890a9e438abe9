"""Evenly spread points, which stand in for integrals over a law."""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats, Integers

_STRETCH = 1.5


def spaced(total: int, count: int) -> Integers:
    """At most `count` places out of `total`, evenly spread."""
    count = min(total, count)
    return (2 * np.arange(count) + 1) * total // (2 * count)


@cache
def cube(scramble: int, points: int) -> Floats:
    """Scrambled Sobol points strictly inside the unit cube."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(3, bits=22, rng=scramble).random(points) + 2.0**-23)


@cache
def stretched(scramble: int, points: int) -> tuple[Floats, Floats]:
    """The same with the two ranks pushed far into their tails, and the weights that undo it."""
    result = cube(scramble, points).copy()
    scores = ndtri(result[:, :2])
    result[:, :2] = np.clip(ndtr(_STRETCH * scores), 1e-15, 1 - 1e-15)
    weights = np.exp((1 - _STRETCH**2) / 2 * (scores**2).sum(axis=1))
    return result, weights / weights.sum()


def weighted_quantile(values: Floats, weights: Floats, u: Floats) -> Floats:
    """Interpolated on the logit of the rank, against which log times are nearly straight."""
    order = np.argsort(values)
    weights = weights[order]
    below, above = np.cumsum(weights) - weights / 2, np.cumsum(weights[::-1])[::-1] - weights / 2
    return np.asarray(np.interp(np.log(u) - np.log1p(-u), np.log(below / above), values[order]))
