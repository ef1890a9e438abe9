"""One direction's log posterior and its gradient, from the compiled PyMC model."""

from typing import Protocol

import numpy as np

from ..core.arrays import Floats
from ..models.rows import Rows


class Density(Protocol):
    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        """The log density, up to a constant, and its gradient."""


class Posterior:
    """The sum of the compiled graph over the blocks of rows. Threads may call it together."""

    def __init__(self, rows: Rows, prior_sd: Floats) -> None:
        from ..models.compiled.graph import compiled_density

        self.terms = sum(block.rule.shape[1] * len(block.weights) for block in rows.blocks)
        structure = rows.specification.structure(rows.direction)
        self._kernel = compiled_density(structure, rows.intervals)
        shared = np.array(prior_sd), rows.placement
        self._arguments = [
            (np.array(float(index == 0)), *shared, *block)  # the prior counts once
            for index, block in enumerate(rows.blocks)
        ]

    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        total, gradient = 0.0, np.zeros(len(point))
        for arguments in self._arguments:
            value, slope = self._kernel(point, *arguments)
            total += float(value)
            gradient += slope
        return total, gradient
