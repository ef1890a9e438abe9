"""The contract of a way of sampling pairs. Every method's default is plain sampling.

A scheme answers what the fit and the results need to know, so that neither asks which it is.
The *model's times* are those that the law is of. The *outcomes* are what happens to a pair, and
differ from them where one event cuts the other off.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from .regions import Region, Window

type Needed = Literal["neither", "either", "each"]  # of the two events


class Followed(NamedTuple):
    """Right-censored pairs: the last axis is the member."""

    times: Floats
    seen: Flags


@dataclass(frozen=True, eq=False)
class Scheme:
    """Plain data, which is saved with a fit."""

    keyword: ClassVar[str]
    implies: ClassVar[tuple[str, ...]] = ()  # the keywords that are given with it
    conflicts: ClassVar[Mapping[str, str]] = {}  # by an earlier scheme's keyword, the reason
    alters_margins: ClassVar[bool] = True  # so that a time by itself misleads, as in Kaplan-Meier
    concurrent: ClassVar[bool] = True  # whether the two times run side by side

    times: Floats | None = None  # (rows, 2), if it has some for each pair
    members: tuple[bool, bool] = (False, False)  # the times that it concerns

    # Reading

    @classmethod
    def read(cls, recorded: Any, options: Any) -> Self | None:
        """From the options and the `Recorded` pairs, if they ask for it."""
        raise NotImplementedError

    def recoded(self, recorded: Any) -> Any:
        """The `Recorded` pairs as the model's times, before any are left out."""
        return recorded

    def applied(self, pairs: Any, refuse: "Refuse") -> Any:
        """The `Pairs` under this scheme, after refusing the rows that cannot be."""
        return pairs.under(self)

    def completed(self, pairs: Any) -> Any:
        """The `Pairs` with what must be drawn for them, once a cluster's members are paired."""
        return pairs

    def warnings(self, pairs: Any) -> Iterable[str]:
        return ()

    def scope(self, names: tuple[str, str]) -> str:
        """What results describe, and which part of that rests on data."""
        raise NotImplementedError

    def take(self, rows: Integers | Flags) -> Self:
        return self if self.times is None else replace(self, times=self.times[rows])

    # Who is in the data, and what the likelihood takes

    def truncation(self) -> tuple[Floats, Needed] | None:
        """Times, and which events must have come by them for a pair to be in the data."""
        return None

    def ended_by(self, limits: Floats) -> Self:
        """The scheme of the same pairs, had their follow-up ended by these times, (rows, 2)."""
        return self

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Rectangles of the model's times that hold what was recorded."""
        return lower, upper

    # What can happen

    def outcomes(self, times: Floats) -> Floats:
        """From the model's times, (..., 2). An event that does not happen is at infinity."""
        return times

    def regions(self, outcomes: Region) -> list[Region]:
        """Disjoint regions of the model's times, whose outcomes lie in this rectangle."""
        return [outcomes]

    def history(self, seen: Region) -> Region:
        """All that is known of the model's times, once this much was seen of a pair."""
        return seen

    def competing(self) -> Floats | None:
        """(rows, 2): when an event was ruled out by one that the model leaves out, if any is."""
        return None

    @property
    def cured(self) -> tuple[bool, bool]:
        """Which of the model's times may be infinite."""
        return False, False

    @property
    def latent(self) -> tuple[bool, bool]:
        """Whose margin is of a world in which the other event does not stop it."""
        return False, False

    @property
    def combined(self) -> tuple[bool, bool]:
        """Which outcome is the earlier of the model's two times."""
        return False, False

    # How pairs were followed

    def elapsed(self, data: Followed) -> Followed:
        """The times as counted from the start of follow-up."""
        return data

    def follow_up(self, data: Followed) -> Followed:
        """From those, the times whose reverse Kaplan-Meier curve is that of follow-up."""
        return data

    def window(self, window: Window) -> Window:
        return window

    def one_by_one(self, data: Followed) -> Followed:
        """The times whose Kaplan-Meier curves estimate the margins; NaN where none does."""
        return data

    def censoring(self, data: Followed) -> Followed:
        """The data in a form in which censoring is independent of the times."""
        return data

    def limits(self, imputed: Floats, rows: Integers) -> Floats:
        """These rows' ends of follow-up, from those imputed in the form above."""
        return imputed

    def censored(self, times: Floats, limits: Floats, step: float) -> tuple[Floats, Floats]:
        """Simulated times as they can be seen, and where each is censored."""
        return times, limits


# Takes the bad times as (pairs, 2), the problem, and the remedy.
type Refuse = Callable[[Flags, str, str], None]


def step_end(times: Floats, step: float) -> Floats:
    """The end of the step that each time falls in, or the time itself if there are no steps."""
    return np.maximum(np.ceil(times / step - 1e-9), 1) * step if step else times
