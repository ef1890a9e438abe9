"""A covariate's effects on each time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import Sheet
from .style import series_styles


def plot_effects(
    curves: pd.DataFrame, *, ci: float, unit: str | None = None, ax: Axes | None = None
) -> Figure:
    """A row for each time: the levels' survival, and the hazard ratio against the first."""
    contrasts = curves["level"][curves["curve"] == "hazard_ratio"].unique()
    styles = series_styles(curves["level"])
    groups = curves.groupby(["time", "curve"], sort=False)
    sheet = Sheet(len(groups), ax)
    for panel, ((time, curve), rows) in zip(sheet.panels, groups, strict=True):
        xlabel = time_label("time" if time == "both" else time, unit)
        panel.curves(rows, "level", ("t", "mean"), styles, ci)
        if curve == "survival":
            panel.label("Standardised survival", xlabel, "survival")
            panel.limit(0, 1.02)
        else:
            title = f"Hazard ratio, {contrasts[0]}" if len(contrasts) == 1 else "Hazard ratio"
            panel.label(title, xlabel, "hazard ratio", 34)
            panel.as_ratios()
    return sheet.finished()
