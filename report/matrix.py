"""Every two of several times, as one figure and one page."""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.cautions import Caution
from ..core.display import percent
from ..core.wording import listed, share
from .answer import decimals, interval
from .panels import Sheet, rows_height
from .plots import draw_curve, draw_forest, lambda_range
from .rendering import image, render
from .style import LAMBDA, NU, PLAIN, TAU, Style, orientation_note, series_styles, wrapped

_NAME: Style = PLAIN | {"ha": "center", "va": "center", "fontsize": 13, "fontweight": "bold"}


def plot_matrix(
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    ci: float,
    orientation: str,
    ax: Axes | None = None,
) -> Figure:
    """Tau above the diagonal and lambda below it. Each table's index starts with the two names."""
    couples = summary.index.droplevel("level").unique()
    names = list(dict.fromkeys(name for couple in couples for name in couple))
    levels = summary.index.get_level_values("level").unique()
    styles, size = series_styles(levels), len(names)
    inches = 1 + 2.9 * size, size * max(2.4, 0.6 * rows_height(levels))
    sheet = Sheet(size**2, ax, inches, columns=size)
    grid = dict(zip(product(names, names), sheet.panels, strict=True))
    ends = summary[["tau", "lower", "upper"]]
    for name in names:
        grid[name, name].axes.axis("off")
        grid[name, name].axes.text(0.5, 0.5, wrapped(name, 18), **_NAME)
    for first, second in couples:
        above, below = grid[first, second], grid[second, first]
        draw_forest(above, summary.xs((first, second)), ci)
        above.label(f"{first} and {second}", TAU, "")
        above.axes.set_xlim(min(ends.min(axis=None), 0) - 0.05, max(ends.max(axis=None), 0) + 0.05)
        draw_curve(below, curves.xs((first, second)), "lambda", styles, ci)
        below.label(f"{first} and {second}", NU, f"{LAMBDA}({NU})")
        below.limit(*lambda_range(curves))
    return sheet.finished(orientation_note(orientation), [grid[b, a] for a, b in couples])


def render_matrix(
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    ci: float,
    orientation: str,
    verdict: str,
    cautions: Sequence[Caution],
    notes: Sequence[str],
) -> str:
    names = dict.fromkeys(name for key in summary.index for name in key[:2])
    overall = summary.groupby(level=["first", "second"], sort=False).head(1)
    weakest, strongest = (
        f"{decimals(row['tau'])} for {row.name[0]} and {row.name[1]}"
        for row in (overall.iloc[overall["tau"].argmin()], overall.iloc[overall["tau"].argmax()])
    )
    columns = {
        "Tau": summary["tau"].map(decimals),
        f"{percent(ci)} interval": list(map(interval, summary["lower"], summary["upper"])),
        "Rows": summary["n"],
        "Orderable": summary["orderable"].map(share),
        "Tau among them": summary["tau_followup"].map(decimals),
    }
    figure = plot_matrix(summary, curves, ci=ci, orientation=orientation)
    return render(
        "matrix.html",
        title=f"Dependence among {listed(names, quote=False, most=12)}",
        lead=f"Kendall's tau ({overall.index[0][2]}) runs from {weakest} to {strongest}.",
        verdict=verdict,
        cautions=cautions,
        notes=notes,
        shown=pd.DataFrame(columns).rename_axis(["First", "Second", "Level"]),
        matrix=image(figure, "Tau and lambda for every two times."),
    )
