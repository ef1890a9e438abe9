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
from ..law.direction import Joint
from ..law.points import spaced
from .book import Book
from .closing import Closing
from .tables import Response, as_seen, by_bin, kinds, tables

_CELLS = 150_000  # of the tables worked out at once: more leave the cache, and fewer hold the GIL
_CHECKED_ROWS = 24  # of a block, or that share of its rows times draws if it is more
_ROW_ERROR = 0.002  # by which a rule twice as fine may move a row's chance
_MEAN_ERROR = 0.003  # the same for a mean chance, as a share of that of the likelier event
_RATIO_LEEWAY = 5.0  # a ratio of two totals by one rule loses most of that rule's error
_FINEST = 16  # times the first rule's nodes, to bound time and memory; the sharpest tests need 8


class Designs(NamedTuple):
    """The design matrices at some rows."""

    directions: tuple[Matrices, Matrices]
    closing: Floats

    def take(self, rows: Integers) -> "Designs":
        first, second = ({k: matrix[rows] for k, matrix in own.items()} for own in self.directions)
        return Designs((first, second), self.closing[rows])


@dataclass(frozen=True, eq=False)
class Laws:
    """Draws are numbered through the first direction's and then the second's."""

    specification: Specification
    coefficients: tuple[Floats, ...]  # by direction, (draws, coefficients)
    closing: Closing | None
    closings: Floats  # its coefficients, by direction and draw
    independent: bool = False
    leeway: float = 1.0  # times the errors that a rule is allowed
    # Where even the finest rule failed its check, by how much a row's chance still moved.
    unsettled: list[float] = field(default_factory=list)

    @classmethod
    def of(
        cls, state: State, count: int, closing: Closing | None, rng: np.random.Generator
    ) -> Self:
        """At most `count` of a fit's draws."""
        specification, estimate = state.regressions("a forecast")
        every = [own.reshape(-1, own.shape[-1]) for own in estimate.coefficients]
        each = min(len(every[0]), count // 2)
        closings: Floats = np.empty((2, each, 0))
        if closing and state.settings.method == "mle":
            closings = np.tile(closing.mean, (2, 1, 1))
        elif closing:
            closings = closing.draws(2 * each, rng).reshape(2, each, -1)
        chosen = tuple(own[spaced(len(own), each)] for own in every)
        return cls(specification, chosen, closing, closings)

    @property
    def count(self) -> int:
        return 2 * len(self.coefficients[0])

    def few(self, count: int) -> Self:
        """Some of the draws, moved so that their mean is that of all."""

        def centred(draws: Floats) -> Floats:
            own = draws[spaced(len(draws), max(count // 2, 1))]
            return np.asarray(own - own.mean(axis=0) + draws.mean(axis=0))

        closings = np.array([centred(own) for own in self.closings])
        return replace(self, coefficients=tuple(map(centred, self.coefficients)), closings=closings)

    def beside(self, other: Self) -> Self:
        """In each direction these draws and then the other's, for the ratio of their totals."""
        coefficients = tuple(
            map(np.vstack, zip(self.coefficients, other.coefficients, strict=True))
        )
        closings = np.hstack([self.closings, other.closings])
        return replace(self, coefficients=coefficients, closings=closings, leeway=_RATIO_LEEWAY)

    def blocks(self, book: Book, grid: Floats) -> list[Integers]:
        """The rows, in blocks of one kind and like ages, of a size that suits so many draws."""
        size, kind = max(_CELLS // len(grid) ** 2 // min(self.count // 2, 16), 1), kinds(book.pairs)
        order = np.argsort(book.elapsed.max(axis=1), kind="stable")
        groups = (order[kind[order] == one] for one in np.unique(kind))
        return [part for rows in groups for part in np.array_split(rows, -(-len(rows) // size))]

    def designs(self, frames: Frames) -> Designs:
        first, second = (self.specification.matrices(k, frames) for k in (0, 1))
        closing = self.closing.matrix(frames) if self.closing else np.empty((len(frames[0]), 0))
        return Designs((first, second), closing)

    def tables(self, block: Book, designs: Designs, grid: Floats) -> Iterator[Floats]:
        """Of the events that will be seen, for one batch of draws after another."""
        # Once a block this large is freed, glibc keeps the batches' memory and stops refaulting it.
        np.empty(30 << 20, dtype=np.uint8)
        pairs = block.pairs
        for direction in (0,) if self.independent else (0, 1):
            fineness = self._fineness(direction, block, designs, grid)
            step = max(_CELLS // len(grid) ** 2 // len(pairs.weights) // fineness, 1)
            for start in range(0, self.count // 2, step):
                draws = slice(start, start + step)
                table = tables(self._response(direction, draws, designs), pairs, grid, fineness)
                staying: Floats = np.ones((len(grid) - 1, 1, 1))
                if self.closing:
                    own, ages = self.closings[direction, draws], block.ages
                    staying = self.closing.still_open(
                        own, designs.closing, ages, grid, pairs.resolution
                    )
                running, seen = (flags.T[:, None, None] for flags in (block.running, pairs.seen))
                yield as_seen(table, np.where(running, staying, seen))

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
        response, pairs = (
            self._response(direction, slice(1), designs.take(rows)),
            block.take(rows).pairs,
        )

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
