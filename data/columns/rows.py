"""Rows that are not pairs of their own: footnotes, summaries, repeats, and one subject's visits."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ..guesses import MANY, MEAN, OTHER_STATISTIC, TOTAL
from ..table import TEXT, Column, Table
from .cells import labels, try_numbers
from .recorded import Recorded

_ENOUGH_ROWS = 10  # among fewer, a row may be the sum of the others by chance
_NEIGHBOURS = 5  # the columns on each side of a stop time in which its start is looked for
_COMPARED = 100  # the columns in which repeated rows are compared
_REPEATS = 0.05  # the share of repeated rows that is worth a note


def without_footnotes(table: Table, used: Sequence[Column]) -> Table:
    """Without last rows that have words in the first column, and nothing where the data are."""
    first = next(table.fresh().readable([0]), None)
    if first is None or table.typed:
        return table
    others = [column.cells for column in used if column.name != first.name]
    end = len(table.index)
    while end > 1 and isinstance(text := first.cells.iloc[end - 1], str):
        filled = any(not pd.isna(cell := x.iloc[end - 1]) and cell != "" for x in others)
        # With a digit it may be a start date, and if repeated, a pair's id.
        if filled or any(map(str.isdigit, text)) or (first.cells == text).sum() > 1:
            break
        end -= 1
    notes = np.arange(len(table.index)) >= end
    if not notes.any():
        return table
    table.notes.append(f"Left out {first.where(notes)}, as text below the data.")
    return table.take(~notes)


def without_summaries(times: Sequence[Column]) -> Table:
    """The table without its rows of totals and means. A label raises the question, and the
    numbers decide it, since a patient's id or a kind of loss may read Total too."""
    table = times[0].table
    values = np.column_stack([try_numbers(column)[0] for column in times])
    rows = np.flatnonzero(np.isfinite(values).any(axis=1))
    values = np.asfortranarray(np.where(np.isfinite(values), values, np.nan)[rows])
    places = [table.names.index(column.name) for column in times]
    labelled = list(table.fresh().readable({0, 1, 2, min(places) - 1} - set(places)))
    found = _unlabelled(values)
    for column in labelled:
        found |= _labelled(column, rows, values)
    _refuse_stale_total(labelled, rows[~found], np.asfortranarray(values[~found]))
    if not found.any():
        return table
    summary = table.at(rows[found])
    table.notes.append(f"Left out {table.rows(summary)}, as a summary of other rows.")
    return table.take(~summary)


def _says(cells: pd.Series, *patterns: str) -> list[Flags]:
    if not isinstance(cells.dtype, pd.StringDtype):
        if cells.dtype != object and not isinstance(cells.dtype, pd.CategoricalDtype):
            return [np.zeros(len(cells), bool) for _ in patterns]
        cells = pd.Series([x[:100] if isinstance(x, str) else "" for x in cells], dtype=TEXT)
    codes, texts = pd.factorize(cells)
    return [np.append(texts.str.contains(x, case=False), False)[codes] for x in patterns]


def _labelled(column: Column, rows: Integers, values: Floats) -> Flags:
    """The rows labelled as totals or means, if each is that of all the rest or of its group."""
    total, mean = (said[rows] for said in _says(column.cells, TOTAL, MEAN))
    if not (total | mean).any():
        return total
    other = _says(column.cells, OTHER_STATISTIC)[0][rows]
    said = total | mean | other
    run = np.cumsum(np.diff(said, prepend=said[:1]))  # runs of summaries and of data take turns
    found = np.isin(run, run[total | mean])
    for row in np.flatnonzero(total | mean):
        groups = (~found, run == run[row] - 1, run == run[row] + 1)
        # A spreadsheet exports what it shows, which is rounded.
        shown = np.array([values[row].round(digits) == values[row] for digits in range(10)])
        slack = 0.5 * 10.0 ** -shown.argmax(axis=0) * shown.any(axis=0) + 1e-3 * values[row]
        statistics = (_statistics(values[group]) for group in groups if group.sum() > 1)
        if not any(_equal(values[row], x[0 if total[row] else 1], slack) for x in statistics):
            return np.zeros_like(found)
    return found


def _unlabelled(values: Floats) -> Flags:
    """Up to three rows at either end that are exactly the others' sum, mean or deviation."""
    found = np.zeros(len(values), bool)
    for size in (3, 2, 1) if len(values) > _ENOUGH_ROWS else ():
        for block, rest in ((np.s_[-size:], np.s_[:-size]), (np.s_[:size], np.s_[size:])):
            total, *others = _statistics(values[rest])
            # A short mean, such as 3.5, may be a time as well.
            if all(
                _equal(row, total, 1e-6 * row)
                or ((row.round(4) != row).all() and any(_equal(row, x, 1e-8 * row) for x in others))
                for row in values[block]
            ):
                found[block] = True
                return found
    return found


