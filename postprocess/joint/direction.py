"""One direction's joint law of the two times, for a batch of draws at some covariate rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats
from ...models.likelihood import given_time, partner_time_at
from ...models.ops import NUMPY
from ...models.partner import Law, given_rank
from ...models.specification import Clock
from ...models.structure import Matrices, Parameters, Structure

type Span = tuple[float, float]  # of time: (lower, upper]

_REACH, _MOST_NODES = 6.0, 801  # the nodes are even in the normal score of the partner's rank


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
        partner, response = (second, first) if self.direction else (first, second)
        return np.exp(self._log_mass((partner, np.inf), (response, np.inf)))

    def cdf(self, first: float, second: float) -> Floats:
        """P(T1 <= first, T2 <= second)."""
        partner, response = (second, first) if self.direction else (first, second)
        if not partner or not response:
            return np.zeros((len(self.coefficients), 1))
        return np.exp(self._log_mass((0.0, partner), (0.0, response)))

    def survival_given(self, member: int, known: Span, time: float) -> Floats:
        """P(the other time > `time` | this member's time is in `known`, which may be a point)."""
        if member == self.direction:
            return np.exp(self._log_given(known, (time, np.inf)))
        # The response is what is known, so Bayes' rule runs over the partner's rank.
        after = self._log_mass((time, np.inf), known)
        before = self._log_mass((0.0, time), known) if time else -np.inf
        return np.asarray(np.exp(after - np.logaddexp(before, after)))

    def _log_mass(self, partner: Span, response: Span) -> Floats:
        start, share = self._stretch(partner)
        return np.asarray(self._log_given(partner, response) - start + np.log(share))

    def _log_given(self, partner: Span, response: Span) -> Floats:
        """log P(the response in its span | the partner in its own); for a point, a density."""
        (start, share), (nodes, weights) = self._stretch(partner), self._rule
        if partner[0] == partner[1]:
            nodes, weights = nodes[:1], np.ones(1)
        law = self._given(start - np.log1p(-share * nodes))
        family, (low, high) = self.structure.conditional, response
        logs = np.zeros(law.location.shape)
        if low:
            logs = -law.hazard(family, self._response_time(low))
        if low == high:
            z = law.standardise(NUMPY, self._response_time(low))
            logs = logs + family.log_hazard(NUMPY, z, law.tail) + law.log_shape
        elif high < np.inf:
            inside = -np.expm1(-law.hazard(family, self._response_time(high)) - logs)
            logs = logs + np.log(np.maximum(inside, 1e-300))
        top = logs.max(axis=0)
        return np.asarray(top + np.log(np.tensordot(weights, np.exp(logs - top), 1)))

    def _stretch(self, partner: Span) -> tuple[Floats, Floats]:
        """The partner's hazard at the span's start, and its chance from there of ending in it."""
        start = self._partner_hazard(partner[0])
        if partner[1] == np.inf:
            return start, np.ones(1)
        return start, np.maximum(-np.expm1(start - self._partner_hazard(partner[1])), 1e-300)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """Nodes in (0, 1) and their weights. The conditional narrows as cosh(strength)."""
        strength = np.abs(self._parameters.terms[0]).max() if self.structure.flexible else 2.0
        count = int(min(4 * _REACH * max(2, np.cosh(strength)) + 1, _MOST_NODES))
        scores = np.linspace(-_REACH, _REACH, count)
        weights = np.exp(-(scores**2) / 2)
        return ndtr(scores)[:, None, None], weights / weights.sum()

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
        return given_time(
            self._parameters, partner_time_at(self.structure.margin, margin, clock, hazard)
        )
