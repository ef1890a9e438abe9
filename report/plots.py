"""Plots of results. Each takes plain tables and returns a figure that pyplot does not hold."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..core.display import percent
from .panels import (
    CURVES,
    MOST_BANDS,
    curve_keys,
    draw_curves,
    draw_forest,
    draw_independence,
    draw_intervals,
    has_intervals,
    orientation_note,
    rows_height,
    shade,
)
from .style import (
    COLOURS,
    GREY,
    INK,
    LAMBDA,
    NU,
    PANEL,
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
MOST_KEYS = 8  # a longer legend would dwarf a single panel
_BLUE: Style = SOLID | {"color": COLOURS[0]}


def plot_dependence(
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    ci: float,
    orientation: str,
    overlay: pd.DataFrame | None = None,
    along: tuple[ArrayLike, str] | None = None,
) -> Figure:
    """K, lambda, the generator and tau. Many levels get their bands in a panel each, below.

    `along` has the covariate's value at each level, and its name, where tau is to be a curve.
    """
    styles = series_styles(summary.index if along is None else landmarks(summary.index))
    crowded, banded = len(styles) > MOST_BANDS, has_intervals(curves)
    if crowded:
        top = max(8.0, rows_height(summary.index))
        below = 2.5 * grid_shape(len(styles))[0] * banded
        figure = new_figure(13, top + below)
        heights = [top, below] if banded else [top]
        parts = figure.add_gridspec(len(heights), 1, height_ratios=heights)
        # The three curves, beside a forest as tall as all of them.
        mosaic = figure.add_subfigure(parts[0]).subplot_mosaic("ad;bd;cd")
        panels = [mosaic[name] for name in "abcd"]
        if banded:
            small = add_panels(figure.add_subfigure(parts[1]), len(styles))
            for axes, (level, style) in zip(small, styles.items(), strict=True):
                draw_curves(axes, curves, "lambda", {level: style}, overlay)
                label_axes(axes, level, NU, f"{LAMBDA}({NU})")
                axes.set_ylim(_lambda_range(curves))
    else:
        figure = new_figure(9.5, 6.6)
        panels = add_panels(figure, 4)
    for axes, curve in zip(panels, CURVES, strict=False):
        draw_curves(axes, curves, curve, styles, overlay)
    if along is None or len(summary) < 2:
        draw_forest(panels[3], summary, ci)
    else:
        _draw_tau_curve(panels[3], summary.assign(value=np.asarray(along[0])), along[1])
    keys = curve_keys(styles, ci if banded else None, overlay is not None)
    add_legend(figure, keys, orientation_note(orientation))
    return figure


def plot_curve(curves: pd.DataFrame, curve: str, *, ci: float, level: object = None) -> Figure:
    """One panel of `plot_dependence`, for all levels or, on a common scale, for one."""
    styles = series_styles(curves["level"])
    if level is not None:
        styles = {level: styles[level]}
    figure, (axes,) = new_panels(1)
    draw_curves(axes, curves, curve, styles)
    if level is not None:
        label_axes(axes, level, NU, CURVES[curve][1])
        if curve == "lambda":
            axes.set_ylim(_lambda_range(curves))
    banded = has_intervals(curves) and len(styles) <= MOST_BANDS
    named = styles if len(styles) <= MOST_KEYS else {}
    add_legend(figure, curve_keys(named, ci if banded else None))
    return figure


def _lambda_range(curves: pd.DataFrame) -> tuple[float, float]:
    lowest = curves.loc[curves["curve"] == "lambda", ["mean", "band_lower"]].min(axis=None)
    return min(float(lowest), -1 / np.e) - 0.02, 0.01


def plot_forest(summary: pd.DataFrame, *, ci: float) -> Figure:
    """Tau and its interval, a row a level."""
    figure = new_figure(5.2, rows_height(summary.index))
    draw_forest(figure.add_subplot(), summary, ci)
    return figure


def plot_tau_curve(
    summary: pd.DataFrame, values: ArrayLike, covariate: str, *, ci: float
) -> Figure:
    """Tau against a covariate, from one row of `summary` for each value."""
    rows = summary.assign(value=np.asarray(values))
    if len(rows) < 2 or not pd.api.types.is_numeric_dtype(rows["value"]):
        return plot_forest(summary, ci=ci)  # there is no curve to draw
    figure = new_figure(5.2, 3.2)
    _draw_tau_curve(figure.add_subplot(), rows, covariate)
    keys = [line_key(_BLUE, "estimate"), line_key(REFERENCE, "independence")]
    if has_intervals(rows):
        keys.append(band_key(f"{percent(ci)} pointwise", COLOURS[0]))
    add_legend(figure, keys)
    return figure


def _draw_tau_curve(axes: Axes, rows: pd.DataFrame, covariate: str) -> None:
    rows = rows.sort_values("value")
    axes.plot(rows["value"], rows["tau"], **_BLUE, marker="o" if len(rows) <= 12 else "")
    shade(axes, rows, "value", COLOURS[0])
    axes.axhline(0, **REFERENCE)
    label_axes(axes, "Kendall's tau", covariate, TAU)


def landmarks(names: pd.Index) -> pd.Index:
    """The ends and the middle of a curve's many levels, whose neighbours look alike."""
    return names if len(names) <= MOST_BANDS else names[[0, len(names) // 2, -1]]


def plot_selection(table: pd.DataFrame, *, ci: float, orientation: str) -> Figure:
    """Lambda with its simulation envelope and the families at the same tau, a panel a level."""
    groups = table.groupby("level", sort=False, observed=True)
    figure, panels = new_panels(len(groups))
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
    add_legend(figure, keys, orientation_note(orientation))
    return figure


def largest_differences(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the contrasts that stand out most from their bands, if there are too many."""
    width = (table["band_upper"] - table["band_lower"]).astype(float).fillna(1.0).clip(lower=1e-9)
    size = (table["mean"].abs() / width).groupby(table["contrast"].to_numpy(), sort=False).max()
    return table[table["contrast"].isin(size.nlargest(MOST_DIFFERENCES).index)]


def plot_differences(table: pd.DataFrame, *, ci: float) -> Figure:
    """Differences in lambda between levels, with simultaneous bands, a panel a contrast."""
    groups = largest_differences(table).groupby("contrast", sort=False, observed=True)
    figure, panels = new_panels(len(groups))
    for axes, (contrast, rows) in zip(panels, groups, strict=True):
        axes.plot(rows["nu"], rows["mean"], **_BLUE)
        shade(axes, rows, "nu", COLOURS[0], prefix="band_")
        axes.axhline(0, **REFERENCE)
        axes.set_xlim(0, 1)
        label_axes(axes, contrast, NU, f"difference in {LAMBDA}({NU})")
        if "first" in rows:  # break the title between the levels, not inside one
            first, second = (wrapped(rows[name].iloc[0], 27) for name in ("first", "second"))
            axes.set_title(
                f"{second}\nminus {first}", loc="left", y=1, fontsize=10, fontweight="bold", **PLAIN
            )
    keys = [line_key(_BLUE, "estimate")]
    if has_intervals(table, "band_lower"):
        keys.append(band_key(f"{percent(ci)} simultaneous", COLOURS[0]))
    total = table["contrast"].nunique()
    note = f"The {len(groups)} clearest of {total} contrasts" if total > len(groups) else None
    add_legend(figure, keys, note)
    return figure


def plot_margins(table: pd.DataFrame) -> Figure:
    """Fitted survival against Kaplan-Meier, a panel a time."""
    groups = table.groupby("name", sort=False, observed=True)
    figure, panels = new_panels(len(groups))
    fitted = series_style(0)
    observed: Style = SOLID | {"linewidth": 1.1}
    for axes, (name, rows) in zip(panels, groups, strict=True):
        shade(axes, rows, "time", COLOURS[0])
        axes.step(rows["time"], rows["kaplan_meier"], where="post", **observed)
        axes.plot(rows["time"], rows["fitted"], **fitted)
        axes.set_ylim(0, 1.02)
        label_axes(axes, name, "time", "survival")
    keys = [line_key(observed, "Kaplan-Meier"), line_key(fitted, "fitted")]
    add_legend(figure, keys + [band_key("interval", COLOURS[0])] * has_intervals(table))
    return figure


def plot_concordance(table: pd.DataFrame) -> Figure:
    """The concordance seen in each level, against what data simulated from the fit show."""
    figure = new_figure(5.2, rows_height(table["level"]))
    axes = figure.add_subplot()
    label_axes(axes, "Concordance", "concordance", "")
    draw_intervals(axes, table["level"], table, "predicted", [COLOURS[0]] * len(table))
    cross: Style = {"color": INK, "marker": "x", "markersize": 8, "linestyle": "none"}
    axes.plot(table["observed"], np.arange(len(table)), **cross, zorder=4)
    add_legend(
        figure, [line_key(cross, "observed"), line_key(_BLUE | {"marker": "o"}, "predicted")]
    )
    return figure


def plot_delays(table: pd.DataFrame) -> Figure:
    """The density of each delay under each approach, beside that of the data."""
    groups = table.groupby("name", sort=False, observed=True)
    figure, panels = new_panels(len(groups))
    styles = series_styles(table["approach"], solid="observed")
    for axes, (name, rows) in zip(panels, groups, strict=True):
        for approach, line in rows.groupby("approach", sort=False, observed=True):
            axes.plot(line["time"], line["density"], **styles[approach])
            if approach == "observed":
                axes.fill_between(line["time"], line["density"], color=GREY, alpha=0.16, lw=0)
        axes.set_ylim(bottom=0)
        label_axes(axes, name, "delay", "density")
    add_legend(figure, [line_key(style, approach) for approach, style in styles.items()])
    return figure


def plot_prediction(
    table: pd.DataFrame, *, ci: float, ylabel: str = "survival", xlabel: str = "time"
) -> Figure:
    """Survival curves with bands: together for a few subjects, else a panel a subject."""
    groups = table.groupby("subject", sort=False, observed=True)
    together = len(groups) <= MOST_BANDS
    figure, panels = new_panels(1 if together else len(groups))
    keys = []
    for at, (subject, rows) in enumerate(groups):
        axes, style = (panels[0], series_style(at)) if together else (panels[at], _BLUE)
        axes.plot(rows["time"], rows["survival"], **style)
        shade(axes, rows, "time", style["color"])
        axes.set_ylim(0, 1.02)
        label_axes(axes, "" if together else subject, xlabel, ylabel)
        keys.append(line_key(style, subject))
    if together:
        figure.set_size_inches(1.4 * PANEL[0], 1.2 * PANEL[1])
    else:
        keys = [line_key(_BLUE, "estimate")]
    add_legend(figure, keys + [band_key(f"{percent(ci)} pointwise")] * has_intervals(table))
    return figure


def plot_split(table: pd.DataFrame, covariate: str, *, cut: float | None) -> Figure:
    """The weight of each candidate cut, and the one chosen, if any."""
    figure = new_figure(5.2, 3.2)
    axes = figure.add_subplot()
    axes.vlines(table["cut"], 0, table["weight"], color=COLOURS[0], linewidth=2.5)
    axes.set_ylim(bottom=0)
    title = "No evidence of a split" if cut is None else "Where dependence changes"
    label_axes(axes, title, f"cut in {covariate}", "weight")
    if cut is not None:
        chosen = series_style(1)
        axes.axvline(cut, **chosen, zorder=3)
        axes.set_ylim(top=1.15 * axes.get_ylim()[1])
        add_legend(figure, [line_key(chosen, f"chosen cut: {cut:g}")])
    return figure
