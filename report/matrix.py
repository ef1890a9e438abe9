"""Every two of several times, as one figure and one page."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from ..core.cautions import Caution
from ..core.display import percent
from ..core.wording import listed, share
from .answer import decimals
from .answer import interval as bounds
from .panels import (
    band_keys,
    curve_keys,
    draw_curves,
    draw_forest,
    orientation_note,
    rows_height,
)
from .rendering import image, render
from .style import (
    LAMBDA,
    NU,
    PLAIN,
    TAU,
    add_legend,
    label_axes,
    new_figure,
    series_styles,
    wrapped,
)


def plot_matrix(
    summary: pd.DataFrame, curves: pd.DataFrame, *, ci: float, orientation: str
) -> Figure:
    """Tau above the diagonal and lambda below it. Each table's index starts with the two names."""
    couples = summary.index.droplevel("level").unique()
    names = list(dict.fromkeys(name for couple in couples for name in couple))
    levels = summary.index.get_level_values("level").unique()
    styles, size = series_styles(levels), len(names)
    figure = new_figure(1 + 2.9 * size, size * max(2.4, 0.6 * rows_height(levels)))
    grid = figure.subplots(size, size)
    ends = summary[["tau", "lower", "upper"]]
    for at, name in enumerate(names):
        grid[at, at].axis("off")
        grid[at, at].text(
            0.5,
            0.5,
            wrapped(name, 18),
            ha="center",
            va="center",
            fontsize=13,
            fontweight="bold",
            **PLAIN,
        )
    for first, second in couples:
        above, below = (
            grid[names.index(first), names.index(second)],
            grid[names.index(second), names.index(first)],
        )
        draw_forest(above, summary.xs((first, second)), ci)
        label_axes(above, f"{first} and {second}", TAU, "")
        above.set_xlim(min(ends.min(axis=None), 0) - 0.05, max(ends.max(axis=None), 0) + 0.05)
        draw_curves(below, curves.xs((first, second)), "lambda", styles)
        label_axes(below, f"{first} and {second}", NU, f"{LAMBDA}({NU})")
        below.set_ylim(
            min(curves.loc[curves["curve"] == "lambda", "mean"].min(), -0.37) - 0.04, 0.01
        )
    keys = curve_keys(styles) + band_keys(curves, len(styles), ci)
    add_legend(figure, keys, orientation_note(orientation))
    return figure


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
    shown = pd.DataFrame(
        {
            "Tau": summary["tau"].map(decimals),
            f"{percent(ci)} interval": list(map(bounds, summary["lower"], summary["upper"])),
            "Rows": summary["n"],
            "Orderable": summary["orderable"].map(share),
            "Tau among them": summary["tau_followup"].map(decimals),
        }
    ).rename_axis(["First", "Second", "Level"])
    return render(
        "matrix.html",
        title=f"Dependence among {listed(names, quote=False, most=12)}",
        lead=f"Kendall's tau ({overall.index[0][2]}) runs from {weakest} to {strongest}.",
        verdict=verdict,
        cautions=cautions,
        notes=notes,
        shown=shown,
        matrix=image(
            plot_matrix(summary, curves, ci=ci, orientation=orientation),
            "Tau and lambda for every two times.",
        ),
    )
