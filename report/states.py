"""Cumulative incidence and the illness-death states."""

import pandas as pd
from matplotlib.figure import Figure

from ..core.display import percent, time_label
from .panels import MOST_BANDS, has_intervals, shade
from .style import add_legend, band_key, label_axes, line_key, new_panels, series_styles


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
    banded = has_intervals(table) and len(styles) <= MOST_BANDS
    figure, panels = new_panels(len(curves))
    for axes, (curve, own) in zip(panels, curves, strict=True):
        for level, rows in own.groupby("level", sort=False):
            axes.plot(rows["time"], rows["mean"], **styles[level])
            if banded:
                shade(axes, rows, "time", styles[level]["color"])
        axes.set_ylim(bottom=0)
        label_axes(axes, titles[curve], time_label("time", unit), "probability")
    keys = [line_key(style, level) for level, style in styles.items()]
    add_legend(figure, [*keys, band_key(f"{percent(ci)} pointwise")] if banded else keys)
    return figure
