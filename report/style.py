"""What all plots share: the figure, the palette, and labels that are never read as markup."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, cast

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..core.display import terminal_safe
from ..core.errors import InputError

type Style = dict[str, Any]
type Key = tuple[Artist, str]  # one entry of a legend

INK, GREY = "#1a1a1a", "#808080"
# Okabe and Ito's palette for the colour-blind, with a wine red for its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
# Seven colours and five dashes repeat together only after 35 lines.
_DASHES = ((5, 1.5), (6, 1.5, 1.5, 1.5), (2, 1.2), (10, 2), (5, 1.2, 1, 1.2, 1, 1.2))

SOLID: Style = {"color": INK, "linestyle": "-", "linewidth": 1.6}
BLUE: Style = SOLID | {"color": COLOURS[0]}
REFERENCE: Style = {"color": GREY, "linestyle": ":", "linewidth": 1.2}
PLAIN: Style = {"parse_math": False, "usetex": False}
NU, LAMBDA, PHI, TAU = "\N{GREEK SMALL LETTER NU}", "λ", "φ", "τ"
_COMPARISON = re.compile(r" (<=|[<=>]) ")
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
PANEL = (4.2, 3.0)  # inches: one panel is still legible on a phone


class Plot(Figure):
    """A figure that pyplot does not hold, so Jupyter shows it once and nothing needs closing."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """With TrueType fonts in PDF and PostScript, since journals refuse Matplotlib's Type 3."""
        from matplotlib.backends.backend_pdf import PdfPages

        # A file of several pages embeds its fonts when it closes, under the user's own settings.
        with mpl.rc_context(None if isinstance(fname, PdfPages) else _TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
    return Plot(figsize=(width, height), layout=layout, facecolor="white")


def grid_shape(count: int) -> tuple[int, int]:
    """Rows and columns for this many panels."""
    columns = 2 if count == 4 else min(max(count, 1), 3 if count <= 12 else 4)
    return math.ceil(count / columns), columns


def add_panels(figure: FigureBase, count: int) -> list[Axes]:
    rows, columns = grid_shape(count)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def new_panels(
    count: int, ax: Axes | None = None, size: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, or the user's own axes. `add_legend` makes room."""
    if ax is not None:
        if count > 1:
            raise InputError(
                f"This figure has {count} panels, and ax is one. Leave it out, or ask for less."
            )
        return cast(Figure, ax.get_figure(root=True)), [ax]
    rows, columns = grid_shape(count)
    figure = new_figure(*size or (PANEL[0] + 3.4 * (columns - 1), PANEL[1] + 2.6 * (rows - 1)))
    return figure, add_panels(figure, count)


def series_style(index: int) -> Style:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "linewidth": 1.6,
    }


def series_styles(names: Iterable[object], solid: str = "all") -> dict[object, Style]:
    """A colour and a dash for each name. The one named by `solid` is a black line."""
    distinct = list(dict.fromkeys(names))
    others = {name: series_style(at) for at, name in enumerate(n for n in distinct if n != solid)}
    return {name: others.get(name, SOLID) for name in distinct}


def wrapped(name: object, width: int = 36) -> str:
    """A user's name, on up to four lines. A comparison such as "age > 20" is not parted."""
    text = _COMPARISON.sub("\0\\1\0", terminal_safe(str(name)))
    return textwrap.fill(text, width, max_lines=4, placeholder=" …").replace("\0", " ")


def label_axes(axes: Axes, title: object, xlabel: str, ylabel: str, width: int = 27) -> None:
    """A y label has one short line, so users' names go in the title, which wraps at `width`."""
    # A stated height spares Matplotlib a slow search for room above the axes.
    axes.set_title(wrapped(title, width), loc="left", y=1, fontsize=10, fontweight="bold", **PLAIN)
    axes.set_xlabel(wrapped(xlabel, 48), fontsize=10, **PLAIN)
    axes.set_ylabel(ylabel, fontsize=10, **PLAIN)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9, length=3)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(ticks := axis.get_major_locator(), MaxNLocator):  # a log scale has its own
            ticks.set_params(nbins=6)


def line_key(style: Style, label: object) -> Key:
    return Line2D([], [], **style), wrapped(label)


def band_key(label: str, colour: str = GREY) -> Key:
    return Patch(facecolor=colour, alpha=0.25, linewidth=0), label


def bar_key(label: str, width: float) -> Key:
    bar = Line2D([], [], color=GREY, linestyle="none", marker="|", markersize=10)
    bar.set_markeredgewidth(width)
    return bar, label


def add_legend(
    figure: Figure, keys: Sequence[Key], title: str | None = None, ax: Axes | None = None
) -> None:
    """Put the legend under the panels, and grow the figure so that they keep their size.

    In the user's own axes it goes inside them, and their figure is left as it is.
    """
    handles, labels = zip(*keys, strict=True)
    if ax is not None:
        inside = ax.legend(handles, [""] * len(keys), fontsize=8, frameon=False, handlelength=2.8)
        for text, label in zip(inside.get_texts(), labels, strict=True):
            text.set(text=label, **PLAIN)
        return
    longest = max(len(line) for label in labels for line in label.split("\n"))
    room = max(1, int(figure.get_figwidth() / (0.7 + 0.068 * longest)))
    rows = math.ceil(len(keys) / room)
    legend = figure.legend(
        handles,
        [""] * len(keys),  # filled in below, since some versions drop a label that starts with _
        loc="outside lower center",
        ncols=math.ceil(len(keys) / rows),
        title=title,
        title_fontsize=9,
        fontsize=9,
        frameon=False,
        handlelength=2.8,
        columnspacing=1.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    lines = 1 + max(label.count("\n") for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows * lines + bool(title)))
