"""A table whose cells are not yet interpreted, and its columns found by name."""

import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Self

import pandas as pd

from ..core.arrays import Flags
from ..core.errors import InputError
from ..core.wording import folded, listed, quoted, rows_named, tidy


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells. The index holds each row's name as its owner would look it up."""

    cells: pd.DataFrame
    typed: bool = False  # a DataFrame or Parquet file, where text is text and missing is missing
    decimal: str | None = None  # the decimal mark, if the user gave it
    usual_point: bool = True  # whether the format makes 1.234 a little more than one
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def columns(self) -> tuple[str, ...]:
        """The cleaned header names."""
        return tuple(dict.fromkeys(self.cells.columns))

    def fresh(self) -> Self:
        """The same cells, for a reading whose notes must not show up in the next one."""
        return replace(self, notes=list(self.notes), warnings=list(self.warnings))

    def rows(self, where: Flags) -> str:
        """The chosen rows, for a message."""
        named = rows_named(self.cells.index[where])
        return f"{named} (by index)" if self.cells.index.name == "index" else named

    def column(self, name: str) -> "Column":
        """The column of that name. Case, spaces and underscores count only to tell two apart."""
        names = list(self.cells.columns)
        found = [i for i, other in enumerate(names) if other == tidy(name)] or [
            i for i, other in enumerate(names) if _loose(other) == _loose(name)
        ]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns are named {quoted(name)}. Rename all but the one to use."
            )
        if not found:
            by_key = {_loose(other): other for other in names}
            near = get_close_matches(_loose(name), list(by_key), n=1)
            hint = f" Did you mean {quoted(by_key[near[0]])}?" if near else ""
            header = "" if self.typed or near else " If that is not the header, give --header-row."
            raise InputError(
                f"There is no column {quoted(name)}.{hint} "
                f"The columns are {listed(names, most=20)}.{header}"
            )
        return Column(names[found[0]], self.cells.iloc[:, found[0]], self)


@dataclass(frozen=True, eq=False)
class Column:
    """One column, which can word its own refusals."""

    name: str
    cells: pd.Series
    table: Table

    def __str__(self) -> str:
        return quoted(self.name)

    def where(self, bad: Flags) -> str:
        """The chosen rows and what they hold, for a message."""
        values = dict.fromkeys(tidy(value) for value in self.cells[bad].iloc[:3].dropna())
        values.pop("", None)
        return self.table.rows(bad) + (f": {', '.join(map(quoted, values))}" if values else "")

    def refuse(self, bad: Flags, problem: str, remedy: str) -> None:
        """Stop if any row is bad, naming the column, the rows and the remedy."""
        if bad.any():
            raise InputError(f"Column {self} {problem} in {self.where(bad)}. {remedy}")


def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", "_", folded(tidy(name)))
