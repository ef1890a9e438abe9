"""Each family's lambda over the free model's band."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.display import percent
from ..panels import draw_independence, orientation_note, shade
from ..style import (
    GREY,
    LAMBDA,
    NU,
    REFERENCE,
    SOLID,
    add_legend,
    band_key,
    label_axes,
    line_key,
    new_panels,
    series_style,
)

_SIDES = {
    "cdf": ("fitted on the CDFs", series_style(0)),
    "survival": ("fitted on the survival functions", series_style(1)),
    "either": ("the same on either", series_style(2)),
}


def plot_copulas(
    table: pd.DataFrame, *, ci: float, orientation: str, ax: Axes | None = None
) -> Figure:
    """A panel a family, in the table's order."""
    groups = table.groupby("copula", sort=False)
    figure, panels = new_panels(len(groups), ax)
    for axes, (name, own) in zip(panels, groups, strict=True):
        sides = dict(iter(own.groupby("orientation")))
        free = next(iter(sides.values()))
        draw_independence(axes, "lambda")
        shade(axes, free, "nu", GREY, prefix="band_")
        axes.plot(free["nu"], free["mean"], **SOLID, label="free")
        for side, rows in sides.items():
            axes.plot(rows["nu"], rows["lambda"], **_SIDES[side][1], label=side)
        label_axes(axes, name.capitalize(), NU, f"{LAMBDA}({NU})")
    keys = [line_key(SOLID, "free model"), band_key(f"{percent(ci)} simultaneous")]
    keys.append(line_key(REFERENCE, "independence"))
    shown = set(table["orientation"])
    keys += [line_key(style, label) for side, (label, style) in _SIDES.items() if side in shown]
    add_legend(figure, keys, orientation_note(orientation), ax)
    return figure
