"""The one way to draw curves with their bands, and rows of intervals, on a figure's panels."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from ..core.display import percent
from ..core.errors import InputError
from .style import (
    BLUE,
    COLOURS,
    PANEL,
    PLAIN,
    REFERENCE,
    Style,
    add_legend,
    new_figure,
    series_style,
    wrapped,
)

FEW_LEVELS = 9  # eight and "all": more lines than this cannot be told apart on one panel
_MOST_BARS = 24  # that stand side by side on a panel
_BARS, _APART = 5, 0.022  # on each curve; and between two curves' bars, as a share of the axis
_FAINT: Style = {"alpha": 0.35}
_THIN: Style = {"linewidth": 0.7, "alpha": 0.6}  # another level, in this one's panel
_ESTIMATE = 3.5  # the z-order of estimates, by which those of an earlier call are found too


def has_intervals(table: pd.DataFrame, column: str = "lower") -> bool:
    return column in table and bool(table[column].notna().any())


def rows_height(names: pd.Index | pd.Series) -> float:
    """Inches for a panel with one named row each."""
    lines = 1 + max(wrapped(name, 26).count("\n") for name in names)
    return 1.1 + len(names) * (0.1 + 0.16 * lines)


class Panel:
    """One axes. Where an earlier call drew on it, estimates take new styles and names."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        earlier = _estimates(axes)
        self._earlier = [str(artist.get_label()) for artist in earlier]
        self._limits = axes.get_ylim()
        taken = [line.get_color() for line in axes.lines] if earlier else []
        styles = map(series_style, count())
        self._unused = (
            style
            for at, style in enumerate(styles)
            if at >= len(COLOURS) + len(earlier)
            or not any(same_color(style["color"], colour) for colour in taken)
        )
        self._restyled: dict[str, Style] = {}
        if earlier:
            axes.autoscale()

    def curves(
        self,
        table: pd.DataFrame,
        column: str,
        xy: tuple[str, str],
        styles: Mapping[object, Style],
        ci: float,
        only: object = None,
    ) -> None:
        """A curve for each of the column's values that has a style, with its intervals.

        Shades would blend where they overlap, so several curves get bars. With `only`, that one is
        shaded, and the others are thin lines if they are few.
        """
        groups = dict(iter(table.groupby(column, sort=False, observed=True)))
        names = [name for name in styles if name in groups]
        if only is not None and len(names) > FEW_LEVELS:
            groups, names, only = {"estimate": groups[only]}, ["estimate"], None
            styles = {"estimate": BLUE}
        for at, name in enumerate(names):
            rows, style = groups[name], styles[name]
            if only is not None and name != only:
                self.line(rows, xy, style | _THIN, name)
                continue
            self.line(rows, xy, style, name)
            slot = (at, len(names)) if only is None else (0, 1)
            for prefix, kind in (("", "pointwise"), ("band_", "simultaneous")):
                label = f"{percent(ci)} {kind}"
                self.band(rows, xy[0], style, label, prefix, outer=bool(prefix), slot=slot)

    def line(self, rows: pd.DataFrame, xy: tuple[str, str], style: Style, name: object) -> str:
        """From left to right, and faint where it is extrapolated. It gives the colour used."""
        rows, style = rows.sort_values(xy[0], kind="stable"), self._style(style)
        x, y = (rows[column].to_numpy(dtype=float) for column in xy)
        beyond = np.asarray(rows.get("extrapolated", False), dtype=bool)
        label = self._label(name)
        self.axes.plot(x, np.where(beyond, np.nan, y), **style, label=label, zorder=_ESTIMATE)
        if beyond.any():
            self.axes.plot(x, y, **style | _FAINT, label="extrapolated")
        return str(style["color"])

    def band(
        self,
        rows: pd.DataFrame,
        x: str,
        style: Style,
        label: str,
        prefix: str = "",
        *,
        outer: bool = False,
        slot: tuple[int, int] = (0, 1),
    ) -> None:
        """Between the lower and upper columns, if any. The slot is which curve, of how many."""
        at, curves = (place + len(self._earlier) for place in slot)
        if not has_intervals(rows, f"{prefix}lower") or curves > _MOST_BARS:
            return
        edges = rows.sort_values(x)[[x, f"{prefix}lower", f"{prefix}upper"]]
        (along, *ends), colour = edges.to_numpy(dtype=float).T, self._style(style)["color"]
        if curves == 1:
            look: Style = {"alpha": 0.1 if outer else 0.2, "linewidth": 0}
            self.axes.fill_between(along, *ends, color=colour, label=label, **look)
            return
        scale, bars = self.axes.xaxis.get_transform(), min(_BARS, _MOST_BARS // curves)
        along = scale.transform(along)
        apart = _APART if bars == _BARS else 1 / (bars * curves)
        shares = (np.arange(bars) + 0.5) / bars + apart * (at - (curves - 1) / 2)
        places = np.unique(along[0] + np.ptp(along) * shares)
        lower, upper = (np.interp(places, along, end) for end in ends)
        look = {"alpha": 0.6, "linewidth": 0.7 if outer else 2.0}
        where = scale.inverted().transform(places)
        self.axes.vlines(where, lower, upper, color=colour, label=label, **look)

    def intervals(
        self,
        names: Iterable[object],
        table: pd.DataFrame,
        centre: str,
        colours: list[str],
        name: str = "estimate",
    ) -> list[float]:
        """A point and its interval for each row, from the top down. It gives their heights."""
        axes, labels = self.axes, [wrapped(name, 26) for name in names]
        shown, heights = labels, [float(at) for at in range(len(labels))]
        if self._earlier:  # a row that is there already is shared, a little lower down
            shown = [text.get_text() for text in axes.get_yticklabels()]
            shown += [label for label in labels if label not in shown]
            lower = 0.5 * (1 - 0.6 ** len(self._earlier))
            heights = [shown.index(label) + lower for label in labels]
        if has_intervals(table):
            axes.hlines(heights, table["lower"], table["upper"], colors=colours, linewidth=2)
        marker = "osD^v"[len(self._earlier) % 5]
        look: Style = {"marker": marker, "label": self._label(name), "zorder": _ESTIMATE}
        axes.scatter(table[centre], heights, c=colours, s=32, **look)
        axes.set_yticks(range(len(shown)), shown, **PLAIN)
        axes.set_ylim(len(shown) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.grid(axis="y", color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.margins(x=0.08)
        return heights

    def label(self, title: object, xlabel: str, ylabel: str, width: int = 27) -> None:
        """A y label has one short line, so users' names go in the title, which wraps at `width`."""
        axes = self.axes
        self.title(wrapped(title, width))
        axes.set_xlabel(wrapped(xlabel, 48), fontsize=10, **PLAIN)
        axes.set_ylabel(ylabel, fontsize=10, **PLAIN)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_in_layout(False)  # to measure one is to place all its ticks again
        axes.tick_params(labelsize=9, length=3)
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(ticks := axis.get_major_locator(), MaxNLocator):  # not on a log scale
                ticks.set_params(nbins=6)

    def title(self, text: str) -> None:
        # A stated height spares Matplotlib a slow search for room above the axes.
        self.axes.set_title(text, loc="left", y=1, fontsize=10, fontweight="bold", **PLAIN)

    def limit(self, low: float, high: float | None = None) -> None:
        """The y axis, widened to keep what an earlier call showed."""
        low, high = self.axes.set_ylim(low, high)
        if self._earlier:
            self.axes.set_ylim(min(low, self._limits[0]), max(high, self._limits[1]))

    def as_ratios(self) -> None:
        """A log scale with plain numbers, and a line at 1."""
        axes = self.axes
        axes.axhline(1, **REFERENCE)
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        steps = (1, 1.5, 2, 3, 5, 7) if high < 10 * low else (1, 2, 5) if high < 300 * low else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())

    def _style(self, style: Style) -> Style:
        if not self._earlier:
            return style
        if (colour := style["color"]) not in self._restyled:
            self._restyled[colour] = next(self._unused)
        new = self._restyled[colour]
        return style | ({"color": new["color"]} if style.get("linestyle") == "none" else new)

    def _label(self, name: object) -> str:
        labels = (f"{name} ({number})" if number > 1 else str(name) for number in count(1))
        return next(label for label in labels if label not in self._earlier)


class Sheet:
    """A figure with a grid of panels, or the user's own axes."""

    def __init__(
        self,
        panels: int,
        ax: Axes | None,
        size: tuple[float, float] | None = None,
        *,
        columns: int | None = None,
        above: float = 0,
    ) -> None:
        """`above` is the height in inches of one more panel, the last, which spans the top."""
        self._ax = None if ax is None else _one_axes(ax, panels + bool(above))
        if self._ax is not None:
            self.figure, self.panels = cast(Figure, self._ax.get_figure(True)), [Panel(self._ax)]
            return
        columns = columns or (2 if panels == 4 else min(max(panels, 1), 3 if panels <= 12 else 4))
        rows, top = math.ceil(panels / columns), [above] * bool(above)
        width, height = size or (PANEL[0] + 3.4 * (columns - 1), PANEL[1] + 2.6 * (rows - 1))
        self.figure = new_figure(width, height + above)
        heights = [max(inches - 0.8, 0.5) for inches in (*top, *[height / rows] * rows)]
        grid = self.figure.add_gridspec(len(heights), columns, height_ratios=heights)
        cells = [grid[len(top) * columns + at] for at in range(panels)] + [grid[0, :]] * len(top)
        self.panels = [Panel(self.figure.add_subplot(cell)) for cell in cells]

    def share(self, kinds: int, panels: int) -> None:
        """Among the first `panels`, each has the axes of the one `kinds` places before it."""
        for at in range(kinds, panels):
            self.panels[at].axes.sharex(self.panels[at % kinds].axes)
            self.panels[at].axes.sharey(self.panels[at % kinds].axes)

    def finished(self, note: str | None = None, panels: list[Panel] | None = None) -> Figure:
        """The figure, with a legend of all that has a name on these panels, or on any."""
        artists = [artist for panel in panels or self.panels for artist in _named(panel.axes)]
        estimates = {artist.get_label() for artist in artists if artist.zorder == _ESTIMATE}
        if len(estimates) > FEW_LEVELS * len(self.panels):  # the legend would dwarf the panels
            artists = [artist for artist in artists if artist.zorder != _ESTIMATE]
        if len(artists) > 1 or any(isinstance(artist, Line2D) for artist in artists):
            add_legend(self.figure, sorted(artists, key=lambda one: -one.zorder), note, self._ax)
        return self.figure


def titled_in_legend(ax: object, title: str) -> bool:
    """Where the user's axes have estimates under another title, move that into their names."""
    axes = _one_axes(ax, 1)
    before, earlier = axes.get_title("left"), _estimates(axes)
    for artist in earlier if before not in ("", title) else ():
        artist.set_label(f"{artist.get_label()}: {' '.join(before.split())}")
    return bool(earlier) and before != title


def _estimates(axes: Axes) -> list[Artist]:
    return [artist for artist in _named(axes) if artist.zorder == _ESTIMATE]


def _one_axes(ax: object, panels: int) -> Axes:
    given = np.asarray(ax, dtype=object).ravel()
    if len(given) != 1 or not isinstance(given[0], Axes):
        found = f"{len(given)} of them" if len(given) != 1 else f"a {type(given[0]).__name__}"
        raise InputError(f"ax takes one Matplotlib Axes, and this is {found}. Give one.")
    if panels > 1:
        raise InputError(
            f"This figure has {panels} panels, and ax is one. Leave it out; or ask for one "
            "level or quantity, or draw from the result's table."
        )
    return given[0]


def _named(axes: Axes) -> list[Artist]:
    """What belongs in a legend. Matplotlib hides a name that starts with _, as a user's may."""
    return [
        artist
        for artist in axes.get_children()
        if isinstance(artist, Line2D | Collection)
        and (artist.zorder == _ESTIMATE or str(artist.get_label() or "_")[0] != "_")
    ]


def panel_levels(table: pd.DataFrame, levels: Sequence[object]) -> list[object]:
    """Those that get an image each for their bands; or None alone, for one image of all."""
    return list(levels) if has_intervals(table) and 1 < len(levels) <= FEW_LEVELS else [None]
