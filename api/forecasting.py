"""From a book's rows to their forecast."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arguments import check_count
from ..core.arrays import Floats
from ..core.cautions import Warnings
from ..core.errors import InputError
from ..core.wording import counted, listed
from ..core.workers import Workers
from ..data.levels.groupings import By
from ..data.pairs import Pairs
from ..inference.state import State
from ..postprocess.forecast.book import Book
from ..postprocess.forecast.cautions import doubts
from ..postprocess.forecast.forecast import Outlook, learnt, left_out, not_on_file, outlook
from ..postprocess.forecast.laws import Laws
from ..postprocess.law.new_groups import with_new_groups
from .horizons import Horizon, read_horizons
from .money import Money
from .results.forecast import BY_POSITION, Forecast
from .rows import Open, Rows

_USUAL = 0.02  # a share of the fitted rows, such that a table with none like them has been filtered
_SCOPE = {  # by whether unreported claims are added
    False: "Only the rows on file are forecast: claims or patients still to come are left out.",
    True: "Claims that have begun and are not yet on file are included, and 'unreported' is their "
    "part of the mean. Claims that have yet to begin are left out. 'independent' does not "
    "measure what the dependence adds, as its margins rest on the dependence too.",
}


def own_forecast(state: State, ci: float, cores: int | None) -> list[Forecast]:
    """That of the fitted rows, where dates tell which are open."""
    pairs = state.pairs
    if state.estimate is None or pairs.open is None or pairs.weighted:
        return []
    if not Book(pairs, pairs.open).open.any():
        return []
    return [forecast_rows(state, Rows(pairs, None), ci=ci, workers=Workers(cores=cores))]


def forecast_rows(
    state: State,
    rows: Rows,
    money: Money | None = None,
    history: Rows | None = None,
    *,
    horizon: Horizon = None,
    open_: Open = None,
    by: By = None,
    unreported: bool = False,
    ci: float,
    draws: int = 1000,
    seed: int | None = None,
    workers: Workers,
) -> Forecast:
    """Sizes are learnt from the `history`, if not from the rows themselves."""
    check_count("draws", draws, 40, 100_000)
    pairs, force = state.pairs, money.force if money else 0.0
    horizons, rounded = read_horizons(horizon, rows.pairs, pairs)
    if force < 0 and horizons[-1] == np.inf:
        raise InputError(
            "At a negative rate of interest, late sums grow without bound, and so the ultimate "
            "horizon has no value. Give a finite one."
        )
    if unreported not in (True, False):
        raise InputError("unreported is True or False.")
    if (obstacle := _why_no_unreported(rows.pairs, pairs, money)) and unreported:
        raise InputError(f"`unreported=True` needs {obstacle}.")
    book = rows.book(open_, unreported)
    book, paid = (money.priced(book, rows), money.paid(history or rows)) if money else (book, None)
    levels, unfitted = rows.levels(by, book.open | unreported)
    # A new table may hold the open rows alone, so the fitted ones are asked first.
    past = Book(pairs, pairs.open) if open_ is None and pairs.open is not None else book
    needed = np.flatnonzero(book.open | (obstacle is None))
    wider = with_new_groups(state, book.take(needed).pairs.covariates)
    rng, point_estimate = state.rng(seed, "forecast"), state.settings.method == "mle"
    laws = replace(learnt(wider, past, paid, horizons, draws, workers), force=force)
    laws = laws.drawing(uncertain := None if point_estimate else rng)
    found = outlook(
        wider,
        laws,
        book,
        levels,
        unseen=not_on_file(wider, laws, book, uncertain) if unreported else None,
        horizons=horizons,
        simulations=draws,
        rng=rng,
        workers=workers,
    )

    sums = ["both", "total"] if money else ["both"]
    names = (f"{x} (time {k})" if x in sums else x for k, x in enumerate(pairs.names, 1))
    quantities = [*names, *sums]
    told = {at: quantities[at] for at in ([-1] if money else [0, 1])}  # those of which notes tell
    notes = [*_of_rows(book, past, laws), *_of_money(money, paid, book), _SCOPE[unreported]]
    if not (unreported or obstacle):
        notes += _of_unreported(wider, laws, book, found.grid, told, workers)
    notes += [*rounded, *_of_ultimate(found, laws, told)]
    if point_estimate:
        notes.append("Maximum likelihood gives no intervals, and its draws hold chance alone.")
    notes += [BY_POSITION] * (rows.table is None)
    if unfitted:
        notes.append(
            f"{listed(unfitted)} is not in the model, so levels differ by their rows only."
        )
    warnings = [
        *(() if book.pairs is pairs else book.pairs.warnings),
        *rows.contradictions(open_, book),
        *(money.paid_to_date(book) + money.yearly_rate(pairs) if money else ()),
        *doubts(state, laws, book, past, found, quantities),
    ]
    coords = {"level": [x.name for x in levels], "quantity": quantities, "horizon": horizons}
    numbers = found.numbers(ci, point_estimate)
    numbers |= {"unreported": found.unreported} if unreported else {}
    table, fan = _tables(found, numbers, coords)
    return Forecast(
        draws=xr.DataArray(found.simulated[..., found.asked], coords, ("draw", *coords), "total"),
        ci=ci,
        notes=notes,
        warnings=Warnings(warnings),
        _rows=table,
        _fan=fan,
        _outlook=found,
        _labels=rows.labels()[book.open],
        _learnt=paid is not None,
        _basis=money.basis if money else None,
        _unit=pairs.shown_unit,
    )


def _tables(
    found: Outlook, numbers: Mapping[str, Floats], coords: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At the horizons, and at every time of the grid."""
    axes = [coords["level"], found.grid, coords["quantity"]]
    keys = pd.MultiIndex.from_product(axes, names=["level", "horizon", "quantity"])
    columns = {k: x.swapaxes(1, 2).ravel() for k, x in numbers.items()}
    fan = pd.DataFrame(columns, keys).reset_index()
    table = fan[fan["horizon"].isin(coords["horizon"])].drop(columns=["q1", "q3"])
    marks = found.extrapolated.swapaxes(1, 2).ravel()
    return table.reset_index(drop=True).assign(extrapolated=marks), fan


