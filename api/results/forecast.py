"""The forecast of an open book that users hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.display import percent, time_label
from ...core.errors import InputError
from ...core.wording import length, listed
from ...postprocess.forecast.forecast import Outlook
from ...report.content import Section
from ..horizons import ULTIMATE
from .base import Axes, Drawn, Estimates, Figure, estimate

BY_POSITION = "Rows are named by their positions in the fitted table, from 0."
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
        time followed its own fitted law, whatever the other did. Where it was asked for,
        `unreported` is the part of the mean from claims not yet on file. The ultimate horizon is
        infinite here, and null in JSON.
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
    _learnt: bool  # whether sizes were
    _basis: str | None  # of discounting

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Each quantity's chance by open row and horizon, and the same under independence.

        With `severity` or `interest`, a last column has the row's mean total.
        """
        names = list(self.draws["quantity"].to_numpy()[:3])
        horizons = self.draws["horizon"].to_numpy()
        index = pd.MultiIndex.from_product([self._labels, horizons], names=["row", "horizon"])
        columns = [*names, *(f"{name} (independent)" for name in names), "total"]
        values = np.clip(self._outlook.by_row.T.reshape(-1, 7), 0, [1] * 6 + [np.inf], dtype="f4")
        return pd.DataFrame(values, index, columns).iloc[:, : 6 + bool(self._learnt or self._basis)]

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
            The one to draw; by default all, or the total where one time costs nothing.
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

    @property
    def _subject(self) -> str:
        return "open and unreported claims" if "unreported" in self._rows else "open rows"

    def _plotted(self, level: str = "all", quantity: str | None = None) -> pd.DataFrame:
        rows = self._fan
        means = rows.groupby("quantity", sort=False)["mean"].max()
        if quantity is None and len(means) > 3 and not means[:2].all():
            quantity = "total"  # one time costs nothing, so the other panels would repeat it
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
        title = f"What the {self._subject} will bring"
        if self.table["lower"].notna().any():
            title += f", with {percent(self.ci)} predictive intervals"
        horizons = self.table["horizon"].map("{:g}".format).replace("inf", ULTIMATE)
        table = self.table.assign(horizon=horizons)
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
        each = ": " + "; ".join(f"{x['quantity']} {estimate(x)}" for _, x in rows.iterrows())
        if len(rows) > 3:  # beside an amount, a time's name would read as its unit
            discounted = f", discounted at {self._basis}," if self._basis else ""
            each = f" a total amount{discounted} of {estimate(rows.iloc[-1])}"
        when = f"Within {length(last, self._unit)}" if last < np.inf else "In the end"
        return [f"{when}, the {self._subject} were forecast to bring{each}."]

    def _section(self) -> Section:
        notes = [note for note in self.notes if note != BY_POSITION]
        return super()._section()._replace(note=" ".join([*notes, _TERMS]))
