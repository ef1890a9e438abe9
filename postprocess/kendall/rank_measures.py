"""Measures of a copula beside tau, from the ranks of points that stand for it.

They are of the CDFs, so the lower tail is that of short times.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ..law.laws import LevelLaw, ParametricLaw
from ..law.model_error import NO_ERROR, ModelError
from .counting import ranks
from .measure import POINTS, quick_samples

_USUAL_TAIL, _BATCH_POINTS = 0.1, 65_536


def spearman(first: Integers, second: Integers, tail: float) -> Floats:
    points = first.shape[-1]
    return np.asarray(1 - 6 * np.square(first - second, dtype=float).mean(-1) / (points**2 - 1))


def blomqvist(first: Integers, second: Integers, tail: float) -> Floats:
    return 2 * lower_tail(first, second, 0.5) - 1


def lower_tail(first: Integers, second: Integers, tail: float) -> Floats:
    """P(V < tail given U < tail). The point on the edge counts in part."""
    edge = tail * first.shape[-1]
    return np.asarray(np.clip(edge - np.maximum(first, second), 0, 1).sum(-1) / edge)


def upper_tail(first: Integers, second: Integers, tail: float) -> Floats:
    last = first.shape[-1] - 1
    return lower_tail(last - first, last - second, tail)


class RankMeasure(NamedTuple):
    function: Callable[[Integers, Integers, float], Floats]  # of both ranks, and the tail's share
    words: str  # for a sentence, with {share} for the tail's
    # -1 or 1 for a chance in the lower or upper tail; 0 for a correlation over the whole law.
    side: int = 0
    error: ModelError = NO_ERROR


RANK_MEASURES = {
    "spearman": RankMeasure(spearman, "Spearman's rho was", 0, ModelError(0.007, 0.004)),
    "blomqvist": RankMeasure(blomqvist, "Blomqvist's beta", 0, ModelError(0.014, 0.003)),
    "lower_tail": RankMeasure(
        lower_tail, "the dependence in the lower {share} tail", -1, ModelError(0.008, 0.004)
    ),
    "upper_tail": RankMeasure(
        upper_tail, "that in the upper {share} tail", 1, ModelError(0.023, 0.011)
    ),
}


def rank_measures(
    law: LevelLaw,
    within: bool,
    draws: Integers,
    points: int,
    tail: float,
    outcomes: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """(draws, RANK_MEASURES). A few draws get many points, and correct the rest, as for tau."""
    more = 2 ** max(0, round(np.log2(_USUAL_TAIL / tail)))  # so that a tail holds as many

    def values(own: Integers, scramble: int, size: int) -> Floats:
        samples = quick_samples(law, within, own, scramble, size * more)
        logs = np.moveaxis(outcomes(np.stack(samples[:2], -1)), -1, 0) if outcomes else samples[:2]
        first, second = (ranks(times.reshape(-1, times.shape[-1])) for times in logs)
        found = [one.function(first, second, tail) for one in RANK_MEASURES.values()]
        return samples.averaged(np.column_stack(found))

    def quick(own: Integers) -> Floats:
        step = max(1, _BATCH_POINTS // (points * more))
        return np.vstack([values(b, 0, points) for b in np.split(own, range(step, len(own), step))])

    result, sides = quick(draws), [(np.arange(len(draws)), np.arange(1, 9))]
    for side, controls in law.controls(draws) if isinstance(law, ParametricLaw) else sides:
        each = enumerate(np.resize(controls, (8, 1)), 1)
        fine = [values(control, scramble, 8 * POINTS) for scramble, control in each]
        result[side] += np.vstack(fine).mean(axis=0) - quick(controls).mean(axis=0)
    result += np.column_stack([one.error.draws(law, len(draws)) for one in RANK_MEASURES.values()])
    return np.clip(result, [0 if one.side else -1 for one in RANK_MEASURES.values()], 1)


def points_at(law: LevelLaw, draws: Integers, shares: Floats) -> Floats:
    """(shares, 2): the times by which these shares of each member's events have come."""
    each = np.tile(shares, (len(draws), 1))
    return np.column_stack([np.median(law.marginal_quantile(draws, k, each), 0) for k in (0, 1)])
