"""The draws that a forecast runs over, and the tables that they give a block of rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...inference.state import State
from ...models.design.pair import Frames
from ...models.law import RowLaw
from ...models.specification import Specification
from ...models.structure import Matrices
from ..law.points import spaced
from .book import Book
from .closing import Closing
from .tables import Fitted, Independent, as_seen, kinds, tables

_CELLS = 150_000  # of the tables worked out at once: more leave the cache, and fewer hold the GIL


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

    def blocks(self, book: Book, grid: Floats) -> list[Integers]:
        """The rows, in blocks of one kind and of a size that suits so many draws."""
        size, kind = max(_CELLS // len(grid) ** 2 // min(self.count // 2, 16), 1), kinds(book.pairs)
        groups = (np.flatnonzero(kind == own) for own in np.unique(kind))
        return [part for rows in groups for part in np.array_split(rows, -(-len(rows) // size))]

    def designs(self, frames: Frames) -> Designs:
        first, second = (self.specification.matrices(k, frames) for k in (0, 1))
        closing = self.closing.matrix(frames) if self.closing else np.empty((len(frames[0]), 0))
        return Designs((first, second), closing)

    def tables(self, block: Book, designs: Designs, grid: Floats) -> Iterator[Floats]:
        """Of the events that will be seen, for one batch of draws after another."""
        # Once a block this large is freed, glibc keeps the batches' memory and stops refaulting it.
        np.empty(30 << 20, dtype=np.uint8)
        pairs, specification = block.pairs, self.specification
        step = max(_CELLS // len(grid) ** 2 // len(pairs.weights), 1)

        def law(direction: int, draws: slice) -> RowLaw:
            own = self.coefficients[direction][draws]
            parameters = specification.parameters(direction, own, designs.directions[direction])
            return RowLaw(specification, direction, parameters)

        for direction in (0,) if self.independent else (0, 1):
            for start in range(0, self.count // 2, step):
                draws = slice(start, start + step)
                fitted = Fitted(law(direction, draws))
                if self.independent:
                    fitted = Independent(fitted.law, law(1, draws))
                with np.errstate(all="ignore"):
                    table = tables(fitted, pairs, grid)
                if not np.isfinite(table.sum()):
                    raise InputError(
                        "The fit gives some rows no chance of being as they are. Check that their "
                        "times and covariates are in the units of the fitted data."
                    )
                staying: Floats = np.ones((len(grid) - 1, 1, 1))
                if self.closing:
                    own, ages = self.closings[direction, draws], block.ages
                    staying = self.closing.still_open(
                        own, designs.closing, ages, grid, pairs.resolution
                    )
                running, seen = (flags.T[:, None, None] for flags in (block.running, pairs.seen))
                yield as_seen(table, np.where(running, staying, seen))
