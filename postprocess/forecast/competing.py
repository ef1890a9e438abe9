"""What it tells of a row that no competing event has ruled its events out yet.

The fit gives the chance that an event never comes, and not when that shows. That time has a hazard
of its own among those whose event never comes, as in Larson and Dinse's mixture. A row that is
still open is so the likelier to have its event, by Bayes' rule.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats
from .book import Book
from .hazard import Drawn, Hazard, Spells, Steps, fit_hazard


@dataclass(frozen=True, eq=False)
class RulingOut:
    """One event may rule out both members', as a claim's closing does; or each has its own."""

    ends: Floats  # each time's latest event in the data: one that would be later never comes
    horizon: float = 0.0  # unless it is within this wait
    shared: bool = False
    hazards: tuple[Hazard | None, ...] = (None, None)  # by state if shared, and else by member

    def limits(self, block: Book) -> Floats:
        return np.asarray(np.maximum(self.ends, block.pairs.lower + self.horizon))

    def given_open(self, table: Floats, drawn: Drawn, matrix: Floats, block: Book) -> Floats:
        """From a table whose last two bins are "later" and "never"."""

        def staying(hazard: Hazard | None, event: Floats, now: Floats) -> Floats:
            if hazard is None:
                return np.ones(1)
            chance = hazard.staying(drawn, matrix, event, np.array([event, now]))
            return np.asarray(np.maximum(chance[0], 1e-100))

        known = block.volumes is None  # of a claim that is not on file, nothing more is
        if self.shared and known:
            state = block.states[0]
            event = (block.first_events - block.pairs.resolution) * bool(state)
            table[block.quiet] *= staying(self.hazards[state], event, block.ages)
        for member in np.flatnonzero(~block.pairs.seen[0] & (known and not self.shared)):
            own, ruled_out = table.swapaxes(0, member), block.ruled_out[:, member]
            now = block.durations[:, member]
            own[-1] *= np.where(ruled_out, 1, staying(self.hazards[member], 0 * now, now))
            own[:-1] *= ~ruled_out
        starts = np.arange(len(table) - 1)
        table = np.add.reduceat(np.add.reduceat(table, starts, 0), starts, 1)
        return np.asarray(table / table.sum(axis=(0, 1)))


def fit_ruling_out(
    book: Book, matrix: Floats, ever: Floats, ends: Floats, horizon: float
) -> RulingOut:
    """`ever`, (3, rows), is the fit's chance that each event comes, and that both do."""
    steps, gone, weights = Steps.of(book), book.ruled_out, book.pairs.weights
    together = book.pairs.seen | gone & np.isclose(book.durations, book.ages[:, None])
    shared = bool(together[gone.any(axis=1)].all())

    def fitted(
        start: Floats, now: Floats, ended: Flags, chance: Floats, state: int
    ) -> Hazard | None:
        stop, immune = np.where(ended, steps.before(now), now), np.clip(chance, 0, 1 - 1e-6)
        spells = Spells(start, stop, ended, immune * ~ended)
        return fit_hazard(spells, weights, matrix, steps.length, state > 0)

    if shared:
        either = ever[0] + ever[1] - ever[2] * (book.states == 0)
        start = np.where(book.states > 0, steps.before(book.first_events), 0)
        start[book.pairs.seen.all(axis=1)] = np.inf
        starts = (np.where(book.states == state, start, np.inf) for state in range(3))
        hazards = [fitted(x, book.ages, gone.any(axis=1), either, k) for k, x in enumerate(starts)]
    else:
        entries = np.where(book.pairs.seen, np.inf, 0)
        each = zip(entries.T, book.durations.T, gone.T, ever[:2], strict=True)
        hazards = [fitted(*member, 0) for member in each]
    return RulingOut(ends, horizon, shared, tuple(hazards))
