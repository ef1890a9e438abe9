"""A forecast made from the data as they stood earlier, beside what then happened."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from ..core import wording
from ..core.arrays import Flags, Floats
from ..core.errors import InputError, warn
from ..core.workers import Workers
from ..data.columns.calendar import Calendar
from ..data.columns.dates import STEPS
from ..data.columns.recorded import Recorded
from ..data.durations import DAY
from ..data.files.opening import Source, read_table
from ..data.levels.groupings import By
from ..data.options import DataOptions, checked
from ..data.pairs import Pairs
from ..data.read import read_rows
from ..postprocess.censoring.replicates import followed
from ..postprocess.forecast.book import Book
from ..postprocess.forecast.earlier import Earlier
from ..postprocess.forecast.ladder import Periods
from ..postprocess.forecast.scores import actual_totals, laddered, log_scores
from .fitted import Fit, state_of
from .fitting import fit
from .forecasting import forecast_rows
from .horizons import Horizon, read_back, read_horizons
from .keywords import shares_keywords
from .money import Amounts, Money
from .options import BacktestKeywords
from .reading import Edited
from .results.forecast import Forecast
from .rows import Rows

_TOLERANCE = 1e-3  # of the longest follow-up: times and their length may be rounded apart


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Forecast):
    """A `Forecast` from the data as they stood, beside what then happened.

    Its `table` also has `actual`, what came; `inside`, whether the interval held it; and
    `chain_ladder`, that method's forecast from the same data, with no tail. With money it has none
    for both.

    Attributes
    ----------
    fit : Fit
        Of the data as they stood.
    scores : pandas.DataFrame
        By horizon, the mean log probability of what each open row brought: as fitted, under
        independence, the gain, and the gain's standard error. They are empty if no row was open.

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
    horizon: Horizon = None,
    elapsed: str | None = None,
    by: By = None,
    severity: Amounts = None,
    amounts: Amounts = None,
    unreported: bool = False,
    interest: float | None = None,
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
    horizon : float, date or a list of them, optional
        How far to look ahead from there; by default to today.
    elapsed : str, optional
        Unless the times are dates, a column that places each row in the calendar: the time from the
        start of its follow-up to today, whether or not it has closed.
    by : str, dict or list, optional
        The levels, as for `fit`.
    severity : two str, optional
        The columns of what each event cost. Sizes are learnt from those before the earlier date.
    amounts : two str or floats, optional
        A column or a number for each time: what its event brings, if that is known beforehand.
    unreported : bool
        Whether to add the claims that had begun and were not yet on file.
    interest : float, optional
        The rate at which to discount, as for `Fit.forecast`.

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
    if today.exchangeable or followed(today) is None:
        raise InputError(
            "A backtest needs a row a pair, or two rows, with exact or rounded times: of an "
            "interval, or of a cluster's other members, it cannot say what was known earlier."
        )
    rows = Rows(today, recorded.times[0].table)
    money, length = Money.read(amounts, severity, interest, rows), read_back(back, today)
    reached = np.empty((len(recorded.times[0].cells), 2))  # by the table's rows
    reached[recorded.rows[:, 0]] = _reached(rows, recorded, elapsed) - length
    dated = _as_of(recorded.calendar, length)
    horizon = length if horizon is None else horizon
    redated = replace(today, keywords_read=today.keywords_read | dated)
    horizons, rounded = read_horizons(horizon, redated, today)
    if horizons[-1] > length * (1 + 1e-9):
        raise InputError(
            f"A horizon is further than the {length:g} gone back, so the data do not show what "
            "came. Shorten it, or go further back."
        )
    cuts, gone = list[Earlier](), wording.length(length, today.shown_unit)

    def cut(pairs: Pairs) -> Pairs:
        notes = (*pairs.notes, f"The table, so read, was then cut back by {gone}.")
        pairs = replace(pairs, keywords_read=pairs.keywords_read | dated, notes=notes)
        assert pairs.origins is not None
        cuts.append(earlier := Earlier(pairs, reached[pairs.origins[:, 0]]))
        if not earlier.pairs.seen.any(axis=0).all():
            raise InputError(f"Going back {length:g} leaves a time with no event. Go less far.")
        waiting = Book(earlier.pairs, cast(Flags, earlier.pairs.open) & np.isinf(earlier.waits))
        then = replace(rows, pairs=earlier.pairs)
        if money and (leak := money.paid_to_date(money.priced(waiting, then))):
            raise InputError(leak[0])
        return earlier.pairs

    workers = Workers(cores=options.get("cores"))
    state = state_of(fit(cast(Source, Edited(data, cut)), by=by, **options))
    then, ci = replace(rows, pairs=state.pairs), state.settings.ci
    found = forecast_rows(
        state, then, money, horizon=horizons, by=by, unreported=unreported, ci=ci, workers=workers
    )
    warn(found.warnings)

    kept = {field.name: getattr(found, field.name) for field in fields(found)}
    outlook, names = kept["_outlook"], found.draws["level"].to_numpy()
    begun = replace(cuts[-1], unreported=unreported)
    beside, notes = _hindsight(begun, rows, money, by, names, outlook.grid)
    table = kept["_rows"].assign(**{k: x[:, outlook.asked].ravel() for k, x in beside.items()})
    inside = table["actual"].between(table["lower"], table["upper"]).astype("boolean")
    inside = inside.mask(table[["lower", "actual"]].isna().any(axis=1))
    table.insert(table.columns.get_loc("actual") + 1, "inside", inside)
    notes = [f"The data were cut back by {gone}.", *found.notes, *rounded, *notes]
    fan = kept["_fan"].assign(**{k: x.ravel() for k, x in beside.items()})
    kept |= {"_rows": table, "notes": notes, "_fan": fan}
    scores = log_scores(then.book(None, True), outlook, cuts[-1].waits)
    by_horizon = pd.DataFrame(scores, pd.Index(horizons, name="horizon"))
    return Backtest(**kept, fit=Fit(state, workers), scores=by_horizon)


