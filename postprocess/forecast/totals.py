"""A book's totals: each draw's expected events, and events simulated for every row.

A small book has every row worked out at every draw, as have the largest amounts of a large one. Its
other rows are worked out at a few draws, and simulated from those chances. A sample of them, worked
out at every draw, then says by what factor each draw moves their totals: a ratio estimator.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.workers import Workers
from ..law.representative import at_most, smooth_order
from .book import Book
from .laws import Laws
from .simulation import simulate
from .tables import brought, by_bin, kinds

_FEW_DRAWS_BUDGET, _MOST_FEW = 20_000, 64  # rows times draws, and draws, where not all are used
_MOST_DRAWN, _FEWEST_FUTURES = 2e7, 50  # rows times futures, and futures, of a simulation
_MOST_BINS = 16  # a table's cost is their square, so budgets shrink beyond this
_FACTORS = 5  # edges of the bins that share a factor: so many over the grid, and over the horizons
_WIDER = 1.9  # as the bins on the way to the ultimate horizon are


class Totals(NamedTuple):
    """By quantity (time 1, time 2, both) and bin, added up from the grid's start."""

    chances: Floats  # (3, asked bins, rows), in single precision
    brought: Floats  # the same times the events' values
    expected: Floats  # (draws, 3, bins)
    simulated: Floats  # (simulations, 3, bins)
    beyond: Floats  # (3, bins): the part of the mean that rests on later times than the data show


