"""The keywords that say how to read a user's data. Each is named like its flag."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, cast

import numpy as np

from ..core.errors import InputError
from ..core.spelling import spelled
from ..core.wording import tidy
from .durations import is_duration


class FileOptions(TypedDict, total=False):
    """How a file is written."""

    sheet: str | None
    header_row: int | None
    separator: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None


class FurtherOptions(FileOptions, total=False):
    """The data keywords that most fits do without."""

    # A row a member
    id: str | None
    member: str | None
    members: Sequence[str | float] | None
    time: str | None
    event: str | None
    # Intervals and dates
    intervals: Sequence[str] | None
    start: str | Sequence[str] | None
    dates: Sequence[str] | None
    end: str | Sequence[str] | None
    as_of: str | date | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    # What the values mean
    event_value: str | float | Sequence[str | float] | None
    weights: str | None
    resolution: float | timedelta | np.timedelta64 | None
    count_from: Literal[0, 1] | None
    # How the pairs were sampled
    entry: str | Sequence[str] | None
    selected: str | int | None
    followed: str | Sequence[str] | None
    terminal: str | int | None
    composite: bool | None
    sequential: bool | None
    cure: bool | str | int | Sequence[str | int] | None
    competing: str | float | Sequence[str | float] | None
    cluster: str | None
    sampling_weights: str | None


class DataOptions(FurtherOptions, total=False):
    """All of them, which `check` describes. None is the same as leaving out."""

    times: Sequence[str] | None
    events: Sequence[str] | None
    names: Sequence[str] | Mapping[Any, str] | None
    unit: str | None


FILE_OPTIONS = tuple(FileOptions.__annotations__)
_COUNTS = {"times": 2, "events": 2, "dates": 2, "intervals": 4}
_NAMES = ("id", "member", "time", "event", "weights", "terminal", "cluster", "sheet", "encoding")
_FOR_EACH = ("start", "end", "entry", "followed")  # one column for both times, or one for each
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "count_from": (0, 1),
    "decimal": (".", ","),
}


def several(options: DataOptions, keyword: str) -> tuple[Any, ...]:
    """What a checked keyword holds, whether that is nothing, one value or several."""
    value = options.get(keyword, ())
    return value if isinstance(value, tuple) else (value,)


def checked(options: Mapping[str, object]) -> DataOptions:
    """The options that were given, refusing unknown keywords and impossible values."""
    known = list(DataOptions.__annotations__)
    for keyword in options:
        if keyword not in known:
            near = get_close_matches(keyword, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Data keywords: {', '.join(known)}."
            raise InputError(f"There is no keyword {keyword!r}. {hint}")
    given = {key: _value(key, value) for key, value in options.items() if value is not None}
    return cast(DataOptions, given)


def as_plain(options: DataOptions) -> dict[str, Any]:
    """Checked options as JSON holds them, less those of one file and those that `Pairs` keeps."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(plain, value))
        if isinstance(value, Mapping):
            return dict(value)
        value = value.item() if isinstance(value, np.number | np.bool_) else value
        return value if isinstance(value, int | float) else str(value)

    left_out = (*FILE_OPTIONS, "resolution", "count_from")
    return {key: plain(value) for key, value in options.items() if key not in left_out}


def _value(keyword: str, value: Any) -> object:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{spelled(keyword)} needs {wanted}, not {repr(value)[:60]}.")

    if keyword in _COUNTS:
        count = _COUNTS[keyword]
        several = hasattr(value, "__len__") and not isinstance(value, str | set)
        if not several or len(value) != count or not all(isinstance(v, str | int) for v in value):
            raise refuse(f"{count} column names")
        return tuple(map(str, value))
    each = tuple(value) if isinstance(value, list | tuple) else (value,)
    if keyword == "names":
        if isinstance(value, Mapping) and all(map(_is_name, value.values())):
            return {str(key): tidy(name) for key, name in value.items()}
        if len(each) != 2 or not all(map(_is_name, each)):
            raise refuse("a name for each time, or names by column, as in {'age': 'Age at onset'}")
        return tuple(map(tidy, each))
    if keyword == "unit":
        if not _is_name(value):
            raise refuse("the name of the unit of time, such as months")
        return tidy(value)
    if keyword in _FOR_EACH:
        if len(each) not in (1, 2) or not all(isinstance(name, str | int) for name in each):
            raise refuse("a column's name, or one for each time")
        return tuple(map(str, each))
    if keyword in ("event_value", "members"):
        single = all(isinstance(v, str) or not hasattr(v, "__len__") for v in each)
        if keyword == "members" and not (single and len(each) == 2):
            raise refuse("two values of the column in `member=`")
        if not single or len(each) not in (1, 2):
            raise refuse("one value, or one for each event column")
        return each
    if keyword in ("composite", "sequential") and not isinstance(value, bool | np.bool_):
        raise refuse("True or False")
    if keyword == "competing":
        if not each or not all(isinstance(v, str) or not hasattr(v, "__len__") for v in each):
            raise refuse("the values that mark a competing event, or the column of its date")
        return each
    if keyword == "cure":
        if len(each) not in (1, 2) or not all(isinstance(name, str | int) for name in each):
            raise refuse("True, or the names of one or both times")
        return each[0] if len(each) == 1 else "both" if "both" in each else each
    if keyword in (*_NAMES, "selected", "sampling_weights"):
        if not isinstance(value, str | int):
            raise refuse("one name")
        return str(value)
    if keyword in _CHOICES and not (isinstance(value, str | Real) and value in _CHOICES[keyword]):
        raise refuse(" or ".join(map(repr, _CHOICES[keyword])))
    if keyword == "resolution" and not _is_step(value):
        raise refuse("the step to which times were rounded, such as 1, or 0 for exact times")
    if keyword == "header_row" and not (isinstance(value, Integral) and int(value) >= 1):
        raise refuse("a row number, counting from 1")
    if keyword == "separator":
        mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(value), str(value))
        if len(mark) != 1 or mark in '"\r\n' or not mark.isascii():
            raise refuse("one character such as ';', or the word tab or space")
        return mark
    return value


def _is_name(value: object) -> bool:
    return isinstance(value, str) and bool(tidy(value))


def _is_step(value: Any) -> bool:
    if is_duration(value):
        return bool(value >= value * 0)
    return isinstance(value, Real) and isfinite(value) and float(value) >= 0
