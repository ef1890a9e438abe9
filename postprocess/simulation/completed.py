"""Interval-censored pairs, completed: each given times that the fit draws within its intervals.

Nothing says when a pair would have been examined had its events come at other times, so simulated
data cannot be censored alike. Completed data need no such schedule: if the fit is right, they have
the law of simulated data that are not censored at all (Gelman and others, 2005, Biometrics 61).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats, Integers
from ...inference.state import State
from ...models.ops import NUMPY
from ..law.direction import Joint
from ..law.of_fit import law_at_rows
from .data_sets import Simulator

_REACH, _MOST_CELLS = 4.0, 256  # cells are even in the normal score of the partner's rank
_LEAST_SEEN = 0.2  # of a statistic's variance; a smaller share cannot be told from noise


class Comparison(NamedTuple):
    """Of some statistics, each a column."""

    simulated: Floats  # (sets, statistics)
    completed: Floats  # the mean over the completions
    sd: Floats  # of the difference between that and the simulated mean, if the fit is right
    error: Floats  # the difference, scaled up for the part that the fit itself filled in

    @property
    def scores(self) -> Floats:
        return np.asarray((self.simulated.mean(axis=0) - self.completed) / self.sd)


def compare_completed(
    state: State,
    rows: Integers,
    statistics: Callable[[Floats], Floats],
    draws: Integers,
    rng: np.random.Generator,
) -> Comparison:
    """A set of each kind for each of `draws`. Only under clusters are those draws' laws used.

    The mean over completions varies by what a data set does, less what completing adds.
    """
    simulator, clustered = Simulator(state, rows, rng), state.pairs.clusters is not None
    halves = [_Completer(state, rows[k::2], k) for k in (0, 1)]
    sets = simulator.of_draws(draws) if clustered else (simulator.of_mean() for _ in draws)
    simulated = np.array([statistics(times) for times in sets])
    completed = np.array(
        [statistics(np.vstack([half.draw(rng) for half in halves])) for _ in draws]
    )
    whole, added = simulated.var(axis=0) + len(rows) ** -2.0, completed.var(axis=0)
    seen = np.maximum(whole - added, _LEAST_SEEN * whole)
    gap = simulated.mean(axis=0) - completed.mean(axis=0)
    sd = np.sqrt(seen + (whole + added) / len(draws))
    return Comparison(simulated, completed.mean(axis=0), sd, gap * whole / seen)


class _Completer:
    """Under one direction's posterior mean: the partner's time by cells, then the response's."""

    def __init__(self, state: State, rows: Integers, direction: int) -> None:
        law = law_at_rows(state, rows)
        mean = law.coefficients[direction].mean(axis=0, keepdims=True)
        parameters = law.specification.parameters(direction, mean, law.matrices[direction])
        self._joint = joint = Joint(law.specification, direction, parameters)
        self._lower, self._upper = (bound[rows] for bound in state.pairs.bounds())
        low, high = self._lower[:, direction], self._upper[:, direction]
        self._start = joint.partner_hazard(low)
        self._length = np.where(high < np.inf, joint.partner_hazard(high) - self._start, np.inf)
        cells = int(min(4 * _REACH * max(3, joint.sharpness), _MOST_CELLS))
        self._edges = np.concatenate([[0], ndtr(np.linspace(-_REACH, _REACH, cells - 1)), [1]])
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        logs = np.array([self._log_chance(self._partner_hazard(middle)) for middle in middles])
        weights = np.exp(logs - logs.max(axis=0)) * np.diff(self._edges)[:, None]
        self._shares = np.cumsum(weights, axis=0) / weights.sum(axis=0)

    def draw(self, rng: np.random.Generator) -> Floats:
        """(rows, 2), the model's times."""
        joint, (first, second, third) = self._joint, rng.random((3, len(self._lower)))
        cells = (self._shares[:-1] < first).sum(axis=0)
        hazard = self._partner_hazard(self._edges[cells] + second * np.diff(self._edges)[cells])
        start, length = self._response_span(hazard)
        with np.errstate(over="ignore", divide="ignore"):
            readings = (
                joint.parameters.margin.quantile(joint.structure.margin, hazard),
                joint.given(hazard).quantile(start - np.log1p(third * np.expm1(-length))),
            )
        roles = (joint.direction, 1 - joint.direction)  # of the two members
        logs = [joint.log_time(role, readings[role])[0] for role in roles]
        times = np.column_stack([joint.specification.times(k, logs[k]) for k in (0, 1)])
        return np.asarray(np.clip(times, self._lower, self._upper))

    def _partner_hazard(self, share: Floats) -> Floats:
        """So far through the chance of the partner's interval."""
        return np.maximum(self._start - np.log1p(share * np.expm1(-self._length)), 1e-30)

    def _response_span(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The response's cumulative hazard at its interval's start, and its rise through it."""
        joint, law = self._joint, self._joint.given(hazard)
        low, high = (bound[:, 1 - joint.direction] for bound in (self._lower, self._upper))
        start, end = (
            law.cumulative_hazard(NUMPY, joint.reading(1, np.where(own < np.inf, own, 1.0)))
            for own in (low, high)
        )
        start = start * (low > 0)
        return start, np.where(high < np.inf, np.maximum(end - start, 0), np.inf)

    def _log_chance(self, hazard: Floats) -> Floats:
        """Of the response's interval, or its density at an exact time."""
        joint, (start, length) = self._joint, self._response_span(hazard)
        low, high = (bound[:, 1 - joint.direction] for bound in (self._lower, self._upper))
        rate = joint.given(hazard).log_hazard(NUMPY, joint.reading(1, np.where(low > 0, low, 1.0)))
        inside = np.log(np.maximum(-np.expm1(-length), 1e-300))
        return np.asarray((np.where(low == high, rate, inside) - start)[0])
