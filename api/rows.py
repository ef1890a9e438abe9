"""The rows of a book: the fitted ones or a new table's, with the columns that a forecast names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.wording import counted, listed, quoted
from ..data.columns.cells import labels, numbers
from ..data.columns.covariates import covariate
from ..data.files.opening import Source, read_table
from ..data.guesses import NO, YES
from ..data.levels.groupings import By, Level, levels_of, parse_by
from ..data.options import DataOptions, checked
from ..data.pairs import Pairs
from ..data.read import read_rows
from ..data.table import TEXT, Column, Table
from ..inference.state import State
from ..models.subsets import take
from ..postprocess.forecast.book import Book
from .subjects import members_in

type Open = str | bool | None

_LAYOUTS = {"times", "time", "intervals", "dates"}
_FIGURES = "[eE][-+]?[0-9]|[-+0-9.,'\u2019 \xa0\u2009\u202f]"  # all of an amount but its currency
_FLAGS = dict.fromkeys((*YES, "1"), 1.0) | dict.fromkeys((*NO, "0"), 0.0)


class Origin(NamedTuple):
    """What a fit was given. It stays in this process, and is never saved."""

    data: Source
    options: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Rows:
    pairs: Pairs
    table: Table | None  # which `pairs.origins` counts in

    @classmethod
    def fitted(cls, state: State, origin: Origin | None) -> Self:
        """With their table, if the fit still has it and its times are unchanged."""
        own = state.pairs
        if origin is None or own.origins is None:
            return cls(own, None)
        options = cast(DataOptions, origin.options)
        try:
            table = read_table(origin.data, own.decisions, **options)
            found, recorded = read_rows(table, [], [], options)
        except InputError:  # it has gone, which matters only if a column is asked for
            return cls(own, None)
        places = pd.Index(recorded.rows[:, 0]).get_indexer(own.origins[:, 0])
        same = (places >= 0).all() and np.array_equal(found.lower[places], own.lower)
        return cls(own, recorded.table if same else None)

    @classmethod
    def read(cls, state: State, data: Source, given: Mapping[str, Any], open_: Open) -> Self:
        """A new table, read as the fitted one was, but for the keywords given."""
        options = _keywords(state.pairs, given)
        table = read_table(data, state.pairs.decisions, **options)
        pairs, recorded = read_rows(table, [], [], options)
        if pairs.unit != state.pairs.unit:
            mine, fitted = (f"{p.unit}s" if p.unit else "numbers" for p in (pairs, state.pairs))
            raise InputError(f"These times are {mine}, and the fit's {fitted}. Write them alike.")
        if _design(pairs) != _design(state.pairs):
            raise InputError(
                "These rows must have the fit's terminal, composite and sequential. Give the same."
            )
        needed = cls(pairs, recorded.table).book(open_, True).open
        frames = members_in(state, recorded.table, recorded.rows, needed)
        names, columns = state.pairs.names, state.pairs.column_names
        pairs = replace(pairs, covariates=frames, names=names, column_names=columns, later=True)
        pairs = replace(pairs, unit_name=state.pairs.unit_name)
        return cls(_without_gaps(pairs, recorded.table), recorded.table)

    def book(self, open_: Open, empty: bool = False) -> Book:
        """`empty` lets it have no open row."""
        pairs = self.pairs
        if pairs.weighted:
            raise InputError(
                "Rows with sampling weights are a sample, and a forecast counts the events of a "
                "whole book. Give a forecast that book as a table, without `sampling_weights=`."
            )
        if all(pairs.window().needed) and not empty:
            raise InputError(
                "These pairs are on file only once both events have come, so none is open. Give "
                "`unreported=True`, or else the open ones, as a table of their own."
            )
        if open_ is None and pairs.open is None:
            raise InputError(
                "Say which rows are still followed: name a column in open, or give open=True if "
                "every censored time is. Dates tell by themselves, if they are read with as_of: "
                "give the table as data."
            )
        book = Book.all_followed(pairs)
        if open_ is None:
            book = Book(pairs, cast(Flags, pairs.open))
        elif open_ is not True:
            book = Book(pairs, self._values("open", open_, book.pending, _flags) == 1)
        if not (empty or book.open.any()):
            raise InputError(
                "No row is open with an event still to come, so there is nothing to forecast. "
                "Check open; with dates, give the date of the extract in as_of."
            )
        return book

    def contradictions(self, open_: Open, book: Book) -> list[str]:
        """A warning if the rows that were called open differ from the closing dates."""
        told = self.pairs.open
        if told is None or not {"end", "as_of"} <= set(self.pairs.keywords_read):
            return []
        dated = Book(self.pairs, told).open
        if not (count := (book.open != dated).sum()):
            return []
        given = "`open=True`" if open_ is True else f"Column {quoted(open_)}"
        text = f"{given} contradicts the closing dates in {counted(count, 'row')}."
        remedy = "It should be true just for the open rows. Dates need no `open=`."
        if dated.any() and not (book.open & dated).any():
            raise InputError(f"{text} {remedy}")
        return [f"{text} The forecast follows it. {remedy}"]

    def levels(self, by: By, needed: Flags) -> tuple[list[Level], list[str]]:
        """By any column, and those columns that are not among the fit's covariates."""
        first, second = self.pairs.covariates
        groupings = parse_by(by, [*first.columns, *(self.table.columns if self.table else ())])
        if any(grouping.auto for grouping in groupings):
            raise InputError("A forecast does not search for a cut. Give one, as in 'age:40'.")
        others = [grouping.column for grouping in groupings if grouping.column not in first]
        for name in others:
            values = covariate(column := self._column("by", name, needed))
            column.refuse(missing := values.isna().to_numpy(), "is missing", "Fill it in.")
            # A row that brings nothing may stand in any level.
            lacking = missing[self._origins].any(axis=1, keepdims=True)
            origins = np.where(lacking, self._origins[needed][0], self._origins)
            first, second = (
                frame.assign(**{name: values.iloc[rows].set_axis(frame.index)})
                for frame, rows in zip((first, second), origins.T, strict=True)
            )
        return levels_of(replace(self.pairs, covariates=(first, second)), groupings), others

    def labels(self) -> pd.Index:
        """Each row's name in its table, or else its position there."""
        if self.pairs.origins is None:
            return pd.RangeIndex(len(self.pairs.weights))
        rows = self.pairs.origins[:, 0]
        return pd.Index(rows) if self.table is None else self.table.index[rows]

    def numbers(self, keyword: str, name: str, needed: Flags) -> Floats:
        """(rows, 2): a column of lengths or amounts, which may be blank where it is not needed."""
        return self._values(keyword, name, needed, partial(sizes, money=keyword != "elapsed"))

    @property
    def _origins(self) -> Any:
        return self.pairs.origins

    def _column(self, keyword: str, name: object, needed: Flags) -> Column:
        if not isinstance(name, str):
            raise InputError(f"{keyword} is {repr(name)[:60]}. Give a column's name.")
        if self.table is None:
            raise InputError(
                f"{keyword} names the column {name!r}, and the fit holds only its times and "
                "covariates, as when it was saved, copied or cut back, or its table has changed. "
                "Give that table as data."
            )
        return replace(self.table, needed=self.table.at(self._origins[needed])).column(name)

    def _values(self, keyword: str, name: object, needed: Flags, read: Any) -> Floats:
        values = read(column := self._column(keyword, name, needed))
        paid = " If it is what has been paid to date, give it in `severity=`."
        remedy = "Fill it in." + (paid if keyword == "amounts" else "")
        column.refuse(np.isnan(values), "is missing", remedy)
        return np.where(needed, values[self._origins], 0.0)