def lacking(pairs: Pairs, fitted: Pairs) -> set[str]:
    """The kinds of row that a table seems to have been rid of."""

    def shares(one: Pairs) -> pd.Series:
        book = Book.all_followed(one) if one.open is None else Book(one, one.open)
        kinds = {"open": book.open, "finished": ~book.open}
        kinds["closed"] = book.closed | book.ruled_out.any(axis=1)
        return pd.Series({k: np.average(x, weights=one.weights) for k, x in kinds.items()})

    gone = (shares(pairs) == 0) & (shares(fitted) > _USUAL)
    return set(gone.index[gone])


def _why_no_unreported(pairs: Pairs, fitted: Pairs, money: Money | None) -> str | None:
    window = fitted.window()
    if not window.selected:
        return "a fit under `selected=`, which says what puts a claim on file"
    if pairs.ages is None or "as_of" not in pairs.keywords_read:
        return "dates and `as_of=`, to place each claim in the calendar. Give such a table as data"
    if np.ptp(pairs.ages, axis=1).any():
        return "one start for both times. Give one column in `start=`"
    own = pairs.window()  # a table of open cases is read without the selection
    if not own.selected or own.needed != window.needed or lacking(pairs, fitted):
        return "every row that is on file, open or closed, and no others. Give that table as data"
    if money and money.keyword == "amounts" and money.columns:
        return "`severity=`, or numbers in `amounts=`: a claim that is not on file has no column"
    return None


def _of_rows(book: Book, past: Book, laws: Laws) -> list[str]:
    weights, as_of = book.pairs.weights, book.pairs.keywords_read.get("as_of")
    if as_of and not book.open.any():
        return [f"No row is open as of {as_of[:10]}, so all that is to come counts as unreported."]
    running = counted(float(weights[book.open].sum()), "row")
    opening = f"{running} of {book.pairs.n:,} can still bring an event"
    closing = "None is expected to close or drop out first."
    if laws.closing:
        closed = counted(float(past.pairs.counts[past.closed].sum()), "row")
        closing = f"They may close or drop out first, as {closed} did."
    elif laws.ruling_out:
        closing = "The competing event may come first."
    return [f"{opening}, as of {as_of[:10]}." if as_of else f"{opening}.", closing]


def _of_money(money: Money | None, paid: tuple[Book, Floats] | None, book: Book) -> list[str]:
    if money is None:
        return ["The figures count events."]
    figures = "The figures are amounts, each taken as known: `severity=` learns uncertain ones."
    if paid:
        source, sizes = paid[0].pairs, paid[1]
        count = counted(float(source.weights @ (sizes >= 0).sum(axis=1)), "size")
        where = " in the fitted table" * (source is not book.pairs)
        figures = (
            f"The figures are amounts, learnt from {count}{where}, of up to "
            f"{np.nanmax(sizes):,.0f}. Their tail is only as heavy as the data's."
        )
    return [figures, f"Discounted at {money.basis}."] if money.basis else [figures]


def _of_unreported(
    state: State, laws: Laws, book: Book, grid: Floats, told: Mapping[int, str], workers: Workers
) -> list[str]:
    try:
        more = left_out(state, laws, book, np.nan_to_num(grid, posinf=2 * grid[-2:][0]), workers)
    except InputError:
        return ["The data cannot say how many of those have begun."]
    each = " and ".join(f"{float(f'{more[at]:.2g}'):,.0f} ({x})" for at, x in told.items())
    return [
        f"Those that have begun would add about {each} by the last horizon: give `unreported=True`."
    ]


def _of_ultimate(found: Outlook, laws: Laws, told: Mapping[int, str]) -> list[str]:
    if found.grid[-1] < np.inf:
        return []
    each = " and ".join(f"{found.unfollowed[0, at, -1]:.0%} of {x}" for at, x in told.items())
    never = ["An event that would be later than any in the data is taken never to come."]
    late = f"At the ultimate horizon, {each} comes later than the data show."
    return [*never * bool(laws.ruling_out), late]
