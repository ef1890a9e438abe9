"""The illness-death states that a pair can be in under a terminal event."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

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
    left, grid = seen[other] | ended, np.union1d(0, last)
    # Those with both events at one time pass straight to the last state.
    ill = seen[other] & ~(seen[terminal] & (last[terminal] == first))

    def tally(at: Floats, counted: Flags) -> Floats:
        return np.bincount(np.searchsorted(grid, at), weights * counted, len(grid))

    at_risk = np.cumsum((tally(last[terminal], ill) - tally(first, ill))[::-1])[::-1]
    dying = tally(last[terminal], ill & seen[terminal]) / np.maximum(at_risk, 1e-9)
    arriving = np.diff(incidence_at(grid, first, ill, left & ~ill, weights), prepend=0)
    steps = zip(np.maximum(1 - dying, 0), arriving, strict=True)
    shares = np.array([*accumulate(steps, lambda now, step: now * step[0] + step[1], initial=0.0)])
    free = survival_at(times, first, left, weights)
    after = shares[grid.searchsorted(times, "right")]
    found = incidence_at(times, first, seen[other], ended, weights), free, after, 1 - free - after
    return [np.where(times <= last.max(), np.maximum(curve, 0), np.nan) for curve in found]
