"""Rows packed for the compiled loops, sixteen to a tile so that the processor takes them together.

A kernel works in one buffer of `SLOTS` slots of `TILE` numbers. It holds the predictors and the
record; then the slopes in the predictors and in the two upper bounds, and the log-likelihood, which
the kernel writes; and then its scratch.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ..rows import OPEN, Rows, Rule, quadrature
from .kernels import kernel_address
from .lanes import TILE

_PIECE = 1024  # tiles


class Tiles(NamedTuple):
    """The last axis is a tile's rows. Padding repeats a row, with no weight."""

    design: Floats  # (tiles, columns, TILE)
    record: Floats  # (tiles, RECORD, TILE)
    clocks: Floats  # (2, 3, knots), the partner's first: knots, `Clock.origin`, 0 if it stops
    effects: Integers  # (tiles, group parts, TILE): the coefficient of each row's group
    weights: Floats  # (tiles, TILE), negative for a truncation probability
    sources: Integers  # (tiles, TILE): the pair, or -1 for padding
    plan: Integers  # (tiles, 3): where its rule starts, how many nodes, and its rows' kind
    rules: Floats  # node, log weight, node, ...
    placement: Integers  # (2, coefficients before the groups'): its predictor, and design column
    moved: Integers  # the predictor that each group part adds to
    sizes: Integers  # the kernel's address, its predictors, and all predictors


def pieces(tiles: Tiles) -> list[Tiles]:
    """Tasks for threads. They do not depend on the cores, so neither does the rounding of a sum."""
    names = "design", "record", "effects", "weights", "sources", "plan"
    return [
        tiles._replace(**{name: getattr(tiles, name)[start : start + _PIECE] for name in names})
        for start in range(0, len(tiles.plan), _PIECE)
    ]


def pack(rows: Rows) -> tuple[Tiles, Floats]:
    """The tiles, with no rule yet, and the width of each one's intervals."""
    specification, structure = rows.specification, rows.specification.structure(rows.direction)
    kinds = rows.widths - 2 * OPEN * rows.kinds  # a run of strips is as long as a tile
    runs = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    order = np.concatenate([np.pad(run, (0, -len(run) % TILE), "edge") for run in runs])
    real = np.append(True, order[1:] != order[:-1])
    sources = rows.sources[order]

    def tiled(columns: Sequence[Any], rows: Integers, dtype: type = np.float64) -> Any:
        result: Any = np.empty((len(rows) // TILE, len(columns), TILE), dtype)
        for at, column in enumerate(columns):
            result[:, at] = column[rows].reshape(-1, TILE)
        return result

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
    effects = [part.place.start + rows.matrices[part.name].indices for part in groups]
    clocks = (specification.clocks or ())[:: 1 - 2 * rows.direction]
    knots = len(clocks[0].knots) if clocks else 0
    described = [[clock.knots, clock.origin, [not clock.stops] * knots] for clock in clocks]
    plan = np.zeros((len(order) // TILE, 3), dtype=np.int64)
    plan[:, 2] = rows.kinds[order[::TILE]]
    address = kernel_address(structure, rows.intervals)
    tiles = Tiles(
        design=tiled([column for matrix in dense.values() for column in matrix.T], sources),
        record=tiled(rows.record.columns(), order),
        clocks=np.array(described, dtype=np.float64).reshape(2, 3, knots),
        effects=tiled(effects, sources, np.int64),
        weights=(rows.signed_weights[order] * real).reshape(-1, TILE),
        sources=np.where(real, sources, -1).astype(np.int64).reshape(-1, TILE),
        plan=plan,
        rules=np.empty(0),
        placement=np.ascontiguousarray(np.transpose(placement), dtype=np.int64),
        moved=np.array([part.first for part in groups], dtype=np.int64),
        sizes=np.array([address, structure.size, structure.size + 2 * max(knots - 1, 0)], np.int64),
    )
    return tiles, rows.widths[order[::TILE]]


def with_rule(tiles: Tiles, widths: Floats, rule: Rule) -> Tiles:
    kinds, index = np.unique(widths, return_inverse=True)
    counts = rule.counts(kinds)
    starts = 2 * (np.cumsum(counts) - counts)
    rules = [quadrature(n, kind == OPEN).T.ravel() for n, kind in zip(counts, kinds, strict=True)]
    plan = np.column_stack([starts[index], counts[index], tiles.plan[:, 2]])
    return tiles._replace(plan=plan, rules=np.concatenate(rules))
