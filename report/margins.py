"""Each time's own survival and hazard."""

from itertools import product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import MOST_BANDS, band_keys, by_style, draw_bands, has_intervals
from .style import (
    GREY,
    PLAIN,
    SOLID,
    Key,
    Style,
    add_legend,
    label_axes,
    line_key,
    new_figure,
    new_panels,
    series_styles,
    wrapped,
)

_STEPS: Style = {"linestyle": "-", "linewidth": 0.7, "drawstyle": "steps-mid"}
_POINTS: Style = {"linestyle": "none", "marker": "o", "markersize": 4, "fillstyle": "none"}
_FEW = 12  # times; steps between so few would not be the estimate's own


def plot_marginal_curves(table: pd.DataFrame, *, ci: float, unit: str | None = None) -> Figure:
    """A column a time, survival above hazard; or, with many levels, a row of four for each."""
    styles, names = series_styles(table["level"]), list(dict.fromkeys(table["name"]))
    panels = list(product(("survival", "hazard"), names))
    if len(styles) <= MOST_BANDS:
        figure, axes = new_panels(len(panels))
        for own, (curve, name) in zip(axes, panels, strict=True):
            draw_marginal(own, table, name, curve, styles, unit)
    else:
        figure = new_figure(13, 2.4 * len(styles))
        for row, level in zip(figure.subplots(len(styles), len(panels)), styles, strict=True):
            for own, (curve, name) in zip(row, panels, strict=True):
                draw_marginal(own, table, name, curve, {level: SOLID}, unit)
                own.set_title(
                    wrapped(level, 27), loc="left", y=1, fontsize=10, fontweight="bold", **PLAIN
                )
        styles = {"fitted": SOLID}
    add_legend(figure, _keys(table, styles, ci))
    return figure


def plot_marginal(
    table: pd.DataFrame, name: str, curve: str, *, ci: float, unit: str | None = None
) -> Figure:
    """One panel of `plot_marginal_curves`."""
    figure, (axes,) = new_panels(1)
    draw_marginal(axes, table, name, curve, styles := series_styles(table["level"]), unit)
    add_legend(figure, _keys(table, styles, ci))
    return figure


def draw_marginal(
    axes: Axes,
    table: pd.DataFrame,
    name: str,
    curve: str,
    styles: dict[object, Style],
    unit: str | None,
) -> None:
    chosen = table[
        (table["name"] == name) & (table["curve"] == curve) & table["level"].isin(styles)
    ]
    first, middle, last = chosen["time"].quantile([0, 0.5, 1])
    if first > 0 and last > 30 * middle:  # or a long tail takes all the room
        axes.set_xscale("log")
    draw_bands(axes, by_style(chosen, "level", styles), "time")
    for level, style in styles.items():
        rows = chosen[chosen["level"] == level]
        axes.plot(rows["time"], rows["nonparametric"], color=style["color"], **_estimate(table))
        axes.plot(rows["time"], rows["mean"], **style)
    title = f"Latent {curve}" if chosen["latent"].any() else curve.capitalize()
    label_axes(axes, title, time_label(name, unit), curve)
    axes.set_ylim(0, 1.02 if curve == "survival" else None)
    if curve == "hazard" and chosen["mean"].max() > 30 * chosen["mean"].min() > 0:
        axes.set_ylim(chosen["mean"].min() / 3, 3 * chosen["mean"].max())
        axes.set_yscale("log")


def _estimate(table: pd.DataFrame) -> Style:
    return _POINTS if table["time"].nunique() <= _FEW else _STEPS


def _keys(table: pd.DataFrame, styles: dict[object, Style], ci: float) -> list[Key]:
    keys = [
        line_key(style, "fitted" if len(styles) == 1 else level) for level, style in styles.items()
    ]
    if has_intervals(table, "nonparametric"):
        given = ", given that the partner entered too" if table.attrs.get("given_entry") else ""
        keys.append(line_key(_estimate(table) | {"color": GREY}, f"nonparametric{given}"))
    return keys + band_keys(table, len(styles), ci)
