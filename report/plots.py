"""Plots of the dependence. Each takes plain tables, and gives a figure outside pyplot."""

import math
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..core.display import percent
from ..models.copulas import ARCHIMEDEAN
from .panels import FEW_LEVELS, Panel, Sheet, has_intervals, rows_height
from .style import (
    BLUE,
    GREY,
    LAMBDA,
    NU,
    PHI,
    PLAIN,
    REFERENCE,
    SOLID,
    TAU,
    Style,
    orientation_note,
    series_style,
    series_styles,
    wrapped,
)

TAU_TITLE = "Kendall's tau"
MOST_DIFFERENCES = 12  # contrasts grow as the square of the levels
MOST_LEVELS = 52  # that a figure shows
CURVES = {
    "kendall": ("Kendall distribution", f"K({NU})"),
    "lambda": ("Lambda", f"{LAMBDA}({NU}) = {NU} \N{MINUS SIGN} K({NU})"),
    "log_phi": ("Generator", f"log {PHI}({NU}), with {PHI}(½) = 1"),
}
_DOTS: Style = {"linestyle": "none", "marker": "o", "markersize": 3.5, "fillstyle": "none"}


def plot_dependence(
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    ci: float,
    orientation: str,
    names: tuple[str, str] = ("the first time", "the second"),
    overlay: pd.DataFrame | None = None,
    along: tuple[ArrayLike, str] | None = None,
    panels: bool | None = None,
    ax: Axes | None = None,
) -> Figure:
    """K, lambda and the generator, in a row for each level or with all together; and tau.

    `along` has the covariate's value at each level, and its name, where tau is to be a curve.
    """
    shown = _some(summary) if along is None else summary
    styles = series_styles(shown.index if along is None else landmarks(summary.index))
    if panels is None:
        panels = has_intervals(curves) and 1 < len(styles) <= FEW_LEVELS
    cells = list(product(styles if panels else [None], CURVES))
    tall = rows_height(shown.index) if along is None else 2.6
    if panels:
        sheet = Sheet(len(cells), ax, (11, 2.5 * len(styles)), columns=len(CURVES), above=tall)
        sheet.share(len(CURVES), len(cells))
    else:
        sheet = Sheet(4, ax, (9.5, max(6.6, 1.4 * tall)))
    for panel, (level, curve) in zip(sheet.panels, cells, strict=False):
        draw_curve(panel, curves, curve, styles, ci, level)
        for name in () if overlay is None else styles if level is None else [level]:
            rows = _of(overlay, curve=curve, level=name).iloc[::2]
            dots = _DOTS | {"color": styles[name]["color"]}
            panel.line(rows, ("nu", "mean"), dots, "nonparametric")
    if along is None or len(summary) < 2:
        draw_forest(sheet.panels[-1], shown, ci)
    else:
        _draw_tau_curve(sheet.panels[-1], summary, *along, ci, TAU_TITLE)
    sheet.figure.suptitle(wrapped(f"Dependence between {' and '.join(names)}", 100), **PLAIN)
    return sheet.finished(orientation_note(orientation), sheet.panels[:-1])


def plot_levels(curves: pd.DataFrame, curve: str, *, ci: float, ax: Axes | None = None) -> Figure:
    """One curve with its bands, in a panel for each level, on shared axes."""
    styles, levels = series_styles(curves["level"]), curves["level"].unique()
    shown = levels[np.linspace(0, len(levels) - 1, min(len(levels), MOST_LEVELS)).astype(int)]
    sheet = Sheet(len(shown), ax)
    sheet.share(1, len(shown))
    for panel, level in zip(sheet.panels, shown, strict=True):
        draw_curve(panel, curves, curve, styles, ci, level)
    return sheet.finished(f"{len(shown)} of {len(levels)} levels" * (len(shown) < len(levels)))


def plot_curve(
    curves: pd.DataFrame, curve: str, *, ci: float, level: object = None, ax: Axes | None = None
) -> Figure:
    """One panel of `plot_dependence`: for all levels together, or one level's own."""
    sheet = Sheet(1, ax)
    draw_curve(sheet.panels[0], curves, curve, series_styles(curves["level"]), ci, level)
    return sheet.finished()


def draw_curve(
    panel: Panel,
    curves: pd.DataFrame,
    curve: str,
    styles: dict[object, Style],
    ci: float,
    level: object = None,
) -> None:
    """On a scale that suits every level of the table."""
    rows, (title, ylabel) = _of(curves, curve=curve), CURVES[curve]
    draw_independence(panel, curve)
    panel.curves(rows, "level", ("nu", "mean"), styles, ci, level)
    panel.label(title if level is None else level, NU, ylabel)
    if curve == "kendall":
        panel.limit(0, 1.02)
    elif curve == "lambda":
        panel.limit(*lambda_range(rows))
    else:  # it runs off to infinity at both ends, which would flatten the rest
        middle = rows.loc[rows["nu"].between(0.03, 0.97), "mean"]
        panel.limit(min(middle.min(), -3.0) - 1, max(middle.max(), 2.0) + 1)


def lambda_range(curves: pd.DataFrame) -> tuple[float, float]:
    lowest = _of(curves, curve="lambda")[["mean", "band_lower"]].min(axis=None)
    return min(float(lowest), -math.exp(-1)) - 0.02, 0.01


def draw_independence(panel: Panel, curve: str) -> None:
    nu = np.linspace(0.004, 0.996, 125)
    lam = nu * np.log(nu)
    values = {"kendall": nu - lam, "lambda": lam, "log_phi": np.log(-np.log2(nu))}
    panel.axes.plot(nu, values[curve], **REFERENCE, label="independence", zorder=2.5)
    panel.axes.set_xlim(0, 1)


