"""The fan of a forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..core.display import percent, time_label
from .panels import Sheet, has_intervals
from .style import BLUE, SOLID, Style, series_style

_NEARLY = 0.99
_ACTUAL: Style = SOLID | {"linewidth": 1.0, "marker": "o", "markersize": 3}


def plot_forecast(
    table: pd.DataFrame, *, ci: float, money: bool, unit: str | None = None, ax: Axes | None = None
) -> Figure:
    """A panel a quantity, for one level. A backtest's table has a column of what came."""
    quantities = table.groupby("quantity", sort=False)
    sheet = Sheet(len(quantities), ax)
    for panel, (quantity, rows) in zip(sheet.panels, quantities, strict=True):
        rows = rows.select_dtypes("number").reset_index(drop=True)
        if rows["horizon"].max() == np.inf:  # the way to the end is drawn until it is nearly there
            rows = rows[:-1].loc[: (rows["mean"] >= _NEARLY * rows["mean"].max()).argmax()]
        rows = rows.reindex(range(-1, len(rows)), fill_value=0.0)  # nothing has come at time 0
        panel.line(rows, ("horizon", "mean"), BLUE, "forecast")
        if "unreported" not in rows:  # there it would pass for the effect of the dependence
            panel.line(rows, ("horizon", "independent"), series_style(1), "if independent")
        if "actual" in rows:
            panel.line(rows, ("horizon", "actual"), _ACTUAL, "what came")
            panel.line(rows, ("horizon", "chain_ladder"), series_style(2), "chain ladder")
        if has_intervals(table):
            quartiles = rows.assign(lower=rows["q1"], upper=rows["q3"])
            panel.band(quartiles, "horizon", BLUE, "50% predictive")
            panel.band(rows, "horizon", BLUE, f"{percent(ci)} predictive", outer=True)
        panel.axes.set_xlim(left=0)
        panel.limit(0)
        panel.axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.15g}"))
        panel.label(quantity, time_label("time ahead", unit), "amount" if money else "events")
    return sheet.finished()
