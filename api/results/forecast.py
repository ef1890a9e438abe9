"""The forecast of an open book that users hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import check_count
from ...core.arrays import Floats
from ...core.display import Shown, percent, time_label
from ...core.errors import InputError, warn
from ...core.wording import counted, length, listed
from ...core.workers import Workers
from ...data.files.opening import Source
from ...data.levels.groupings import By, Level
from ...data.options import checked
from ...data.pairs import Pairs
from ...inference.state import State
from ...postprocess.forecast.book import Book
from ...postprocess.forecast.cautions import (
    beyond_follow_up,
    closing_apart,
    longest_followed,
    too_sharp,
)
from ...postprocess.forecast.closing import fit_closing
from ...postprocess.forecast.forecast import Outlook, outlook
from ...report.content import ForecastContent, decimals_for
from ..arguments import check_times
from ..rows import Amounts, Origin, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_HORIZONS = 60
_BY_POSITION = "Rows are named by their positions in the fitted table, from 0."
_ON_FILE = "Only the rows on file are forecast: claims or patients still to come are left out."


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """What the open rows will bring, as counts of events or, with amounts, as money.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `horizon`, `quantity`, `mean`, `lower`, `upper` and `independent`. The
        quantities are each time's events; both, the rows that come to have both; and with amounts
        total, the sum of the first two. Intervals are predictive. `independent` is the mean if each
        time followed its own fitted law, whatever the other did.
    draws : xarray.DataArray
        Simulated totals, by draw, level, quantity and horizon.
    ci : float
        The probability of the intervals.
    notes : list of str
        What was forecast, and what was assumed.
    warnings : list of str
        Doubts about it.

    Examples
    --------
    >>> forecast = fit.forecast(open=True, horizon=[6, 12], amounts=(2000, 5000))
    >>> forecast.table.query("quantity == 'total'")
    """

    table: pd.DataFrame
    draws: xr.DataArray
    ci: float
    notes: list[str]
    warnings: list[str]
    _fan: pd.DataFrame  # the table, at more times
    _outlook: Outlook
    _labels: pd.Index
    _unit: str | None

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Each quantity's chance by open row and horizon, and the same under independence."""
        names = list(self.draws["quantity"].to_numpy()[:3])
        index = pd.MultiIndex.from_product(
            [self._labels, self.draws["horizon"].to_numpy()], names=["row", "horizon"]
        )
        columns = [*names, *(f"{name} (independent)" for name in names)]
        values = self._outlook.chances.transpose(3, 2, 0, 1).reshape(len(index), -1)
        return pd.DataFrame(np.clip(values, 0, 1), index, columns)

    def plot(self, *, level: str = "all", unit: str | None = None) -> "Figure":
        """Draw a fan over time for each quantity.

        Parameters
        ----------
        level : str
            Its name, as in `table`.
        unit : str, optional
            What to call the unit of time; by default the fit's.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> forecast.plot()
        """
        from ...report.forecast import in_money, plot_forecast

        if (rows := self._fan[self._fan["level"] == level]).empty:
            known = listed(self._fan["level"].unique(), most=20)
            raise InputError(f"There is no level {level!r}. The levels are {known}.")
        return plot_forecast(rows, ci=self.ci, money=in_money(self.table), unit=unit or self._unit)

    def to_dict(self) -> dict[str, Any]:
        """Give what `archibayes forecast --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text.

        Examples
        --------
        >>> list(forecast.to_dict())
        ['ci', 'table', 'notes', 'warnings']
        """
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        return {"ci": self.ci, "table": rows, "notes": self.notes, "warnings": self.warnings}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        title = "What the open rows will bring"
        if self.table["lower"].notna().any():
            title += f", with {percent(self.ci)} predictive intervals"
        table = self.table.assign(horizon=self.table["horizon"].map("{:g}".format))
        table = table.set_index(["level", "horizon", "quantity"])
        numbers = table.select_dtypes(float)
        digits = decimals_for(numbers["mean"])
        table[list(numbers)] = numbers.map(f"{{:,.{digits}f}}".format, na_action="ignore")
        ahead = time_label("horizon", self._unit)
        return title, table.rename_axis(index={"horizon": ahead}), " ".join(self.notes)

    def _remarks(self) -> tuple[Sequence[str], Sequence[str]]:
        return (), self.warnings


def fan_of(forecast: Forecast) -> pd.DataFrame:
    """For the functions of this layer that draw it."""
    return forecast._fan  # noqa: SLF001


def report_section(
    state: State, given: Forecast | None, ci: float, cores: int | None
) -> ForecastContent | None:
    """Of the forecast given or, where dates tell which rows are open, of the fitted rows' own."""
    pairs = state.pairs
    if given is not None and not isinstance(given, Forecast):
        raise InputError("forecast must be what fit.forecast or archibayes.backtest returned.")
    if given is None:
        if state.estimate is None or pairs.open is None or not Book(pairs, pairs.open).open.any():
            return None
        given = forecast_rows(state, Rows(pairs, None), ci=ci, workers=Workers(cores=cores))
    fan, notes = fan_of(given), [note for note in given.notes if note != _BY_POSITION]
    return ForecastContent(given.table, fan[fan["level"] == "all"], given.ci, notes, given.warnings)


def forecast(
    state: State,
    data: Source | None,
    origin: Origin | None,
    options: Mapping[str, Any],
    **how: Any,
) -> Forecast:
    """Of a new table or, without one, of the fitted rows."""
    check_forecastable(state)
    if data is not None:
        rows = Rows.read(state, data, options, how["open_"])
    elif checked(options):
        raise InputError(f"{listed(options)} would say how to read data. Give that table too.")
    else:
        rows = Rows.fitted(state, origin)
    found = forecast_rows(state, rows, **how)
    warn(found.warnings)
    return found


