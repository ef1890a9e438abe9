"""Rows packed for the compiled loops, sixteen to a tile so that the processor takes them together.

A kernel works in one buffer of `SLOTS` slots of `TILE` numbers. It holds the predictors and the
record; then the slopes in the predictors and in the two upper bounds, and the log-likelihood, which
the kernel writes; and then its scratch.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ..likelihood import Record
from ..margin import Observed
from ..rows import Rows, Rule, clock_bases, gauss_legendre
from .elementary import TILE
from .kernels import kernel_address


class Tiles(NamedTuple):
    """The first axis is the tile and the last its rows. Padding repeats a row, with no weight."""

    design: Floats  # (tiles, columns, TILE)
    record: Floats  # (tiles, RECORD, TILE)
    bases: Floats  # (tiles, 4 knots, TILE): the partner's two `clock_bases`, then the response's
    effects: Integers  # (tiles, group parts, TILE): the coefficient of each row's group
    weights: Floats  # (tiles, TILE), negative for a truncation probability
    sources: Integers  # (tiles, TILE): the pair, or -1 for padding
    plan: Integers  # (tiles, 3): where its rule starts, how many nodes, and if it is a complement
    rules: Floats  # node, log weight, node, ...
    placement: Integers  # (2, coefficients before the groups'): its predictor, and design column
    moved: Integers  # the predictor that each group part adds to
    sizes: Integers  # the kernel's address, its predictors, and all predictors


def pack(rows: Rows) -> tuple[Tiles, Floats]:
    """The tiles, with no rule yet, and the width of each one's intervals."""
    specification, structure = rows.specification, rows.specification.structure(rows.direction)
    kinds = np.where(rows.complement, -rows.widths, rows.widths)
    runs = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    order = np.concatenate([np.pad(run, (0, -len(run) % TILE), "edge") for run in runs])
    real = np.append(True, order[1:] != order[:-1])
    sources = rows.sources[order]

    def tiled(columns: Any, dtype: type = np.float64) -> Any:
        whole = np.asarray(columns, dtype).reshape(-1, len(order) // TILE, TILE)
        return np.ascontiguousarray(whole.swapaxes(0, 1))

    parts = list(specification.parts(rows.direction).values())
    dense = {id(m): m for part in parts if not part.group for m in [rows.matrices[part.name]]}
    starts = dict(zip(dense, np.cumsum([0, *(m.shape[1] for m in dense.values())]), strict=False))
    placement = [
        (part.first + row, starts[id(rows.matrices[part.name])] + column)
        for part in parts
        if not part.group
        for row, column in np.ndindex(part.places.shape)
    ]
    groups = [part for part in parts if part.group]
    effects = [part.place.start + rows.matrices[part.name].indices[sources] for part in groups]
    record = [column[order] for column in rows.record.columns()]
    clocks = (specification.clocks or ())[:: 1 - 2 * rows.direction]
    knots = len(clocks[0].knots) if clocks else 0
    bases = np.empty((len(order) // TILE, 4 * knots, TILE))
    for role, (clock, time) in enumerate(zip(clocks, Record.of(record)[:2], strict=False)):
        for start in range(0, len(bases), 1024):  # a piece at a time, for memory and the cache
            own = clock_bases(clock, Observed(*(c[start * TILE :][: 1024 * TILE] for c in time)))
            place = np.s_[start : start + 1024, 2 * role * knots : 2 * (role + 1) * knots]
            bases[place] = own.reshape(2 * knots, -1, TILE).swapaxes(0, 1)
    plan = np.zeros((len(bases), 3), dtype=np.int64)
    plan[:, 2] = rows.complement[order[::TILE]]
    address = kernel_address(structure, rows.intervals)
    tiles = Tiles(
        design=tiled(np.vstack([matrix[sources].T for matrix in dense.values()])),
        record=tiled(record),
        bases=bases,
        effects=tiled(effects, np.int64),
        weights=(rows.weights[sources] * rows.signs[order] * real).reshape(-1, TILE),
        sources=np.where(real, sources, -1).astype(np.int64).reshape(-1, TILE),
        plan=plan,
        rules=np.empty(0),
        placement=np.ascontiguousarray(np.transpose(placement), dtype=np.int64),
        moved=np.array([part.first for part in groups], dtype=np.int64),
        sizes=np.array([address, structure.size, structure.size + 2 * max(knots - 1, 0)], np.int64),
    )
    return tiles, rows.widths[order[::TILE]]


def with_rule(tiles: Tiles, widths: Floats, rule: Rule) -> Tiles:
    counts, index = np.unique(rule.counts(widths), return_inverse=True)
    starts = 2 * (np.cumsum(counts) - counts)
    rules = np.concatenate([gauss_legendre(int(count)).T.ravel() for count in counts])
    return tiles._replace(
        plan=np.column_stack([starts[index], counts[index], tiles.plan[:, 2]]), rules=rules
    )
