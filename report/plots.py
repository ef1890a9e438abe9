"""Plots of the dependence. Each takes plain tables, and gives a figure outside pyplot."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..core.display import percent
from .panels import (
    CURVES,
    MOST_BANDS,
    band_keys,
    curve_keys,
    draw_curves,
    draw_forest,
    draw_independence,
    has_intervals,
    orientation_note,
    rows_height,
    shade,
)
from .style import (
    BLUE,
    COLOURS,
    GREY,
    LAMBDA,
    NU,
    PLAIN,
    REFERENCE,
    SOLID,
    TAU,
    Style,
    add_legend,
    add_panels,
    band_key,
    grid_shape,
    label_axes,
    line_key,
    new_figure,
    new_panels,
    series_style,
    series_styles,
    wrapped,
)

FAMILIES = ("clayton", "frank", "gumbel", "joe")
MOST_DIFFERENCES = 12  # contrasts grow as the square of the levels
MOST_LEVELS = 52  # that a figure shows
MOST_KEYS = 8  # a longer legend would dwarf a single panel


def plot_dependence(
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    ci: float,
    orientation: str,
    overlay: pd.DataFrame | None = None,
    along: tuple[ArrayLike, str] | None = None,
    panels: bool | None = None,
) -> Figure:
    """K, lambda, the generator and tau. Many levels get their bands in a panel each, below.

    `along` has the covariate's value at each level, and its name, where tau is to be a curve.
    """
    shown = _some(summary) if along is None else summary
    styles = series_styles(shown.index if along is None else landmarks(summary.index))
    banded = has_intervals(curves)
    if panels is None:
        panels = banded and len(styles) > MOST_BANDS
    if panels:
        top = max(6.0, 0.75 * rows_height(shown.index))
        below = 2.3 * grid_shape(len(styles))[0]
        figure = new_figure(12, top + below)
        parts = figure.add_gridspec(2, 1, height_ratios=[top, below])
        main = add_panels(figure.add_subfigure(parts[0]), 4)
        _draw_levels(
            add_panels(figure.add_subfigure(parts[1]), len(styles)),
            curves,
            "lambda",
            styles,
            overlay,
        )
    else:
        figure = new_figure(9.5, max(6.6, 1.4 * rows_height(shown.index) * (along is None)))
        main = add_panels(figure, 4)
    for axes, curve in zip(main, CURVES, strict=False):
        draw_curves(axes, curves, curve, styles, overlay)
    if along is None or len(summary) < 2:
        draw_forest(main[3], shown, ci)
    else:
        _draw_tau_curve(main[3], summary.assign(value=np.asarray(along[0])), along[1])
    keys = curve_keys(styles, overlay is not None) + band_keys(curves, len(styles), ci)
    if panels and len(styles) > 1:
        keys += band_keys(curves, 1, ci)
    add_legend(figure, keys, orientation_note(orientation))
    return figure


def plot_levels(curves: pd.DataFrame, curve: str, *, ci: float, ax: Axes | None = None) -> Figure:
    """One curve with its bands, in a panel for each level, on a common scale."""
    levels = curves["level"].unique()
    shown = levels[np.linspace(0, len(levels) - 1, min(len(levels), MOST_LEVELS)).astype(int)]
    figure, panels = new_panels(len(shown), ax)
    _draw_levels(panels, curves, curve, dict.fromkeys(shown, BLUE))
    note = f"{len(shown)} of {len(levels)} levels" if len(shown) < len(levels) else None
    add_legend(figure, curve_keys({"estimate": BLUE}) + band_keys(curves, 1, ci), note, ax)
    return figure


def _draw_levels(
    panels: list[Axes],
    curves: pd.DataFrame,
    curve: str,
    styles: dict[object, Style],
    overlay: pd.DataFrame | None = None,
) -> None:
    for axes, (level, style) in zip(panels, styles.items(), strict=True):
        draw_curves(axes, curves, curve, {level: style}, overlay)
        label_axes(axes, level, NU, CURVES[curve][1].split(" =")[0].split(",")[0])
        if curve != "log_phi":
            axes.set_ylim(_lambda_range(curves) if curve == "lambda" else (0, 1.02))


def _some(summary: pd.DataFrame) -> pd.DataFrame:
    """Of very many levels: the first, and others spread evenly from the least tau to the most."""
    if len(summary) <= MOST_LEVELS:
        return summary
    rest = summary.iloc[1:].sort_values("tau")
    return pd.concat(
        [summary.iloc[:1], rest.iloc[np.linspace(0, len(rest) - 1, MOST_LEVELS - 1).astype(int)]]
    )


def plot_curve(
    curves: pd.DataFrame, curve: str, *, ci: float, level: object = None, ax: Axes | None = None
) -> Figure:
    """One panel of `plot_dependence`, for all levels or, on a common scale, for one."""
    styles = series_styles(curves["level"])
    if level is not None:
        styles = {level: styles[level]}
    figure, (axes,) = new_panels(1, ax)
    draw_curves(axes, curves, curve, styles)
    if level is not None:
        label_axes(axes, level, NU, CURVES[curve][1])
        if curve == "lambda":
            axes.set_ylim(_lambda_range(curves))
    named = styles if len(styles) <= MOST_KEYS else {}
    add_legend(figure, curve_keys(named) + band_keys(curves, len(styles), ci), ax=ax)
    return figure


def _lambda_range(curves: pd.DataFrame) -> tuple[float, float]:
    lowest = curves.loc[curves["curve"] == "lambda", ["mean", "band_lower"]].min(axis=None)
    return min(float(lowest), -math.exp(-1)) - 0.02, 0.01


def plot_forest(summary: pd.DataFrame, *, ci: float, ax: Axes | None = None) -> Figure:
    """Tau and its interval, a row a level."""
    shown = _some(summary)
    figure, (axes,) = new_panels(1, ax, (5.2, rows_height(shown.index)))
    draw_forest(axes, shown, ci)
    if len(shown) < len(summary):
        axes.set_xlabel(f"{axes.get_xlabel()}; {len(shown)} of {len(summary)} levels")
    return figure


def plot_tau_curve(
    summary: pd.DataFrame, values: ArrayLike, covariate: str, *, ci: float, ax: Axes | None = None
) -> Figure:
    """Tau against a covariate, from one row of `summary` for each value."""
    rows = summary.assign(value=np.asarray(values))
    if len(rows) < 2 or not pd.api.types.is_numeric_dtype(rows["value"]):
        return plot_forest(summary, ci=ci, ax=ax)  # there is no curve to draw
    figure, (axes,) = new_panels(1, ax, (5.2, 3.2))
    _draw_tau_curve(axes, rows, covariate)
    keys = [line_key(BLUE, "estimate"), line_key(REFERENCE, "independence")]
    if has_intervals(rows):
        keys.append(band_key(f"{percent(ci)} pointwise", COLOURS[0]))
    add_legend(figure, keys, ax=ax)
    return figure


def _draw_tau_curve(axes: Axes, rows: pd.DataFrame, covariate: str) -> None:
    rows = rows.sort_values("value")
    axes.plot(rows["value"], rows["tau"], **BLUE, marker="o" if len(rows) <= 12 else "")
    shade(axes, rows, "value", COLOURS[0])
    axes.axhline(0, **REFERENCE)
    label_axes(axes, "Kendall's tau", covariate, TAU)


def landmarks(names: pd.Index) -> pd.Index:
    """The ends and the middle of a curve's many levels, whose neighbours look alike."""
    return names if len(names) <= MOST_BANDS else names[[0, len(names) // 2, -1]]


def plot_selection(
    table: pd.DataFrame, *, ci: float, orientation: str, ax: Axes | None = None
) -> Figure:
    """Lambda with its simulation envelope and the families at the same tau, a panel a level."""
    groups = table.groupby("level", sort=False, observed=True)
    figure, panels = new_panels(len(groups), ax)
    families = {
        name: series_style(at) for at, name in enumerate(FAMILIES) if table[name].notna().any()
    }
    simulated: Style = {"color": GREY, "linewidth": 1.0}
    for axes, (level, rows) in zip(panels, groups, strict=True):
        draw_independence(axes, "lambda")
        shade(axes, rows, "nu", GREY)
        for name, style in {"simulated": simulated, **families, "fitted": SOLID}.items():
            axes.plot(rows["nu"], rows[name], **style, label=name)
        label_axes(axes, level, NU, f"{LAMBDA}({NU})")
    keys = [line_key(SOLID, "fitted"), line_key(simulated, "simulated")]
    if has_intervals(table):
        keys.append(band_key(f"{percent(ci)} envelope"))
    keys.append(line_key(REFERENCE, "independence"))
    keys += [line_key(style, name.title()) for name, style in families.items()]
    add_legend(figure, keys, orientation_note(orientation), ax)
    return figure


def largest_differences(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the contrasts that stand out most from their bands, if there are too many."""
    width = (table["band_upper"] - table["band_lower"]).astype(float).fillna(1.0).clip(lower=1e-9)
    size = (table["mean"].abs() / width).groupby(table["contrast"].to_numpy(), sort=False).max()
    return table[table["contrast"].isin(size.nlargest(MOST_DIFFERENCES).index)]


def plot_differences(table: pd.DataFrame, *, ci: float, ax: Axes | None = None) -> Figure:
    """Differences in lambda between levels, with simultaneous bands, a panel a contrast."""
    groups = largest_differences(table).groupby("contrast", sort=False, observed=True)
    figure, panels = new_panels(len(groups), ax)
    for axes, (contrast, rows) in zip(panels, groups, strict=True):
        axes.plot(rows["nu"], rows["mean"], **BLUE)
        shade(axes, rows, "nu", COLOURS[0], prefix="band_")
        axes.axhline(0, **REFERENCE)
        axes.set_xlim(0, 1)
        label_axes(axes, contrast, NU, f"difference in {LAMBDA}({NU})")
        if "first" in rows:  # break the title between the levels, not inside one
            first, second = (wrapped(rows[name].iloc[0], 27) for name in ("first", "second"))
            axes.set_title(
                f"{second}\nminus {first}", loc="left", y=1, fontsize=10, fontweight="bold", **PLAIN
            )
    keys = [line_key(BLUE, "estimate")]
    if has_intervals(table, "band_lower"):
        keys.append(band_key(f"{percent(ci)} simultaneous", COLOURS[0]))
    total = table["contrast"].nunique()
    note = f"The {len(groups)} clearest of {total} contrasts" if total > len(groups) else None
    add_legend(figure, keys, note, ax)
    return figure
