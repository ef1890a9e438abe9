"""Simulating what rows bring, from their tables."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.jit import compiled
from .book import Book
from .sizes import Sizes
from .tables import brought

_ONE_BY_ONE = 2  # a row with more pairs than this for each cell is cheaper drawn all at once
_KNOWN = np.zeros((2, 0)), np.ones((2, 1, 1)), np.zeros((0, 2), np.int64)  # in place of `Sizes`


def simulate(
    table: Floats,
    values: Floats,
    block: Book,
    sizes: Sizes | None,
    repeats: int,
    rng: np.random.Generator,
) -> Floats:
    """(draws x repeats, 3, bins)."""
    counted, poisson, size = block.amounts is None, block.volumes is not None, len(table)
    values = np.broadcast_to(values, (2, size - 1, *table.shape[2:]))
    if poisson:  # the claims that bring nothing need not be drawn
        table = table.copy()
        table[block.quiet] = 0
    cells = table.reshape(-1, *table.shape[2:]).transpose(1, 2, 0).copy()
    counts = block.pairs.weights
    many = (counts > _ONE_BY_ONE * size**2) & (sizes is None)
    cuts, ratios, ranks = (sizes.cuts, sizes.ratios, sizes.ranks) if sizes else _KNOWN
    by_row = np.pad(values.transpose(2, 3, 0, 1), [(0, 0)] * 3 + [(0, 1)]).copy()
    ends, few = cells.cumsum(axis=-1), counts * ~many
    found = _simulate(ends, few, by_row, cuts, ratios, ranks, counted, poisson, repeats, rng)
    for row in np.flatnonzero(many):
        chances = cells[:, row].repeat(repeats, axis=0)
        count = counts[row]
        drawn = rng.poisson(count * chances) if poisson else rng.multinomial(round(count), chances)
        own = values[..., row].repeat(repeats, axis=-1)
        found += brought(drawn.T.reshape(size, size, -1) * 1.0, own, counted).transpose(2, 0, 1)
    return found


@compiled
def _simulate(
    cells: Floats,
    counts: Floats,
    values: Floats,
    cuts: Floats,
    ratios: Floats,
    ranks: Integers,
    counted: bool,
    poisson: bool,
    repeats: int,
    rng: np.random.Generator,
) -> Floats:
    """From each draw's and row's table, flattened and added up, and values by member and bin."""
    size, width = cells.shape[2], values.shape[3]
    result, worth = np.zeros((len(cells) * repeats, 3, width)), np.empty(2)
    bins = np.stack((np.arange(size) // width, np.arange(size) % width), axis=1)
    guide = np.empty(size, np.int64)  # where to start the search: Chen and Asau's method
    for draw in range(len(cells)):
        for row in range(cells.shape[1]):
            ends, total, cell = cells[draw, row], cells[draw, row, -1], 0
            for place in range(size):
                while cell < size - 1 and ends[cell] * size <= place * total:
                    cell += 1
                guide[place] = cell
            for at in range(draw * repeats, (draw + 1) * repeats):
                for _ in range(rng.poisson(counts[row] * total) if poisson else round(counts[row])):
                    uniform = rng.random()
                    cell, pair = guide[int(uniform * size)], -1
                    while cell < size - 1 and ends[cell] <= uniform * total:
                        cell += 1
                    for member in range(2):
                        value = values[draw, row, member, bins[cell, member]]
                        if len(ranks) and value:  # a row's two ranks are those of one pair
                            pair = int(rng.random() * len(ranks)) if pair < 0 else pair
                            share, own = (ranks[pair, member] + rng.random()) / len(ranks), 0
                            for cut in range(cuts.shape[1]):
                                own += value >= cuts[member, cut]
                            value *= ratios[member, own, int(share * (ratios.shape[2] - 1e-6))]
                        result[at, member, bins[cell, member]] += value
                        worth[member] = value
                    later = max(bins[cell, 0], bins[cell, 1])
                    result[at, 2, later] += 1.0 if counted else worth[0] + worth[1]
    return result[:, :, :-1]
