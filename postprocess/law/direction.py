"""One direction's joint law of the two times, for a batch of draws at some covariate rows."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats
from ...data.regions import ALWAYS, Region, Span
from ...models.law import RowLaw
from ...models.ops import NUMPY

type Time = float | Floats  # for all rows, or for each

_REACH = 6.0  # the nodes are even in the normal score of the partner's rank, up to this
_MOST_NODES = 801  # enough for a tau of 0.97


class Joint(RowLaw):
    """Probabilities, by quadrature over the partner's rank. Results have shape (draws, rows)."""

    def chance(self, regions: Sequence[Region]) -> Floats:
        """That the two times lie in one of these disjoint regions."""
        return sum(map(self._mass, regions), np.zeros((1, 1)))

    def outlasting(self, corners: Sequence[Sequence[Time]] | Floats) -> list[Floats]:
        """P(T1 > a, T2 > b) for each (a, b). Neighbours with one partner's time share nodes."""
        found, at = list[Floats](), self.direction
        for _, run in groupby(corners, lambda corner: np.ravel(corner[at]).tolist()):
            neighbours = list(run)
            partner, responses = neighbours[0][at], [corner[1 - at] for corner in neighbours]
            if any(map(np.any, responses)):
                found += self.beyond(partner, responses)
            else:
                found += [np.exp(-self.partner_hazard(partner))] * len(responses)
        return found

    def beyond(self, partner: Time, responses: Iterable[Time]) -> list[Floats]:
        """That the partner outlasts its time, and the response each of its own."""
        start, (nodes, weights) = self.partner_hazard(partner), self._rule
        law = self.given(start - np.log1p(-nodes))
        hazards = (law.cumulative_hazard(NUMPY, self.reading(1, time)) for time in responses)
        return [np.exp(-start) * np.tensordot(weights, np.exp(-hazard), 1) for hazard in hazards]

    def _mass(self, region: Region) -> Floats:
        partner, response = region.spans[self.direction], region.spans[1 - self.direction]
        if region.earlier is None:
            return self._integral(partner, response, None)
        # The order bends the integrand at the response's bounds, so no rule may straddle them.
        edges = sorted({*partner, *(end for end in response if partner[0] < end < partner[1])})
        pieces = (region.meet(Region.of(self.direction, span)) for span in pairwise(edges))
        parts = [part for piece in pieces for part in piece]
        at, total = self.direction, np.zeros((1, 1))
        return sum((self._integral(x.spans[at], x.spans[1 - at], x.earlier) for x in parts), total)

    def _integral(self, partner: Span, response: Span, earlier: int | None) -> Floats:
        start = self.partner_hazard(partner[0])
        share = np.ones(1)  # the chance, from the span's start, of ending in it
        if partner[1] < np.inf:
            share = np.maximum(-np.expm1(start - self.partner_hazard(partner[1])), 0)
        if response == ALWAYS and earlier is None:
            return np.asarray(np.exp(-start) * share)
        (nodes, weights), bounds = self._rule, list[Time](response)
        hazards = start - np.log1p(-share * nodes)
        if earlier is not None:
            bounds[earlier != self.direction] = self.partner_time(hazards, response)
        inside = np.exp(self.log_probability(hazards, *bounds))
        return np.asarray(np.exp(-start) * share * np.tensordot(weights, inside, 1))

    def partner_time(self, hazards: Floats, within: Span = ALWAYS) -> Floats:
        """At these cumulative hazards, (nodes, draws, rows), and held within a span."""
        readings = self.parameters.margin.quantile(self.structure.margin, hazards)
        logs = np.array([self.log_time(0, reading) for reading in readings])
        times = self.specification.times(self.direction, logs)
        return np.clip(times, within[0], min(within[1], 1e300))

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """Nodes in (0, 1) and their weights. A narrower conditional needs more."""
        count = int(min(4 * _REACH * max(2, self.sharpness) + 1, _MOST_NODES))
        scores = np.linspace(-_REACH, _REACH, count)
        weights = np.exp(-(scores**2) / 2)
        return ndtr(scores)[:, None, None], weights / weights.sum()