def few_draws(laws: Laws, rows: int, grid: Floats) -> Laws:
    return laws.few(min(_afforded(_FEW_DRAWS_BUDGET, grid) // rows, _MOST_FEW))


def _afforded(budget: int, grid: Floats) -> int:
    return int(budget * min(1, _MOST_BINS / (len(grid) - 1)) ** 2)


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
    large = _largest(book, _afforded(most_rows, grid) if book.volumes is None else 0)
    rest = np.setdiff1d(np.arange(len(book.pairs.weights)), large)
    parts = []
    if len(large):
        parts.append(worked_out(laws, book.take(large), grid, asked, workers, rng, repeats))
    if len(rest):
        sample = most_rows - len(large)
        parts.append(_by_ratio(laws, book.take(rest), grid, asked, workers, rng, repeats, sample))
    each, order = list(zip(*parts, strict=True)), np.argsort(np.append(large, rest))
    by_row = (np.concatenate(arrays, axis=-1)[..., order] for arrays in each[:2])
    return Totals(*by_row, *(np.sum(arrays, axis=0) for arrays in each[2:]))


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
    few, usual = few_draws(laws, len(book.pairs.weights), grid), book.at_usual_volumes()
    every = worked_out(few, usual, grid, asked, workers, rng, repeats * laws.count, pooled=True)
    last = every.brought[:, -1]
    sizes = (last / np.maximum(last @ book.pairs.weights, 1e-300)[:, None]).sum(axis=0)
    sample = representatives(laws, book, sizes, most_rows)
    of_all = np.tile(np.repeat([True, False], [laws.count // 2, few.count // 2]), 2)
    if sample.volumes is not None:
        volumes = np.ones((len(sample.volumes), len(of_all)))
        volumes[:, of_all] = sample.volumes
        sample = replace(sample, volumes=volumes)
    edges = _sharing(grid, asked, every.expected.mean(axis=0))
    both = worked_out(laws.beside(few), sample, grid[edges], asked[:0], workers).expected
    fine, base = np.diff(both[of_all], prepend=0), np.diff(both[~of_all], prepend=0).mean(axis=0)
    factors = np.divide(fine, base, out=np.ones_like(fine), where=base > 1e-12 * base.max())
    factors = factors.repeat(np.diff([*edges[:-1], len(grid) - 1]), axis=-1)

    def moved(totals: Floats, by: Floats) -> Floats:
        return np.asarray((np.diff(totals, prepend=0) * by).cumsum(axis=-1))

    expected = moved(every.expected.mean(axis=0), factors)
    simulated = moved(every.simulated, factors.repeat(repeats, axis=0))
    if not (laws.sizes or laws.force):
        unit = np.maximum(book.values.max(axis=1, keepdims=True), 1e-300)
        whole = ~(book.values % unit).any(axis=1, keepdims=True)  # counts, or one amount for all
        simulated = np.where(whole, np.round(simulated / unit) * unit, simulated)
        if book.volumes is None:
            most = (book.values @ book.pairs.weights)[:, None]
            expected, simulated = np.minimum(expected, most), np.minimum(simulated, most)
    beyond = moved(every.beyond, factors.mean(axis=0))
    return every._replace(expected=expected, simulated=simulated, beyond=beyond)


def _sharing(grid: Floats, asked: Integers, expected: Floats) -> Integers:
    """The edges of the bins that share a factor. The last factor serves for what little is left.

    Factors change slowly with time. But a bin far wider than the one before cannot stand for it.
    """
    places, widths = np.linspace(0, 1, _FACTORS), np.diff(grid)
    among = places * len(widths), np.quantile(asked + 1, places, method="lower")
    wide = 1 + np.flatnonzero(widths[1:] > _WIDER * widths[:-1])
    last = 1 + (expected < 0.999 * expected[:, -1:]).sum(axis=1).max()
    return np.unique(np.minimum(np.concatenate([*among, wide]), last).astype(int))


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
    blocks, designs = laws.blocks(book, grid), laws.designs(book.pairs.covariates)
    # Each block has its own random numbers, so that the cores change no result.
    generators = (rng or np.random.default_rng(0)).spawn(len(blocks))
    chances, worths = np.empty((2, 3, len(asked), len(book.pairs.weights)), np.float32)

    # A large book's blocks each have fewer futures, which are then put together at random.
    drawn = np.minimum(book.pairs.weights, np.inf if laws.sizes else len(grid) ** 2).sum()
    distinct = min(max(int(_MOST_DRAWN / drawn), _FEWEST_FUTURES), repeats)

    def work(task: tuple[Integers, np.random.Generator]) -> tuple[Floats, ...]:
        rows, own = task
        block, simulated = book.take(rows), list[Floats]([np.empty((0, 3, len(grid) - 1))])
        each, total, worth = [], np.zeros(()), np.zeros(())
        for table, values in laws.tables(block, designs.take(rows), grid):
            each.append(brought(table, values, block.amounts is None))
            total = total + table.sum(axis=2, keepdims=True)
            worth = worth + values.mean(axis=2, keepdims=True) * table.shape[2]
            if repeats and not pooled:
                simulated.append(simulate(table, values, block, laws.sizes, repeats, own))
        by_draw, weights = np.concatenate(each, axis=2), block.pairs.weights
        table, values = total / by_draw.shape[2], worth / by_draw.shape[2]
        if pooled:
            futures = simulate(table, values, block, laws.sizes, distinct, own)
            simulated.append(futures[own.permutation(repeats) % distinct])
        possible = np.vstack([block.running.T, np.ones(len(rows))])[:, None]
        chances[..., rows] = by_bin(table)[:, :, 0].cumsum(axis=1)[:, asked] * possible
        worths[..., rows] = (mean := by_draw.mean(axis=2)).cumsum(axis=1)[:, asked]
        late = (block.elapsed - laws.followed).T[:, None] + grid[1:, None]
        hidden = 0 if block.hidden is None else block.hidden.T[:, None]
        late = np.clip(late / np.diff(grid)[:, None], hidden, 1) * block.running.T[:, None]
        beyond = mean * np.concatenate([late, late.max(axis=0)[None]]) @ weights
        by_draw *= 1 if block.volumes is None else block.volumes.T
        return np.moveaxis(by_draw @ weights, 2, 0), np.concatenate(simulated), beyond

    sums = [np.zeros(())] * 3
    for parts in workers.map(work, zip(blocks, generators, strict=True)):
        sums = [total + part for total, part in zip(sums, parts, strict=True)]
    return Totals(chances, worths, *(total.cumsum(axis=-1) for total in sums))
