"""The fan of a forecast, and its section of the report."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..core.display import percent, time_label
from .content import ForecastContent, decimals_for
from .panels import has_intervals
from .rendering import image
from .style import (
    BLUE,
    INK,
    SOLID,
    Style,
    add_legend,
    band_key,
    label_axes,
    line_key,
    new_panels,
    series_style,
)

_LONGEST_TABLE = 120  # rows; the level "all" comes first
_ACTUAL: Style = SOLID | {"color": INK, "linewidth": 1.0, "marker": "o", "markersize": 3}


def plot_forecast(
    table: pd.DataFrame, *, ci: float, money: bool, unit: str | None = None
) -> Figure:
    """A panel a quantity, for one level. A backtest's table has a column of what came."""
    quantities, independent = table.groupby("quantity", sort=False), series_style(1)
    figure, panels = new_panels(len(quantities))
    for axes, (quantity, own) in zip(panels, quantities, strict=True):
        rows = own.select_dtypes("number").reset_index(drop=True)
        rows = rows.reindex(range(-1, len(rows)), fill_value=0.0)  # nothing has come at time 0
        for low, high in (("lower", "upper"), ("q1", "q3")) if has_intervals(table) else ():
            band = rows["horizon"], rows[low], rows[high]
            axes.fill_between(*band, color=BLUE["color"], alpha=0.18, linewidth=0)
        axes.plot(rows["horizon"], rows["mean"], **BLUE)
        axes.plot(rows["horizon"], rows["independent"], **independent)
        if "actual" in rows:
            axes.plot(rows["horizon"], rows["actual"], **_ACTUAL)
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        label_axes(axes, quantity, time_label("time ahead", unit), "amount" if money else "events")
    keys = [line_key(BLUE, "forecast"), line_key(independent, "if independent")]
    if has_intervals(table):
        keys.append(band_key(f"50% and {percent(ci)} predictive", BLUE["color"]))
    if "actual" in table:
        keys.append(line_key(_ACTUAL, "what came"))
    add_legend(figure, keys)
    return figure


def forecast_section(content: ForecastContent, unit: str | None) -> dict[str, object]:
    """A readable table, and an image a quantity, so that they can wrap on a narrow screen."""
    table, whole = content.table.head(_LONGEST_TABLE), "{:,.0f}".format
    mean = f"{{:,.{decimals_for(table['mean'])}f}}".format
    columns = {
        "Level": table["level"],
        time_label("Ahead", unit): table["horizon"].map("{:g}".format),
        "Quantity": table["quantity"],
        "Forecast": table["mean"].map(mean),
    }
    if has_intervals(table):
        bounds = table["lower"].map(whole) + " to " + table["upper"].map(whole)
        columns[f"{percent(content.ci)} interval"] = bounds
    columns["If independent"] = table["independent"].map(mean)
    if "actual" in table:
        columns["What came"] = table["actual"].map(whole)
    images = [
        image(
            plot_forecast(rows, ci=content.ci, money=in_money(table), unit=unit),
            f"Forecast of {name} over time. The table has the numbers.",
        )
        for name, rows in content.fan.groupby("quantity", sort=False)
    ]
    return {"table": pd.DataFrame(columns).set_index(list(columns)[:3]), "images": images}


def in_money(table: pd.DataFrame) -> bool:
    """Only amounts have a total."""
    return len(table["quantity"].unique()) > 3
