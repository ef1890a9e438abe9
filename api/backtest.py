"""A forecast made from the data as they stood earlier, beside what then happened."""

from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from numbers import Real
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core import wording
from ..core.arrays import Floats
from ..core.errors import InputError, warn
from ..core.workers import Workers
from ..data.columns.calendar import Calendar
from ..data.columns.dates import STEPS, read_date
from ..data.columns.recorded import Recorded
from ..data.durations import DAY, LENGTHS, is_duration
from ..data.files.opening import Source, read_table
from ..data.levels.groupings import By
from ..data.options import DataOptions, checked
from ..data.pairs import Pairs
from ..data.read import read_rows
from ..postprocess.censoring.replicates import followed
from ..postprocess.forecast.book import Book
from ..postprocess.forecast.earlier import Earlier
from ..postprocess.forecast.scores import actual_totals, log_scores
from .arguments import check_times, refuse_competing
from .fitted import Fit, state_of
from .fitting import fit
from .keywords import shares_keywords
from .options import BacktestKeywords
from .reading import Edited
from .results.forecast import Forecast, forecast_rows, read_horizons
from .rows import Amounts, Rows

_TOLERANCE = 1e-3  # of the longest follow-up: times and their length may be rounded apart
_LONGEST_BACK = timedelta(days=90 * 365)  # a larger number is a date, such as 20240930


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Forecast):
    """A `Forecast` from the data as they stood, beside what then happened.

    Its `table` also has `actual`, what came, and `inside`, whether the interval held it.

    Attributes
    ----------
    fit : Fit
        Of the data as they stood.
    scores : pandas.DataFrame
        By horizon, the mean log probability of what each open row brought: as fitted, under
        independence, the gain, and the gain's standard error.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(300, censoring_kind="end", seed=1).assign(elapsed=20)
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> ab.backtest(rows, **columns, back=12, horizon=3, elapsed="elapsed", seed=1).scores
    """

    fit: Fit
    scores: pd.DataFrame

    def _json(self) -> dict[str, Any]:
        return super()._json() | {"scores": self.scores}


@shares_keywords(fit, but=["intervals"])
def backtest(
    data: Source,
    *,
    back: float | timedelta | str | date,
    horizon: ArrayLike | None = None,
    elapsed: str | None = None,
    by: By = None,
    amounts: Amounts = None,
    **options: Unpack[BacktestKeywords],
) -> Backtest:
    """Cut the data back to an earlier date, fit them, forecast, and show what then happened.

    It takes the keywords of `fit` too. With dates, `as_of` is today.

    Parameters
    ----------
    data : DataFrame or path
        The table as it stands today, closed rows and all.
    back : float, timedelta, str or date
        How far to go back, as a time in the data's unit; or with dates, the earlier date.
    horizon : float or list of float, optional
        How far to look ahead from there; by default to today.
    elapsed : str, optional
        Unless the times are dates, a column that places each row in the calendar: the time from the
        start of its follow-up to today, whether or not it has closed.
    by : str, dict or list, optional
        The levels, as for `fit`.
    amounts : two str or floats, optional
        A column or a number for each time: what its event brings.

    Returns
    -------
    Backtest
        The forecast, what came, and the scores.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(300, censoring_kind="end", seed=1).assign(elapsed=20)
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> ab.backtest(rows, **columns, back=12, horizon=3, elapsed="elapsed", seed=1)
    """
    reading = checked({k: v for k, v in options.items() if k in DataOptions.__annotations__})
    today, recorded = read_rows(read_table(data, **reading), [], [], reading)
    refuse_competing(today, "A backtest")
    if today.exchangeable or followed(today) is None:
        raise InputError(
            "A backtest needs a row a pair, or two rows, with exact or rounded times: of an "
            "interval, or of a cluster's other members, it cannot say what was known earlier."
        )
    rows = Rows(today, recorded.times[0].table)
    length = _length(back, today, recorded)
    horizons = read_horizons(length if horizon is None else horizon, today)[0]
    if horizons[-1] > length * (1 + 1e-9):
        raise InputError(
            f"The horizon of {horizons[-1]:g} is further than the {length:g} gone back, so the "
            "data do not show what came. Shorten it, or go further back."
        )
    reached = np.empty((len(recorded.times[0].cells), 2))  # by the table's rows
    reached[recorded.rows[:, 0]] = _reached(rows, recorded, elapsed) - length
    cuts, then_as_of = list[Earlier](), {}
    if (calendar := recorded.calendar) is not None:
        then_as_of["as_of"] = _last_day(calendar, round(calendar.as_of - length / calendar.length))

    def cut(pairs: Pairs) -> Pairs:
        assert pairs.origins is not None
        cuts.append(earlier := Earlier(pairs, reached[pairs.origins[:, 0]]))
        if not earlier.pairs.seen.any(axis=0).all():
            raise InputError(f"Going back {length:g} leaves a time with no event. Go less far.")
        return replace(earlier.pairs, keywords_read=pairs.keywords_read | then_as_of)

    workers = Workers(cores=options.get("cores"))
    state = state_of(fit(cast(Source, Edited(data, cut)), by=by, **options))
    then = replace(rows, pairs=state.pairs)
    found = forecast_rows(
        state,
        then,
        horizon=horizons,
        by=by,
        amounts=amounts,
        ci=state.settings.ci,
        workers=workers,
    )
    warn(found.warnings)

    kept = {field.name: getattr(found, field.name) for field in fields(found)}
    book, outlook = then.book(None, amounts), kept["_outlook"]
    came = cuts[-1].came(book, outlook.grid)
    actual = actual_totals(book, then.levels(by, book.open)[0], came).swapaxes(1, 2)
    table = kept["_rows"].assign(actual=actual[:, outlook.asked].ravel())
    inside = table["actual"].between(table["lower"], table["upper"])
    table["inside"] = inside.astype("boolean").mask(table["lower"].isna())
    notes = [f"The data were cut back by {wording.length(length, today.shown_unit)}.", *found.notes]
    changed = {"_rows": table, "notes": notes, "_fan": kept["_fan"].assign(actual=actual.ravel())}
    return Backtest(
        **kept | changed,
        fit=Fit(state, workers),
        scores=pd.DataFrame(log_scores(book, outlook, came), pd.Index(horizons, name="horizon")),
    )


