"""Times or dates, with whatever tells their censoring: flags, marks, blanks and closing times."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api import types

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.spelling import spelled
from ...core.wording import counted, listed, quoted
from ..durations import DAY
from ..guesses import CENSORING_MARK, MANY
from ..options import DataOptions, several
from ..table import Column
from .calendar import read_calendar
from .cells import holds_durations, numbers
from .events import has_values, read_flags
from .recorded import Recorded, by_row

_NO_NUMBER = (
    "Correct those cells, or delete the row if it is not data. Where the event was not seen, write "
    "the time at which follow-up ended, as 60+ or with event 0; for a time such as <5, use "
    "`intervals=`. Clearing a censored time would bias the result. For dates, use `start=`, "
    "`dates=` and `end=`."
)


def read_times(
    times: list[Column], events: list[Column], ends: list[Column], options: DataOptions
) -> tuple[Floats, Floats, dict[str, Flags]]:
    """Each time's bounds as (rows, times), and by column the rows that lack a value."""
    table, each = times[0].table, range(len(times))
    values, marks = zip(*map(_marked_times, times), strict=True)
    flags = read_flags(events, options)
    closings = [_marked_times(column)[0] for column in ends]
    if len({holds_durations(x) for x in times + ends if ends and x.cells.notna().any()}) > 1:
        raise InputError("`end=` is not in the times' unit. Give durations for all, or numbers.")
    if marked := [times[j].name for j in each if marks[j].any()]:
        table.notes.append(f"Times such as 60+ or >60 in {listed(marked)} were read as censored.")
    elif not events and not ends:
        table.notes.append("No event columns were named, so nothing is censored.")

    bounds: list[tuple[Floats, Floats]] = []
    missing = {}
    for j, column in enumerate(times):
        told, blank = flags[j] if events else None, np.isnan(values[j])
        if options.get("sequential") and (j or len(times) == 1):
            # Time 2 is rightly blank where time 1 has not ended.
            blank &= np.isfinite(bounds[0][1]) if j else False
        if told is not None:
            column.refuse(
                marks[j] & (told == 1),
                f"is marked as censored, but {events[j]} shows an event,",
                "Correct one of the two, and check `event_value=`.",
            )
        if ends:
            closing = closings[j % len(ends)]
            used = ~np.isnan([*values, *closings]).all(axis=0)
            column.check_blanks(used, "no event")
            column.refuse(
                blank & np.isnan(closing) & used & (True if told is None else told == 0),
                f"is blank, with no end of follow-up in {ends[j % len(ends)]},",
                "Fill that in. Removing those rows would keep only the short times.",
            )
            lower, upper = _bounds(column, values[j], told, closing, "time")
        else:
            _question_blanks(column, blank, told)
            lower = values[j]
            upper = lower if told is None else np.where(told == 0, np.inf, lower)
        bounds.append((lower, np.where(marks[j], np.inf, upper)))
        missing[column.name] = np.isnan(lower)
    missing |= {column.name: np.isnan(told) for column, told in zip(events, flags, strict=True)}
    lower, upper = map(np.column_stack, zip(*bounds, strict=True))
    return lower, upper, missing


def read_competing(recorded: Recorded, options: DataOptions) -> Flags:
    """(pairs, 2): where the event column tells of a competing event, within follow-up."""
    for value in (values := several(options, "competing")):
        if not (recorded.table.later or any(has_values(x, [value]).any() for x in recorded.events)):
            raise InputError(
                f"No event column has the value {quoted(value)}. Give `competing=` the value that "
                "marks an event which rules this one out."
            )
    each = zip(recorded.events, recorded.times, recorded.rows.T, recorded.lower.T, strict=True)
    return np.column_stack(
        [has_values(x, values)[at] & ~(_marked_times(t)[0][at] > end) for x, t, at, end in each]
    )


def read_dated(dates: list[Column], events: list[Column], options: DataOptions) -> Recorded:
    """The times from each member's start to its event date, or else to its closing date."""
    table = dates[0].table
    starts, ends, entries, rivals = (
        [table.column(str(name)) for name in several(options, key)]
        for key in ("start", "end", "entry", "competing")
    )
    _check_starts(starts, dates, options)
    calendar = read_calendar(starts, dates, ends + entries + rivals, options)
    flags = read_flags(events, options)
    missing = {column.name: np.isnan(calendar.numbers[column.name]) for column in starts}
    missing |= {column.name: np.isnan(told) for column, told in zip(events, flags, strict=True)}
    found = []
    for j, column in enumerate(dates):
        start, *end = (x[j % len(x)] for x in (starts, ends, rivals) if x)
        used, told = ~missing[start.name], flags[j] if events else None
        remedy = "Correct those dates, and write years with four digits."
        for other, blank in [(column, "no event"), *((x, "still open") for x in end)]:
            other.refuse(calendar.since_start(other, j) < 0, f"is before {start}", remedy)
            other.check_blanks(used, blank)
        closing = calendar.as_of - calendar.origins[:, j] + 1
        start.refuse(closing < 1, "is after `as_of=`", f"{remedy} Or remove those rows.")
        closing = np.fmin.reduce([closing, *(calendar.since_start(x, j) + 1 for x in end)])
        values = calendar.since_start(column, j) + 1
        # Leaving out the cases that are still open would keep only the short times.
        column.refuse(
            np.isnan(values) & np.isnan(closing) & used & (True if told is None else told == 0),
            "is blank, with no closing date to censor it,",
            "Give the column of closing dates in `end=`. For cases still open, whose closing date "
            "is blank or a placeholder, give the date of the extract in `as_of=`.",
        )
        found.append((*_bounds(column, values, told, closing, "date"), closing))
        missing[column.name] = np.isnan(found[-1][0]) & used
    step, origins = calendar.step, listed(dict.fromkeys(column.name for column in starts))
    table.notes.append(
        f"Times are whole {step}s, with the {step} in {origins} as {step} 1. "
        "An event on the closing date counts as seen."
    )
    if step != DAY:
        table.notes.append(
            f"Times count from the beginning of the start's {step}, which is on average half a "
            f"{step} before the true start."
        )
    lower, upper, closing = map(np.column_stack, zip(*found, strict=True))
    first, second = (f"{calendar.unit}s to {column.name}" for column in dates)
    columns = [*starts, *dates, *ends, *rivals, *events]
    recorded = by_row(lower, upper, dates, events or dates, columns, missing, (first, second))
    running = np.isinf(upper) & (lower == calendar.as_of - calendar.origins + 1)
    if ends:
        running &= ~(np.column_stack([calendar.numbers[x.name] for x in ends]) <= calendar.as_of)
    if rivals:
        days = np.column_stack([calendar.numbers[x.name] for x in rivals]) - calendar.origins + 1
        recorded = replace(recorded, competed=np.isinf(upper) & (lower == days))
    return replace(recorded, closing=closing, calendar=calendar, unit=calendar.unit, open=running)


