"""One direction's joint law of the two times, for a batch of draws at some covariate rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..data.arrays import Floats
from ..models.likelihood import given_time
from ..models.ops import NUMPY
from ..models.partner import Law, given_rank
from ..models.specification import Clock
from ..models.structure import Matrices, Parameters, Structure

# Gauss-Legendre on (0, 1), drawn towards both ends, where the partner's terms are logarithmic.
_POINTS, _WEIGHTS = leggauss(48)
_NODES = np.sin(np.pi * (_POINTS[:, None, None] + 1) / 4) ** 2
_NODE_WEIGHTS = _WEIGHTS * np.pi / 4 * np.sin(np.pi * (_POINTS + 1) / 2)


@dataclass(frozen=True, eq=False)
class Joint:
    """Results have shape (draws, rows). Member `direction` is the partner."""

    structure: Structure
    direction: int
    clocks: tuple[Clock, Clock]
    coefficients: Floats  # (draws, coefficients)
    matrices: Matrices

    def log_times(self, u: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Both members' log times at the partner's rank u and the response's conditional rank p."""
        hazard = -np.log1p(-u)
        partner = self._parameters.margin.quantile(self.structure.margin, hazard)
        response = self._given(hazard).quantile(self.structure.conditional, -np.log1p(-p))
        first, second = (response, partner) if self.direction else (partner, response)
        one, two = self.clocks
        first, second = np.broadcast_arrays(
            one.centre + one.spread * first, two.centre + two.spread * second
        )
        return first, second

    def survival(self, first: float, second: float) -> Floats:
        """P(T1 > first, T2 > second)."""
        return np.exp(self._log_survival(first, second))

    def cdf(self, first: float, second: float) -> Floats:
        """P(T1 <= first, T2 <= second)."""
        partner, response = (second, first) if self.direction else (first, second)
        rank = -np.expm1(-self._partner_hazard(partner))
        if response == 0:
            return 0 * rank
        law = self._given(-np.log1p(-rank * _NODES))
        inner = -np.expm1(-law.hazard(self.structure.conditional, self._response_time(response)))
        return np.asarray(rank * np.tensordot(_NODE_WEIGHTS, inner, 1))

    def survival_given_event(self, member: int, at: float, time: float) -> Floats:
        """P(the other time > `time` | this member's event came at `at`)."""
        family = self.structure.conditional
        if member == self.direction:
            law = self._given(self._partner_hazard(at))
            return np.exp(-law.hazard(family, self._response_time(time)))
        # The response is what is known, so Bayes' rule runs over the partner's rank.
        start = self._partner_hazard(time)
        rank, parts = -np.expm1(-start), []
        for hazard in (-np.log1p(-rank * _NODES), start - np.log1p(-_NODES)):
            law = self._given(hazard)
            z = law.standardise(NUMPY, self._response_time(at))
            log_density = family.log_hazard(NUMPY, z, law.tail) + law.log_shape
            log_density = log_density - family.cumulative_hazard(NUMPY, z, law.tail)
            parts.append(_log_mean(log_density))
        before, after = parts[0] + np.log(np.maximum(rank, 1e-300)), parts[1] - start
        return np.asarray(np.exp(after - np.logaddexp(before, after)))

    def survival_given_interval(self, member: int, start: float, end: float, time: float) -> Floats:
        """P(the other time > `time` | start < this member's time <= end)."""
        if start < end < 1.1 * start:  # a difference across so short a step would be mostly error
            return self.survival_given_event(member, (start + end) / 2, time)

        def log_survival(own: float, other: float) -> Floats:
            return self._log_survival(other, own) if member else self._log_survival(own, other)

        def log_mass(other: float) -> Floats:
            reached = log_survival(start, other)
            if end == np.inf:
                return reached
            return reached + np.log(
                np.maximum(-np.expm1(log_survival(end, other) - reached), 1e-300)
            )

        return np.asarray(np.exp(log_mass(time) - log_mass(0.0)))

    def _log_survival(self, first: float, second: float) -> Floats:
        partner, response = (second, first) if self.direction else (first, second)
        start = self._partner_hazard(partner)
        if response == 0:
            return -start
        law = self._given(start - np.log1p(-_NODES))
        hazard = law.hazard(self.structure.conditional, self._response_time(response))
        return np.asarray(_log_mean(-hazard) - start)

    @cached_property
    def _parameters(self) -> Parameters:
        return self.structure.parameters(self.coefficients, self.matrices)

    def _partner_hazard(self, time: float) -> Floats:
        log_time = self.clocks[self.direction].standardise(np.clip(time, 1e-300, 1e300))
        return self._parameters.margin.hazard(self.structure.margin, log_time) * (time > 0)

    def _response_time(self, time: float) -> Floats:
        return self.clocks[1 - self.direction].standardise(np.clip(time, 1e-300, 1e300))

    def _given(self, hazard: Floats) -> Law:
        """The response's law where the partner's cumulative hazard is `hazard`."""
        margin, base, terms = self._parameters
        hazard = np.clip(hazard, 1e-30, 1e30)
        if self.structure.flexible:
            family = self.structure.conditional
            return given_rank(NUMPY, family, base, terms, -np.expm1(-hazard), hazard)
        clock = self.clocks[self.direction]
        time = clock.times(margin.quantile(self.structure.margin, hazard).astype(float))
        return given_time(self._parameters, clock.as_partner(time))


def _log_mean(logs: Floats) -> Floats:
    """The log of the mean of exp(logs) over the nodes."""
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.tensordot(_NODE_WEIGHTS, np.exp(logs - top), 1)))