def _length(back: object, pairs: Pairs, recorded: Recorded) -> float:
    if (calendar := recorded.calendar) is None:
        if isinstance(back, str | date):
            raise InputError("back is a date, and the times are not. Give a length of time.")
    elif "as_of" not in pairs.keywords_read:
        raise InputError("A backtest counts back from the date of the extract. Give it in as_of.")
    elif isinstance(back, str | date | np.datetime64 | pd.Period) or (
        isinstance(back, Real)
        and not is_duration(back)
        and float(back) > _LONGEST_BACK / LENGTHS[calendar.unit]
    ):
        steps = calendar.as_of - calendar.number(read_date(back, "back", recorded.table))
        back = max(steps, 0) * calendar.length
    length = check_times(np.asarray(back), "back", pairs)
    if length.ndim or not 0 < length < np.inf:
        raise InputError("back must be one positive time, or a date before as_of.")
    return float(read_horizons(length, pairs)[0][0])


def _last_day(calendar: Calendar, number: int) -> str:
    """Of one of its steps."""
    if calendar.step == DAY:
        return str(date.fromordinal(number))
    following = np.datetime64((number + 1) * STEPS[calendar.step] - calendar.lead, "M")
    return str(following - np.timedelta64(1, "D"))


def _reached(rows: Rows, recorded: Recorded, elapsed: str | None) -> Floats:
    """(pairs, 2): from each time's origin to today."""
    pairs, calendar = rows.pairs, recorded.calendar
    if (calendar is None) == (elapsed is None):
        raise InputError(
            "A backtest must place each row in the calendar. Give dates; or else name in elapsed "
            "a column with the time from each row's start, or its entry, to today."
        )
    if calendar is not None:
        return (calendar.as_of - calendar.origins[recorded.rows[:, 0]] + 1) * calendar.length
    book = Book.all_followed(pairs)
    lengths = rows.numbers("elapsed", str(elapsed), book.followed)
    step, late = pairs.resolution, pairs.entries.any()
    lengths += 0 if late else pairs.step_end  # from entry, it is a difference of recorded times
    slack = _TOLERANCE * lengths.max() + (step if late else 0)
    short = (book.durations > lengths + slack).any(axis=1)
    column = recorded.times[0].table.column(str(elapsed))
    column.refuse(
        np.isin(np.arange(len(column.cells)), recorded.rows[short]),
        "is shorter than the row's own follow-up",
        "Give the time from each row's start, or its entry, to today.",
    )
    reached = pairs.entries + lengths
    return np.asarray(np.floor(reached / step + 1e-9) * step if step else reached)
