"""Cumulative incidence and the illness-death states."""

import pandas as pd
from matplotlib.figure import Figure

from ..core.display import time_label
from .panels import band_keys, by_style, draw_bands
from .style import add_legend, label_axes, line_key, new_panels, series_styles


def plot_states(
    table: pd.DataFrame, names: tuple[str, str], *, ci: float, unit: str | None = None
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
    figure, panels = new_panels(len(curves))
    for axes, (curve, own) in zip(panels, curves, strict=True):
        for level, rows in own.groupby("level", sort=False):
            axes.plot(rows["time"], rows["mean"], **styles[level])
        draw_bands(axes, by_style(own, "level", styles), "time")
        axes.set_ylim(bottom=0)
        label_axes(axes, titles[curve], time_label("time", unit), "probability")
    keys = [line_key(style, level) for level, style in styles.items()]
    add_legend(figure, keys + band_keys(table, len(styles), ci))
    return figure