def _without_gaps(pairs: Pairs, table: Table) -> Pairs:
    """A closed row that lacks a covariate is left out, as it would be of a fit."""
    gaps = np.any([frame.isna().any(axis=1) for frame in pairs.covariates], axis=0)
    if pairs.origins is None or not gaps.any():
        return pairs
    rows = np.flatnonzero(~gaps)
    named = table.rows(table.at(pairs.origins[gaps]))
    warning = f"Left out {named}, which can bring no event, for a missing or unknown covariate."
    return replace(
        kept := take(pairs, rows, pairs.weights[rows]),
        covariates=tuple(frame.reset_index(drop=True) for frame in kept.covariates),
        origins=pairs.origins[rows],
        open=None if pairs.open is None else pairs.open[rows],
        warnings=(*pairs.warnings, warning),
    )


def sizes(column: Column, money: bool = False) -> Floats:
    values = numbers(column, money=money)
    if column.cells.dtype.kind == "O":
        cells = column.cells[column.table.needed & (values > 0)].astype(TEXT)
        if len(units := set(cells.str.replace(_FIGURES, "", regex=True).unique()) - {""}) > 1:
            raise InputError(f"Column {column} mixes {listed(sorted(units))}. Use one currency.")
    column.refuse((values < 0) | np.isinf(values), "is negative or infinite", "Correct it.")
    return values


def _flags(column: Column) -> Floats:
    found = labels(column)
    known = _FLAGS | {"open": 1.0, "closed": 0.0}
    meanings = np.array([*(known.get(name.casefold(), -1) for name in found.categories), np.nan])
    values = meanings[np.asarray(found.codes)]
    column.refuse(
        values < 0,
        "is not 0/1, true/false, yes/no or open/closed",
        f"It holds {listed(found.categories)}. Make a column that is true for the open rows.",
    )
    return np.asarray(values)


def _keywords(fitted: Pairs, given: Mapping[str, Any]) -> DataOptions:
    """The fit's own, unless the new ones say anew where the times are."""
    if {"names", "unit"} & set(checked(given)):
        raise InputError("A forecast takes its names and unit from the fit. Give them there.")
    saved = {} if _LAYOUTS & set(given) - set(fitted.keywords_read) else fitted.keywords_read
    of_fit = ("cure", "cluster", "sampling_weights")  # they say nothing of where a row stands
    options = {k: v for k, v in saved.items() if k not in of_fit} | dict(given)
    if not _LAYOUTS & set(options):
        raise InputError(
            "This fit was saved without the names of its columns. Say where the times are in data, "
            "with the keywords of fit, such as times and events."
        )
    if not {"dates", "intervals"} & set(options):
        steps = {"count_from": fitted.count_from} if fitted.resolution else {}
        options = {"resolution": fitted.resolution, **steps} | options
    return checked(options)


def _design(pairs: Pairs) -> tuple[object, ...]:
    return pairs.concurrent, pairs.window().terminal, pairs.combined
