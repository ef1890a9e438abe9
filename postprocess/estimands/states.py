"""The illness-death states that a pair can be in under a terminal event."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.kaplan_meier import incidence_at, survival_at
from ...data.pairs import Pairs
from ...data.regions import Region
from ..censoring.replicates import followed
from ..law.direction import Joint
from ..law.extrapolation import alone
from ..law.target import Target
from .survival import outlasting, survival_curves


def state_curves(
    target: Target, terminal: int, times: Floats, start: float
) -> dict[str, tuple[Floats, Flags]]:
    """Each curve's (draws, times), and where it is extrapolation. The states add up to 1."""
    other, history = 1 - terminal, Region.beyond(start, start)

    def comes_first(joint: Joint, edges: Sequence[float]) -> list[Floats]:
        steps = (Region.of(other, span, other).meet(history) for span in pairwise(edges[:-1]))
        found = [*map(joint.chance, steps)]
        return [*found, np.maximum(joint.outlasting([(start, start)])[0] - sum(found), 0)]

    events = [comes_first, outlasting((0, 1), start), outlasting((terminal,), start)]
    ((spared, free, alive),) = survival_curves([target], events, times, history)
    both, one = (target.follow_up.misses(alone(k, times), history) for k in (other, terminal))
    free = np.minimum(free, alive)
    return {
        "cumulative_incidence": (1 - spared, both),
        "event_free": (free, both),
        "alive_after": (alive - free, both),
        "dead": (1 - alive, one),
    }


def observed_states(
    pairs: Pairs, rows: Integers, terminal: int, times: Floats, start: float
) -> list[Floats]:
    """Aalen-Johansen's estimates of those curves; NaN where the data allow none."""
    data, other = followed(pairs), 1 - terminal
    if data is None or pairs.truncations() or not (data.times[rows].min(axis=1) > start).any():
        return [times * np.nan] * 4
    rows = rows[data.times[rows].min(axis=1) > start]
    last, seen, weights = data.times[rows].T, data.seen[rows].T, pairs.weights[rows]
    first, ended = last.min(axis=0), seen[terminal] & ~seen[other] & (last[other] >= last[terminal])
    free = survival_at(times, first, seen[other] | ended, weights)
    alive = survival_at(times, last[terminal], seen[terminal], weights)
    incidence = incidence_at(times, first, seen[other], ended, weights)
    found = incidence, free, np.maximum(alive - free, 0), 1 - alive
    return [np.where(times <= last.max(), curve, np.nan) for curve in found]
