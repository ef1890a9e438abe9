"""Data sets simulated from a fit: at some of its own rows, and followed as those rows were."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Integers
from ...inference.state import State
from ..censoring.replicates import Followed, censor, censoring_times, followed
from ..joint.laws import ParametricLaw
from ..joint.of_fit import law_at_rows


class Replicator:
    def __init__(
        self, state: State, strata: Integers, rows: Integers, rng: np.random.Generator
    ) -> None:
        """`rows` has an entry for each pair of a data set, and so may repeat."""
        data = followed(state.pairs)
        assert data is not None
        self.observed = Followed(data.times[rows], data.seen[rows])
        self._pairs, self._rng, self._law = state.pairs, rng, law_at_rows(state, rows)
        self._limits = censoring_times(data, state.pairs.weights, strata, rows, rng)

    def of_draw(self, draw: int) -> Followed:
        return self._simulate(self._law, draw)

    def of_mean(self) -> Followed:
        """From the posterior means, with half the pairs from each direction."""
        means = tuple(draws.mean(axis=0, keepdims=True) for draws in self._law.coefficients)
        return self._simulate(replace(self._law, coefficients=means, mixture=0.5), 0)

    def _simulate(self, law: ParametricLaw, draw: int) -> Followed:
        times = np.empty(self._limits.shape)
        for rows in np.array_split(self._rng.permutation(len(times)), -(-len(times) // 2**15)):
            points = self._rng.uniform(1e-12, 1 - 1e-12, (len(rows), 3))
            with np.errstate(over="ignore"):
                logs = law.sample(np.array([draw]), points, rows)
            times[rows] = np.column_stack([law.specification.times(k, logs[k][0]) for k in (0, 1)])
        return censor(times, np.minimum(self._limits, 1e305), self._pairs.resolution)
