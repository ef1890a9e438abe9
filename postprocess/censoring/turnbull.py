"""Turnbull's (1976) estimator of a survival function, from interval-censored times."""

import numpy as np

from ...core.arrays import Floats

_MOST_STEPS, _TOLERANCE = 5000, 1e-7


def turnbull(lower: Floats, upper: Floats, weights: Floats, at: Floats) -> Floats:
    """The survival at these times, by self-consistency. Each time is in (lower, upper], or exact.

    The data do not say where in an innermost interval its mass lies. It is put at the right end.
    """
    ends = np.unique(upper)
    first = np.where(lower < upper, np.searchsorted(ends, lower, "right"), ends.searchsorted(lower))
    after = np.searchsorted(ends, upper, "right")
    size = len(ends) + 1
    # Only an end that directly follows some interval's start can hold mass.
    masses = np.isin(np.arange(len(ends)), first) / len(np.unique(first))
    for _ in range(_MOST_STEPS):
        total = np.append(0.0, np.cumsum(masses))
        each = weights / (total[after] - total[first]) / weights.sum()
        gain = np.cumsum(np.bincount(first, each, size) - np.bincount(after, each, size))[:-1]
        masses, before = masses * gain, masses
        if np.abs(masses - before).max() < _TOLERANCE:
            break
    return np.asarray(1 - np.append(0.0, np.cumsum(masses))[np.searchsorted(ends, at, "right")])
