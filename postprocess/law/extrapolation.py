"""Which results rest on the model alone, because follow-up does not reach them."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.pairs import Pairs
from ...data.regions import Region
from ..censoring.horizons import horizon_of, rows_near, start_of

NOTHING = Region()  # the history of a pair of which nothing is known
_TIMES = 25  # of a curve, unless others are asked for
_UNSEEN = 0.05  # of the pairs, in which time 2 may never start
_EARLY = 0.01  # of the events, that may come as soon after the start as that came after the origin


class FollowUp(NamedTuple):
    """From when and until when enough pairs were followed, for each time. Steps count whole."""

    pairs: Pairs
    start: Floats
    end: Floats
    outside: bool = False  # whether the covariates lie beyond the data's

    @classmethod
    def of(cls, pairs: Pairs, rows: Integers, outside: bool = False) -> Self:
        return cls(pairs, start_of(pairs, rows), horizon_of(pairs, rows), outside)

    @classmethod
    def near(cls, pairs: Pairs, column: str, values: tuple[Any, Any]) -> Self:
        """Of the pairs that are nearest to the two members' values of a covariate."""
        rows = rows_near(pairs, column, values)
        return cls.of(pairs, rows, outside_data(pairs, column, values))

    def shared_with(self, other: "FollowUp") -> "FollowUp":
        start, end = np.maximum(self.start, other.start), np.minimum(self.end, other.end)
        return FollowUp(self.pairs, start, end, self.outside or other.outside)

    def grid(self, start: float, member: int | None) -> Floats:
        """Times as they are recorded, over what is left of a member's follow-up, or of both's."""
        end = (self.end.min() if member is None else self.end[member]) - self.pairs.step_end
        step = self.pairs.resolution
        times = np.linspace(start, end if end > start else 2 * start, _TIMES)
        return np.unique(np.round(times / step) * step) if step else times

    def misses(self, times: Floats, history: Region = NOTHING) -> Flags:
        """Whether the chances of events by these times, (n, 2), are extrapolation.

        That is the one rule for every probability. A time of 0 asks nothing of its member.
        """
        pairs, window = self.pairs, self.pairs.window()
        since, by = np.transpose(history.spans)
        happened = by < np.inf
        until = event_free(pairs, np.maximum(times, np.where(happened, by, since)))
        found = _beyond(until, self.end).any(axis=1) | self.outside
        for member in np.flatnonzero(since < self.start):
            events = np.sort(pairs.times[pairs.seen[:, member], member])
            asked = np.searchsorted(events, np.where(until[:, member], until[:, member], np.inf))
            found |= np.searchsorted(events, 2 * self.start[member]) >= _EARLY * asked
        if window.total is not None:  # time 2 is seen only where time 1 is, and for what is left
            waiting = not happened[0] and np.average(~pairs.seen[:, 0], 0, pairs.weights) > _UNSEEN
            found |= (until[:, 1] > 0) & (_beyond(until.sum(axis=1), self.end[1]) | waiting)
        recorded = happened.any() and (happened >= window.needed).all()
        return np.asarray(found | (window.selected and not recorded))

    def none_at_risk(self, points: Floats) -> Flags:
        """For points (n, 2) of the model's times: whether no pair can be followed there."""
        window = self.pairs.window(self.end, self.start)
        found = (_beyond(points, self.end) | (points < self.start)).any(axis=1)
        if window.terminal is not None:
            found |= _beyond(points[:, 1 - window.terminal], points[:, window.terminal])
        if window.total is not None:
            found |= _beyond(points.sum(axis=1), window.total)
        return np.asarray(found | window.selected | self.outside)


def outside_data(pairs: Pairs, column: str, values: tuple[Any, Any]) -> bool:
    """Whether a member's value of a numeric covariate lies beyond those that the member had."""
    each = zip((frame[column] for frame in pairs.covariates), values, strict=True)
    return any(own.dtype == float and (x < own.min() or x > own.max()) for own, x in each)


def alone(member: int, times: Floats) -> Floats:
    """(times, 2) that ask nothing of the other member."""
    return np.where(np.arange(2) == member, times[:, None], 0.0)


def event_free(pairs: Pairs, times: Floats) -> Floats:
    """(..., 2): to be seen free of one event is to be free of a terminal one as well."""
    terminal = np.arange(2) == pairs.window().terminal
    return np.where(terminal, times.max(axis=-1, keepdims=True), times)


def _beyond(times: Floats, end: Floats | float) -> Flags:
    return np.asarray(times > end * (1 + 1e-9))
