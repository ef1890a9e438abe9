"""A forecast by level: the totals under the fit, and their means under independence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.workers import Workers
from ...data.levels.groupings import Level
from ...data.regions import Region
from ...inference.state import State
from ..law.of_fit import law_at_rows
from ..law.representative import at_most
from ..law.target import follow_ups
from .book import Book
from .closing import fit_closing
from .competing import RulingOut, fit_ruling_out
from .grid import grid_for
from .laws import Laws
from .sizes import fit_sizes
from .totals import few_draws, totals, worked_out
from .unreported import unreported

# Rows that are worked out at every draw: in all, for each coefficient, and in each level.
_ROWS, _ROWS_A_COEFFICIENT, _ROWS_A_LEVEL = 400, 4, 64
_MARKED, _MARKED_A_LEVEL = 40, 10  # rows that are asked whether follow-up reaches their horizons
# The share of a total that may come from rows that it does not reach. Follow-up ends where a tenth
# of the fitted rows are left, so they bring about that share at any horizon.
_UNFOLLOWED = 0.25
_ASKED = np.array([[1, 0], [0, 1], [1, 1]], bool)  # the times that each quantity is of


class Outlook(NamedTuple):
    """The first level is the sum of the others.

    Quantities are time 1, time 2, both and, with amounts, the sum of the first two.
    """

    grid: Floats  # without its 0
    asked: Integers  # the horizons' places in it
    mean: Floats  # (levels, quantities, grid)
    independent: Floats
    unreported: Floats  # the part of the mean that is from claims not on file
    simulated: Floats  # (simulations, levels, quantities, grid)
    # (7, asked, open rows): the chances as fitted and under independence, and the mean total.
    by_row: Floats
    # (levels, quantities, asked): the share from rows that pass follow-up. At the ultimate horizon,
    # and for claims not on file, it is that from events which do.
    unfollowed: Floats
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


def learnt(
    state: State,
    past: Book,
    paid: tuple[Book, Floats] | None,
    horizons: Floats,
    draws: int,
    workers: Workers,
) -> Laws:
    """The fit's draws, with how `past` closed, when events were ruled out, and what they cost."""
    laws, pairs = Laws.of(state, draws), state.pairs
    matrix = laws.covariates.matrix
    if pairs.competing is not None:
        book, ends = Book.all_followed(pairs), np.max(pairs.upper, 0, where=pairs.seen, initial=0)
        rows, ever = np.flatnonzero(book.open), np.zeros((3, len(book.open)))
        alone, grid = replace(laws.few(2), ruling_out=RulingOut(ends)), np.array([0, ends.max()])
        if len(rows):
            chances = worked_out(alone, book.take(rows), grid, np.zeros(1, int), workers).chances
            ever[:, rows] = chances[:, 0]
        reach = float(horizons[horizons < np.inf].max(initial=0))
        found = fit_ruling_out(book, matrix(pairs.covariates), ever, ends, reach)
        laws = replace(laws, ruling_out=found)
    sizes = paid and fit_sizes(paid[0], matrix(paid[0].pairs.covariates), paid[1])
    return replace(laws, closing=fit_closing(past, matrix(past.pairs.covariates)), sizes=sizes)


def not_on_file(
    state: State, laws: Laws, book: Book, rng: np.random.Generator | None
) -> tuple[Book, Integers]:
    """Claims are of one kind if they are alike in their delays and in their sizes."""
    frames = book.pairs.covariates
    features = law_at_rows(state, np.arange(len(book.ages)), frames).features()
    if sizes := laws.sizes:
        drawn = {sizes.regression: sizes.regression.mean[None]}
        means = sizes.means(drawn, laws.covariates.matrix(frames), np.ones((2, 1, 1)))
        features = np.column_stack([features, *np.log(means[:, 0, 0])])
    return unreported(laws, book, features, rng)


def left_out(state: State, laws: Laws, book: Book, grid: Floats, workers: Workers) -> Floats:
    """Roughly what the claims not on file would bring of each quantity, by the grid's end."""
    few = laws.few(2)
    unseen = not_on_file(state, few, book, None)[0]
    found = worked_out(few, unseen, np.append(0, grid), np.zeros(0, int), workers)
    return book.with_total(found.expected.mean(axis=0))[:, -1]


