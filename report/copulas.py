"""Each family's lambda over the free model's band, and the report's comparison of copulas."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.display import percent
from .answer import decimals, interval
from .panels import Sheet
from .plots import draw_independence
from .rendering import images_by
from .style import LAMBDA, NU, SOLID, orientation_note, series_style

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
    sheet = Sheet(len(groups), ax)
    for panel, (name, rows) in zip(sheet.panels, groups, strict=True):
        sides = dict(iter(rows.groupby("orientation")))
        free = next(iter(sides.values()))
        draw_independence(panel, "lambda")
        panel.line(free, ("nu", "mean"), SOLID, "free model")
        panel.band(free, "nu", SOLID, f"{percent(ci)} simultaneous", "band_")
        for side, fitted in sides.items():
            label, style = _SIDES[side]
            panel.line(fitted, ("nu", "lambda"), style, label)
        panel.label(name.capitalize(), NU, f"{LAMBDA}({NU})")
    return sheet.finished(orientation_note(orientation))


def copulas_section(table: pd.DataFrame, curves: pd.DataFrame) -> dict[str, object]:
    ci, orientation = table.attrs["ci"], table.attrs["orientation"]
    differences = [
        "" if row.copula == "free" else f"{row.vs_free:+,.1f} ({row.vs_free_se:,.1f})"
        for row in table.itertuples()
    ]
    columns = {
        "Copula": table["copula"].str.capitalize(),
        "Orientation": table["orientation"],
        "Tau": table["tau"].map(decimals),
        f"{percent(ci)} interval": list(map(interval, table["lower"], table["upper"])),
        "Against free (se)": differences,
    }
    plot = partial(plot_copulas, ci=ci, orientation=orientation)
    images = images_by(curves, "copula", plot, "Lambda over the free model's band, for the family")
    readable = pd.DataFrame(columns).set_index("Copula")
    return {"table": readable, "sentence": table.attrs["sentence"], "images": images}
