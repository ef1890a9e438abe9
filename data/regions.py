"""Parts of the plane of the two times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats

type Span = tuple[float, float]  # of time: (lower, upper], or a point where the two are equal

ALWAYS: Span = (0.0, np.inf)


@dataclass(frozen=True)
class Region:
    """Each time lies in its span, and perhaps one of them comes first."""

    spans: tuple[Span, Span] = (ALWAYS, ALWAYS)
    earlier: int | None = None

    @classmethod
    def of(cls, member: int, span: Span, earlier: int | None = None) -> "Region":
        return cls((ALWAYS, span) if member else (span, ALWAYS), earlier)

    @classmethod
    def by(cls, first: float, second: float) -> "Region":
        return cls(((0.0, first), (0.0, second)))

    @classmethod
    def beyond(cls, first: float, second: float) -> "Region":
        return cls(((first, np.inf), (second, np.inf)))

    def meet(self, other: "Region") -> list["Region"]:
        """What lies in both: one region, or none. It keeps an order only if its spans need it."""
        orders = {self.earlier, other.earlier} - {None}
        first, second = map(_overlap, self.spans, other.spans)
        if len(orders) > 1 or first is None or second is None:
            return []
        if (earlier := next(iter(orders), None)) is None:
            return [Region((first, second))]
        early, late = (second, first) if earlier else (first, second)
        if early[0] >= late[1]:
            return []
        early, late = (early[0], min(early[1], late[1])), (max(late[0], early[0]), late[1])
        spans = (late, early) if earlier else (early, late)
        return [Region(spans, earlier if early[1] > late[0] else None)]


def _overlap(one: Span, other: Span) -> Span | None:
    for point, span in ((one, other), (other, one)):
        if point[0] == point[1]:
            return point if span[0] < point[0] <= span[1] else None
    lower, upper = max(one[0], other[0]), min(one[1], other[1])
    return (lower, upper) if lower < upper else None


class Window(NamedTuple):
    """What follow-up shows, in log time."""

    end: Floats
    start: Floats = np.full(2, -np.inf)
    terminal: int | None = None  # the member whose event ends follow-up for the other
    selected: bool = False  # whether pairs with no event in the window are never recorded
    total: float | None = None  # the end for the sum of the times, where one follows the other
    needed: tuple[bool, bool] = (False, False)  # the events without which a pair is not recorded
