"""The illness-death states that a pair can be in under a terminal event."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Flags, Floats
from ...data.regions import Region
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
