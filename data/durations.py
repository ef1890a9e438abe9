"""Durations given as arguments, in the unit of the data's times."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .pairs import Pairs

DAY = "day"  # the unit of times that were read from full dates or from durations
# Every unit that the data can give, by its mean length.
LENGTHS = {
    DAY: timedelta(days=1),
    "month": timedelta(days=365.25 / 12),
    "quarter": timedelta(days=365.25 / 4),
    "year": timedelta(days=365.25),
}


def is_duration(value: object) -> bool:
    """Ask before asking whether it is a number: NumPy counts its durations among the integers."""
    return isinstance(value, timedelta | np.timedelta64)


def in_data_unit(value: Any, pairs: Pairs, name: str) -> Any:
    """The value with plain numbers for its durations. `name` is the argument's, for messages.

    A scalar, list, tuple or array stays one. Whatever holds no duration is returned as it is.
    """
    if isinstance(value, list | tuple):
        items = [in_data_unit(item, pairs, name) for item in value]
        if all(new is old for new, old in zip(items, value, strict=True)):
            return value
        return items if isinstance(value, list) else tuple(items)
    if is_duration(value) or value is pd.NaT:
        return _number(value, pairs, name)
    if isinstance(value, date | np.datetime64):
        raise InputError(f"{name} is a date. Give the time since the start of follow-up.")
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "mMO":
        flat = list(array.ravel())
        if (items := in_data_unit(flat, pairs, name)) is not flat:
            return np.array(items).reshape(array.shape)
    return value


def _number(value: Any, pairs: Pairs, name: str) -> float:
    if pairs.unit is None:
        raise InputError(
            f"{name} is a duration, but the data's times are plain numbers, whose unit is not "
            "known. Give a number in the same unit as the data."
        )
    if pd.isna(value):
        raise InputError(f"{name} has a missing duration (NaT). Fill it in, or leave it out.")
    length = LENGTHS[pairs.unit]
    if not isinstance(value, np.timedelta64):
        return float(value / length)
    if np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(
            f"{name} is a duration of no fixed length ({value}). Give a number of {pairs.unit}s."
        )
    return float(value / np.timedelta64(length))