def plot_forest(
    summary: pd.DataFrame, *, ci: float, title: str = TAU_TITLE, ax: Axes | None = None
) -> Figure:
    """Tau and its interval, a row a level."""
    shown = _some(summary)
    sheet = Sheet(1, ax, (5.2, rows_height(shown.index)))
    note = f"; {len(shown)} of {len(summary)} levels" * (len(shown) < len(summary))
    draw_forest(sheet.panels[0], shown, ci, note, title)
    return sheet.finished()


def draw_forest(
    panel: Panel, summary: pd.DataFrame, ci: float, note: str = "", title: str = TAU_TITLE
) -> None:
    interval = f", with {percent(ci)} interval" if has_intervals(summary) else ""
    panel.label(title, f"{TAU}{interval}{note}", "")
    panel.axes.axvline(0, **REFERENCE)
    colours = [style["color"] for style in series_styles(summary.index).values()]
    panel.intervals(summary.index, summary, "tau", colours)


def plot_tau_curve(
    summary: pd.DataFrame,
    values: ArrayLike,
    covariate: str,
    *,
    ci: float,
    title: str = TAU_TITLE,
    ax: Axes | None = None,
) -> Figure:
    """Tau against a covariate, from one row of `summary` for each value."""
    if len(summary) < 2 or not pd.api.types.is_numeric_dtype(np.asarray(values)):
        return plot_forest(summary, ci=ci, title=title, ax=ax)  # there is no curve to draw
    sheet = Sheet(1, ax, (5.2, 3.2))
    _draw_tau_curve(sheet.panels[0], summary, values, covariate, ci, title)
    return sheet.finished()


def _draw_tau_curve(
    panel: Panel, summary: pd.DataFrame, values: ArrayLike, covariate: str, ci: float, title: str
) -> None:
    rows = summary.assign(value=np.asarray(values))
    panel.line(rows, ("value", "tau"), BLUE | {"marker": "o" * (len(rows) <= 12)}, "estimate")
    panel.band(rows, "value", BLUE, f"{percent(ci)} pointwise")
    panel.axes.axhline(0, **REFERENCE, label="independence")
    panel.label(title, covariate, TAU)


def landmarks(names: pd.Index) -> pd.Index:
    """The ends and the middle of a curve's many levels, whose neighbours look alike."""
    return names if len(names) <= 4 else names[[0, len(names) // 2, -1]]


def plot_selection(
    table: pd.DataFrame, *, ci: float, orientation: str, ax: Axes | None = None
) -> Figure:
    """Lambda with its simulation envelope and the families at the same tau, a panel a level."""
    groups = table.groupby("level", sort=False, observed=True)
    sheet, simulated = Sheet(len(groups), ax), {"color": GREY, "linewidth": 1.0}
    for panel, (level, rows) in zip(sheet.panels, groups, strict=True):
        draw_independence(panel, "lambda")
        panel.line(rows, ("nu", "simulated"), simulated, "simulated")
        panel.band(rows, "nu", simulated, f"{percent(ci)} envelope")
        for at, name in enumerate(ARCHIMEDEAN):
            if rows[name].notna().any():
                panel.line(rows, ("nu", name), series_style(at), name.title())
        panel.line(rows, ("nu", "fitted"), SOLID, "fitted")
        panel.label(level, NU, f"{LAMBDA}({NU})")
    return sheet.finished(orientation_note(orientation))


def largest_differences(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the contrasts that stand out most from their bands, if there are too many."""
    width = (table["band_upper"] - table["band_lower"]).astype(float).fillna(1.0).clip(lower=1e-9)
    size = (table["mean"].abs() / width).groupby(table["contrast"].to_numpy(), sort=False).max()
    return table[table["contrast"].isin(size.nlargest(MOST_DIFFERENCES).index)]


def plot_differences(table: pd.DataFrame, *, ci: float, ax: Axes | None = None) -> Figure:
    """Differences in lambda between levels, with simultaneous bands, a panel a contrast."""
    groups = largest_differences(table).groupby("contrast", sort=False, observed=True)
    sheet = Sheet(len(groups), ax)
    for panel, (contrast, rows) in zip(sheet.panels, groups, strict=True):
        panel.line(rows, ("nu", "mean"), BLUE, "estimate")
        panel.band(rows, "nu", BLUE, f"{percent(ci)} simultaneous", "band_")
        panel.axes.axhline(0, **REFERENCE)
        panel.axes.set_xlim(0, 1)
        panel.label(contrast, NU, f"difference in {LAMBDA}({NU})")
        if "first" in rows:  # break the title between the levels, not inside one
            first, second = (wrapped(rows[name].iloc[0], 27) for name in ("first", "second"))
            panel.title(f"{second}\nminus {first}")
    total = table["contrast"].nunique()
    note = f"The {len(groups)} clearest of {total} contrasts"
    return sheet.finished(note if total > len(groups) else None)


def _of(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    return table[(table[list(values)] == list(values.values())).all(axis=1)]


def _some(summary: pd.DataFrame) -> pd.DataFrame:
    """Of very many levels: the first, and others spread evenly from the least tau to the most."""
    if len(summary) <= MOST_LEVELS:
        return summary
    rest = summary.iloc[1:].sort_values("tau")
    places = np.linspace(0, len(rest) - 1, MOST_LEVELS - 1).astype(int)
    return pd.concat([summary.iloc[:1], rest.iloc[places]])
