"""What was read: the opening of every run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any
from unicodedata import east_asian_width

import numpy as np
import pandas as pd

from ..core.cautions import as_html, as_lines
from ..core.spelling import with_flags
from ..core.wording import counted, for_stdout, printable
from .levels.groupings import Level
from .pairs import Pairs

type _Grid = list[tuple[str, ...]]


@dataclass(frozen=True)
class LevelCount:
    """The pairs in one level, and how many of them had both events."""

    level: str
    n: int
    both_events: int
    clusters: int | None = None


@dataclass(frozen=True, repr=False)
class Overview:
    """What was read, from `archibayes.check` or `Fit.data`. Counts include weights.

    Attributes
    ----------
    n : int
        The number of pairs.
    names : two str
        Of the two times.
    events : two int
        The number of events in each time.
    censored : two floats
        The share of each time whose event was not seen.
    levels : tuple
        For each level its name `level`, `n`, `both_events` and, if there are any, `clusters`.
    notes : tuple of str
        How the data were read.
    warnings : tuple of str
        Doubts about them.
    members : bool
        Whether `n` counts the members of clusters, and not pairs.

    Examples
    --------
    >>> fit.data.events
    (54, 101)
    """

    n: int
    names: tuple[str, str]
    events: tuple[int, int]
    censored: tuple[float, float]  # the share of each time whose event was not seen
    levels: tuple[LevelCount, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    members: bool = False  # whether n counts the members of clusters, and not pairs

    def to_dict(self) -> dict[str, Any]:
        """Give what `archibayes check --json` prints.

        Returns
        -------
        dict
            The attributes, as plain lists, numbers and text.

        Examples
        --------
        >>> fit.data.to_dict()["names"]
        ['time1', 'time2']
        """
        given = asdict(self, dict_factory=lambda own: {k: v for k, v in own if v is not None})
        fields = given.items()
        return {key: list(value) if isinstance(value, tuple) else value for key, value in fields}

    def __repr__(self) -> str:
        remarks = [f"Note: {with_flags(x)}" for x in self.notes] + as_lines(self.warnings)
        parts = [self._heading(), *map(_aligned, self._grids()), "\n".join(remarks)]
        return for_stdout(printable("\n\n".join(filter(None, parts))))

    def _repr_html_(self) -> str:
        from ..core.display import html_sentence, html_table  # `check` starts faster without it

        frames = (pd.DataFrame(body, columns=head) for head, *body in self._grids())
        tables = (html_table(frame.set_index(frame.columns[0])) for frame in frames)
        notes = (html_sentence(f"Note: {text}") for text in self.notes)
        return "".join([html_sentence(self._heading()), *tables, *notes, as_html(self.warnings)])

    def _heading(self) -> str:
        clusters = self.levels[0].clusters if self.levels else None
        nested = f" in {counted(clusters, 'cluster')}" if clusters else ""
        return f"Read {counted(self.n, 'member' if self.members else 'pair')}{nested}."

    def _grids(self) -> tuple[_Grid, _Grid]:
        each = zip(self.names, self.events, self.censored, strict=True)
        times = islice(each, 1 if self.members else 2)
        by_time = [(t, f"{e:,}", f"{c:.0%}") for t, e, c in times]
        by_level = [(row.level, f"{row.n:,}", f"{row.both_events:,}") for row in self.levels]
        head = "level", "members" if self.members else "pairs", "both events"
        return [("time", "events", "censored"), *by_time], [head, *by_level]


def overview(pairs: Pairs, levels: Sequence[Level]) -> Overview:
    """Count the pairs and their events, overall and in each level. Counts include weights."""
    both, members = pairs.counts * pairs.ended.all(axis=1), pairs.exchangeable

    def count(level: Level) -> LevelCount:
        size, rows = round(pairs.counts[level.rows].sum()), level.rows
        if members and pairs.origins is not None:
            size = len(np.setdiff1d(pairs.origins[rows], -1))
        clusters = len(np.unique(np.asarray(pairs.clusters)[rows])) if pairs.nested else None
        return LevelCount(level.name, size, round(both[rows].sum()), clusters)

    n = pairs.size
    first, second = (round(events) for events in (1 + members) * pairs.counts @ pairs.ended)
    censored = 1 - first / n, 1 - second / n
    events, counts = (first, second), tuple(map(count, levels))
    return Overview(n, pairs.names, events, censored, counts, pairs.notes, pairs.warnings, members)


def _aligned(grid: _Grid) -> str:
    def width(text: str) -> int:
        return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)

    widths = [max(map(width, column)) for column in zip(*grid, strict=True)]
    return "\n".join(
        "   ".join([name + " " * (widths[0] - width(name)), *map(str.rjust, counts, widths[1:])])
        for name, *counts in grid
    )
