"""A book's totals: each draw's expected events, and events simulated for every row.

A small book has every row worked out at every draw, as have the largest amounts of a large one. Its
other rows are worked out at a few draws, and simulated from those chances. A sample of them, worked
out at every draw, then says by what factor each draw moves their totals: a ratio estimator.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.jit import compiled
from ...core.workers import Workers
from ...data.pairs import Pairs
from ..law.representative import at_most, smooth_order
from .book import Book
from .laws import Laws
from .tables import by_bin, kinds

_FEW_DRAWS_BUDGET, _MOST_FEW = 20_000, 64  # rows times draws, and draws, where not all are used
_GROWTH = 0.2  # of log(wait + half the typical time) over a bin
_ONE_BY_ONE = 2  # a row with more pairs than this for each cell is cheaper drawn as a multinomial
_FEWEST_BINS = 6  # for the fan's sake


class Totals(NamedTuple):
    """By quantity (time 1, time 2, both) and bin, added up from the grid's start."""

    chances: Floats  # (3, asked bins, rows), in single precision
    expected: Floats  # (draws, 3, bins)
    simulated: Floats  # (simulations, 3, bins)


def grid_for(horizons: Floats, pairs: Pairs) -> Floats:
    """From 0 through the horizons, in bins that are short beside the times, and slowly widen."""
    times = pairs.times - pairs.entries
    scale = min(
        float(np.median(own[seen])) for own, seen in zip(times.T, pairs.seen.T, strict=True)
    )
    marks = np.log1p(2 * np.append(0, horizons) / scale)
    parts = np.ceil(np.diff(marks) / min(_GROWTH, marks[-1] / _FEWEST_BINS) - 0.25)
    inner = np.concatenate(
        [
            np.linspace(low, high, max(int(count), 1) + 1)[1:-1]
            for low, high, count in zip(marks, marks[1:], parts, strict=False)
        ]
    )
    inner = np.expm1(inner) * scale / 2
    if step := pairs.resolution:
        inner = np.round(inner / step) * step
    return np.union1d(np.append(0.0, horizons), inner)


