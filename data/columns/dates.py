"""Reading the cells of date columns as day numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.spelling import spelled
from ...core.wording import folded, quoted, tidy
from ..guesses import MISSING, SERIALS, YEARS
from ..table import Column
from .cells import labels
from .zones import check_zones

STEPS = {"day": 0, "month": 1, "quarter": 3, "year": 12}  # by the months in each
NO_DAY = 1.0  # the number of 0001-01-01, 9999-12-31, 0000-00-00 and other ways to write no date

_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"[ Tt:]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|z|UTC|utc|[-+]\d\d(:?\d\d)?)?$"
# Dates with no day. A point after the year would be a decimal one, and 20-Mar has no year.
_PERIODS = [
    ("year", re.compile(r"(?P<year>\d{4})")),
    ("quarter", re.compile(r"(?P<year>\d{4})\W?q(?P<part>[1-4])")),
    ("quarter", re.compile(r"q(?P<part>[1-4])\W?(?P<year>\d{4})")),
    ("month", re.compile(r"(?P<year>\d{4})(?P<part>\d\d)")),
    ("month", re.compile(r"(?P<year>\d{4})[-/ m](?P<part>\d\d?)")),
    ("month", re.compile(r"(?P<year>\d{4})\W?(?P<part>[a-z]{3,})")),
    ("month", re.compile(r"(?P<part>\d\d?)\W(?P<year>\d{4})")),
    ("month", re.compile(r"(?P<part>[a-z]{3,})\W{0,2}(?P<year>\d{4}|\d\d)")),
]


class Dates(NamedTuple):
    """One column, by row."""

    column: Column
    days: Floats  # ordinals, NaN where blank; of the first day, for a month, quarter or year
    short: Flags  # where the year has two digits, and stands for now in 1969 to 2068
    step: str  # how finely its dates are written


class _Date(NamedTuple):
    day: float  # NaN if it is missing, and inf if it is no date
    months: int = 0
    short: bool = False


def read_dates(columns: Sequence[Column], order: str | None) -> list[Dates]:
    """All the columns share one order of day, month and year."""
    table = columns[0].table
    order = order or table.decisions.get("date order")
    firsts = [cell for column in columns for cell in column.cells.dropna().head(1)]
    lead = table.decisions["fiscal lead"] = _lead(firsts, table.decisions)
    found = [labels(_without_clock(column)) for column in columns]
    texts = [[*map(folded, each.categories), ""] for each in found]  # the last is for code -1
    readings = {
        candidate: [np.array([_date(text, candidate, lead) for text in each]) for each in texts]
        for candidate in ([order] if order else _ORDERS)
    }
    failures = {
        candidate: sum(int(np.isinf(dates).sum()) for dates in reading)
        for candidate, reading in readings.items()
    }
    best, *rivals = [each for each in readings if failures[each] == min(failures.values())]

    def by_row(candidate: str, i: int) -> Floats:
        return readings[candidate][i][np.asarray(found[i].codes)].T

    for i, column in enumerate(columns):
        column.refuse(
            np.isinf(by_row(best, i)[0]),
            "is not a date" + (f" with the {_ORDERS[best]}" if not rivals else ""),
            "Write dates like 2024-03-31 or 2024-03, or format the cells as dates"
            f"{', or give another `date_order=`' if order else ''}. A blank event date means that "
            "the event has not happened, so do not clear one that is unknown.",
        )
    result = []
    for i, column in enumerate(columns):
        days, months, short = by_row(best, i)
        for rival in rivals:
            column.refuse(
                np.abs(by_row(rival, i)[0] - days) > 0,
                f"could be {_ORDERS[best]} or {_ORDERS[rival]}",
                f"Say which with `date_order={best!r}` or `date_order={rival!r}`.",
            )
        if any(map(_SERIAL.fullmatch, texts[i])):
            table.notes.append(f"The numbers in {column} were read as a spreadsheet's dates.")
        if column.cells.dtype == object:
            _warn_of_conversion(column, days)
        result.append(Dates(column, days, short > 0, _step(column, months, days > NO_DAY)))
    check_zones(columns)
    if not rivals:
        table.decisions["date order"] = best
        if not order:
            table.notes.append(f"Dates were read {_ORDERS[best]}: no other order fits.")
    return result


def read_date(value: object, keyword: str, decisions: Mapping[str, Any]) -> date:
    """An argument, read as the table's dates were. A month, quarter or year counts to its end."""
    days = {}
    for order in _ORDERS:
        day, months, _ = _date(folded(tidy(value)), order, _lead([value], decisions))
        if NO_DAY < day < np.inf:
            days[order] = date.fromordinal(int(_months_on(day, months) - 1 if months else day))
    if len(set(days.values())) == 1:
        return days.popitem()[1]
    if (known := decisions.get("date order")) in days:
        return days[known]
    problem = "could be several dates" if days else "is not a date"
    raise InputError(f"{spelled(keyword)} {quoted(value)} {problem}. Write it like 2024-03-31.")


