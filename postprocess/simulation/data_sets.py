"""Data sets simulated from a fit: at some of its own rows, and followed as those rows were."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.scheme import Followed, step_end
from ...inference.state import State
from ..censoring.replicates import censor, followed
from ..censoring.strata import censoring_of
from ..law.laws import ParametricLaw
from ..law.of_fit import law_at_rows

type _Tries = Iterable[tuple[Integers, Floats]]  # places among the rows, and times for them

_CHUNK, _ROUNDS = 2**15, 12


class Simulator:
    """The model's times, (rows, 2), of pairs that would be in the data."""

    def __init__(self, state: State, rows: Integers, rng: np.random.Generator) -> None:
        """`rows` has an entry for each pair of a data set, and so may repeat."""
        self._pairs, self._rows, self._rng = state.pairs, rows, rng
        self._law, self._truncations = law_at_rows(state, rows), state.pairs.truncations()

    def of_draws(self, draws: Integers) -> Iterator[Floats]:
        """A data set for each. Their first tries are made together, which is far faster."""
        step = max(1, _CHUNK // len(self._rows))
        for batch in np.split(draws, range(step, len(draws), step)):
            places = self._rng.permutation(len(self._rows))
            for draw, found in zip(batch, self._tried(self._law, batch, places), strict=True):
                yield self._completed(self._law, [draw], [(places, found)])

    def of_mean(self) -> Floats:
        """From the posterior means, with half the pairs from each direction."""
        means = tuple(draws.mean(axis=0, keepdims=True) for draws in self._law.coefficients)
        law = replace(self._law, coefficients=means, mixture=None)
        return self._completed(law, [0, 1], self._tries(law, [0, 1], np.arange(len(self._rows))))

    def _completed(self, law: ParametricLaw, draws: list[int], tries: _Tries) -> Floats:
        """A pair that would not have been in the data is drawn again, with ever more tries."""
        times = self._pairs.upper[self._rows]  # one that no try can match stays as it was observed
        wanted = np.ones(len(times), dtype=bool)
        for attempt in range(1, _ROUNDS + 1):
            for places, found in tries:
                for truncation in self._truncations:
                    kept = truncation.holds(found, self._rows[places])
                    found, places = found[kept], places[kept]
                order = self._rng.permutation(len(places))  # of a row's several, any one may stay
                times[places[order]], wanted[places] = found[order], False
            if not len(left := np.flatnonzero(wanted)):
                break
            each = min(2**attempt, max(1, 8 * _CHUNK // len(left)))
            tries = self._tries(law, draws, left.repeat(each))
        return np.asarray(times)

    def _tries(self, law: ParametricLaw, draws: list[int], wanted: Integers) -> _Tries:
        count = min(len(draws) * -(-len(wanted) // _CHUNK), len(wanted))
        for places, draw in zip(np.array_split(self._rng.permutation(wanted), count), cycle(draws)):
            yield places, self._tried(law, np.array([draw]), places)[0]

    def _tried(self, law: ParametricLaw, draws: Integers, places: Integers) -> Floats:
        """(draws, places, 2)."""
        points = self._rng.uniform(1e-12, 1 - 1e-12, (len(draws), len(places), 2))
        with np.errstate(over="ignore"):
            logs = law.sample(draws, points, places)
        return np.stack([law.specification.times(k, logs[k]) for k in (0, 1)], axis=-1)


class Replicator:
    """The same, censored and rounded as right-censored data were."""

    def __init__(self, state: State, rows: Integers, rng: np.random.Generator) -> None:
        data = followed(state.pairs)
        assert data is not None
        self.observed = Followed(data.times[rows], data.seen[rows])
        self._pairs, self._simulator = state.pairs, Simulator(state, rows, rng)
        self._limits = censoring_of(state.pairs).times(rows, rng)
        for scheme in reversed(state.pairs.schemes):
            self._limits = scheme.limits(self._limits, rows)

    def of_draws(self, draws: Integers) -> Iterator[Followed]:
        return map(self._censored, self._simulator.of_draws(draws))

    def of_mean(self) -> Followed:
        return self._censored(self._simulator.of_mean())

    def _censored(self, times: Floats) -> Followed:
        times, limits = self._pairs.censored(times, np.minimum(self._limits, 1e305))
        # Follow-up may end inside a step, so what is seen is settled before it is rounded.
        seen = censor(times, limits, 0.0).seen
        return Followed(np.where(seen, step_end(times, self._pairs.resolution), limits), seen)
