"""How the dependence changes over time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from ..core.errors import InputError
from .panels import Sheet
from .style import series_styles


def path_of(table: pd.DataFrame) -> str | None:
    """The time that tells the points apart, if they lie on a path along it."""
    points = table[["time1", "time2"]].drop_duplicates()
    return next((name for name in points if points[name].is_unique and len(points) > 1), None)


def plot_over_time(
    table: pd.DataFrame,
    names: tuple[str, str],
    *,
    ci: float,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A panel a measure."""
    if (along := path_of(table)) is None:
        raise InputError("These points make no curve. Give several along a line, or none.")
    name = "both times" if table["time1"].equals(table["time2"]) else names[along == "time2"]
    groups, styles = table.groupby("measure", sort=False), series_styles(table["level"])
    sheet = Sheet(len(groups), ax)
    for panel, (measure, rows) in zip(sheet.panels, groups, strict=True):
        panel.curves(rows, "level", (along, "mean"), styles, ci)
        if measure == "cross_ratio":
            panel.label("Cross-ratio", time_label(name, unit), "ratio of hazards")
            panel.as_ratios()
        else:
            panel.label("Casewise concordance", time_label(name, unit), "probability")
            panel.limit(0, 1)
    return sheet.finished()