def _hindsight(
    earlier: Earlier, today: Rows, money: Money | None, by: By, names: Iterable[str], grid: Floats
) -> tuple[dict[str, Floats], list[str]]:
    """By level, time and quantity: what came, and the chain ladder's forecast. With notes."""
    pairs, waits, force = earlier.pairs, earlier.waits, money.force if money else 0.0
    rows, window = replace(today, pairs=pairs), pairs.window()
    book = past = rows.book(None, True)
    own = {x.name: x for x in rows.levels(by, book.open | earlier.unreported)[0]}
    levels = [own[name] for name in names]
    origins, since = (earlier.elapsed[earlier.rows] - pairs.entries).max(axis=1), "began"
    if window.selected and not earlier.unreported:  # so the triangle is of the rows on file too
        needed = list(window.needed)
        filed = waits[:, needed].max(axis=1) if any(needed) else waits.min(axis=1)
        origins[:], since = pairs.resolution - filed, "came on file"
    periods, blank = Periods.of(pairs, float(origins.max())), None
    if not np.ptp(np.ceil(periods.within(origins) - 1e-9)):
        blank = f"all rows {since} in one period"
    if money:
        book = replace(book, amounts=money.values(rows, (waits > 0) & (waits < np.inf)))
        try:
            past = replace(book, amounts=money.values(rows, waits <= 0))
        except InputError:
            blank = "it needs the amounts of past events too"
    actual = actual_totals(book, levels, waits, grid, force)
    if blank:
        ladder, notes = np.nan * actual, [f"The chain ladder is blank, as {blank}."]
    else:
        ladder = laddered(past, levels, origins, waits, periods, grid, force)
        notes = [
            f"The chain ladder has no tail, and is of {periods.name}, by when each row {since}."
        ]
    # An event that puts no claim on file may have come to claims that are still not on it.
    hidden = np.array([window.needed[1], window.needed[0] and pairs.concurrent])
    hidden &= np.not_equal(np.array(money.each, object), 0) if money else True
    if earlier.unreported and hidden.any():
        unknown = np.append(hidden, [False, True])[: actual.shape[1]]
        actual[:, unknown] = ladder[:, unknown] = np.nan
        notes.append("What came is blank where today's file cannot hold all of it.")
    return {"actual": actual.swapaxes(1, 2), "chain_ladder": ladder.swapaxes(1, 2)}, notes


def _as_of(calendar: Calendar | None, length: float) -> dict[str, str]:
    """That keyword so long ago, if there are dates: the last day of a step."""
    if calendar is None:
        return {}
    number = round(calendar.as_of - length / calendar.length)
    if calendar.step == DAY:
        return {"as_of": str(date.fromordinal(number))}
    following = np.datetime64((number + 1) * STEPS[calendar.step] - calendar.lead, "M")
    return {"as_of": str(following - np.timedelta64(1, "D"))}


def _reached(rows: Rows, recorded: Recorded, elapsed: str | None) -> Floats:
    """(pairs, 2): from each time's origin to today."""
    pairs, calendar = rows.pairs, recorded.calendar
    if (calendar is None) == (elapsed is None):
        raise InputError(
            "A backtest must place each row in the calendar. Give dates; or else name in elapsed "
            "a column with the time from each row's start, or its entry, to today."
        )
    if pairs.ages is not None:
        return pairs.ages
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