def _statistics(values: Floats) -> Floats:
    """The sum, mean and standard deviation of each column."""
    count = np.maximum((~np.isnan(values)).sum(axis=0), 2)
    total = np.nansum(values, axis=0)
    with np.errstate(over="ignore"):
        variance = np.nansum((values - total / count) ** 2, axis=0) / (count - 1)
    return np.array([total, total / count, np.sqrt(variance)])


def _equal(row: Floats, statistic: Floats, slack: Floats) -> bool:
    return bool((row > 0).any() and not (np.abs(row - statistic) > slack).any())


def _refuse_stale_total(labelled: Sequence[Column], rows: Integers, values: Floats) -> None:
    """A total from before the table was filtered adds up no more, but towers over every row."""
    for place in (-1, 0) if len(rows) > 2 else ():
        highest = np.fmax.reduce(np.delete(values, place, axis=0))
        for column in () if (values[place] <= highest).any() else labelled:
            total = _says(column.cells, TOTAL)[0]
            if total.sum() == 1 and total[rows[place]]:
                raise InputError(
                    f"Column {column} has {column.cells[total].iloc[0].strip()[:60]!r} in "
                    f"{column.table.rows(total)}, which looks like a summary and not data. "
                    "Delete that row, or rename it if it is data."
                )


def note_repeats(recorded: Recorded) -> None:
    """Whole rows that repeat, where the times are too fine for that to be chance."""
    table = recorded.table
    both = pd.DataFrame(recorded.lower[np.isfinite(recorded.upper).all(axis=1)])
    if recorded.times[0] is recorded.times[1] or len(both) < 2 * MANY:
        return
    distinct = both.drop_duplicates()
    if len(both) - len(distinct) < max(MANY, _REPEATS * len(both)):
        return
    if distinct.nunique().min() < 0.8 * len(distinct):
        return
    kinds = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(recorded.lower), index=False))[0]
    for column in table.fresh().readable(range(_COMPARED)):
        codes = np.asarray(labels(column, verbatim=True).codes, np.int64)[recorded.rows[:, 0]] + 1
        kinds = pd.factorize(kinds * (codes.max() + 1) + codes)[0]
        if (repeats := len(kinds) - kinds.max() - 1) < _REPEATS * len(kinds):
            return
    table.notes.append(
        f"{repeats:,} of {len(kinds):,} rows repeat another in every column, and each was read as "
        "a pair of its own. If they are the same pairs again, as with several contracts, the "
        "intervals are too narrow: keep one row of each."
    )


def check_members(time: Column, cluster: Column, stops: Floats, seen: Flags) -> None:
    """One subject's follow-up, split at visits, would pass for members with a tau near 1."""
    clusters = np.asarray(labels(cluster).codes)
    orders = np.arange(len(stops)), np.lexsort([stops, clusters])
    for column, starts in _neighbours(time):
        for order in orders if not (starts > stops).any() else ():
            later, earlier = order[1:], order[:-1]
            together = clusters[later] == clusters[earlier]
            joined = together & (starts[later] == stops[earlier]) & (starts < stops)[later]
            if joined.sum() >= max(MANY, together.sum() / 2):
                raise InputError(
                    f"Column {column} starts where the row before stops in {time}, so the rows "
                    "are stretches of one subject's follow-up, and not members of a cluster. "
                    "Keep each subject's last row, whether it has the event or not. For "
                    f"recurrent events, keep all rows and give {time} minus {column} as the time."
                )
    rows = pd.DataFrame({"stop": stops, "event": np.where(seen, stops, np.nan)}).groupby(clusters)
    first, last = rows["event"].min(), rows["stop"].max()
    if (first > rows["stop"].min()).sum() >= 2 * MANY and not (first < last).any():
        time.table.warnings.append(
            f"In no {cluster} does a time go beyond an event. If the rows are one subject's "
            "visits, they are not members and tau means nothing: keep each subject's last row."
        )


def _neighbours(time: Column) -> Iterator[tuple[Column, Floats]]:
    own = time.table.names.index(time.name)
    near = {own + step for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1) if step}
    for column in time.table.fresh().readable(near):
        with suppress(InputError):
            first = column.table.take(np.arange(len(column.cells)) < 100).column(column.name)
            if not try_numbers(first)[1].any():  # spares a long column of text the search
                yield column, try_numbers(column)[0]
