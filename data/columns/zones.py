"""Making sure that date columns share one calendar."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ..table import TEXT, Column

_ZONED = (
    r"[ T:](\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([AP]M)? ?(?:(Z|UTC)|([-+])(\d\d):?(\d\d)?)$"
)
_MINUTE, _DAY = pd.Timedelta(minutes=1), 1440


class _Clocks(NamedTuple):
    """By row and in minutes, NaN where a cell has no zone."""

    column: Column
    time: Floats  # since midnight
    offset: Floats  # ahead of UTC
    zone: str | None  # if the column has one by name

    def name(self, row: int) -> str:
        hours, minutes = divmod(abs(int(self.offset[row])), 60)
        sign = "-" if self.offset[row] < 0 else "+"
        return self.zone or f"UTC{sign}{hours:02}:{minutes:02}".removesuffix("+00:00")


def check_zones(columns: Sequence[Column]) -> None:
    """Refuse zones that would put a time on different dates: which is meant cannot be told."""
    zoned = [clocks for clocks in map(_clocks, columns) if clocks is not None]
    for one, other in combinations(zoned, 2):
        moved = _moved(one, other) | _moved(other, one)
        if moved.any():
            row = int(moved.argmax())
            raise InputError(
                f"Column {one.column} is in the time zone {one.name(row)} and {other.column} in "
                f"{other.name(row)}, whose dates differ in {one.column.table.rows(moved)}. "
                "Convert all the date columns to the zone whose days are to be counted."
            )
    with_zone = {clocks.column.name for clocks in zoned}
    plain = [x for x in columns if x.name not in with_zone and x.cells.notna().any()]
    for clocks in zoned if plain else ():
        if (clocks.time > 0).any():
            clocks.column.table.warnings.append(
                f"Column {clocks.column} was read on the calendar of "
                f"{clocks.name(int(np.nanargmax(clocks.time)))}, and {plain[0]} has no time zone. "
                "If its dates are those of another zone, convert the times to that one."
            )


def _moved(one: _Clocks, other: _Clocks) -> Flags:
    """Where the first column's time has another date in the second's zone."""
    if one.zone and other.zone:
        there = one.column.cells.dt.tz_convert(other.column.cells.dt.tz)
        shift = _offsets(there) - one.offset
    else:
        shift = other.offset - one.offset
        # Summer time moves an offset by an hour. A column that is all in UTC, beside one that
        # never is, has been converted.
        first, second = (x.offset[np.isfinite(x.offset)] == 0 for x in (one, other))
        if not ((first.all() and not second.any()) or (second.all() and not first.any())):
            shift = np.where(np.abs(shift) <= 60, 0, shift)
    return (one.time + shift < 0) | (one.time + shift >= _DAY)


def _offsets(cells: pd.Series) -> Floats:
    return np.asarray((cells.dt.tz_localize(None) - cells.dt.tz_convert(None)) / _MINUTE, float)


def _clocks(column: Column) -> _Clocks | None:
    cells = column.cells
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        time = np.asarray(60 * cells.dt.hour + cells.dt.minute, float)
        return _Clocks(column, time, _offsets(cells), str(cells.dt.tz)) if cells.count() else None
    if types.is_datetime64_any_dtype(cells) or types.is_numeric_dtype(cells):
        return None
    text = cells.astype(TEXT).str.strip().str.upper()
    if not text.str.contains(re.sub(r"\((?!\?)", "(?:", _ZONED)).any():
        return None
    hour, minute, half, _, sign, ahead, more = (x for _, x in text.str.extract(_ZONED).items())
    hour, half = hour.astype(float), half.fillna("")
    hour = hour.where(half == "", hour % 12 + 12 * (half == "PM").astype(float))
    time = np.asarray(60 * hour + minute.astype(float), float)
    offset = 60 * ahead.astype(float).fillna(0) + more.astype(float).fillna(0)
    offset = np.where(sign.fillna("") == "-", -offset, offset)
    return _Clocks(column, time, np.where(np.isnan(time), np.nan, offset), None)
