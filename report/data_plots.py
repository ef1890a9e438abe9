"""Plots that hold a fit beside the data, and of predictions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import (
    MOST_BANDS,
    band_keys,
    draw_intervals,
    draw_marked,
    extrapolation_keys,
    has_intervals,
    rows_height,
    shade,
)
from .plots import MOST_LEVELS
from .style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    PANEL,
    PLAIN,
    SOLID,
    Style,
    add_legend,
    band_key,
    label_axes,
    line_key,
    new_panels,
    series_style,
    series_styles,
    wrapped,
)

_ESTIMATES = {"kaplan_meier": "Kaplan-Meier", "turnbull": "Turnbull", "completed": "completed data"}


def plot_margins(table: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Fitted survival against the data's own, a panel a time."""
    column = next(name for name in _ESTIMATES if name in table)
    groups = table.groupby("name", sort=False, observed=True)
    figure, panels = new_panels(len(groups), ax)
    fitted = series_style(0)
    observed: Style = SOLID | {"linewidth": 1.1}
    for axes, (name, rows) in zip(panels, groups, strict=True):
        shade(axes, rows, "time", COLOURS[0])
        axes.step(rows["time"], rows[column], where="post", **observed)
        axes.plot(rows["time"], rows["fitted"], **fitted)
        axes.set_ylim(0, 1.02)
        label_axes(axes, name, time_label(str(name), unit), "survival")
    keys = [line_key(observed, _ESTIMATES[column]), line_key(fitted, "fitted")]
    add_legend(figure, keys + [band_key("interval", COLOURS[0])] * has_intervals(table), ax=ax)
    return figure


def plot_concordance(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The concordance seen in each level, against what data simulated from the fit show."""
    table = table.iloc[
        np.sort(
            np.argsort(-(table["observed"] - table["predicted"]).abs().to_numpy())[:MOST_LEVELS]
        )
    ]
    figure, (axes,) = new_panels(1, ax, (5.2, rows_height(table["level"])))
    label_axes(axes, "Concordance", "concordance", "")
    draw_intervals(axes, table["level"], table, "predicted", [COLOURS[0]] * len(table))
    cross: Style = {"color": INK, "marker": "x", "markersize": 8, "linestyle": "none"}
    axes.plot(table["observed"], np.arange(len(table)), **cross, zorder=4)
    add_legend(
        figure, [line_key(cross, "observed"), line_key(BLUE | {"marker": "o"}, "predicted")], ax=ax
    )
    return figure


def plot_delays(table: pd.DataFrame, *, unit: str | None = None) -> Figure:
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
        label_axes(axes, name, time_label(str(name), unit), "density")
    add_legend(figure, [line_key(style, approach) for approach, style in styles.items()])
    return figure


def plot_prediction(
    table: pd.DataFrame,
    *,
    ci: float,
    title: str = "Survival",
    xlabel: str = "time",
    ax: Axes | None = None,
) -> Figure:
    """Survival curves with bands: together for a few subjects, else a panel a subject."""
    groups = table.groupby("subject", sort=False, observed=True)
    together = len(groups) <= MOST_BANDS
    figure, panels = new_panels(
        1 if together else len(groups), ax, (1.4 * PANEL[0], 1.2 * PANEL[1]) if together else None
    )
    if together:
        styles = series_styles(table["subject"], solid="")
        _draw_survival(panels[0], table, "subject", styles)
        label_axes(panels[0], title, xlabel, "probability", 54 if ax is None else 36)
    else:
        styles = {"estimate": BLUE}
        for axes, (subject, rows) in zip(panels, groups, strict=True):
            _draw_survival(axes, rows, "subject", {subject: BLUE})
            label_axes(axes, subject, xlabel, "probability")
        figure.suptitle(wrapped(title, 100), fontsize=11, **PLAIN)
    keys = [line_key(style, subject) for subject, style in styles.items()]
    add_legend(figure, keys + extrapolation_keys(table) + band_keys(table, len(styles), ci), ax=ax)
    return figure


def plot_lives(table: pd.DataFrame, *, ci: float, xlabel: str, ax: Axes | None = None) -> Figure:
    """The chances that both, either and each of two lives survive, a panel a subject."""
    groups, styles = (
        table.groupby("subject", sort=False),
        series_styles(table["status"], solid="both"),
    )
    alone = len(groups) == 1
    figure, panels = new_panels(
        len(groups), ax, (1.4 * PANEL[0], 1.2 * PANEL[1]) if alone else None
    )
    for axes, (subject, own) in zip(panels, groups, strict=True):
        _draw_survival(axes, own, "status", styles)
        label_axes(axes, subject, xlabel, "chance of surviving", 54 if alone else 27)
    keys = [line_key(style, status) for status, style in styles.items()]
    add_legend(figure, keys + extrapolation_keys(table) + band_keys(table, len(styles), ci), ax=ax)
    return figure


def _draw_survival(
    axes: Axes, table: pd.DataFrame, column: str, styles: dict[object, Style]
) -> None:
    draw_marked(axes, table, column, ("time", "survival"), styles)
    axes.set_ylim(0, 1.02)


def plot_split(
    table: pd.DataFrame, covariate: str, *, cut: float | None, ax: Axes | None = None
) -> Figure:
    """The weight of each candidate cut, and the one chosen, if any."""
    figure, (axes,) = new_panels(1, ax, (5.2, 3.2))
    axes.vlines(table["cut"], 0, table["weight"], color=COLOURS[0], linewidth=2.5)
    axes.set_ylim(bottom=0)
    title = "No evidence of a split" if cut is None else "Where dependence changes"
    label_axes(axes, title, f"cut in {covariate}", "weight")
    if cut is not None:
        chosen = series_style(1)
        axes.axvline(cut, **chosen, zorder=3)
        axes.set_ylim(top=1.15 * axes.get_ylim()[1])
        add_legend(figure, [line_key(chosen, f"chosen cut: {cut:g}")], ax=ax)
    return figure
