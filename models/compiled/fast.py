"""One direction's log-likelihood by the compiled loops. Threads may call it together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.workers import spread
from ..families.lookup import is_built_in, unusable
from ..rows import Rows, Rule
from ..structure import Structure
from . import loops
from .kernels import kernel_address
from .lanes import TILE
from .tiles import Tiles, pack, pieces, with_rule


@dataclass(frozen=True, eq=False)
class FastLikelihood:
    """It is that of standardised log time: `jacobian` turns a pair's into the user's unit."""

    tiles: Tiles
    widths: Floats
    rule: Rule
    jacobian: Floats
    size: int  # the number of coefficients
    kernel: tuple[Structure, bool]  # the arguments of `kernel_address`

    @classmethod
    def of(cls, rows: Rows, rule: Rule) -> Self:
        size = rows.specification.size(rows.direction)
        kernel = rows.specification.structure(rows.direction), rows.intervals
        result = cls(*pack(rows), rule, rows.jacobian.sum(axis=0), size, kernel).under(rule)
        for family in rows.specification.families:
            # Python's == and `if` mean something else when a family is printed.
            if not is_built_in(family):
                point = np.full(size, 0.01)
                plain = rows.log_likelihood(point, rule).sum(axis=0)
                if not np.allclose(result.pointwise(point), plain, 1e-6, 1e-6, equal_nan=True):
                    raise unusable(family, "it gives other values once compiled")
        return result

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The address that was pickled belongs to another process."""
        tiles = state["tiles"]
        sizes = np.array([kernel_address(*state["kernel"]), *tiles.sizes[1:]], np.int64)
        vars(self).update(state, tiles=tiles._replace(sizes=sizes))
        vars(self).pop("_pieces", None)

    def under(self, rule: Rule) -> Self:
        return replace(self, tiles=with_rule(self.tiles, self.widths, rule), rule=rule)

    @cached_property
    def terms(self) -> int:
        """What a call costs: rows times nodes, with a row's own work as a few nodes more."""
        return int(TILE * (self.tiles.plan[:, 1] + (5 if self.tiles.clocks.size else 2)).sum())

    @property
    def predictors(self) -> int:
        """How many the kernel has. The Hessian costs about a call for each."""
        return int(self.tiles.sizes[1])

    def __call__(self, coefficients: Floats) -> tuple[float, Floats]:
        def of(tiles: Tiles) -> tuple[float, Floats]:
            gradient = np.empty(self.size)
            return loops.total_and_gradient(tiles, _plain(coefficients), gradient), gradient

        values, gradients = zip(*spread(of, self._pieces), strict=True)
        return sum(values), reduce(np.add, gradients)

    def information(self, coefficients: Floats, outer: bool = False) -> Any:
        """Minus the Hessian; or the outer product of the scores, which costs one call.

        It is a sparse matrix, as two groups' effects meet only in rows that are in both.
        """

        def of(tiles: Tiles) -> tuple[Floats, Floats]:
            top, parts = np.zeros((tiles.placement.shape[1], self.size)), len(tiles.moved)
            among = np.empty((len(tiles.plan), parts, parts, TILE))
            loops.information(tiles, _plain(coefficients), outer, top, among)
            return top, among

        tops, amongs = zip(*spread(of, self._pieces), strict=True)
        top, among, effects = reduce(np.add, tops), np.concatenate(amongs), self.tiles.effects
        rows, columns = map(np.ravel, np.broadcast_arrays(effects[:, :, None], effects[:, None]))
        upper = sparse.coo_array(top)
        upper.resize(self.size, self.size)
        upper = upper + sparse.triu(sparse.coo_array((among.ravel(), (rows, columns)), upper.shape))
        return (upper + sparse.triu(upper, 1).T).tocsr()

    def pointwise(self, coefficients: Floats) -> Floats:
        """Each pair's log-likelihood, in the user's unit of time."""
        return self._by_pair(coefficients, np.empty((0, 0)), 1)[:, 0] + self.jacobian

    def at_predictors(self, predictors: Floats) -> tuple[Floats, Floats]:
        """The same from (pairs, predictors), with its slopes in them."""
        found = self._by_pair(np.zeros(self.size), _plain(predictors), self.tiles.sizes[2] + 1)
        return found[:, -1] + self.jacobian, np.ascontiguousarray(found[:, :-1])

    def slopes(self, coefficients: Floats) -> Floats:
        """(pairs, predictors): the slope of each pair's log-likelihood in each predictor."""
        return self._by_pair(coefficients, np.empty((0, 0)), self.tiles.sizes[2] + 1)[:, :-1]

    @cached_property
    def _pieces(self) -> list[Tiles]:
        return pieces(self.tiles)

    def _by_pair(self, coefficients: Floats, shifts: Floats, width: int) -> Floats:
        result = np.zeros((len(self.jacobian), width))
        loops.by_pair(self.tiles, _plain(coefficients), shifts, result)
        return result


def scores(rows: Rows, rule: Rule, coefficients: Floats, places: Sequence[int]) -> Floats:
    """(pairs, places): each pair's log-likelihood's slope in coefficients that are no group's."""
    slopes, wanted = FastLikelihood.of(rows, rule).slopes(coefficients), np.array(places)
    result = np.empty((len(slopes), len(wanted)))
    for part in rows.specification.parts(rows.direction).values():
        if (own := (part.place.start <= wanted) & (wanted < part.place.stop)).any():
            predictor, column = np.unravel_index(wanted[own] - part.place.start, part.places.shape)
            result[:, own] = slopes[:, part.first + predictor] * rows.matrices[part.name][:, column]
    return result


def _plain(values: Floats) -> Floats:
    """numba compiles again for an array that is strided or read-only."""
    return np.require(values, np.float64, ["C", "W"])
