"""One direction's joint law of the two times, for a batch of draws at some covariate rows."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats
from ...data.regions import ALWAYS, Region, Span
from ...models.law import RowLaw
from ...models.ops import NUMPY

_REACH, _MOST_NODES = 6.0, 801  # the nodes are even in the normal score of the partner's rank


class Joint(RowLaw):
    """Probabilities, by quadrature over the partner's rank. Results have shape (draws, rows)."""

    def chance(self, regions: Sequence[Region]) -> Floats:
        """That the two times lie in one of these disjoint regions."""
        return np.exp(self._log_chance(regions))

    def chance_among(self, regions: Sequence[Region], others: Sequence[Region]) -> Floats:
        """The same, given that they lie in these or the others. All may share one point."""
        own = self._log_chance(regions)
        return np.asarray(np.exp(own - np.logaddexp(own, self._log_chance(others))))

    def beyond(self, partner: float, responses: Iterable[float]) -> list[Floats]:
        """That both outlast their times, for several of the response's. They share the nodes."""
        start, (nodes, weights) = self.partner_hazard(partner), self._rule
        law = self.given(start - np.log1p(-nodes))
        hazards = (law.cumulative_hazard(NUMPY, self.reading(1, time)) for time in responses)
        return [np.exp(-start) * np.tensordot(weights, np.exp(-own), 1) for own in hazards]

    def _log_chance(self, regions: Sequence[Region]) -> Floats:
        nowhere = np.full((1, 1), -np.inf)
        return np.asarray(reduce(np.logaddexp, map(self._log_mass, regions), nowhere))

    def _log_mass(self, region: Region) -> Floats:
        """Where a span is a point, this is right but for a factor that depends on the point."""
        partner, response = region.spans[self.direction], region.spans[1 - self.direction]
        start = self.partner_hazard(partner[0])
        if partner[0] == partner[1]:
            return np.asarray(self.log_probability(start[None], *response)[0])
        share = np.ones(1)  # the chance, from the span's start, of ending in it
        if partner[1] < np.inf:
            share = np.maximum(-np.expm1(start - self.partner_hazard(partner[1])), 1e-300)
        nodes, weights = self._rule
        hazards = start - np.log1p(-share * nodes)
        if region.earlier is None:
            logs = self.log_probability(hazards, *response)
        elif region.earlier == self.direction:
            logs = self.log_probability(hazards, self.partner_time(hazards, response), response[1])
        else:
            logs = self.log_probability(hazards, response[0], self.partner_time(hazards, response))
        top = logs.max(axis=0)
        mean = top + np.log(np.tensordot(weights, np.exp(logs - top), 1))
        return np.asarray(mean - start + np.log(share))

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
