"""Drawing on one set of axes: curves with their bands, and rows of intervals."""

from collections.abc import Sequence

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
    SOLID,
    TAU,
    Key,
    Style,
    band_key,
    bar_key,
    label_axes,
    line_key,
    series_styles,
    wrapped,
)

MOST_BANDS = 4  # the intervals of more curves than this on one panel hide each other
_BARS, _APART = 5, 0.022  # on each curve; and between two curves' bars, as a share of the axis
_THICK, _THIN = 2.0, 0.7  # a bar's width in points: pointwise, and simultaneous
CURVES = {
    "kendall": ("Kendall distribution", f"K({NU})"),
    "lambda": ("Lambda", f"{LAMBDA}({NU}) = {NU} \N{MINUS SIGN} K({NU})"),
    "log_phi": ("Generator", f"log {PHI}({NU}), with {PHI}(½) = 1"),
}
_FAINT: Style = {"alpha": 0.35}
_OVERLAY: Style = {"linestyle": "none", "marker": "o", "markersize": 3.5, "fillstyle": "none"}


def has_intervals(table: pd.DataFrame, column: str = "lower") -> bool:
    return column in table and bool(table[column].notna().any())


def orientation_note(orientation: str) -> str:
    return "Copula of the " + ("survival functions" if orientation == "survival" else "CDFs")


def shade(axes: Axes, rows: pd.DataFrame, x: str, colour: str, prefix: str = "") -> None:
    """Fill between the lower and upper columns, if there are intervals."""
    if has_intervals(rows, f"{prefix}lower"):
        edges = rows[[x, f"{prefix}lower", f"{prefix}upper"]].to_numpy(dtype=float).T
        alpha = 0.12 if colour == INK else 0.18
        axes.fill_between(edges[0], edges[1], edges[2], color=colour, alpha=alpha, linewidth=0)


def draw_bands(axes: Axes, series: Sequence[tuple[pd.DataFrame, str]], x: str) -> None:
    """The intervals of some curves, each given by its rows and its colour.

    One curve is shaded. Shades would blend where they overlap, so several get bars side by side.
    """
    if not 0 < len(series) <= MOST_BANDS or not has_intervals(series[0][0]):
        return
    if len(series) == 1:
        ((rows, colour),) = series
        shade(axes, rows, x, colour)
        if "band_lower" in rows:
            edges = rows[["band_lower", "band_upper"]].to_numpy(dtype=float)
            axes.plot(rows[x].to_numpy(), edges, color=colour, linewidth=_THIN)
        return
    scale = axes.xaxis.get_transform()
    along = [scale.transform(rows[x].to_numpy(dtype=float)) for rows, _ in series]
    low, high = min(map(np.min, along)), max(map(np.max, along))
    for at, ((rows, colour), own) in enumerate(zip(series, along, strict=True)):
        shares = (np.arange(_BARS) + 0.5) / _BARS + _APART * (at - (len(series) - 1) / 2)
        places = np.unique(np.clip(low + (high - low) * shares, own.min(), own.max()))
        order, drawn_at = np.argsort(own), scale.inverted().transform(places)
        for prefix, width in (("", _THICK), ("band_", _THIN)):
            if f"{prefix}lower" in rows:
                ends = rows[[f"{prefix}lower", f"{prefix}upper"]].to_numpy(dtype=float)[order]
                lower, upper = (np.interp(places, own[order], end) for end in ends.T)
                axes.vlines(drawn_at, lower, upper, color=colour, linewidth=width, alpha=0.6)


def by_style(
    table: pd.DataFrame, column: str, styles: dict[object, Style]
) -> list[tuple[pd.DataFrame, str]]:
    """What `draw_bands` takes, for those of a column's values that have a style."""
    groups = table.groupby(column, sort=False, observed=True)
    return [(rows, styles[name]["color"]) for name, rows in groups if name in styles]


def band_keys(table: pd.DataFrame, curves: int, ci: float) -> list[Key]:
    """The legend for `draw_bands`, with so many curves on a panel."""
    if curves > MOST_BANDS or not has_intervals(table):
        return []
    pointwise, whole = f"{percent(ci)} pointwise", f"{percent(ci)} simultaneous"
    keys = [bar_key(pointwise, _THICK), bar_key(whole, _THIN)]
    if curves == 1:
        keys = [band_key(pointwise), line_key({"color": GREY, "linewidth": _THIN}, whole)]
    return keys if "band_lower" in table else keys[:1]


def draw_marked(
    axes: Axes, table: pd.DataFrame, column: str, xy: tuple[str, str], styles: dict[object, Style]
) -> None:
    """A curve for each value of the column, with its intervals. Extrapolation is drawn faint."""
    x, y = xy
    for name, rows in table.groupby(column, sort=False, observed=True):
        axes.plot(rows[x], rows[y].mask(rows["extrapolated"]), **styles[name])
        if rows["extrapolated"].any():
            axes.plot(rows[x], rows[y], **styles[name] | _FAINT)
    draw_bands(axes, by_style(table, column, styles), x)


def extrapolation_keys(table: pd.DataFrame) -> list[Key]:
    return [line_key(SOLID | _FAINT, "extrapolated")] if table["extrapolated"].any() else []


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
    draw_bands(axes, by_style(chosen, "level", styles), "nu")
    for level, style in styles.items():
        rows = chosen[chosen["level"] == level]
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


def curve_keys(styles: dict[object, Style], overlay: bool = False) -> list[Key]:
    """The legend for the lines of `draw_curves`."""
    keys = [line_key(style, level) for level, style in styles.items()]
    keys.append(line_key(REFERENCE, "independence"))
    if overlay:
        keys.append(line_key(_OVERLAY | {"color": GREY}, "nonparametric"))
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