def check_forecastable(state: State) -> None:
    state.regressions("a forecast")
    if state.pairs.exchangeable:
        raise InputError(
            "A forecast is of pairs, and this fit's rows are members of clusters, whose histories "
            "all bear on each other. Give pairs, with cluster for what they are nested in."
        )


def forecast_rows(
    state: State,
    rows: Rows,
    *,
    horizon: ArrayLike | None = None,
    open_: str | bool | None = None,
    by: By = None,
    amounts: Amounts = None,
    ci: float,
    draws: int = 1000,
    seed: int | None = None,
    workers: Workers,
) -> Forecast:
    check_count("draws", draws, 40, 100_000)
    pairs, book = state.pairs, rows.book(open_, amounts)
    (horizons, notes), (levels, unfitted) = (
        read_horizons(horizon, pairs),
        rows.levels(by, book.open),
    )
    # A new table may hold the open rows alone, so the fitted ones are asked first.
    past = book
    if open_ is None and pairs.open is not None:
        past = Book(pairs, pairs.open)
    closing = fit_closing(past, state.regressions("a forecast")[0])
    found = outlook(
        state,
        book,
        levels,
        closing=closing,
        horizons=horizons,
        simulations=draws,
        rng=state.rng(seed, "forecast"),
        workers=workers,
    )

    sums = ["both"] if amounts is None else ["both", "total"]
    names = (f"{x} (time {k})" if x in sums else x for k, x in enumerate(pairs.names, 1))
    quantities, point_estimate = [*names, *sums], state.settings.method == "mle"
    if point_estimate:
        notes.append("Maximum likelihood gives no intervals, and its draws hold chance alone.")
    fan = by_level(levels, found.grid, quantities, found.numbers(ci, point_estimate))
    table = (
        fan[fan["horizon"].isin(horizons)].drop(columns=["sd", "q1", "q3"]).reset_index(drop=True)
    )
    coords = {"level": [x.name for x in levels], "quantity": quantities, "horizon": horizons}

    notes = [*_scope(book, past, closing is not None), *notes]
    warnings = [
        *(() if book.pairs is pairs else book.pairs.warnings),
        *rows.contradictions(open_, book),
        *beyond_follow_up(pairs, book, found),
        *too_sharp(found),
        *closing_apart(past),
    ]
    if rows.table is None:
        notes.append(_BY_POSITION)
    if unfitted:
        notes.append(
            f"{listed(unfitted)} is not in the model, so levels differ by their rows only."
        )
    if closing is None and past.pairs is not pairs and not pairs.seen.all():
        warnings.append(
            "No row of data has closed with an event still to come, so none is expected to. If "
            "rows do close, this overstates the counts: give the closed ones too."
        )
    if pairs.clusters is not None:
        warnings.append(
            "Rows are forecast one by one, whatever others in their cluster have had. If those "
            "depend on each other, the intervals are too narrow."
        )
    return Forecast(
        table=table,
        draws=xr.DataArray(found.simulated[..., found.asked], coords, ("draw", *coords), "total"),
        ci=ci,
        notes=notes,
        warnings=warnings,
        _fan=fan,
        _outlook=found,
        _labels=rows.labels()[book.open],
        _unit=pairs.shown_unit,
    )


def by_level(
    levels: list[Level], times: Floats, quantities: list[str], columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """A row for each level, time and quantity, from arrays by level, quantity and time."""
    keys = [level.name for level in levels], times, quantities
    index = pd.MultiIndex.from_product(keys, names=["level", "horizon", "quantity"])
    flat = {name: values.swapaxes(1, 2).ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index).reset_index()


def read_horizons(horizon: ArrayLike | None, pairs: Pairs) -> tuple[Floats, list[str]]:
    """Sorted, and in whole steps where times are rounded; with a note if that moved any."""
    if horizon is None:
        asked = np.array([max(float(f"{longest_followed(pairs) / 2:.1g}"), pairs.resolution)])
    else:
        asked = np.atleast_1d(check_times(horizon, "horizon", pairs))
    if asked.ndim > 1 or not ((asked > 0) & (asked < np.inf)).all():
        raise InputError(
            "horizon is how far to look ahead: give a positive, finite time, or a list of them."
        )
    check_count("The number of horizons", len(asked), 1, _MOST_HORIZONS)
    if not (step := pairs.resolution):
        return np.unique(asked), []
    whole = np.maximum(np.round(asked / step), 1) * step
    moved = horizon is not None and not np.allclose(whole, asked)
    return np.unique(whole), [
        f"Horizons were rounded to the data's steps of {length(step, pairs.shown_unit)}."
    ] if moved else []


def _scope(book: Book, past: Book, closes: bool) -> list[str]:
    weights, as_of = book.pairs.weights, book.pairs.keywords_read.get("as_of")
    running = counted(float(weights[book.open].sum()), "row")
    opening = f"{running} of {book.pairs.n:,} can still bring an event"
    closed = counted(float(past.pairs.weights[past.closed].sum()), "row")
    return [
        f"{opening}, as of {as_of[:10]}." if as_of else f"{opening}.",
        f"They may close or drop out first, as {closed} did."
        if closes
        else "None is expected to close or drop out first.",
        "The figures count events." if book.amounts is None else "The figures are amounts.",
        _ON_FILE,
    ]
