"""Drawing on one set of axes: curves with their bands, and rows of intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..core.display import percent
from .style import (
    GREY,
    INK,
    LAMBDA,
    NU,
    PHI,
    PLAIN,
    REFERENCE,
    TAU,
    Key,
    Style,
    band_key,
    label_axes,
    line_key,
    series_styles,
    wrapped,
)

MOST_BANDS = 4  # more bands than this on one panel hide each other
CURVES = {
    "kendall": ("Kendall distribution", f"K({NU})"),
    "lambda": ("Lambda", f"{LAMBDA}({NU}) = {NU} \N{MINUS SIGN} K({NU})"),
    "log_phi": ("Generator", f"log {PHI}({NU}), with {PHI}(½) = 1"),
}
_OVERLAY: Style = {"linestyle": "none", "marker": "o", "markersize": 3.5, "fillstyle": "none"}


def has_intervals(table: pd.DataFrame, column: str = "lower") -> bool:
    return column in table and bool(table[column].notna().any())


def orientation_note(orientation: str) -> str:
    return "Copula of the " + ("survival functions" if orientation == "survival" else "CDFs")


def shade(axes: Axes, rows: pd.DataFrame, x: str, colour: str, prefix: str = "") -> None:
    """Fill between the lower and upper columns, if there are intervals."""
    if has_intervals(rows, f"{prefix}lower"):
        edges = rows[[x, f"{prefix}lower", f"{prefix}upper"]].to_numpy(dtype=float).T
        alpha = 0.08 if colour == INK else 0.16  # black would muddy the bands over it
        axes.fill_between(edges[0], edges[1], edges[2], color=colour, alpha=alpha, linewidth=0)


def draw_independence(axes: Axes, curve: str) -> None:
    nu = np.linspace(0.004, 0.996, 125)
    lam = nu * np.log(nu)
    values = {"kendall": nu - lam, "lambda": lam, "log_phi": np.log(-np.log2(nu))}
    axes.plot(nu, values[curve], **REFERENCE, label="independence")
    axes.set_xlim(0, 1)


def draw_curves(
    axes: Axes,
    curves: pd.DataFrame,
    curve: str,
    styles: dict[object, Style],
    overlay: pd.DataFrame | None = None,
) -> None:
    """One kind of curve for the levels in `styles`, with bands if they are few."""
    draw_independence(axes, curve)
    chosen = curves[curves["curve"] == curve]
    for level, style in styles.items():
        rows = chosen[chosen["level"] == level]
        if len(styles) <= MOST_BANDS and has_intervals(rows):
            shade(axes, rows, "nu", style["color"])
            edges = rows[["band_lower", "band_upper"]].to_numpy(dtype=float)
            thin: Style = style | {"linewidth": 0.5, "alpha": 0.8}
            axes.plot(rows["nu"].to_numpy(), edges, **thin)
        axes.plot(rows["nu"], rows["mean"], **style, label=str(level), zorder=3)
        if overlay is not None:
            over = overlay[(overlay["curve"] == curve) & (overlay["level"] == level)]
            dots: Style = _OVERLAY | {"color": style["color"], "markevery": 2}
            axes.plot(over["nu"], over["mean"], **dots, label="nonparametric", zorder=4)
    title, ylabel = CURVES[curve]
    label_axes(axes, title, NU, ylabel)
    if curve == "log_phi":  # it runs off to infinity at both ends, which would flatten the rest
        middle = chosen.loc[chosen["nu"].between(0.03, 0.97), "mean"]
        axes.set_ylim(min(middle.min(), -3.0) - 1, max(middle.max(), 2.0) + 1)


def curve_keys(styles: dict[object, Style], ci: float | None, overlay: bool = False) -> list[Key]:
    """The legend for `draw_curves`. `ci` is None where no bands are drawn."""
    keys = [line_key(style, level) for level, style in styles.items()]
    keys.append(line_key(REFERENCE, "independence"))
    if overlay:
        keys.append(line_key(_OVERLAY | {"color": GREY}, "nonparametric"))
    if ci is not None:
        keys.append(band_key(f"{percent(ci)} pointwise"))
        keys.append(line_key({"color": GREY, "linewidth": 0.6}, f"{percent(ci)} simultaneous"))
    return keys


def rows_height(names: pd.Index | pd.Series) -> float:
    """Inches for a panel with one named row each."""
    lines = 1 + max(wrapped(name, 26).count("\n") for name in names)
    return 1.1 + len(names) * (0.1 + 0.16 * lines)


def draw_intervals(
    axes: Axes, names: pd.Index | pd.Series, table: pd.DataFrame, centre: str, colours: list[str]
) -> None:
    """A point and its interval for each row, from the top down."""
    position = np.arange(len(table))
    if has_intervals(table):
        axes.hlines(position, table["lower"], table["upper"], colors=colours, linewidth=2)
    axes.scatter(table[centre], position, c=colours, s=32, zorder=3)
    axes.set_yticks(position, [wrapped(name, 26) for name in names], **PLAIN)
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.margins(x=0.08)


def draw_forest(axes: Axes, summary: pd.DataFrame, ci: float) -> None:
    interval = f", with {percent(ci)} interval" if has_intervals(summary) else ""
    label_axes(axes, "Kendall's tau", f"{TAU}{interval}", "")
    axes.axvline(0, **REFERENCE)
    styles = series_styles(summary.index)
    colours = [styles[level]["color"] for level in summary.index]
    draw_intervals(axes, summary.index, summary, "tau", colours)