def _lead(values: Sequence[object], decisions: Mapping[str, Any]) -> int:
    """The months by which a fiscal year starts before January. Only pandas' periods tell."""
    ends = {x.freqstr[-3:].lower() for x in values if isinstance(x, pd.Period) and "-" in x.freqstr}
    leads = {12 - int(month) for month in map(_month, ends) if month.isdigit()}
    if len(leads) > 1:
        raise InputError("The dates are periods of different fiscal years. Convert them to one.")
    return leads.pop() if leads else int(decisions.get("fiscal lead", 0))


def _months_on(first_day: float, months: int) -> float:
    if not NO_DAY < first_day < np.inf:
        return first_day
    first = date.fromordinal(int(first_day))
    years, month = divmod(first.month - 1 + months, 12)
    return date(first.year + years, month + 1, 1).toordinal()


def _step(column: Column, months: Floats, dated: Flags) -> str:
    coarsest = months[dated].max(initial=0)
    step = next(name for name, size in STEPS.items() if size == coarsest)
    if (months[dated] < coarsest).any():
        column.refuse(
            dated & (months == coarsest),
            f"gives only the {step}",
            f"Write all its dates to the {step}, or give each time's bounds in `intervals=`. "
            "Clearing those cells would bias the result.",
        )
    return step


def _warn_of_conversion(column: Column, days: Floats) -> None:
    """Excel converts the dates that fit its own order of day and month, and leaves the rest."""
    text = np.array([isinstance(cell, str) for cell in column.cells]) & (days > NO_DAY)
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


def _date(text: str, order: str, lead: int) -> _Date:
    if text in MISSING:
        return _Date(np.nan)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(_CLOCK, "", text))
    fields = re.findall(r"[0-9]+|[a-z]+", text)
    if fields and not "".join(fields).strip("0"):
        return _Date(NO_DAY)
    if _SERIAL.fullmatch(text) and int(text[:5]) in SERIALS:
        return _Date(_SERIAL_ZERO + int(text[:5]))
    for step, pattern in _PERIODS:
        if found := pattern.fullmatch(text):
            part = _month(found.groupdict().get("part", "1"))
            month = str(3 * int(part) - 2) if step == "quarter" else part
            day, _, short = _on(found["year"], month, "1")
            return _Date(_months_on(day, 0 if step == "month" else -lead), STEPS[step], short)
    if len(fields) != 3:
        return _Date(np.inf)
    for place, field in enumerate(fields[:2]):
        if field.isalpha() and len(field) >= 3:
            fields[place], order = _month(field), "mdy" if place == 0 else "dmy"
    if len(fields[0]) == 4:
        order = "ymd"
    return _on(*(fields[order.index(part)] for part in "ymd"))


def _month(field: str) -> str:
    return next((str(i) for i, x in enumerate(_MONTHS.split(), 1) if x.startswith(field)), field)


def _on(year: str, month: str, day: str) -> _Date:
    try:
        short, y, m, d = len(year) == 2, int(year), int(month), int(day)
        if y == 9999 or (y in (0, 1900) and 0 in (m, d)):  # Excel shows day zero as 1900-01-00
            return _Date(NO_DAY)
        found = date(1969 + (y - 69) % 100 if short else y, m, d)
    except (ValueError, OverflowError):
        return _Date(np.inf)
    if found.year in YEARS:
        return _Date(found.toordinal(), 0, short)
    round_year = len(year) == 4 and (y % 100 in (0, 1, 99) or y == 1753)  # SQL Server's first
    return _Date(NO_DAY if round_year and (m, d) in ((1, 1), (12, 31)) else np.inf)
