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
    scores: Floats  # the plain difference, in sds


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
    completions = (np.vstack([half.draw(rng) for half in halves]) for _ in draws)
    completed = np.array([statistics(times) for times in completions])
    whole, added = simulated.var(axis=0) + len(rows) ** -2.0, completed.var(axis=0)
    seen = np.maximum(whole - added, _LEAST_SEEN * whole)
    gap = simulated.mean(axis=0) - completed.mean(axis=0)
    sd = np.sqrt(seen + (whole + added) / len(draws))
    return Comparison(simulated, completed.mean(axis=0), sd, gap * whole / seen, gap / sd)


class _Completer:
    """Under one direction's posterior mean: the partner's time by cells, then the response's."""

    @np.errstate(all="ignore")  # of a density and a chance, only one suits each row
    def __init__(self, state: State, rows: Integers, direction: int) -> None:
        law = law_at_rows(state, rows)
        mean = law.coefficients[direction].mean(axis=0, keepdims=True)
        parameters = law.specification.parameters(direction, mean, law.matrices[direction])
        self._joint = joint = Joint(law.specification, direction, parameters)
        self._bounds = np.array(state.pairs.bounds())[:, rows]
        low, high = self._bounds[..., direction]
        self._start = joint.partner_hazard(low)
        self._length = np.where(high < np.inf, joint.partner_hazard(high) - self._start, np.inf)
        cells = int(min(4 * _REACH * max(3, joint.sharpness), _MOST_CELLS))
        self._edges = np.concatenate([[0], ndtr(np.linspace(-_REACH, _REACH, cells - 1)), [1]])
        hazards = map(self._partner_hazard, (self._edges[1:] + self._edges[:-1]) / 2)
        low, high = self._bounds[..., 1 - direction]
        both = ((joint.log_probability(x, low, high), joint.log_density(x, low)) for x in hazards)
        logs = np.vstack([np.where(low < high, chance, density) for chance, density in both])
        weights = np.exp(logs - logs.max(axis=0)) * np.diff(self._edges)[:, None]
        self._shares = np.cumsum(weights, axis=0) / weights.sum(axis=0)

    @np.errstate(over="ignore", divide="ignore")
    def draw(self, rng: np.random.Generator) -> Floats:
        """(rows, 2), the model's times."""
        joint, (first, second, third) = self._joint, rng.random((3, self._bounds.shape[1]))
        cells = (self._shares[:-1] < first).sum(axis=0)
        hazard = self._partner_hazard(self._edges[cells] + second * np.diff(self._edges)[cells])
        low, high = self._bounds[..., 1 - joint.direction]
        beyond, inside = (joint.log_probability(hazard, low, end) for end in (np.inf, high))
        reading = joint.given(hazard).quantile(-beyond - np.log1p(-third * np.exp(inside - beyond)))
        response = joint.specification.times(1 - joint.direction, joint.log_time(1, reading))
        times = np.vstack([joint.partner_time(hazard[None])[0], response])
        return np.asarray(np.clip(times[:: 1 - 2 * joint.direction].T, *self._bounds))

    def _partner_hazard(self, share: Floats) -> Floats:
        """The partner's cumulative hazard at this quantile of its interval."""
        return np.maximum(self._start - np.log1p(share * np.expm1(-self._length)), 1e-30)
