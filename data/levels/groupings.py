"""Levels: the sets of rows for which dependence is reported."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Integers
from ...core.errors import InputError
from ...core.limits import MAX_UNCUT_VALUES, check_levels, looks_like_id
from ..durations import is_duration
from ..formulas.formula import match_column
from ..pairs import Pairs

_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)")


@dataclass(frozen=True)
class Grouping:
    """A column to group by: by its values, at given cuts, or at a cut still to be found."""

    column: str
    cuts: tuple[float, ...] = ()
    auto: bool = False

    @property
    def text(self) -> str:
        """The form that the command takes, which parses back to this grouping."""
        cuts = "auto" if self.auto else ",".join(map(format_number, self.cuts))
        return f"{self.column}:{cuts}" if cuts else self.column


@dataclass(frozen=True, eq=False)
class Level:
    """A named set of rows, by position."""

    name: str
    rows: Integers


type Cuts = str | float | Iterable[float] | None
type By = str | Grouping | Mapping[str, Cuts] | Sequence[By] | None


def format_number(value: float) -> str:
    """The shortest text that gives the number back, without a trailing ".0"."""
    return repr(float(value) + 0.0).removesuffix(".0")


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits in [low, high): any of them parts the rows alike."""
    for digits in range(-int(np.log10(max(abs(low), abs(high)))) - 1, 18):
        for value in (round(float(low + high) / 2, digits), round(float(low), digits)):
            if low <= value < high:
                return value
    return float(low)


def shown_order(pairs: Pairs, name: str) -> list[str]:
    """A covariate's categories in their owner's order, or else with 2 before 10.

    That is how they are shown. The models keep their order, and so their reference.
    """
    categories = list(pairs.covariates[0][name].cat.categories)
    # Older saved fits do not say whose order it is, but one that is not sorted is the owner's.
    if name in pairs.own_order or categories != sorted(categories):
        return categories
    return sorted(categories, key=_natural)


def _natural(text: str) -> list[str | float]:
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(text))]


def parse_by(by: By, columns: Sequence[str]) -> tuple[Grouping, ...]:
    """Read "group", "age:20,40", "age:auto", {"age": [20]}, or a list of these to cross."""
    groupings = tuple(_groupings(by, columns))
    seen = set()
    for grouping in groupings:
        if grouping.column in seen:
            raise InputError(
                f"Column {grouping.column!r} is grouped by twice. Name it once, with all its "
                f"cuts, as in '{grouping.column}:20,40'."
            )
        seen.add(grouping.column)
    return groupings


def _groupings(by: object, columns: Sequence[str]) -> list[Grouping]:
    if by is None:
        return []
    if isinstance(by, Grouping):
        return [_grouping(by.column, "auto" if by.auto else by.cuts, columns)]
    if isinstance(by, str):
        if ":" not in by or match_column(by, columns):
            return [_grouping(by, None, columns)]
        name, _, cuts = by.rpartition(":")
        return [_grouping(name, cuts, columns)]
    if isinstance(by, Mapping):
        return [_grouping(str(name), cuts, columns) for name, cuts in by.items()]
    if isinstance(by, list | tuple):
        return [grouping for part in by for grouping in _groupings(part, columns)]
    raise InputError(
        f"Cannot group by a value of type {type(by).__name__}. Give a column's name, as in "
        "'group', or a column with cuts, as in 'age:20,40' or {'age': [20, 40]}."
    )


def _grouping(name: str, cuts: Cuts, columns: Sequence[str]) -> Grouping:
    column = match_column(name, columns) or name.strip()
    if not column:
        raise InputError("The column to group by has no name. Write 'group' or 'age:20,40'.")
    if cuts is None:
        return Grouping(column)
    if isinstance(cuts, str) and cuts.strip().casefold() == "auto":
        return Grouping(column, auto=True)
    parts = cuts.split(",") if isinstance(cuts, str) else cuts
    try:
        given: list[Any] = list(parts) if isinstance(parts, Iterable) else [parts]
        values = {math.nan if is_duration(part) else float(part) for part in given}
    except (TypeError, ValueError, OverflowError):
        values = {math.nan}
    if not all(map(math.isfinite, values)):
        raise InputError(
            f"Cannot cut column {column!r} at {cuts!r}. Give finite numbers, as in "
            f"'{column}:20,40', or '{column}:auto' to search for a cut."
        )
    check_levels(len(values) + 1, repr(column))
    return Grouping(column, tuple(sorted(values)))


def with_cuts(groupings: Sequence[Grouping], cuts: Mapping[str, float | None]) -> list[Grouping]:
    """Each automatic cut filled in, or its grouping dropped where none was found."""
    return [
        grouping if cut is None else Grouping(grouping.column, (cut,))
        for grouping in groupings
        if (cut := cuts.get(grouping.column)) is not None or not grouping.auto
    ]


