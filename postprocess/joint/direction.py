"""One direction's joint law of the two times, for a batch of draws at some covariate rows."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats
from ...models.law import RowLaw

type Span = tuple[float, float]  # of time: (lower, upper]

_REACH, _MOST_NODES = 6.0, 801  # the nodes are even in the normal score of the partner's rank


class Joint(RowLaw):
    """Probabilities, by quadrature over the partner's rank. Results have shape (draws, rows)."""

    def survival(self, first: float, second: float) -> Floats:
        """P(T1 > first, T2 > second)."""
        partner, response = (second, first) if self.direction else (first, second)
        return np.exp(self._log_mass((partner, np.inf), (response, np.inf)))

    def cdf(self, first: float, second: float) -> Floats:
        """P(T1 <= first, T2 <= second)."""
        partner, response = (second, first) if self.direction else (first, second)
        if not partner or not response:
            return np.zeros((1, 1))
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
        logs = self.log_probability(start - np.log1p(-share * nodes), *response)
        top = logs.max(axis=0)
        return np.asarray(top + np.log(np.tensordot(weights, np.exp(logs - top), 1)))

    def _stretch(self, partner: Span) -> tuple[Floats, Floats]:
        """The partner's hazard at the span's start, and its chance from there of ending in it."""
        start = self.partner_hazard(partner[0])
        if partner[1] == np.inf:
            return start, np.ones(1)
        return start, np.maximum(-np.expm1(start - self.partner_hazard(partner[1])), 1e-300)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """Nodes in (0, 1) and their weights. A narrower conditional needs more."""
        count = int(min(4 * _REACH * max(2, self.sharpness) + 1, _MOST_NODES))
        scores = np.linspace(-_REACH, _REACH, count)
        weights = np.exp(-(scores**2) / 2)
        return ndtr(scores)[:, None, None], weights / weights.sum()
