"""Plots that hold a fit beside the data, and of predictions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import Sheet, rows_height, titled_in_legend
from .plots import MOST_LEVELS
from .style import BLUE, GREY, PANEL, PLAIN, SOLID, Style, series_style, series_styles, wrapped

_ESTIMATES = {"kaplan_meier": "Kaplan-Meier", "turnbull": "Turnbull", "completed": "completed data"}
_MOST_TOGETHER = 4  # subjects; the curves of more are easier to read in a panel each
_LARGE = 1.4 * PANEL[0], 1.2 * PANEL[1]  # a lone panel with a long title


def plot_margins(table: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Fitted survival against the data's own, a panel a time."""
    column = next(name for name in _ESTIMATES if name in table)
    groups = table.groupby("name", sort=False, observed=True)
    sheet, steps = Sheet(len(groups), ax), SOLID | {"linewidth": 1.1, "drawstyle": "steps-post"}
    for panel, (name, rows) in zip(sheet.panels, groups, strict=True):
        panel.line(rows, ("time", column), steps, _ESTIMATES[column])
        panel.line(rows, ("time", "fitted"), series_style(0), "fitted")
        panel.band(rows, "time", series_style(0), "interval")
        panel.limit(0, 1.02)
        panel.label(name, time_label(str(name), unit), "survival")
    return sheet.finished()


def plot_concordance(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The concordance seen in each level, against what data simulated from the fit show."""
    gaps = (table["observed"] - table["predicted"]).abs().to_numpy()
    table = table.iloc[np.sort(np.argsort(-gaps)[:MOST_LEVELS])]
    sheet = Sheet(1, ax, (5.2, rows_height(table["level"])))
    (panel,), colours = sheet.panels, [BLUE["color"]] * len(table)
    panel.label("Concordance", "concordance", "")
    heights = panel.intervals(table["level"], table, "predicted", colours, "predicted")
    cross: Style = SOLID | {"marker": "x", "markersize": 8, "linestyle": "none"}
    panel.axes.plot(table["observed"], heights, **cross, label="observed", zorder=4)
    return sheet.finished()


def plot_delays(table: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The density of each delay under each approach, beside that of the data."""
    groups = table.groupby("name", sort=False, observed=True)
    sheet, styles = Sheet(len(groups), ax), series_styles(table["approach"], solid="observed")
    for panel, (name, rows) in zip(sheet.panels, groups, strict=True):
        for approach, line in rows.groupby("approach", sort=False, observed=True):
            panel.line(line, ("time", "density"), styles[approach], approach)
            if approach == "observed":
                panel.axes.fill_between(line["time"], line["density"], color=GREY, alpha=0.16, lw=0)
        panel.limit(0)
        panel.label(name, time_label(str(name), unit), "density")
    return sheet.finished()


def plot_prediction(
    table: pd.DataFrame,
    *,
    ci: float,
    title: str = "Survival",
    xlabel: str = "time",
    ax: Axes | None = None,
) -> Figure:
    """Survival curves with bands: together for a few subjects, else a panel a subject."""
    if ax is not None and titled_in_legend(ax, wrapped(title)):
        table, title = table.assign(subject=table["subject"].astype(str) + f": {title}"), ""
    styles = series_styles(table["subject"], solid="")
    together = len(styles) <= _MOST_TOGETHER or ax is not None
    sheet = Sheet(1, ax, _LARGE) if together else Sheet(len(styles), ax)
    for panel, subject in zip(sheet.panels, [None] if together else styles, strict=True):
        panel.curves(table, "subject", ("time", "survival"), styles, ci, subject)
        panel.limit(0, 1.02)
        width = 27 if not together else 54 if ax is None else 36
        panel.label(title if together else subject, xlabel, "probability", width)
    if not together:
        sheet.figure.suptitle(wrapped(title, 100), fontsize=11, **PLAIN)
    return sheet.finished()


def plot_lives(table: pd.DataFrame, *, ci: float, xlabel: str, ax: Axes | None = None) -> Figure:
    """The chances that both, either and each of two lives survive, a panel a subject."""
    groups, styles = table.groupby("subject", sort=False), series_styles(table["status"], "both")
    alone = len(groups) == 1
    sheet = Sheet(len(groups), ax, _LARGE if alone else None)
    for panel, (subject, rows) in zip(sheet.panels, groups, strict=True):
        panel.curves(rows, "status", ("time", "survival"), styles, ci)
        panel.limit(0, 1.02)
        panel.label(subject, xlabel, "chance of surviving", 54 if alone else 27)
    return sheet.finished()


def plot_split(
    table: pd.DataFrame, covariate: str, *, cut: float | None, ax: Axes | None = None
) -> Figure:
    """The weight of each candidate cut, and the one chosen, if any."""
    sheet = Sheet(1, ax, (5.2, 3.2))
    (panel,) = sheet.panels
    if cut is not None:
        panel.axes.axvline(cut, **series_style(1), label=f"chosen cut: {cut:g}", zorder=3)
    dots = BLUE | {"linestyle": "none", "marker": "o", "markersize": 4}
    colour = panel.line(table, ("cut", "weight"), dots, "weight")
    panel.axes.vlines(table["cut"], 0, table["weight"], color=colour, linewidth=1.5)
    panel.limit(0, 1.2 * table["weight"].max())
    title = "No evidence of a split" if cut is None else "Where dependence changes"
    panel.label(title, f"cut in {covariate}", "weight")
    return sheet.finished()
