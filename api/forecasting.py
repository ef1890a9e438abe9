"""From a forecast's arguments to its result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arguments import check_count
from ..core.cautions import Warnings
from ..core.errors import InputError, warn
from ..core.wording import counted, listed
from ..core.workers import Workers
from ..data.files.opening import Source
from ..data.levels.groupings import By
from ..data.options import checked
from ..data.pairs import Pairs
from ..inference.state import State
from ..postprocess.forecast.book import Book
from ..postprocess.forecast.cautions import doubts
from ..postprocess.forecast.forecast import learnt, left_out, not_on_file, outlook
from ..postprocess.forecast.laws import Laws
from ..postprocess.law.new_groups import with_new_groups
from .horizons import Horizon, read_horizons
from .money import Amounts, Money
from .results.annuities import basis_of, read_terms
from .results.forecast import BY_POSITION, Forecast
from .rows import Open, Origin, Rows


def own_forecast(state: State, ci: float, cores: int | None) -> list[Forecast]:
    """That of the fitted rows, where dates tell which are open."""
    pairs = state.pairs
    if state.estimate is None or pairs.open is None or pairs.weighted:
        return []
    if not Book(pairs, pairs.open).open.any():
        return []
    return [forecast_rows(state, Rows(pairs, None), ci=ci, workers=Workers(cores=cores))]


def forecast(
    state: State,
    data: Source | None,
    origin: Origin | None,
    options: Mapping[str, Any],
    **how: Any,
) -> Forecast:
    """Of a new table or, without one, of the fitted rows."""
    state.regressions("a forecast")
    if state.pairs.exchangeable:
        raise InputError(
            "A forecast is of pairs, and this fit's rows are members of clusters, whose histories "
            "all bear on each other. Give pairs, with cluster for what they are nested in."
        )
    if data is None and checked(options):
        raise InputError(f"{listed(options)} would say how to read data. Give that table too.")
    rows = (
        Rows.fitted(state, origin)
        if data is None
        else Rows.read(state, data, options, how["open_"])
    )
    if how["severity"] is not None and _lacks_finished(rows.pairs, state.pairs):
        how["history"] = Rows.fitted(state, origin)
    found = forecast_rows(state, rows, **how)
    warn(found.warnings)
    return found


def force_of(interest: float | None, money: Money | None, pairs: Pairs) -> float:
    if interest is not None and money is None:
        raise InputError("`interest=` discounts money. Give `severity=` or `amounts=` too.")
    terms = read_terms(pairs, 0 if interest is None else interest, None, None)
    return float(np.log1p(terms.interest) / terms.period)


def forecast_rows(
    state: State,
    rows: Rows,
    *,
    history: Rows | None = None,
    horizon: Horizon = None,
    open_: Open = None,
    by: By = None,
    amounts: Amounts = None,
    severity: Amounts = None,
    unreported: bool = False,
    interest: float | None = None,
    ci: float,
    draws: int = 1000,
    seed: int | None = None,
    workers: Workers,
) -> Forecast:
    """Sizes are learnt from the `history`, if not from the rows themselves."""
    check_count("draws", draws, 40, 100_000)
    pairs, money = state.pairs, Money.read(amounts, severity, history or rows)
    force, (horizons, notes) = (
        force_of(interest, money, pairs),
        read_horizons(horizon, rows.pairs, pairs),
    )
    obstacle = _why_no_unreported(rows.pairs, pairs, money)
    if unreported and obstacle:
        raise InputError(f"`unreported=True` needs {obstacle}.")
    book = rows.book(open_, unreported)
    book, needed = money.priced(book, rows) if money else book, book.open | (obstacle is None)
    levels, unfitted = rows.levels(by, book.open | unreported)
    # A new table may hold the open rows alone, so the fitted ones are asked first.
    past = Book(pairs, pairs.open) if open_ is None and pairs.open is not None else book
    paid = money.paid(history or rows) if money and severity is not None else None
    wider = with_new_groups(state, book.take(np.flatnonzero(needed)).pairs.covariates)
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
    coords = {"level": [x.name for x in levels], "quantity": quantities, "horizon": horizons}
    keys = pd.MultiIndex.from_product(
        [coords["level"], found.grid, quantities], names=["level", "horizon", "quantity"]
    )
    numbers = found.numbers(ci, point_estimate) | (
        {"unreported": found.unreported} if unreported else {}
    )
    fan = pd.DataFrame(
        {k: x.swapaxes(1, 2).ravel() for k, x in numbers.items()}, keys
    ).reset_index()
    table = fan[fan["horizon"].isin(horizons)].drop(columns=["q1", "q3"]).reset_index(drop=True)
    table["extrapolated"] = found.extrapolated.swapaxes(1, 2).ravel()

    scope = "Only the rows on file are forecast: claims or patients still to come are left out."
    told = [-1] if money else [0, 1]  # the quantities of which a note tells
    if unreported:
        scope = (
            "Claims that have begun and are not yet on file are included, and 'unreported' is "
            "their part of the mean. Claims that have yet to begin are left out."
        )
    elif obstacle is None:
        grid = np.nan_to_num(found.grid, posinf=2 * found.grid[-2:][0])
        more = left_out(wider, laws, book, grid, workers)
        each = (f"{float(f'{more[at]:.2g}'):,.0f} ({quantities[at]})" for at in told)
        scope += (
            f" Those that have begun would add about {' and '.join(each)} by the last horizon: "
            "give `unreported=True`."
        )
    notes = [*_assumed(book, past, laws, paid), scope, *notes]
    if interest is not None:
        notes.append(f"Discounted at {basis_of(read_terms(pairs, interest, None, None), pairs)}.")
    if horizons[-1] == np.inf and laws.ruling_out:
        notes.append("An event that would be later than any in the data is taken never to come.")
    if horizons[-1] == np.inf:
        each = (f"{found.unfollowed[0, at, -1]:.0%} of {quantities[at]}" for at in told)
        notes.append(
            f"At the ultimate horizon, {' and '.join(each)} comes later than the data show."
        )
    if point_estimate:
        notes.append("Maximum likelihood gives no intervals, and its draws hold chance alone.")
    if rows.table is None:
        notes.append(BY_POSITION)
    if unfitted:
        notes.append(
            f"{listed(unfitted)} is not in the model, so levels differ by their rows only."
        )
    warnings = [
        *(() if book.pairs is pairs else book.pairs.warnings),
        *rows.contradictions(open_, book),
        *(money.paid_to_date(book) if money else ()),
        *doubts(state, laws, book, past, found, quantities),
    ]
    return Forecast(
        draws=xr.DataArray(found.simulated[..., found.asked], coords, ("draw", *coords), "total"),
        ci=ci,
        notes=notes,
        warnings=Warnings(warnings),
        _rows=table,
        _fan=fan,
        _outlook=found,
        _labels=rows.labels()[book.open],
        _valued=severity is not None or interest is not None,
        _unit=pairs.shown_unit,
    )


def _lacks_finished(pairs: Pairs, fitted: Pairs) -> bool:
    """Whether a table seems to hold the open rows alone."""
    return bool(Book.all_followed(pairs).open.all() and not Book.all_followed(fitted).open.all())


def _why_no_unreported(pairs: Pairs, fitted: Pairs, money: Money | None) -> str | None:
    window = fitted.window()
    if not window.selected:
        return "a fit under `selected=`, which says what puts a claim on file"
    if pairs.ages is None or "as_of" not in pairs.keywords_read:
        return "dates and `as_of=`, to place each claim in the calendar. Give such a table as data"
    if np.ptp(pairs.ages, axis=1).any():
        return "one start for both times. Give one column in `start=`"
    if not (pairs.seen >= window.needed).all() or _lacks_finished(pairs, fitted):
        return "every row that is on file, closed ones too, and no others. Give that table as data"
    if money and money.keyword == "amounts" and money.columns:
        return "`severity=`, or numbers in `amounts=`: a claim that is not on file has no column"
    return None


def _assumed(book: Book, past: Book, laws: Laws, paid: tuple[Book, Any] | None) -> list[str]:
    weights, as_of = book.pairs.weights, book.pairs.keywords_read.get("as_of")
    running = counted(float(weights[book.open].sum()), "row")
    opening = f"{running} of {book.pairs.n:,} can still bring an event"
    closing = "None is expected to close or drop out first."
    if laws.closing:
        closed = counted(float(past.pairs.counts[past.closed].sum()), "row")
        closing = f"They may close or drop out first, as {closed} did."
    elif laws.ruling_out:
        closing = "The competing event may come first."
    figures = "The figures count events."
    if paid:
        sizes = counted(paid[0].pairs.weights @ (paid[1] >= 0).sum(axis=1), "size")
        figures = (
            f"The figures are amounts, learnt from {sizes} of up to {np.nanmax(paid[1]):,.0f}, "
            "and their tail is only as heavy as the data's."
        )
    elif book.amounts is not None:
        figures = "The figures are amounts, each taken as known: `severity=` learns uncertain ones."
    return [f"{opening}, as of {as_of[:10]}." if as_of else f"{opening}.", closing, figures]