def _check_starts(starts: list[Column], dates: list[Column], options: DataOptions) -> None:
    if len(several(options, "competing")) > 2:
        raise InputError("With `dates=`, `competing=` needs a column's name, or one for each time.")
    if starts[0].name == starts[-1].name:
        return
    if {column.name for column in starts} & {column.name for column in dates}:
        raise InputError(
            "One time starts at the other's event, so pairs without that event would be left out. "
            "Give the first `start=` alone, with `sequential=True`."
        )
    for key in ("terminal", "sequential"):
        if options.get(key):
            raise InputError(f"{spelled(key)} needs both times to count from one start. Give one.")


def heaped(steps_left: Floats) -> bool:
    """Whether far more dates fall in the last step of follow-up than in any of the 31 before."""
    counts = np.bincount(steps_left[(steps_left >= 0) & (steps_left <= 31)].astype(int), None, 32)
    return bool(counts[0] >= MANY + 2 * counts[1:].max())


def _bounds(
    column: Column, values: Floats, flags: Floats | None, closing: Floats, kind: str
) -> tuple[Floats, Floats]:
    """Censored at the closing time where blank or later. An event at no known time is missing."""
    event = ~np.isnan(values) if flags is None else flags == 1
    if (late := event & (values > closing)).any():
        column.table.warnings.append(
            f"Column {column} is after the closing {kind} in {counted(int(late.sum()), 'row')} "
            f"({column.where(late)}). Those times were censored at the closing {kind}."
        )
    never_blank = flags is None and not column.table.later and (event | np.isnan(closing)).all()
    many = heaped(closing - values) if kind == "date" else (values == closing).sum() >= MANY
    if never_blank and many:
        column.table.warnings.append(
            f"Column {column} is never blank, and equals the closing {kind} in "
            f"{column.table.rows(values == closing)}. Those were read as events. If they are "
            "censored, clear them or name the event flags."
        )
    lower = np.where(event & np.isnan(values), np.nan, np.fmin(values, closing))
    return lower, np.where(event & ~late, lower, np.inf)


def _question_blanks(column: Column, blank: Flags, flags: Floats | None) -> None:
    """A blank time is missing, but many tables leave the time blank where nothing happened."""
    doubtful = blank if flags is None else blank & (flags == 0)
    if doubtful.sum() < MANY:
        return
    remedy = (
        "Leaving out pairs with no event would bias the result: give the column with each one's "
        "length of follow-up in `end=`, and those times are censored there. If time 2 starts "
        "when time 1 ends, give `sequential=True` instead."
    )
    if flags is not None and doubtful.sum() > (flags == 0).sum() / 2:
        column.refuse(doubtful, "is blank where there was no event,", remedy)
    column.table.warnings.append(
        f"Column {column} is blank in {column.table.rows(doubtful)}, which may mean no event. "
        + remedy
    )


def _marked_times(column: Column) -> tuple[Floats, Flags]:
    """The numbers, and which of them are written as censored."""
    cells = column.cells
    marks = np.zeros(len(cells), bool)
    if isinstance(cells.dtype, pd.StringDtype):
        # Plain numbers are spared the slower search.
        odd = ~cells.str.replace(".", "", regex=False).str.isdecimal().to_numpy(bool, na_value=True)
        marks[odd] = cells[odd].str.contains(CENSORING_MARK).to_numpy(bool)
    elif types.is_object_dtype(cells) or isinstance(cells.dtype, pd.CategoricalDtype):
        marks = np.array([isinstance(x, str) and bool(re.search(CENSORING_MARK, x)) for x in cells])
    if marks.any():
        bare = cells.copy() if isinstance(cells.dtype, pd.StringDtype) else cells.astype(object)
        # A mark with no number stays, to be refused.
        bare[marks] = [re.sub(CENSORING_MARK, "", cell) or cell for cell in cells[marks]]
        column = replace(column, cells=bare)
    values = numbers(column, _NO_NUMBER)
    column.refuse(
        values < 0,
        "is negative",
        "Correct those times. If that is a code for no event, give the time at which follow-up "
        "ended, with event 0.",
    )
    column.refuse(
        np.isinf(values),
        "is infinite",
        "Where the event was not seen, give the time at which follow-up ended, with event 0.",
    )
    return values, marks
