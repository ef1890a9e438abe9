"""Effects, and dependence over time. Extrapolation is drawn faint."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from ...core.display import time_label
from ...core.errors import InputError
from ..panels import band_keys, draw_marked, extrapolation_keys
from ..plots import MOST_KEYS
from ..style import (
    REFERENCE,
    Style,
    add_legend,
    label_axes,
    line_key,
    new_panels,
    series_styles,
)


def plot_effects(curves: pd.DataFrame, *, ci: float, unit: str | None = None) -> Figure:
    """A row for each time: the levels' survival, and the hazard ratio against the first."""
    styles = series_styles(curves["level"])
    levels, contrasts = (
        curves["level"][curves["curve"] == curve].unique() for curve in ("survival", "hazard_ratio")
    )
    # A ratio has the style of the level that is held against the first.
    shown = {level: styles[level] for level in (levels if len(levels) else contrasts)}
    if not len(levels):
        shown = dict(list(series_styles(["", *contrasts]).items())[1:])
    styles = shown | dict(zip(contrasts, list(shown.values())[-len(contrasts) :], strict=False))
    groups = curves.groupby(["time", "curve"], sort=False)
    figure, panels = new_panels(len(groups))
    for axes, ((time, curve), rows) in zip(panels, groups, strict=True):
        xlabel = time_label("time" if time == "both" else time, unit)
        draw_marked(axes, rows, "level", ("t", "mean"), styles)
        if curve == "survival":
            label_axes(axes, "Standardised survival", xlabel, "survival")
            axes.set_ylim(0, 1.02)
        else:
            title = f"Hazard ratio, {contrasts[0]}" if len(contrasts) == 1 else "Hazard ratio"
            label_axes(axes, title, xlabel, "hazard ratio", 34)
            _ratio_axis(axes)
    _legend(figure, curves, shown, ci)
    return figure


def path_of(table: pd.DataFrame) -> str | None:
    """The time that tells the points apart, if they lie on a path along it."""
    points = table[["time1", "time2"]].drop_duplicates()
    return next((name for name in points if points[name].is_unique and len(points) > 1), None)


def plot_over_time(
    table: pd.DataFrame, names: tuple[str, str], *, ci: float, unit: str | None = None
) -> Figure:
    """A panel a measure."""
    if (along := path_of(table)) is None:
        raise InputError("These points make no curve. Give several along a line, or none.")
    name = "both times" if table["time1"].equals(table["time2"]) else names[along == "time2"]
    groups, styles = table.groupby("measure", sort=False), series_styles(table["level"])
    figure, panels = new_panels(len(groups))
    for axes, (measure, rows) in zip(panels, groups, strict=True):
        draw_marked(axes, rows.sort_values(along, kind="stable"), "level", (along, "mean"), styles)
        if measure == "cross_ratio":
            label_axes(axes, "Cross-ratio", time_label(name, unit), "ratio of hazards")
            _ratio_axis(axes)
        else:
            label_axes(axes, "Casewise concordance", time_label(name, unit), "probability")
            axes.set_ylim(0, 1)
    _legend(figure, table, styles, ci)
    return figure


def _ratio_axis(axes: Axes) -> None:
    axes.axhline(1, **REFERENCE)
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 10 * low else (1, 2, 5) if high < 300 * low else (1,)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _legend(figure: Figure, table: pd.DataFrame, styles: dict[object, Style], ci: float) -> None:
    keys = [line_key(style, level) for level, style in list(styles.items())[:MOST_KEYS]]
    keys += extrapolation_keys(table)
    panels = table.groupby([name for name in ("curve", "measure") if name in table], sort=False)
    counts = panels["level"].nunique()
    for count in {count == 1: count for count in sorted(counts, reverse=True)}.values():
        keys += band_keys(table, count, ci)  # once for bars, and once for a shade
    add_legend(figure, keys)
