"""A table whose cells are not yet interpreted, and its columns found by name."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Integers
from ..core.errors import InputError
from ..core.wording import folded, listed, quoted, rows_named, tidy

TEXT = pd.StringDtype("pyarrow")


class UnreadableColumnError(Exception):
    """Raised by `Table.load`, with the words that follow the column's name in the refusal."""


@dataclass(frozen=True, eq=False)
class Stored:
    """One column as its source keeps it. Flags mark cells that read as blank, but are not."""

    cells: pd.Series
    value_labels: Mapping[object, str] = field(default_factory=dict)  # what each code stands for
    faulty: Flags | None = None  # a workbook's errors, and cells merged across columns
    uncomputed: Flags | None = None  # formulas with no stored value
    special: Flags | None = None  # special missing values, such as Stata's .a
    title: str = ""  # the variable label of Stata, SPSS and SAS
    caution: str = ""  # the words that follow the column's name in a warning


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. Each is loaded when asked for, so that the others cannot fail the read."""

    names: Sequence[str]  # blank where a column has none, and then it cannot be asked for
    index: pd.Index  # each row's name, as its owner would look it up
    load: Callable[[int], Stored]  # the column at a position among `names`
    typed: bool = False  # where text is text and missing is missing, as in a DataFrame
    decimal: str | None = None  # the decimal mark, if the user gave it
    usual_point: bool = True  # whether the format makes 1.234 a little more than one
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # What the cells left to the reader, by subject and as JSON holds it. It is saved with a fit.
    # A later table starts with the fit's, so a guess goes through `decisions.setdefault`.
    decisions: dict[str, Any] = field(default_factory=dict)
    later: bool = False  # if so, it may be any part of a sample, and is not judged as a whole
    needed: Flags | bool = True  # the rows whose cells can stop the read
    _loaded: dict[int, Stored] = field(default_factory=dict, repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        """The cleaned header names."""
        return tuple(dict.fromkeys(filter(None, self.names)))

    def fresh(self) -> Self:
        """The same cells, for a reading whose notes must not show up in the next one."""
        notes, warnings = list(self.notes), list(self.warnings)
        return replace(self, notes=notes, warnings=warnings, decisions=dict(self.decisions))

    def take(self, keep: Flags) -> Self:
        """Some of the rows, under their own numbers. Notes go to the same lists."""

        def load(position: int) -> Stored:
            stored = self._loaded.get(position) or self.load(position)
            by_row: dict[str, Any] = {
                k: v for k, v in vars(stored).items() if isinstance(v, np.ndarray | pd.Series)
            }
            return replace(stored, **{name: values[keep] for name, values in by_row.items()})

        return replace(self, index=self.index[keep], load=load, needed=True, _loaded={})

    def at(self, positions: Integers) -> Flags:
        return np.isin(np.arange(len(self.index)), positions)

    def readable(self, positions: Iterable[int]) -> Iterator["Column"]:
        """For a look at columns that nobody asked for, and which must not fail the read."""
        for position in sorted(positions):
            if 0 <= position < len(self.names) and self.names[position]:
                with suppress(InputError):
                    yield self._column_at(position)

    def has(self, name: str) -> bool:
        return _loose(name) in map(_loose, self.columns)

    def rows(self, where: Flags) -> str:
        """The chosen rows, for a message."""
        named = rows_named(self.index[where])
        return f"{named} (by index)" if self.index.name == "index" else named

    def column(self, name: str) -> "Column":
        """The column of that name. Case, spaces and underscores count only to tell two apart."""
        exact, loose = tidy(name), _loose(name)
        found = [i for i, other in enumerate(self.names) if other and other == exact] or [
            i for i, other in enumerate(self.names) if other and _loose(other) == loose
        ]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns are named {quoted(name)}. Rename all but the one to use."
            )
        if not found:
            names = self.columns
            by_key = {_loose(other): other for other in names}
            near = get_close_matches(loose, list(by_key), n=1)
            hint = f" Did you mean {quoted(by_key[near[0]])}?" if near else ""
            header = "" if self.typed or near else " If that is not the header, give `header_row=`."
            raise InputError(
                f"There is no column {quoted(name)}.{hint} "
                f"The columns are {listed(names, most=20)}.{header}"
            )
        return self._column_at(found[0])

    def _column_at(self, position: int) -> "Column":
        name = self.names[position]
        if position not in self._loaded:
            try:
                self._loaded[position] = self.load(position)
            except UnreadableColumnError as error:
                raise InputError(f"Column {quoted(name)} {error}") from None
        stored = self._loaded[position]
        column = Column(name, stored.cells.set_axis(self.index), self, stored)
        if stored.uncomputed is not None:
            column.refuse(
                stored.uncomputed,
                "has a formula with no stored value",
                "Open the workbook in a spreadsheet, recalculate it, and save it again.",
            )
        if stored.caution:
            self.warnings.append(f"Column {column} {stored.caution}")
        return column


@dataclass(frozen=True, eq=False)
class Column:
    """One column, which can word its own refusals."""

    name: str
    cells: pd.Series
    table: Table
    stored: Stored

    def __str__(self) -> str:
        return quoted(self.name)

    def subject(self, decision: str) -> str:
        """Its key among the table's decisions."""
        return f"{decision} of {_loose(self.name)}"

    def where(self, bad: Flags) -> str:
        """The chosen rows and what they hold, for a message."""
        values = dict.fromkeys(tidy(value) for value in self.cells[bad].iloc[:3].dropna())
        values.pop("", None)
        return self.table.rows(bad) + (f": {', '.join(map(quoted, values))}" if values else "")

    def refuse(self, bad: Flags, problem: str, remedy: str) -> None:
        """Stop if any needed row is bad, naming the column, the rows and the remedy."""
        if (bad := bad & self.table.needed).any():
            raise InputError(f"Column {self} {problem} in {self.where(bad)}. {remedy}")

    def refuse_unequal(self, values: Any, rows: Integers, remedy: str) -> None:
        """Stop if the two rows of a pair have different values, of those that they must share."""
        unequal = np.abs(values[rows[:, 0]] - values[rows[:, 1]]) > 0
        self.refuse(self.table.at(rows[unequal]), "differs within a pair", remedy)

    def check_blanks(self, used: Flags, meaning: str) -> None:
        """Where a blank says something, a cell that only looks blank must not say it too."""
        none = np.zeros(len(used), bool)
        marked = self.stored.faulty, self.stored.special
        faulty, special = (none if flags is None else flags & used for flags in marked)
        self.refuse(
            faulty,
            "has an error such as #VALUE!, or a cell merged across columns,",
            f"Correct or unmerge those cells. Leave one blank only if it means {meaning}.",
        )
        if special.any():
            self.table.warnings.append(
                f"Column {self} has a special missing value in {self.table.rows(special)}. Like a "
                f"blank, it was read as {meaning}. If it means unknown, look those up: both "
                "that reading and removing the rows would bias the result."
            )


def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", "_", folded(tidy(name)))
