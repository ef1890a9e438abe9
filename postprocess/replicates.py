"""Data simulated from a fit and then censored and rounded as the real data were."""

from typing import NamedTuple

import numpy as np

from ..data.arrays import Flags, Floats
from ..data.pairs import Pairs
from ..inference.kaplan_meier import kaplan_meier
from .counting import compiled


class Followed(NamedTuple):
    """Right-censored pairs: the last axis is the member."""

    times: Floats
    seen: Flags


def followed(pairs: Pairs) -> Followed | None:
    """The pairs as right-censored times, with rounded ones at their step's end, if they are so."""
    width = np.where(pairs.seen, pairs.upper - pairs.lower, 0)
    if width.max() > pairs.resolution * (1 + 1e-9):
        return None
    return Followed(np.where(pairs.seen, pairs.upper, pairs.lower), pairs.seen)


def censoring_times(data: Followed, rng: np.random.Generator) -> Floats:
    """When each time was or would have been censored, from the reverse Kaplan-Meier curve."""
    neither = ~data.seen.any(axis=1)
    if neither.any() and np.mean(data.times[neither, 0] == data.times[neither, 1]) > 0.9:
        shared = _impute(data.times.max(axis=1), ~data.seen.all(axis=1), rng)  # one end for both
        return np.where(data.seen, shared[:, None], data.times)
    return np.column_stack([_impute(data.times[:, k], ~data.seen[:, k], rng) for k in (0, 1)])


def censor(times: Floats, limits: Floats, resolution: float) -> Followed:
    if resolution:
        times = np.maximum(np.ceil(times / resolution), 1) * resolution
    return Followed(np.minimum(times, limits), times <= limits * (1 + 1e-12))


def observed_concordance(data: Followed) -> float:
    """Oakes's tau: among the couples that censoring leaves in a known order. 0 if none is."""
    times, seen = np.ascontiguousarray(data.times.T), np.ascontiguousarray(data.seen.T)
    signed, count = _concordance(times, seen.astype(np.float64))
    return signed / max(count, 1)


@compiled
def _concordance(times: Floats, seen: Floats) -> tuple[int, int]:
    signed = count = 0
    for i in range(times.shape[1]):
        for j in range(i):
            one = (times[0, i] < times[0, j]) * seen[0, i] - (times[0, j] < times[0, i]) * seen[
                0, j
            ]
            two = (times[1, i] < times[1, j]) * seen[1, i] - (times[1, j] < times[1, i]) * seen[
                1, j
            ]
            signed += int(one * two > 0) - int(one * two < 0)
            count += one * two != 0
    return signed, count


def _impute(times: Floats, censored: Flags, rng: np.random.Generator) -> Floats:
    if not censored.any():
        return np.full(len(times), np.inf)
    ends, survival = kaplan_meier(times, censored, np.ones(len(times)))
    reached = np.append(1.0, survival)[np.searchsorted(ends, times)]
    steps = np.searchsorted(-survival, -reached * rng.random(len(times)))
    return np.where(censored, times, np.maximum(np.append(ends, np.inf)[steps], times))
