"""Sequential times, or gap times: time 2 starts when time 1 ends.

Time 2 is followed for what time 1 leaves. That censoring is ignorable given time 1, so the
likelihood is the usual one, with nothing known of time 2 where time 1 is censored.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.cautions import Doubt
from ...core.errors import InputError
from ..assumptions import never_exceeds
from ..columns.layouts import Recorded, by_member
from ..options import DataOptions
from ..pairs import Pairs
from ..regions import Window
from ..scheme import Followed, Scheme, step_end

_FEWEST = 5  # pairs with time 1 censored, before a pattern in them is more than chance


class Sequential(Scheme):
    keyword = "sequential"
    concurrent = False
    conflicts: ClassVar = {
        "entry": "entry is for two times that run side by side. Keep the pairs that were followed "
        "from the start of time 1.",
        "terminal": "a terminal event needs two times that count from one origin. Keep the keyword "
        "that describes the data.",
    }

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if not options.get("sequential"):
            if not (by_member(options) or recorded.table.later) and _looks_sequential(recorded):
                first, second = recorded.names
                text = (
                    f"Wherever {first} is censored, {second} has not started. If it starts when "
                    f"{first} ends, give `sequential=True`: without it, blank rows are lost, and "
                    "the checks and tau among orderable pairs mislead."
                )
                recorded.table.warnings.append(Doubt(text, "sequential"))
            return None
        if by_member(options):
            raise InputError(
                "`sequential=True` speaks of a first and a second time, and a cluster's members "
                "have no order. Give pairs, with `cluster=` for what they are nested in."
            )
        return cls()

    def recoded(self, recorded: Recorded) -> Recorded:
        lower, upper = recorded.lower.copy(), recorded.upper.copy()
        waiting = np.isinf(upper[:, 0]) & ~np.isnan(lower[:, 0])
        (first, second), names = recorded.times, recorded.names

        def refuse(bad: Flags, problem: str, remedy: str) -> None:
            second.refuse(second.table.at(recorded.rows[bad, 1]), problem, remedy)

        refuse(
            waiting & np.isfinite(upper[:, 1]),
            f"has an event although {names[0]} has none,",
            "Under `sequential=True` time 2 starts with the event of time 1. Correct those rows, "
            "or give the times in the other order.",
        )
        if recorded.closing is not None:  # both were counted from the start, as whole steps
            refuse(lower[:, 1] < lower[:, 0], f"is before {first}", "Correct those dates.")
            for bound in (upper, lower):
                bound[:, 1] -= lower[:, 0] - 1
            names = names[0], f"{names[1]} from {first.name}"
        elif _varies(lower[waiting, 1]):
            refuse(
                waiting & (lower[:, 1] > 0),
                f"has run on although {names[0]} is censored,",
                "Under `sequential=True` time 2 counts from the event of time 1. If it counts "
                "from the origin, subtract time 1 from it.",
            )
        # Where no event is at zero, a zero is no step of time: follow-up ended with time 1.
        at_zero = recorded.table.decisions.setdefault("events at zero", bool((upper == 0).any()))
        ended = (lower[:, 1] == 0) & np.isinf(upper[:, 1]) & (not at_zero)
        lower[waiting, 1], upper[waiting, 1] = 0.0, np.inf
        excused = second.table.at(recorded.rows[waiting, 1])
        return replace(
            recorded,
            lower=lower,
            upper=upper,
            names=names,
            missing={name: rows & ~excused for name, rows in recorded.missing.items()},
            unstarted=np.column_stack([np.zeros_like(waiting), waiting | ended]),
        )

    def warnings(self, pairs: Pairs) -> Iterator[str]:
        first, second = pairs.names
        if never_exceeds(pairs, 0, pairs.seen[:, 0]):
            yield Doubt(
                f"{second} is never shorter than {first}. Under `sequential=True` it should count "
                f"from the event of {first}; if it counts from the origin, subtract {first} from "
                "it.",
                "not a gap",
            )

    def scope(self, names: tuple[str, str]) -> str:
        return (
            f"{names[1]} starts when {names[0]} ends, and is followed for what is left. The data "
            "show the pairs whose sum is within follow-up, so tau among orderable pairs rests on "
            "data, and the rest is extrapolation."
        )

    def elapsed(self, data: Followed) -> Followed:
        return Followed(np.cumsum(data.times, axis=1), data.seen)

    def follow_up(self, data: Followed) -> Followed:
        return Followed(data.times[:, [1, 1]], data.seen[:, [1, 1]])

    def window(self, window: Window) -> Window:
        return window._replace(total=float(window.end[1]))

    def one_by_one(self, data: Followed) -> Followed:
        """Time 2's censoring depends on time 1, and so on time 2 itself."""
        return data if data.seen.all() else Followed(data.times * [1, np.nan], data.seen)

    def censoring(self, data: Followed) -> Followed:
        return self.follow_up(self.elapsed(data))

    def censored(self, times: Floats, limits: Floats, step: float) -> tuple[Floats, Floats]:
        left = np.maximum(limits[:, 1] - step_end(times[:, 0], step), 0)
        return times, np.column_stack([limits[:, 0], left])


def _varies(values: Floats) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def _looks_sequential(recorded: Recorded) -> bool:
    """Where time 1 is censored, time 2 is blank or a placeholder below all its events."""
    waiting = np.isinf(recorded.upper[:, 0])
    second, events = recorded.lower[:, 1], np.isfinite(recorded.upper[:, 1])
    if waiting.sum() < _FEWEST or (waiting & events).any() or not events.any():
        return False
    return not (second[waiting] > recorded.upper[events, 1].min()).any()
