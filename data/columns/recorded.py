"""The one form into which every layout is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ..formulas.formula import match_column
from ..table import Column, Table
from .calendar import Calendar

type Both[T] = tuple[T, T]


@dataclass(frozen=True, eq=False)
class Recorded:
    """Two times a pair as they were written down, before any rounding is undone.

    Times from dates are counts of the calendar's steps, of which the start's is the first.
    """

    lower: Floats  # (pairs, 2)
    upper: Floats  # (pairs, 2); inf where censored
    rows: Integers  # (pairs, 2), the position in the table of each member's row
    names: Both[str]
    times: Both[Column]  # the columns to name when a time is wrong
    events: Both[Column]  # and when there are no events
    used: list[Column]
    missing: dict[str, Flags]  # by column, the rows of the table that lack a needed value
    unit: str | None = None
    closing: Floats | None = None  # (pairs, 2): the step in which follow-up ended, if dates tell
    unstarted: Flags | None = None  # (pairs, 2): times that had not begun when follow-up ended
    rounded_down: bool = False  # whether something beside a zero shows that
    calendar: Calendar | None = None
    open: Flags | None = None  # (pairs, 2): censored by the extract's date, and by no closing date
    competed: Flags | None = None  # (pairs, 2): censored by an event that rules this one out

    @property
    def table(self) -> Table:
        return self.times[0].table

    def in_column(self, where: Flags, j: int) -> Flags:
        """The table's rows in which the column of time j is among those chosen, (pairs, 2)."""
        shared = [column.name == self.times[j].name for column in self.times]
        return self.table.at(self.rows[where & shared])

    def refuse(self, bad: Flags, problem: str, remedy: str) -> None:
        for j, column in enumerate(self.times):
            column.refuse(self.in_column(bad, j), problem, remedy)

    def member(self, key: str, columns: Sequence[str]) -> int | None:
        """The time that a key stands for: by its name, its column, its member's label, or 1 or 2.

        `columns` are two more that may stand for the times.
        """
        labels = [name.removesuffix(")").rpartition(" = ")[2] for name in self.names]
        for names in (self.names, [x.name for x in self.times], columns, labels, ("1", "2")):
            if len(set(names)) == 2 and (found := match_column(key, names)):
                return names.index(found)
        return None

    def take(self, keep: Flags) -> "Recorded":
        by_pair = ("lower", "upper", "rows", "closing", "unstarted", "open", "competed")
        found = {name: getattr(self, name) for name in by_pair}
        return replace(self, **{name: v[keep] for name, v in found.items() if v is not None})


def by_row(
    lower: Floats,
    upper: Floats,
    times: list[Column],
    events: list[Column],
    used: list[Column],
    missing: dict[str, Flags],
    names: Both[str] | None = None,
) -> Recorded:
    """For a table in which each row is a pair."""
    rows = np.repeat(np.arange(len(lower))[:, None], 2, axis=1)
    names = names or (times[0].name, times[1].name)
    return Recorded(
        lower, upper, rows, names, (times[0], times[1]), (events[0], events[1]), used, missing
    )
