"""The draws that a forecast runs over, and the tables that they give a block of rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Floats, Integers
from ...inference.state import State
from ...models.design.pair import Frames
from ...models.specification import Specification
from ...models.structure import Matrices
from ..censoring.horizons import horizon_of
from ..law.direction import Joint
from ..law.points import spaced
from .book import Book
from .closing import Closing
from .competing import RulingOut
from .hazard import Drawn
from .regression import Covariates
from .sizes import Sizes
from .tables import Response, by_bin, kinds, tables

_CELLS = 150_000  # of the tables worked out at once: more leave the cache, and fewer hold the GIL
_CHECKED_ROWS = 24  # of a block, or that share of its rows times draws if it is more
_ROW_ERROR = 0.002  # by which a rule twice as fine may move a row's chance
_MEAN_ERROR = 0.003  # the same for a mean chance, as a share of that of the likelier event
_RATIO_LEEWAY = 5.0  # a ratio of two totals by one rule loses most of that rule's error
_FINEST = 16  # times the first rule's nodes, to bound time and memory; the sharpest tests need 8


class Designs(NamedTuple):
    """The design matrices at some rows."""

    directions: tuple[Matrices, Matrices]
    matrix: Floats  # of the regressions beside the pair's law

    def take(self, rows: Integers) -> "Designs":
        first, second = ({k: matrix[rows] for k, matrix in own.items()} for own in self.directions)
        return Designs((first, second), self.matrix[rows])


@dataclass(frozen=True, eq=False)
class Laws:
    """Draws are numbered through the first direction's and then the second's."""

    specification: Specification
    coefficients: tuple[Floats, ...]  # by direction, (draws, coefficients)
    covariates: Covariates
    followed: Floats  # how far the data show each time
    closing: Closing | None = None
    ruling_out: RulingOut | None = None
    sizes: Sizes | None = None
    force: float = 0.0  # of interest
    drawn: Drawn = field(default_factory=dict)  # of those three, by direction and draw
    independent: bool = False
    leeway: float = 1.0  # times the errors that a rule is allowed
    # Where even the finest rule failed its check, by how much a row's chance still moved.
    unsettled: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, state: State, count: int) -> Self:
        """At most `count` of a fit's draws."""
        (specification, estimate), pairs = state.regressions("a forecast"), state.pairs
        chosen = tuple(own[spaced(len(own), count // 2)] for own in estimate.draws)
        followed = horizon_of(pairs, np.arange(len(pairs.weights)))
        return cls(specification, chosen, Covariates.of(specification, pairs), followed)

    def drawing(self, rng: np.random.Generator | None) -> Self:
        """With draws of the regressions beside the pair's law."""
        hazards = [x for own in (self.closing, self.ruling_out) if own for x in own.hazards]
        each = dict.fromkeys(one.regression for one in (*hazards, self.sizes) if one)
        drawn = {x: x.draws(self.count, rng).reshape(2, -1, len(x.mean)) for x in each}
        return replace(self, drawn=drawn)

    @property
    def count(self) -> int:
        return 2 * len(self.coefficients[0])

    def few(self, count: int) -> Self:
        """Some of the draws, moved so that their mean is that of all."""

        def centred(draws: Floats) -> Floats:
            own = draws[spaced(len(draws), max(count // 2, 1))]
            return np.asarray(own - own.mean(axis=0) + draws.mean(axis=0))

        drawn = {one: np.array([*map(centred, both)]) for one, both in self.drawn.items()}
        return replace(self, coefficients=tuple(map(centred, self.coefficients)), drawn=drawn)

    def beside(self, other: Self) -> Self:
        """In each direction these draws and then the other's, for the ratio of their totals."""
        by_direction = zip(self.coefficients, other.coefficients, strict=True)
        coefficients = tuple(map(np.vstack, by_direction))
        drawn = {one: np.hstack([own, other.drawn[one]]) for one, own in self.drawn.items()}
        return replace(self, coefficients=coefficients, drawn=drawn, leeway=_RATIO_LEEWAY)

    def blocks(self, book: Book, grid: Floats) -> list[Integers]:
        """The rows, in blocks of one kind and like ages, of a size that suits so many draws."""
        size, kind = max(_CELLS // len(grid) ** 2 // min(self.count // 2, 16), 1), kinds(book.pairs)
        order = np.argsort(book.elapsed.max(axis=1), kind="stable")
        groups = (order[kind[order] == one] for one in np.unique(kind))
        return [part for rows in groups for part in np.array_split(rows, -(-len(rows) // size))]

    def designs(self, frames: Frames) -> Designs:
        first, second = (self.specification.matrices(k, frames) for k in (0, 1))
        return Designs((first, second), self.covariates.matrix(frames))

    def tables(
        self, block: Book, designs: Designs, grid: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Of the events that will be seen, with their values, a batch of draws at a time."""
        # Once a block this large is freed, glibc keeps the batches' memory and stops refaulting it.
        np.empty(30 << 20, dtype=np.uint8)
        pairs, whole, limits = block.pairs, grid, None
        if self.ruling_out:  # one more bin parts "later" from "never"
            limits = self.ruling_out.limits(block)
            whole = np.append(grid, grid[-1] + limits.max())
        unfollowed = block.pending & ~block.followed
        for direction in (0,) if self.independent else (0, 1):
            fineness = self._fineness(direction, block, designs, whole)
            step = max(_CELLS // len(grid) ** 2 // len(pairs.weights) // fineness, 1)
            for start in range(0, self.count // 2, step):
                draws = slice(start, start + step)
                drawn = {one: both[direction, draws] for one, both in self.drawn.items()}
                response = self._response(direction, draws, designs)
                table = tables(response, pairs, whole, fineness, limits)
                if self.ruling_out:
                    table = self.ruling_out.given_open(table, drawn, designs.matrix, block)
                for member in np.flatnonzero(unfollowed.any(axis=0)):
                    own = table.swapaxes(0, member)
                    own[-1] += own[:-1].sum(axis=0) * unfollowed[:, member]
                    own[:-1] *= ~unfollowed[:, member]
                if self.closing:
                    table = self.closing.as_seen(table, drawn, designs.matrix, block, grid)
                yield table, self._values(drawn, designs.matrix, block, grid)

    def _values(self, drawn: Drawn, matrix: Floats, block: Book, grid: Floats) -> Floats:
        """(2, bins, draws or 1, rows): the mean worth today of an event at the middle of a bin."""
        waits = (grid[:-1, None] + grid[1:, None]) / 2
        values = block.values[:2, None, None] * np.exp(-self.force * waits[:, None])
        if self.sizes is None:
            return values
        delays = block.elapsed.T[:, None] + waits + block.pairs.resolution / 2
        return values * self.sizes.means(drawn, matrix, delays)

    def _response(self, direction: int, draws: slice, designs: Designs) -> Response:
        def law(k: int) -> Joint:
            drawn = self.coefficients[k][draws]
            parameters = self.specification.parameters(k, drawn, designs.directions[k])
            return Joint(self.specification, k, parameters)

        return Response(law(direction), law(1) if self.independent else None)

    def _fineness(self, direction: int, block: Book, designs: Designs, grid: Floats) -> int:
        """That of the first rule which agrees with one twice as fine, at one draw and some rows."""
        size = len(block.pairs.weights)
        rows = spaced(size, max(_CHECKED_ROWS, size * self.count // 2 // _CHECKED_ROWS))
        response = self._response(direction, slice(1), designs.take(rows))
        pairs = block.take(rows).pairs

        def chances(fineness: int) -> Floats:
            return by_bin(tables(response, pairs, grid, fineness)).cumsum(axis=1)

        fineness, coarse = 1, chances(1)
        while True:
            errors = ((fine := chances(2 * fineness)) - coarse) / self.leeway
            allowed = _MEAN_ERROR * fine[:2][~pairs.seen[0]].mean(axis=-1).max(axis=0) + 1e-9
            if np.abs(errors).max() < _ROW_ERROR and (abs(errors.mean(axis=-1)) < allowed).all():
                return fineness
            if fineness == _FINEST:
                self.unsettled.append(float(np.abs(fine - coarse).max()))
                return fineness
            fineness, coarse = 2 * fineness, fine