def outlook(
    state: State,
    laws: Laws,
    book: Book,
    levels: list[Level],
    *,
    unseen: tuple[Book, Integers] | None,
    horizons: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Outlook:
    """`levels` are those of all the book's rows, open or not."""
    grid, every = grid_for(horizons, state.pairs), np.flatnonzero(book.open)
    asked, finite = np.searchsorted(grid[:-1], horizons) - 1, horizons < np.inf
    most = max(_ROWS, _ROWS_A_COEFFICIENT * laws.specification.size(0))
    by_row = np.empty((7, len(asked), len(every)), np.float32)
    means = np.zeros((3, len(levels), 3, len(grid) - 1))
    simulated = np.zeros((simulations, *means.shape[1:]))
    late = np.zeros((len(levels), 3, len(asked)))
    repeats = -(-simulations // laws.count)
    for whole, sources in [(book, np.arange(len(book.open))), *filter(None, [unseen])]:
        for at in range(len(levels))[1:] or [0]:
            if not len(rows := np.flatnonzero(whole.open & np.isin(sources, levels[at].rows))):
                continue
            (part, places), share = whole.take(rows).merged(), len(rows) / whole.open.sum()
            found = totals(
                laws,
                part,
                grid,
                asked,
                most_rows=max(round(most * share / (1 + (whole is not book))), _ROWS_A_LEVEL),
                repeats=repeats,
                rng=rng,
                workers=workers,
            )
            few = replace(few_draws(laws, int(whole.open.sum()), grid), independent=True)
            alone = worked_out(few, part.at_usual_volumes(), grid, asked, workers)
            mean, beyond = found.expected.mean(axis=0), found.beyond[:, asked]
            means[:, at] += mean, alone.expected.mean(axis=0), mean * (whole is not book)
            kept = np.linspace(0, len(found.simulated) - 1, simulations).round().astype(int)
            simulated[:, at] += found.simulated[kept]
            if whole is book:
                own = found.chances, alone.chances, found.brought[:2].sum(axis=0)[None]
                by_row[..., np.searchsorted(every, rows)] = np.vstack(own)[..., places]
                marked, brought = max(round(_MARKED * share), _MARKED_A_LEVEL), found.brought
                within = brought[:, finite]
                beyond[:, finite] = _unfollowed(state, part, horizons[finite], within, marked)
            late[at] += beyond
    if len(levels) > 1:
        for each in (means, simulated, late[None]):
            each[:, 0] = each.sum(axis=1)
    mean, independent, unlisted = book.with_total(np.where(means > 1e-100, means, 0))
    shares = np.minimum(book.with_total(late) / (mean[..., asked] + 1e-300), 1)
    grid[asked + 1] = horizons
    drawn, error = book.with_total(simulated), max([0.0, *laws.unsettled])
    return Outlook(grid[1:], asked, mean, independent, unlisted, drawn, by_row, shares, error)


def _unfollowed(state: State, book: Book, horizons: Floats, by_row: Floats, most: int) -> Floats:
    """(3, horizons): how much comes from rows whose chances `predict` would mark as extrapolated.

    From what rows bring, (3, horizons, rows), and at most so many of the rows.
    """
    brought = by_row * book.pairs.weights
    sizes = np.maximum((brought / (brought.sum(-1, keepdims=True) + 1e-300)).sum((0, 1)), 1e-300)
    order = np.argsort(book.elapsed.max(axis=1), kind="stable")
    places, shares = at_most(sizes[order] / sizes.sum(), most)
    sample, marks = book.take(rows := order[places]), []
    pairs, asked = sample.pairs, sample.running[:, None] & _ASKED
    if not pairs.concurrent:  # until time 2 starts, its horizon counts on from time 1's age
        asked[~pairs.seen[:, 0]] = _ASKED[0]
    for row, follow_up in enumerate(follow_ups(state, pairs.covariates)):
        first, second = zip(pairs.lower[row], pairs.upper[row], strict=True)
        ends = pairs.lower[row] + horizons[:, None]
        marks.append([follow_up.misses(ends * one, Region((first, second))) for one in asked[row]])
    weights = brought[..., rows] * shares / sizes[rows]
    share = (weights * np.stack(marks, axis=-1)).sum(-1) / (weights.sum(-1) + 1e-300)
    return np.asarray(share * brought.sum(axis=-1))
