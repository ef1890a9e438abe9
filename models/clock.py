"""A learnt clock: a rising map g of standardised log time, to which the whole model is applied.

The slope of g is linear between knots and constant beyond the ends, and g is 0 at the median.
The logs of the slopes at the knots take a random walk, centred on 0. With no steps, g is a shift.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.jit import compiled
from ..data.pairs import Pairs
from .time_scale import TimeScale

_LEVELS = np.array([0.005, 0.03, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.97, 0.995])
_MIDDLE = 5
_FURTHER, _MANY = 3, 500  # more knots, from so many pairs with both events
CLOCK_MEANING = (
    "Scale and shape act on the clock's reading, so a scale coefficient is not a log time ratio."
)


class Clock(NamedTuple):
    knots: tuple[float, ...]
    stops: bool = False  # at the last knot, so that an event that has not come by then never does
    middle: int = _MIDDLE  # the knot at the median, where g is 0

    def slope_basis(self, x: Floats) -> Floats:
        """(knots, ...): the slope of g at x is these times the slopes at the knots."""
        hats = np.array([np.interp(x, self.knots, row) for row in np.eye(len(self.knots))])
        return np.asarray(hats * ~(self.stops & (x > self.knots[-1])))

    def basis(self, x: Floats) -> Floats:
        """(knots, ...): the same for g itself."""
        return np.asarray((self._integrals(x).T - self.origin).T)

    @property
    def origin(self) -> Floats:
        """What `basis` takes off, so that g is 0 at the median."""
        return self._integrals(np.array(self.knots[self.middle]))

    def invert(
        self, steps: Sequence[Floats], values: Floats, rows: Integers | None = None
    ) -> Floats:
        """The x at which g has these values, (draws, points), as if the clock never stopped.

        `rows` has each point's place in the steps, if they do not broadcast.
        """
        slopes = np.moveaxis(knot_slopes(steps), 0, -1).astype(values.dtype, order="C")
        knots = np.array(self.knots, values.dtype)
        rows = np.arange(slopes.shape[1]) if rows is None else rows
        rows = np.broadcast_to(rows, values.shape[1]).copy()  # the loop checks no bounds
        return _invert(knots, self.middle, slopes, rows, np.ascontiguousarray(values))

    def _integrals(self, x: Floats) -> Floats:
        result = np.zeros((len(self.knots), *x.shape))
        for k, (left, right) in enumerate(pairwise(self.knots)):
            run = np.clip(x, left, right) - left
            part = run * run / (2 * (right - left))
            result[k] += run - part
            result[k + 1] += part
        result[0] += np.minimum(x - self.knots[0], 0)
        result[-1] += np.maximum(x - self.knots[-1], 0) * (not self.stops)
        return result


def knot_slopes(steps: Sequence[Floats]) -> Floats:
    """(knots, ...), from the steps of the walk."""
    walk = np.cumsum(np.broadcast_arrays(np.zeros((), steps[0].dtype), *steps), axis=0)
    return np.asarray(np.exp(walk - walk.mean(axis=0)))


def learn_clocks(
    pairs: Pairs, time_scales: Sequence[TimeScale], stops: tuple[bool, bool] = (False, False)
) -> tuple[Clock, Clock]:
    """Knots at quantiles of the event times. Where a clock stops, one more at the last event."""
    clocks = []
    for member, time_scale in enumerate(time_scales):
        seen = pairs.seen[:, member]
        logs = time_scale.standardise(pairs.times[seen, member])
        values, index = np.unique(logs, return_inverse=True)
        weights = np.bincount(index, pairs.weights[seen])
        # Tied times are spread out to the next ones, so that no two knots fall together.
        between = (values[1:] + values[:-1]) / 2
        edges = np.concatenate([values[:1] - 0.05, between, values[-1:] + 0.05])
        shares = np.append(0, np.cumsum(weights)) / weights.sum()
        knots, middle = np.interp(_LEVELS, shares, edges), _MIDDLE
        # Quantiles pass over a valley between two humps, so halve the stretches that can err most.
        for _ in range(_FURTHER if pairs.weights @ pairs.seen.all(axis=1) >= _MANY else 0):
            at = np.argmax(np.diff(np.interp(knots, edges, shares)) * np.diff(knots) ** 2)
            knots = np.insert(knots, at + 1, knots[at : at + 2].mean())
            middle += int(at < middle)
        if any(stops):
            last = time_scale.standardise(pairs.upper[seen, member]).max()
            knots = np.append(knots, max(float(last), knots[-1]) + 0.01)
        knots += 1e-4 * np.arange(len(knots))
        clocks.append(Clock(tuple(knots.tolist()), stops[member], middle))
    return clocks[0], clocks[1]


@compiled
def _invert(knots: Floats, middle: int, slopes: Floats, rows: Integers, values: Floats) -> Floats:
    """`slopes` is (draws, rows, knots)."""
    result, last = np.empty_like(values), len(knots) - 1
    reached = np.zeros((slopes.shape[1], len(knots)))
    for draw in range(values.shape[0]):
        for row in range(len(reached)):
            for k in range(last):
                mean = (slopes[draw, row, k] + slopes[draw, row, k + 1]) / 2
                reached[row, k + 1] = reached[row, k] + mean * (knots[k + 1] - knots[k])
        for point in range(values.shape[1]):
            row = rows[point]
            target, k = values[draw, point] + reached[row, middle], 0
            for other in range(1, last + 1):
                k += target >= reached[row, other]
            rise, slope, bend = target - reached[row, k], slopes[draw, row, k], 0.0
            if k < last and rise > 0:
                bend = 2 * rise * (slopes[draw, row, k + 1] - slope) / (knots[k + 1] - knots[k])
            result[draw, point] = knots[k] + 2 * rise / (slope + np.sqrt(max(slope**2 + bend, 0)))
    return result
