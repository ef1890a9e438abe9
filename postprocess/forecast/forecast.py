"""A forecast by level: the totals under the fit, and their means under independence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.workers import Workers
from ...data.levels.groupings import Level
from ...inference.state import State
from ..law.new_groups import with_new_groups
from .book import Book
from .closing import Closing
from .laws import Laws
from .marks import unfollowed
from .totals import Totals, few_draws, grid_for, totals, worked_out

# Rows that are worked out at every draw: in all, for each coefficient, and in each level.
_ROWS, _ROWS_A_COEFFICIENT, _ROWS_A_LEVEL = 400, 4, 64
_MARKED, _MARKED_A_LEVEL = 40, 10  # rows that are asked whether follow-up reaches their horizons
# The share of a total that may come from rows that it does not reach. Follow-up ends where a tenth
# of the fitted rows are left, so they bring about that share at any horizon.
_UNFOLLOWED = 0.25


class Outlook(NamedTuple):
    """The first level is the sum of the others.

    Quantities are time 1, time 2, both and, with amounts, the sum of the first two.
    """

    grid: Floats  # without its 0
    asked: Integers  # the horizons' places in it
    mean: Floats  # (levels, quantities, grid)
    independent: Floats
    simulated: Floats  # (simulations, levels, quantities, grid)
    chances: Floats  # (2, 3, asked, open rows): as fitted, and under independence
    unfollowed: Floats  # (levels, quantities, asked): the share from rows that pass follow-up
    unsettled: float  # the error in a row's chance, where the integral did not settle; else 0

    @property
    def extrapolated(self) -> Flags:
        return self.unfollowed > _UNFOLLOWED

    def numbers(self, ci: float, point_estimate: bool) -> dict[str, Floats]:
        """The means, and the sd, the predictive interval and the quartiles of the totals."""
        shares = {"lower": (1 - ci) / 2, "upper": (1 + ci) / 2, "q1": 0.25, "q3": 0.75}
        spread = {"sd": self.simulated.std(axis=0, ddof=1)}
        spread |= {name: np.quantile(self.simulated, p, axis=0) for name, p in shares.items()}
        if point_estimate:
            spread = dict.fromkeys(spread, np.full(self.mean.shape, np.nan))
        return {"mean": self.mean, **spread, "independent": self.independent}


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
    state = with_new_groups(state, book.take(np.flatnonzero(book.open)).pairs.covariates)
    laws, grid = Laws.of(state, simulations, closing, rng), grid_for(horizons, state.pairs)
    asked, every = np.searchsorted(grid, horizons) - 1, np.flatnonzero(book.open)
    most = max(_ROWS, _ROWS_A_COEFFICIENT * laws.specification.size(0))
    chances = np.empty((2, 3, len(asked), len(every)), np.float32)
    means = np.zeros((2, len(levels), 3, len(grid) - 1))
    simulated = np.zeros((simulations, *means.shape[1:]))
    late = np.zeros((len(levels), 3, len(asked)))
    repeats = -(-simulations // laws.count)
    for at in range(len(levels))[1:] or [0]:
        if not len(rows := levels[at].rows[book.open[levels[at].rows]]):
            continue
        (part, places), share = book.take(rows).merged(), len(rows) / len(every)
        found = totals(
            laws,
            part,
            grid,
            asked,
            most_rows=max(round(most * share), _ROWS_A_LEVEL),
            repeats=repeats,
            rng=rng,
            workers=workers,
        )
        alone = replace(few_draws(laws, len(every)), independent=True)
        both: tuple[Totals, ...] = found, worked_out(alone, part, grid, asked, workers)
        for kind, one in enumerate(both):
            chances[kind][..., np.searchsorted(every, rows)] = one.chances[..., places]
            means[kind, at] = one.expected.mean(axis=0)
        kept = np.linspace(0, len(found.simulated) - 1, simulations).round().astype(int)
        simulated[:, at] = found.simulated[kept]
        marked = max(round(_MARKED * share), _MARKED_A_LEVEL)
        late[at] = unfollowed(state, part, horizons, found.chances, marked)
    if len(levels) > 1:
        for each in (means, simulated, late[None]):
            each[:, 0] = each.sum(axis=1)
    (mean, independent), drawn = book.with_total(means), book.with_total(simulated)
    shares = np.minimum(book.with_total(late) / (mean[..., asked] + 1e-300), 1)
    unsettled = max(laws.unsettled, default=0.0)
    return Outlook(grid[1:], asked, mean, independent, drawn, chances, shares, unsettled)
