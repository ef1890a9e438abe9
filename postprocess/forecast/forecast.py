"""A forecast by level: the totals under the fit, and their means under independence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.workers import Workers
from ...data.levels.groupings import Level
from ...inference.state import State
from .book import Book
from .closing import Closing
from .laws import Laws
from .totals import Totals, few_draws, grid_for, totals, worked_out

# Rows that are worked out at every draw: in all, for each coefficient, and in each level.
_ROWS, _ROWS_A_COEFFICIENT, _ROWS_A_LEVEL = 400, 4, 64


class Outlook(NamedTuple):
    """Quantities are time 1, time 2 and both. The first level is the sum of the others."""

    grid: Floats  # without its 0
    asked: Integers  # the horizons' places in it
    mean: Floats  # (levels, 3, grid)
    independent: Floats
    simulated: Floats  # (simulations, levels, 3, grid)
    chances: Floats  # (2, 3, asked, open rows): as fitted, and under independence


def outlook(
    state: State,
    book: Book,
    levels: list[Level],
    *,
    closing: Closing | None,
    horizons: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Outlook:
    """`levels` are those of all the book's rows, open or not."""
    laws, grid = Laws.of(state, simulations, closing, rng), grid_for(horizons, state.pairs)
    asked, every = np.searchsorted(grid, horizons) - 1, np.flatnonzero(book.open)
    most = max(_ROWS, _ROWS_A_COEFFICIENT * laws.specification.size(0))
    chances = np.empty((2, 3, len(asked), len(every)), np.float32)
    means = np.zeros((2, len(levels), 3, len(grid) - 1))
    simulated = np.zeros((simulations, *means.shape[1:]))
    repeats = -(-simulations // laws.count)
    for at in range(len(levels))[1:] or [0]:
        if not len(rows := levels[at].rows[book.open[levels[at].rows]]):
            continue
        own = book.take(rows)
        found = totals(
            laws,
            own,
            grid,
            asked,
            most_rows=max(round(most * len(rows) / len(every)), _ROWS_A_LEVEL),
            repeats=repeats,
            rng=rng,
            workers=workers,
        )
        alone = replace(few_draws(laws, len(every)), independent=True)
        both: tuple[Totals, ...] = found, worked_out(alone, own, grid, asked, workers)
        for kind, one in enumerate(both):
            chances[kind][..., np.searchsorted(every, rows)] = one.chances
            means[kind, at] = one.expected.mean(axis=0)
        kept = np.linspace(0, len(found.simulated) - 1, simulations).round().astype(int)
        simulated[:, at] = found.simulated[kept]
    if book.amounts is None:  # a large book's factors leave fractions of an event
        simulated = simulated.round()
    if len(levels) > 1:
        means[:, 0], simulated[:, 0] = means.sum(axis=1), simulated.sum(axis=1)
    return Outlook(grid[1:], asked, means[0], means[1], simulated, chances)
