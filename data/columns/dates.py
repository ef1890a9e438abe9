"""Reading calendar dates as day numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from pandas.api import types

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import folded, quoted, tidy
from ..table import Column
from .cells import MISSING, labels
from .zones import check_zones

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"[ Tt:]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|z|UTC|utc|[-+]\d\d(:?\d\d)?)?$"
_YEARS = range(1800, 2200)  # outside these, a date is a placeholder or a typing error


def day_numbers(columns: Sequence[Column], order: str | None) -> list[Floats]:
    """Days since a common origin, NaN where blank. All the columns share one order of fields."""
    found = [labels(_without_clock(column)) for column in columns]
    texts = [[folded(text) for text in each.categories] for each in found]
    readings = {
        candidate: [np.array([_day(text, candidate) for text in each]) for each in texts]
        for candidate in ([order] if order else _ORDERS)
    }
    failures = {
        candidate: sum(int(np.isinf(days).sum()) for days in reading)
        for candidate, reading in readings.items()
    }
    best, *rivals = [each for each in readings if failures[each] == min(failures.values())]

    def by_row(candidate: str, i: int) -> Floats:
        return np.append(readings[candidate][i], np.nan)[np.asarray(found[i].codes)]

    days = [by_row(best, i) for i in range(len(columns))]
    for column, values in zip(columns, days, strict=True):
        column.refuse(
            np.isinf(values),
            "is not a date" + (f" with the {_ORDERS[best]}" if not rivals else ""),
            "Write dates like 2024-03-31, or format the cells as dates, "
            "and leave the cell blank where there is none.",
        )
    for i, column in enumerate(columns):
        for rival in rivals:
            column.refuse(
                np.abs(by_row(rival, i) - days[i]) > 0,
                f"could be {_ORDERS[best]} or {_ORDERS[rival]}",
                f"Say which with --date-order {best} or --date-order {rival}.",
            )
        if column.cells.dtype == object:
            _warn_of_conversion(column, days[i])
    check_zones(columns)
    if not order and not rivals:
        columns[0].table.notes.append(f"Dates were read {_ORDERS[best]}: no other order fits.")
    return days


def day_number(value: str | date) -> float:
    """The day number of the date given in --as-of."""
    text = folded(re.sub(_CLOCK, "", tidy(value)))
    day = _day(text, "ymd") if re.match(r"\d{4}", text) else np.nan
    if not np.isfinite(day):
        raise InputError(f"--as-of {quoted(value)} is not a date. Write it like 2024-03-31.")
    return day


def _warn_of_conversion(column: Column, days: Floats) -> None:
    """Excel converts the dates that fit its own order of day and month, and leaves the rest."""
    text = np.array([isinstance(cell, str) for cell in column.cells]) & ~np.isnan(days)
    if text.any() and any(isinstance(cell, date) for cell in column.cells):
        column.table.warnings.append(
            f"Column {column} mixes true dates with text, in {column.where(text)}. "
            "Check that a spreadsheet has not swapped day and month in the others."
        )


def _without_clock(column: Column) -> Column:
    """Dropping the time of day first leaves few distinct values to parse."""
    cells = column.cells
    if types.is_datetime64_any_dtype(cells):
        cells = cells.dt.tz_localize(None).dt.floor("D")
    elif types.is_string_dtype(cells.dropna()):
        cells = cells.astype("string").str.replace(_CLOCK, "", regex=True)
    return replace(column, cells=cells)


def _day(text: str, order: str) -> float:
    """The date's ordinal, NaN if it is missing, and inf if it is no date in that order."""
    if text in MISSING:
        return np.nan
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(_CLOCK, "", text))
    fields = re.findall(r"[0-9]+|[a-z]+", text)
    if len(fields) != 3:
        return np.inf
    for place, field in enumerate(fields[:2]):
        if field.isalpha() and len(field) >= 3:
            months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(field)]
            fields[place] = str(months[0]) if months else field
            order = "mdy" if place == 0 else "dmy"
    if len(fields[0]) == 4:
        order = "ymd"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    try:
        # Two-digit years run from 1969 to 2068, as in POSIX.
        full = 1969 + (int(year) - 69) % 100 if len(year) == 2 else int(year)
        return date(full, int(month), int(day)).toordinal() if full in _YEARS else np.inf
    except (ValueError, OverflowError):
        return np.inf
