"""How far a forecast looks ahead: lengths of time, dates, or to the end."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arguments import check_count
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.wording import length
from ..data.columns.calendar import Calendar
from ..data.columns.dates import read_date
from ..data.durations import LENGTHS, is_duration
from ..data.pairs import Pairs
from ..postprocess.forecast.cautions import longest_followed
from .arguments import check_times

type Horizon = ArrayLike | date | Sequence[float | str | date] | None

ULTIMATE = "ultimate"
_MOST_HORIZONS = 60
_LONGEST = timedelta(days=90 * 365)  # a longer time may be a date, such as 2025 or 20240930
_DATE = re.compile(r"(19|20)\d\d(\d{4})?(\.0)?")


def _is_date(value: object) -> bool:
    return isinstance(value, str | date | np.datetime64 | pd.Period)


def _too_long(value: Any, pairs: Pairs) -> bool:
    number = isinstance(value, Real) and not is_duration(value) and "dates" in pairs.keywords_read
    return number and value > _LONGEST / LENGTHS[str(pairs.unit)]


def _time_until(day: object, keyword: str, pairs: Pairs) -> float:
    """From `as_of` to the end of that date's step; negative if it is earlier."""
    if "as_of" not in pairs.keywords_read or "step and unit" not in pairs.decisions:
        raise InputError(
            f"{keyword} is {day!r}. Give a length of time: a date needs dates, and as_of."
        )
    (step, unit), lead = pairs.decisions["step and unit"], pairs.decisions["fiscal lead"]
    calendar = Calendar({}, np.empty((0, 2)), np.nan, step, unit, lead)
    as_of = pairs.keywords_read["as_of"]
    then, now = (read_date(x, keyword, pairs.decisions) for x in (day, as_of))
    return (calendar.number(then) - calendar.number(now)) * calendar.length


def read_horizons(horizon: Horizon, pairs: Pairs, fitted: Pairs) -> tuple[Floats, list[str]]:
    """Sorted, and in whole steps where times are rounded; with a note if that moved any."""
    step = fitted.resolution
    if horizon is None:
        asked = np.array([max(float(f"{longest_followed(fitted) / 2:.1g}"), step)])
    else:
        each = list(horizon) if np.iterable(horizon) and not _is_date(horizon) else [horizon]
        check_count("The number of horizons", len(each), 1, _MOST_HORIZONS)
        asked = np.array([_ahead(one, pairs) for one in each])
    whole = np.maximum(np.round(asked / step), 1) * step if step else asked
    if horizon is None or np.allclose(whole, asked):
        return np.unique(whole), []
    steps = length(step, fitted.shown_unit)
    return np.unique(whole), [f"Horizons were rounded to the data's steps of {steps}."]


def _ahead(given: Any, pairs: Pairs) -> float:
    if isinstance(given, str) and given.casefold() == ULTIMATE:
        return np.inf
    dated = _is_date(given) or (_too_long(given, pairs) and _DATE.fullmatch(str(given)))
    time = (_time_until if dated else check_times)(given, "horizon", pairs)
    if np.ndim(time) or not 0 < time < np.inf:
        raise InputError(
            "horizon is how far to look ahead: give a positive, finite time, a date after as_of, "
            f"{ULTIMATE!r}, or a list of them."
        )
    return float(time)


def read_back(back: Any, pairs: Pairs) -> float:
    """How far a backtest goes back, in whole steps."""
    if "dates" in pairs.keywords_read and "as_of" not in pairs.keywords_read:
        raise InputError("A backtest counts back from the date of the extract. Give it in as_of.")
    dated = _is_date(back) or _too_long(back, pairs)
    time = -_time_until(back, "back", pairs) if dated else check_times(back, "back", pairs)
    if np.ndim(time) or not 0 < time < np.inf:
        raise InputError("back must be one positive time, or a date before as_of.")
    return float(read_horizons(float(time), pairs, pairs)[0][0])
