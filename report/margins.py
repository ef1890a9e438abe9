"""Each time's own survival and hazard."""

from itertools import product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import FEW_LEVELS, Panel, Sheet, has_intervals, panel_levels
from .style import BLUE, Style, series_styles

_STEPS: Style = {"linestyle": "-", "linewidth": 0.9, "drawstyle": "steps-mid"}
POINTS: Style = {"linestyle": "none", "marker": "o", "markersize": 4, "fillstyle": "none"}
_FEW = 12  # times; steps between so few would not be the estimate's own


def plot_marginal_curves(
    table: pd.DataFrame, *, ci: float, unit: str | None = None, ax: Axes | None = None
) -> Figure:
    """A column a time, survival above hazard; or, with several levels, a row of four for each."""
    levels = table["level"].unique()
    curves = sorted(table["curve"].unique(), key=lambda curve: curve == "hazard")
    kinds = list(product(curves, table["name"].unique()))
    if len(levels) == 1 or ax is not None:
        sheet, levels = Sheet(len(kinds), ax), [None]
    else:
        size = 3.25 * len(kinds), 2.5 * len(levels)
        sheet = Sheet(len(levels) * len(kinds), ax, size, columns=len(kinds))
        sheet.share(len(kinds), len(sheet.panels))
    for panel, (level, (curve, name)) in zip(sheet.panels, product(levels, kinds), strict=True):
        _draw(panel, table, name, curve, ci, unit, level)
    return sheet.finished()


def marginal_panels(table: pd.DataFrame, *, ci: float, unit: str | None) -> list[Figure]:
    """The panels of `plot_marginal_curves`, as a figure each."""
    figures, kinds = [], table[["name", "curve"]].drop_duplicates().to_numpy()
    for level, (name, curve) in product(panel_levels(table, table["level"].unique()), kinds):
        _draw((sheet := Sheet(1, None)).panels[0], table, name, curve, ci, unit, level)
        figures.append(sheet.finished())
    return figures


def _draw(
    panel: Panel,
    table: pd.DataFrame,
    name: str,
    curve: str,
    ci: float,
    unit: str | None,
    level: object,
) -> None:
    rows = table[(table["name"] == name) & (table["curve"] == curve)]
    first, middle, last = rows["time"].quantile([0, 0.5, 1])
    if first > 0 and last > 30 * middle:  # or a long tail takes all the room
        panel.axes.set_xscale("log")
    if rows["level"].nunique() == 1:
        rows, level = rows.assign(level="fitted"), None
    styles = series_styles(rows["level"], solid="all" if rows["level"].nunique() > 1 else "fitted")
    panel.curves(rows, "level", ("time", "mean"), styles, ci, level)

    given = ", given that the partner entered too" if table.attrs.get("given_entry") else ""
    look = POINTS if table["time"].nunique() <= _FEW else _STEPS
    for each in styles if level is None else [level]:
        style = BLUE if level is not None and len(styles) > FEW_LEVELS else styles[each]
        if has_intervals(data := rows[rows["level"] == each], "nonparametric"):
            panel.line(data, ("time", "nonparametric"), style | look, f"nonparametric{given}")

    kind = f"latent {curve}" if rows["latent"].any() else curve.replace("_", " ")
    if curve == "hazard" and table.attrs.get("competing"):
        kind = "subdistribution hazard"
    panel.label(kind.capitalize() if level is None else level, time_label(name, unit), kind)
    lowest, highest = rows["mean"].min(), rows["mean"].max()
    if curve == "survival":
        panel.limit(0, 1.02)
    elif curve == "hazard" and highest > 30 * lowest > 0:
        panel.limit(lowest / 3, 3 * highest)
        panel.axes.set_yscale("log")
    else:
        panel.limit(0, 1.05 * rows[["mean", "upper", "nonparametric"]].max(axis=None))
