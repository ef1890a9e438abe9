"""Cumulative incidence and the illness-death states."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import time_label
from .margins import POINTS
from .panels import Sheet
from .style import series_styles


def plot_states(
    table: pd.DataFrame,
    names: tuple[str, str],
    *,
    ci: float,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A panel a curve. `names` are those of the other time and the terminal one."""
    other, terminal = names
    titles = {
        "cumulative_incidence": f"Cumulative incidence of {other}",
        "event_free": "Free of both events",
        "alive_after": f"After {other}, before {terminal}",
        "dead": f"After {terminal}",
    }
    curves, styles = table.groupby("curve", sort=False), series_styles(table["level"])
    sheet = Sheet(len(curves), ax)
    for panel, (curve, rows) in zip(sheet.panels, curves, strict=True):
        panel.curves(rows, "level", ("time", "mean"), styles, ci)
        for level, data in rows.dropna(subset="nonparametric").groupby("level", sort=False):
            panel.line(data, ("time", "nonparametric"), styles[level] | POINTS, "nonparametric")
        panel.limit(0)
        panel.label(titles[curve], time_label("time", unit), "probability")
    return sheet.finished()
