"""The forecast of an open book that users hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import check_count
from ...core.arrays import Floats
from ...core.cautions import Warnings
from ...core.display import percent, time_label
from ...core.errors import InputError, warn
from ...core.wording import counted, length, listed
from ...core.workers import Workers
from ...data.files.opening import Source
from ...data.levels.groupings import By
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
from ...report.content import Section
from ..arguments import check_times, refuse_competing
from ..rows import Amounts, Origin, Rows
from .base import Drawn, Estimates, estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_HORIZONS = 60
_BY_POSITION = "Rows are named by their positions in the fitted table, from 0."
_ON_FILE = "Only the rows on file are forecast: claims or patients still to come are left out."
_TERMS = (
    "'both' is of the rows that come to have both events. Intervals hold chance as well as the "
    "uncertainty of the fit. 'independent' is from the same margins, with no dependence."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Estimates, Drawn):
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
    notes : list of str
        What was forecast, and what was assumed.

    Examples
    --------
    >>> forecast = fit.forecast(open=True, horizon=[6, 12], amounts=(2000, 5000))
    >>> forecast.table.query("quantity == 'total'")
    """

    _KEY, _HEADING, _PANELS = "forecast", "What will the open rows bring?", ("quantity",)
    _KEYS, _LEFT_OUT = ("level", "horizon", "quantity"), ("sd", "extrapolated")

    draws: xr.DataArray
    notes: list[str]
    _fan: pd.DataFrame  # the table, at more times
    _outlook: Outlook
    _labels: pd.Index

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

    def plot(
        self,
        *,
        level: str = "all",
        quantity: str | None = None,
        unit: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a fan over time for each quantity.

        Parameters
        ----------
        level : str
            Its name, as in `table`.
        quantity : str, optional
            The one to draw; by default all.
        unit : str, optional
            What to call the unit of time; by default the fit's.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw one quantity on.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> forecast.plot()
        """
        return self._draw(self._plotted(level, quantity), unit or self._unit, ax)

    def _plotted(self, level: str = "all", quantity: str | None = None) -> pd.DataFrame:
        rows = self._fan
        for key, name in {"level": level, "quantity": quantity}.items():
            if name not in (None, *(known := rows[key].unique())):
                raise InputError(
                    f"There is no {key} {name!r}. Give one of {listed(known, most=20)}."
                )
            rows = rows if name is None else rows[rows[key] == name]
        return rows

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: "Axes | None") -> "Figure":
        from ...report.forecast import plot_forecast

        money = self.draws.sizes["quantity"] > 3  # only amounts have a total
        return plot_forecast(rows, ci=self.ci, money=money, unit=unit, ax=ax)

    def _json(self) -> dict[str, Any]:
        return {"ci": self.ci, "table": self.table, "notes": self.notes, "warnings": self.warnings}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        title = "What the open rows will bring"
        if self.table["lower"].notna().any():
            title += f", with {percent(self.ci)} predictive intervals"
        table = self.table.assign(horizon=self.table["horizon"].map("{:g}".format))
        table = table.set_index(["level", "horizon", "quantity"])
        numbers = table.select_dtypes(float)
        digits = int((numbers["mean"].max() < np.array([10, 100])).sum())  # for three figures
        table[list(numbers)] = numbers.map(f"{{:,.{digits}f}}".format, na_action="ignore")
        ahead = time_label("horizon", self._unit)
        return title, table.rename_axis(index={"horizon": ahead}), " ".join(self.notes)

    def _abridged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def _sentences(self) -> list[str]:
        last = self._rows["horizon"].max()
        rows = self._rows[(self._rows["level"] == "all") & (self._rows["horizon"] == last)]
        each = "; ".join(f"{row['quantity']} {estimate(row)}" for _, row in rows.iterrows())
        return [f"Within {length(last, self._unit)}, the open rows were forecast to bring: {each}."]

    def _section(self) -> Section:
        notes = [note for note in self.notes if note != _BY_POSITION]
        return super()._section()._replace(note=" ".join([*notes, _TERMS]))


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
    refuse_competing(state.pairs, "A forecast")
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
    coords = {"level": [x.name for x in levels], "quantity": quantities, "horizon": horizons}
    keys = pd.MultiIndex.from_product(
        [coords["level"], found.grid, quantities], names=["level", "horizon", "quantity"]
    )
    numbers = {k: x.swapaxes(1, 2).ravel() for k, x in found.numbers(ci, point_estimate).items()}
    fan = pd.DataFrame(numbers, keys).reset_index()
    table = fan[fan["horizon"].isin(horizons)].drop(columns=["q1", "q3"]).reset_index(drop=True)
    table["extrapolated"] = found.extrapolated.swapaxes(1, 2).ravel()

    notes = [*_scope(book, past, closing is not None), *notes]
    warnings = [
        *(() if book.pairs is pairs else book.pairs.warnings),
        *rows.contradictions(open_, book),
        *beyond_follow_up(found, quantities),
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
    if pairs.nested:
        warnings.append(
            "Rows are forecast one by one, whatever others in their cluster have had. If those "
            "depend on each other, the intervals are too narrow."
        )
    return Forecast(
        draws=xr.DataArray(found.simulated[..., found.asked], coords, ("draw", *coords), "total"),
        ci=ci,
        notes=notes,
        warnings=Warnings(warnings),
        _rows=table,
        _fan=fan,
        _outlook=found,
        _labels=rows.labels()[book.open],
        _unit=pairs.shown_unit,
    )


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
    closed = counted(float(past.pairs.counts[past.closed].sum()), "row")
    return [
        f"{opening}, as of {as_of[:10]}." if as_of else f"{opening}.",
        f"They may close or drop out first, as {closed} did."
        if closes
        else "None is expected to close or drop out first.",
        "The figures count events." if book.amounts is None else "The figures are amounts.",
        _ON_FILE,
    ]
