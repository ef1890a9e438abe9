"""The part of the plane in which a pair's times must lie, for it to be in the data."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from .scheme import Needed, step_end

STRIPS = 16  # that stand for a triangle
_PLACES = np.arange(STRIPS + 1)
_GRADED = (1 - np.cos(np.pi * _PLACES / STRIPS)) / 2  # narrow where either time is short


class Truncation(NamedTuple):
    times: Floats  # (rows, 2)
    needed: Needed
    step: float  # to which the times were rounded
    concurrent: bool

    @property
    def complement(self) -> bool:
        """Whether it is all that lies outside its rectangle."""
        return self.needed == "either"

    @property
    def pieces(self) -> int:
        """A pair's rectangles. Where time 2 follows time 1, its bound is on their sum."""
        return 1 if self.concurrent or np.isinf(self.times[:, 1]).any() else STRIPS

    def holds(self, times: Floats, rows: Integers) -> Flags:
        """Which pairs with these times, at these rows, would be in the data."""
        bounds = self.times[rows]
        if self.pieces > 1:
            return np.asarray(step_end(times, self.step).sum(axis=1) <= bounds[:, 1] * (1 + 1e-9))
        came = (times <= bounds).sum(axis=1)
        return np.asarray(came > 0 if self.complement else came == 2 * (self.needed == "each"))

    def rectangles(self, partner: int) -> tuple[Floats, Floats]:
        """Lower and upper bounds, (rows * pieces, 2). Strips divide the partner's time."""
        if self.needed != "each":
            return self.times, np.full(self.times.shape, np.inf)
        if self.pieces == 1:
            return np.zeros(self.times.shape), self.times
        total = self.times[:, 1:]
        starts = ends = edges = total * _GRADED
        if self.step:  # no strip covers part of two steps, so up to `STRIPS` steps it is exact
            spare = np.floor(total / self.step + 1e-9) - 1 - STRIPS
            steps = _PLACES + np.where(spare > 0, np.round(spare * _GRADED), spare)
            steps = np.where(steps > 0, steps, 2 ** np.minimum(steps - 1, 0)) * (_PLACES > 0)
            edges, starts, ends = self.step * np.array([steps, np.floor(steps + 1), np.ceil(steps)])
        left = total - (starts[:, :-1] + ends[:, 1:]) / 2
        lower = np.column_stack([edges[:, :-1].ravel(), np.zeros(left.size)])
        upper = np.column_stack([edges[:, 1:].ravel(), left.ravel()])
        return lower[:, :: 1 - 2 * partner], upper[:, :: 1 - 2 * partner]
