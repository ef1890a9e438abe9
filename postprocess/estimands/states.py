"""The illness-death states that a pair can be in under a terminal event."""

import numpy as np

from ...core.arrays import Floats, Integers
from ..law.laws import ParametricLaw
from ..law.points import cube

CURVES = ("cumulative_incidence", "event_free", "alive_after", "dead")
_POINTS, _SCRAMBLES = 2**14, 16


def state_curves(law: ParametricLaw, draws: Integers, terminal: int, times: Floats) -> Floats:
    """(draws, curves, times), by counting evenly spread points. The last three add up to 1."""
    result = np.empty((len(draws), len(CURVES), len(times)))
    for at, draw in enumerate(draws[:, None]):
        with np.errstate(over="ignore"):
            logs = law.sample(draw, cube(at % _SCRAMBLES, _POINTS * (8 if len(draws) == 1 else 1)))
        other, last = (law.specification.times(k, logs[k][0]) for k in (1 - terminal, terminal))
        incidence, ended, dead = (
            np.searchsorted(np.sort(own), times, "right") / len(last)
            for own in (other[other < last], np.minimum(other, last), last)
        )
        result[at] = incidence, 1 - ended, ended - dead, dead
    return result