def few_draws(laws: Laws, rows: int) -> Laws:
    return laws.few(min(_FEW_DRAWS_BUDGET // rows, _MOST_FEW))


def representatives(laws: Laws, book: Book, sizes: Floats, most: int) -> Book:
    """A systematic sample, with chances in proportion to size and the weights that undo them.

    It is stratified by the form of the history, and then by the times and the covariates.
    """
    pairs, design = book.pairs, laws.specification.designs["scale"]
    shares = np.maximum(pairs.weights * sizes, 1e-300)
    shares /= shares.sum()
    times = pairs.lower - pairs.lower[0]
    times /= np.where(times.any(axis=0), times.std(axis=0), 1)
    order = smooth_order(np.hstack([times, design.matrix(pairs.covariates[0])]), shares)
    order = order[np.argsort(kinds(pairs)[order], kind="stable")]
    places, taken = at_most(shares[order], most)
    sample = book.take(rows := order[places])
    weights = sample.pairs.weights * taken / shares[rows]
    return replace(sample, pairs=replace(sample.pairs, weights=weights))


def totals(
    laws: Laws,
    book: Book,
    grid: Floats,
    asked: Integers,
    *,
    most_rows: int,
    repeats: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Totals:
    """For open rows, with `repeats` simulations for each draw."""
    large = _largest(book, most_rows)
    rest = np.setdiff1d(np.arange(len(book.pairs.weights)), large)
    parts = []
    if len(large):
        parts.append(worked_out(laws, book.take(large), grid, asked, workers, rng, repeats))
    if len(rest):
        sample = most_rows - len(large)
        parts.append(_by_ratio(laws, book.take(rest), grid, asked, workers, rng, repeats, sample))
    chances, expected, simulated = zip(*parts, strict=True)
    in_order = np.concatenate(chances, axis=-1)[..., np.argsort(np.append(large, rest))]
    return Totals(in_order, np.sum(expected, axis=0), np.sum(simulated, axis=0))


def _largest(book: Book, most: int) -> Integers:
    """All of a few rows. Of many, those that the others' chance would not hide if they were scaled.

    Each has over 1 / `most` of the sum of squares of its amount and all smaller ones.
    """
    weights, squares = book.pairs.weights, book.values[:2] ** 2
    if len(weights) <= most:
        return np.arange(len(weights))
    found = []
    for sizes in squares:
        order = np.argsort(-sizes, kind="stable")
        smaller = np.cumsum((sizes * weights)[order[::-1]])[::-1]
        stands_out = np.logical_and.accumulate(sizes[order] * most > smaller)
        found.append(order[stands_out][: most // 4])
    return np.union1d(*found)


def _by_ratio(
    laws: Laws,
    book: Book,
    grid: Floats,
    asked: Integers,
    workers: Workers,
    rng: np.random.Generator,
    repeats: int,
    most_rows: int,
) -> Totals:
    rows = len(book.pairs.weights)
    few = few_draws(laws, rows)
    every = worked_out(few, book, grid, asked, workers, rng, repeats * laws.count, pooled=True)
    brought = every.chances[:, -1] * book.values
    sizes = (brought / np.maximum(brought @ book.pairs.weights, 1e-300)[:, None]).sum(axis=0)
    sample = representatives(laws, book, sizes, most_rows)
    both = np.diff(worked_out(laws.beside(few), sample, grid, asked, workers).expected, prepend=0)
    of_all = np.tile(np.repeat([True, False], [laws.count // 2, few.count // 2]), 2)
    fine, base = both[of_all], both[~of_all].mean(axis=0)
    factors = np.divide(fine, base, out=np.ones_like(fine), where=base > 1e-12 * base.max())
    expected = np.diff(every.expected.mean(axis=0), prepend=0) * factors
    simulated = np.diff(every.simulated, prepend=0) * factors.repeat(repeats, axis=0)
    unit = np.maximum(book.values.max(axis=1, keepdims=True), 1e-300)
    whole = (book.values % unit == 0).all(axis=1, keepdims=True)  # counts, or one amount for all
    simulated = simulated.cumsum(axis=-1)
    simulated = np.where(whole, np.round(simulated / unit) * unit, simulated)
    most = (book.values @ book.pairs.weights)[:, None]
    return Totals(every.chances, np.minimum(expected.cumsum(-1), most), np.minimum(simulated, most))


def worked_out(
    laws: Laws,
    book: Book,
    grid: Floats,
    asked: Integers,
    workers: Workers,
    rng: np.random.Generator | None = None,
    repeats: int = 0,
    pooled: bool = False,
) -> Totals:
    """Every row at every draw. With `pooled`, simulations are from the mean of the draws."""
    blocks, bins = laws.blocks(book, grid), len(grid) - 1
    designs = laws.designs(book.pairs.covariates)
    # Each block has its own random numbers, so that the cores change no result.
    generators = (rng or np.random.default_rng(0)).spawn(len(blocks))
    chances = np.empty((3, len(asked), len(book.pairs.weights)), np.float32)

    def work(task: tuple[Integers, np.random.Generator]) -> tuple[Floats, Floats]:
        rows, own = task
        block = book.take(rows)
        weights, values = block.pairs.weights, block.values

        def simulated_from(table: Floats) -> Floats:
            counts = np.round(weights).astype(np.int64)
            many = counts > _ONE_BY_ONE * len(grid) ** 2
            cells = np.ascontiguousarray(table.reshape(-1, *table.shape[2:]).transpose(1, 2, 0))
            found = _simulate(cells.cumsum(axis=-1), counts * ~many, values, bins, repeats, own)
            if many.any():
                brought = np.zeros((3, len(cells), repeats, cells.shape[2]))
                for row in np.flatnonzero(many):
                    drawn = own.multinomial(counts[row], cells[:, row, None], brought.shape[1:3])
                    brought += np.multiply.outer(values[:, row], drawn)
                # Each quantity takes the table of its own values.
                found += np.einsum(
                    "qbsq->sqb",
                    by_bin(brought.reshape(3, -1, *table.shape[:2]).transpose(2, 3, 1, 0)),
                )
            return found

        simulated: list[Floats] = [np.empty((0, 3, bins))]
        expected, total = [], np.zeros(())
        for table in laws.tables(block, designs.take(rows), grid):
            expected.append(np.einsum("qbdr,qr->dqb", by_bin(table), values * weights))
            total = total + table.sum(axis=2, keepdims=True)
            if repeats and not pooled:
                simulated.append(simulated_from(table))
        mean = total / sum(map(len, expected))
        if pooled:
            simulated.append(simulated_from(mean))
        possible = np.vstack([block.running.T, np.ones(len(rows))])[:, None]
        chances[..., rows] = by_bin(mean)[:, :, 0].cumsum(axis=1)[:, asked] * possible
        return np.concatenate(expected), np.concatenate(simulated)

    expected = simulated = np.zeros(())
    for one, other in workers.map(work, zip(blocks, generators, strict=True)):
        expected, simulated = expected + one, simulated + other
    return Totals(chances, expected.cumsum(axis=-1), simulated.cumsum(axis=-1))


@compiled
def _simulate(
    cells: Floats,
    counts: Integers,
    values: Floats,
    bins: int,
    repeats: int,
    rng: np.random.Generator,
) -> Floats:
    """(draws x repeats, 3, bins), from each draw's and row's table, flattened and added up."""
    result, size = np.zeros((len(cells) * repeats, 3, bins + 1)), cells.shape[2]
    firsts, seconds = np.arange(size) // (bins + 1), np.arange(size) % (bins + 1)
    guide = np.empty(size, np.int64)  # where to start the search: Chen and Asau's method
    for draw in range(len(cells)):
        for row in range(cells.shape[1]):
            ends, cell = cells[draw, row], 0
            for place in range(size):
                while cell < size - 1 and ends[cell] * size <= place:
                    cell += 1
                guide[place] = cell
            for at in range(draw * repeats, (draw + 1) * repeats):
                for _ in range(counts[row]):
                    uniform = rng.random()
                    cell = guide[int(uniform * size)]
                    while cell < size - 1 and ends[cell] <= uniform:
                        cell += 1
                    first, second = firsts[cell], seconds[cell]
                    result[at, 0, first] += values[0, row]
                    result[at, 1, second] += values[1, row]
                    result[at, 2, max(first, second)] += values[2, row]
    return result[:, :, :bins]
