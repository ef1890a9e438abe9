"""When rows close or drop out, by which of their events has come and by their covariates.

Given those, closing is independent of the events still to come. A row's *state* is 0 with no event,
and else 1 or 2 for the time whose event it has had.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.arrays import Floats
from .book import Book
from .hazard import Drawn, Hazard, Spells, Steps, fit_hazard

WITHIN = (np.arange(4) + 0.5) / 4  # the points of a bin over which being open is averaged
_PAIRED = np.array([1, 3, 0, 2])  # the second event's point, for each of the first's: a lattice


@dataclass(frozen=True, eq=False)
class Closing:
    hazards: list[Hazard | None]  # by state; None where no row has closed
    steps: Steps

    def staying(self, drawn: Drawn, matrix: Floats, block: Book, waits: Floats) -> Floats:
        """(waits, draws, rows): the chance that rows of one state are open after each wait."""
        if (hazard := self.hazards[int(block.states[0])]) is None:
            return np.ones((len(waits), 1, 1))
        times = block.ages + np.append(0.0, waits)[:, None]
        return hazard.staying(drawn, matrix, self.steps.before(block.first_events), times)

    def waits(self, grid: Floats) -> Floats:
        """For events at the points of each bin in turn. One in the step of closing is seen."""
        return self.steps.passed((grid[:-1, None] + np.diff(grid)[:, None] * WITHIN).ravel())

    def as_seen(
        self, table: Floats, drawn: Drawn, matrix: Floats, block: Book, grid: Floats
    ) -> Floats:
        """With the events that come after closing moved to the last bin."""
        waits, bins, result = self.waits(grid), len(grid) - 1, np.zeros(table.shape)
        staying = self.staying(drawn, matrix, block, waits)
        by_bin = staying.reshape(bins, -1, *staying.shape[1:]).mean(axis=1)
        if state := block.states[0]:
            given, seen = (x.swapaxes(0, state - 1)[0] for x in (table, result))
            seen[:-1] = given[:-1] * by_bin
            seen[-1] = np.maximum(1 - seen.sum(axis=0), 0)
            return result
        # Each cell with one member's event first, and the points of its two events.
        early, late = np.triu_indices(bins)
        each = len(WITHIN) * np.array([early, late])[..., None]
        first, second = np.sort([each[0] + np.arange(4), each[1] + _PAIRED], axis=0)
        reaching, tied = staying[first], 0.5 if block.pairs.concurrent else 1.0
        for member, hazard in enumerate(self.hazards[1:]):
            given, seen = (x.swapaxes(0, member) for x in (table, result))
            both = reaching
            if hazard and hazard.since_event:
                gaps = (waits[second] - waits[first]).reshape(-1, 1)
                risk = hazard.cumulative(drawn, matrix, gaps)
                both = reaching * np.exp(-risk).reshape(*first.shape, *risk.shape[1:])
            elif hazard:
                risk = hazard.cumulative(drawn, matrix, block.ages + waits[:, None])
                both = reaching * np.exp(risk[first] - risk[second])
            shares = np.where(early == late, abs(member - tied), 1.0)
            cells = given[early, late] * shares[:, None, None]
            seen[early, late] += (kept := cells * both.mean(axis=1))
            diagonal = np.flatnonzero(early == late)
            lost = np.add.reduceat(cells * reaching.mean(axis=1) - kept, diagonal)
            seen[:-1, -1] = lost + given[:-1, -1] * by_bin
        result[-1, -1] = np.maximum(1 - result.sum(axis=(0, 1)), 0)
        return result


def fit_closing(book: Book, matrix: Floats) -> Closing | None:
    """None if no row has closed with an event still to come."""
    pairs, steps = book.pairs, Steps.of(book)
    exits = np.where(book.open, book.ages, steps.before(book.ages))
    entries: Floats = np.zeros(len(exits))
    if (window := pairs.window()).selected:  # a row that closed before its event is not on file
        entering = window.needed if any(window.needed) else pairs.seen
        entries = steps.before(np.where(entering, book.durations, np.inf).min(axis=1))
    changed = np.where(book.states > 0, steps.before(book.first_events), np.inf)
    each = [Spells(entries, np.minimum(exits, changed), book.closed & (book.states == 0))]
    for state in (1, 2):
        start = np.where(book.states == state, np.maximum(entries, changed), np.inf)
        each.append(Spells(start, exits, book.closed))

    def fitted(spells: Spells, after_event: bool) -> Hazard | None:
        return fit_hazard(spells, pairs.weights, matrix, steps.length, after_event)

    # A state in which no row could be watched is taken to be like the others.
    pooled = cache(lambda: fitted(Spells(entries, exits, book.closed), False))
    hazards = [fitted(x, state > 0) if x.used.any() else pooled() for state, x in enumerate(each)]
    return Closing(hazards, steps) if any(hazards) else None
