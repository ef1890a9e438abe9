"""What all plots share: the figure, the palette, and labels that are never read as markup."""

import io
import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..core.display import terminal_safe

type Style = dict[str, Any]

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
_NO_LAYOUT: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
PANEL = (4.2, 3.0)  # inches: one panel is still legible on a phone


class Plot(Figure):
    """A figure that pyplot does not hold, so Jupyter shows it once and nothing needs closing."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """With TrueType fonts in PDF and PostScript, since journals refuse Matplotlib's Type 3."""
        engine = self.get_layout_engine()
        # A file of several pages embeds its fonts when it closes, under the user's own settings.
        with mpl.rc_context(_NO_LAYOUT | ({} if hasattr(fname, "savefig") else _TRUETYPE)):
            try:
                if engine:  # left to lay the figure out, Matplotlib would draw it twice
                    engine.execute(self)
                    self.set_layout_engine(None)
                super().savefig(fname, **options)
            finally:
                self.set_layout_engine(engine)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
    return Plot(figsize=(width, height), layout=layout, facecolor="white")


def series_style(index: int) -> Style:
    colour, dashes = COLOURS[index % len(COLOURS)], _DASHES[index % len(_DASHES)]
    return {"color": colour, "linestyle": (0, dashes), "linewidth": 1.6}


def series_styles(names: Iterable[object], solid: str = "all") -> dict[object, Style]:
    """A colour and a dash for each name. The one named by `solid` is a black line."""
    distinct = list(dict.fromkeys(names))
    others = {name: series_style(at) for at, name in enumerate(n for n in distinct if n != solid)}
    return {name: others.get(name, SOLID) for name in distinct}


def wrapped(name: object, width: int = 36) -> str:
    """A user's name, on up to four lines. A comparison such as "age > 20" is not parted."""
    text = _COMPARISON.sub("\0\\1\0", terminal_safe(str(name)))
    return textwrap.fill(text, width, max_lines=4, placeholder=" …").replace("\0", " ")


def orientation_note(orientation: str) -> str:
    return "Copula of the " + ("survival functions" if orientation == "survival" else "CDFs")


def add_legend(
    figure: Figure, artists: Iterable[Artist], title: str | None, ax: Axes | None
) -> None:
    """Name each kind of artist once, under the panels. The figure grows to keep their size.

    In the user's own axes it goes inside them, and their figure is left as it is.
    """
    keys: dict[tuple[object, type], Artist] = {}
    for artist in artists:  # a level is thin in the others' panels
        kind = artist.get_label(), type(artist)
        keys[kind] = max(keys.get(kind, key := _key(artist)), key, key=_width)
    handles, labels = list(keys.values()), [wrapped(label) for label, _ in keys]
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


def _width(key: Artist) -> float:
    return key.get_linewidth() if isinstance(key, Line2D) else 0


def _key(artist: Artist) -> Artist:
    """What stands for it in a legend. A band's key serves every colour, so it is grey."""
    if isinstance(artist, PolyCollection):
        return Patch(facecolor=INK, alpha=artist.get_alpha(), linewidth=0)
    if isinstance(artist, LineCollection):
        look: Style = {"linestyle": "none", "marker": "|", "markersize": 10}
        return Line2D([], [], color=GREY, markeredgewidth=np.max(artist.get_linewidth()), **look)
    if isinstance(artist, Line2D) and artist.get_label() == "extrapolated":
        return Line2D([], [], **SOLID, alpha=artist.get_alpha())
    return artist