def levels_of(pairs: Pairs, groupings: Sequence[Grouping]) -> list[Level]:
    """The level "all", then each cell of the crossed groupings that holds a row."""
    rows = len(pairs.weights)
    levels = [Level("all", np.arange(rows))]
    if not groupings:
        return levels
    if pairs.exchangeable and not pairs.covariates[0].equals(pairs.covariates[1]):
        # Every member is first in some pair. A level is then the pairs whose two members are in it.
        assert pairs.origins is not None
        first = levels_of(replace(pairs, covariates=(pairs.covariates[0],) * 2), groupings)[1:]
        for level in first:
            partners = pairs.origins[level.rows, 1]
            lone = (pairs.origins[level.rows] < 0).any(axis=1)
            if len(own := level.rows[lone | np.isin(partners, pairs.origins[level.rows, 0])]):
                levels.append(Level(level.name, own))
        if len(levels) == 1:
            raise InputError("No two members of a cluster share a level. Use wider levels.")
        return levels
    cell: Integers = np.zeros(rows, dtype=np.intp)
    cells: list[tuple[str, ...]] = [()]
    for count, grouping in enumerate(groupings, start=1):
        codes, names = _classify(pairs, grouping)
        cell, used = pd.factorize(cell * len(names) + codes, sort=True)
        check_levels(len(used), " and ".join(repr(part.column) for part in groupings[:count]))
        cells = [(*cells[code // len(names)], names[code % len(names)]) for code in used]
    crossed = (Level(", ".join(x), np.flatnonzero(cell == code)) for code, x in enumerate(cells))
    return [*levels, *crossed]


def _classify(pairs: Pairs, grouping: Grouping) -> tuple[Integers, list[str]]:
    """Each row's class under one grouping, and the classes' names."""
    name = grouping.column
    values = _shared_column(pairs, name)
    numeric = pd.api.types.is_numeric_dtype(values)
    if (grouping.cuts or grouping.auto) and not numeric:
        raise InputError(f"Column {name!r} holds text, so it cannot be cut. Group by {name!r}.")
    if grouping.auto:
        raise InputError(
            f"The cut in {grouping.text!r} has to be found from a fit first. Use "
            f"find_split({name!r}), or give a cut, as in '{name}:{values.median():g}'."
        )
    if grouping.cuts:
        return _cut(values, pairs, grouping.cuts)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.cat.reorder_categories(shown_order(pairs, name))
    codes, distinct = pd.factorize(values, sort=True)
    measured = numeric and name not in pairs.decisions.get("codes", ())
    if measured and len(distinct) > MAX_UNCUT_VALUES:
        raise InputError(
            f"Column {name!r} has {len(distinct):,} different numbers, too many for a level "
            f"each. Give cuts, as in '{name}:{values.median():g}', or '{name}:auto' to search "
            f"for one. If they are codes, write C({name}) in the formula."
        )
    if not pairs.later and looks_like_id(len(distinct), pairs.n):
        raise InputError(
            f"Column {name!r} looks like an id: it has {len(distinct):,} different values in "
            f"{pairs.n:,} pairs. Group by a column whose values many pairs share."
        )
    shown = (format_number(value) if numeric else value for value in distinct)
    return codes, [f"{pairs.called(name)} = {value}" for value in shown]


def _shared_column(pairs: Pairs, name: str) -> pd.Series:
    first, second = pairs.covariates
    if name not in first.columns:
        known = ", ".join(map(repr, first.columns)) or "none"
        raise InputError(
            f"Column {name!r} is not among the model's covariates ({known}). To group by it, "
            f"refit with {name!r} among the covariates."
        )
    if not first[name].equals(second[name]):
        differing = np.count_nonzero(first[name].to_numpy() != second[name].to_numpy())
        if differing:
            raise InputError(
                f"Column {name!r} differs between the two members in {differing:,} of the pairs, "
                "so a pair has no single level. Group by a column that both members share."
            )
    return first[name]


def _cut(values: pd.Series, pairs: Pairs, cuts: tuple[float, ...]) -> tuple[Integers, list[str]]:
    name, marks = pairs.called(str(values.name)), [format_number(cut) for cut in cuts]
    names = [
        f"{name} <= {marks[0]}",
        *(f"{low} < {name} <= {high}" for low, high in pairwise(marks)),
        f"{name} > {marks[-1]}",
    ]
    codes: Integers = np.searchsorted(np.array(cuts), values.to_numpy(), side="left")
    empty = np.flatnonzero(np.bincount(codes, minlength=len(names)) == 0)
    if empty.size and not pairs.later:
        raise InputError(
            f"No pair has {names[empty[0]]}: column {values.name!r} runs from {values.min():g} to "
            f"{values.max():g}. Move or remove that cut."
        )
    return codes, names
