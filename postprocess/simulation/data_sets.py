"""Data sets simulated from a fit: at some of its own rows, and followed as those rows were."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.scheme import Followed, step_end
from ...inference.state import State
from ..censoring.replicates import censor, censoring_times, followed, independently_censored
from ..joint.laws import ParametricLaw
from ..joint.of_fit import law_at_rows

_CHUNK, _ROUNDS = 2**15, 12


class Simulator:
    """The model's times, (rows, 2), of pairs that would be in the data."""

    def __init__(self, state: State, rows: Integers, rng: np.random.Generator) -> None:
        """`rows` has an entry for each pair of a data set, and so may repeat."""
        self._pairs, self._rows, self._rng = state.pairs, rows, rng
        self._law = law_at_rows(state, rows)

    def of_draw(self, draw: int | np.integer) -> Floats:
        return self._simulate(self._law, [int(draw)])

    def of_mean(self) -> Floats:
        """From the posterior means, with half the pairs from each direction."""
        means = tuple(draws.mean(axis=0, keepdims=True) for draws in self._law.coefficients)
        return self._simulate(replace(self._law, coefficients=means, mixture=None), [0, 1])

    def _simulate(self, law: ParametricLaw, draws: list[int]) -> Floats:
        """A pair that would not have been in the data is drawn again, with ever more tries."""
        times = self._pairs.upper[self._rows]  # one that no try can match stays as it was observed
        wanted = np.ones(len(times), dtype=bool)
        for attempt in range(_ROUNDS):
            if not len(left := np.flatnonzero(wanted)):
                break
            tries = self._rng.permutation(
                left.repeat(min(2**attempt, max(1, 8 * _CHUNK // len(left))))
            )
            count = min(len(draws) * -(-len(tries) // _CHUNK), len(tries))
            for places, draw in zip(np.array_split(tries, count), cycle(draws)):
                points = self._rng.uniform(1e-12, 1 - 1e-12, (len(places), 3))
                with np.errstate(over="ignore"):
                    logs = law.sample(np.array([draw]), points, places)
                found = np.column_stack([law.specification.times(k, logs[k][0]) for k in (0, 1)])
                for scheme in self._pairs.schemes:
                    kept = scheme.keeps(found, self._rows[places])
                    found, places = found[kept], places[kept]
                order = self._rng.permutation(len(places))  # of a row's several, any one may stay
                times[places[order]], wanted[places] = found[order], False
        return np.asarray(times)


class Replicator:
    """The same, censored and rounded as right-censored data were."""

    def __init__(
        self, state: State, strata: Integers, rows: Integers, rng: np.random.Generator
    ) -> None:
        data = followed(state.pairs)
        assert data is not None
        self.observed = Followed(data.times[rows], data.seen[rows])
        self._pairs, self._simulator = state.pairs, Simulator(state, rows, rng)
        independent = independently_censored(state.pairs)
        self._limits = censoring_times(independent, state.pairs.weights, strata, rows, rng)
        for scheme in reversed(state.pairs.schemes):
            self._limits = scheme.limits(self._limits, rows)

    def of_draw(self, draw: int | np.integer) -> Followed:
        return self._censored(self._simulator.of_draw(draw))

    def of_mean(self) -> Followed:
        return self._censored(self._simulator.of_mean())

    def _censored(self, times: Floats) -> Followed:
        times, limits = self._pairs.censored(times, np.minimum(self._limits, 1e305))
        # Follow-up may end inside a step, so what is seen is settled before it is rounded.
        seen = censor(times, limits, 0.0).seen
        return Followed(np.where(seen, step_end(times, self._pairs.resolution), limits), seen)
