"""Pairs as the likelihood takes them, and their log-likelihood in plain NumPy."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..core.arrays import Flags, Floats, Integers
from ..data.pairs import Pairs
from .clock import Clock, knot_slopes
from .likelihood import Record, log_likelihood
from .margin import Observed, Parametric, censored
from .ops import NUMPY
from .specification import Specification
from .structure import Matrices
from .time_scale import TimeScale

_CHUNK = 2**16  # rows times nodes at once


class Rule(NamedTuple):
    """How many Gauss-Legendre nodes go over a partner's interval."""

    nodes: int = 8  # at most, as for a censored partner
    width: float = 0.125  # of standardised log time, that one node may stand for; a power of 2
    least: int = 1

    def counts(self, widths: Floats) -> Integers:
        needed = np.clip(widths / self.width, self.least, self.nodes)
        return np.where(widths > 0, needed, 1).astype(np.int64)

    @property
    def doubled(self) -> "Rule":
        return Rule(2 * self.nodes, self.width / 2, 2 * self.least)


@cache
def gauss_legendre(count: int) -> Floats:
    """(2, count): nodes in (0, 1), and the logs of their weights."""
    points, weights = leggauss(count)
    return np.array([(points + 1) / 2, np.log(weights / 2)])


@dataclass(frozen=True, eq=False)
class Rows:
    """One direction's data. The pairs come first, then their truncation probabilities."""

    specification: Specification
    direction: int
    matrices: Matrices  # a row a pair
    weights: Floats  # of the pairs
    record: Record
    sources: Integers  # each row's pair
    complement: Flags  # where the truncation probability is one minus the row's
    widths: Floats  # of the partner's interval, rounded up to a power of 2; 0 where it is a point
    jacobian: Floats  # (2, pairs): turns densities of standardised log time into those of time

    @classmethod
    def of(
        cls, specification: Specification, direction: int, pairs: Pairs, every_row: bool = False
    ) -> Self:
        """`every_row` integrates over a partner's interval even where the fit does not."""
        size, members = len(pairs.weights), (direction, 1 - direction)
        sources, (lower, upper) = np.arange(size), pairs.bounds()
        complement = np.zeros(size, dtype=bool)
        for bounds, opposite in pairs.truncations():  # P(T > a) is the likelihood of a censored row
            own = np.flatnonzero(bounds.any(axis=1))
            sources, complement = (
                np.append(sources, own),
                np.append(complement, np.full(len(own), opposite)),
            )
            lower, upper = (
                np.vstack([lower, bounds[own]]),
                np.vstack([upper, np.full((len(own), 2), np.inf)]),
            )
        time_scales = [specification.time_scales[member] for member in members]
        partner, response = (
            observed(lower[:, m], upper[:, m], s) for m, s in zip(members, time_scales, strict=True)
        )
        every_row = every_row or specification.conditional.every_row
        counted = (every_row | pairs.seen[sources, direction]) * 1.0
        partner_time = time_scales[0].as_partner(pairs.times[sources, direction])
        widths = np.where(partner.has_lower * partner.has_upper, partner.upper - partner.lower, 64)
        widths = 2 ** np.ceil(np.log2(np.clip(widths, 2.0**-10, 64))) * (1 - partner.exact)
        jacobian = [
            (-time.exact * (np.log(own.spread) + own.centre + own.spread * time.lower))[:size]
            for time, own in zip((partner, response), time_scales, strict=True)
        ]
        return cls(
            specification=specification,
            direction=direction,
            matrices=specification.matrices(direction, pairs.covariates),
            weights=pairs.weights,
            record=Record(partner, response, partner_time, counted),
            sources=sources,
            complement=complement,
            widths=widths * every_row,
            jacobian=np.array([jacobian[0], jacobian[1] * counted[:size]]),
        )

    @property
    def signs(self) -> Floats:
        return np.where(np.arange(len(self.sources)) < len(self.weights), 1.0, -1.0)

    @cached_property
    def intervals(self) -> bool:
        """False where every time is exact or right-censored."""
        return any(t.has_upper.any() or not t.has_lower.all() for t in self.record[:2])

    def log_likelihood(self, coefficients: Floats, rule: Rule) -> Floats:
        """(2, pairs): the margin's and the conditional's terms, in the user's unit of time."""
        counts, terms = rule.counts(self.widths), np.empty((2, len(self.sources)))
        for count in np.unique(counts).tolist():
            own = np.flatnonzero(counts == count)
            for rows in np.array_split(own, -(-len(own) * count // _CHUNK)):
                terms[:, rows] = self._terms(coefficients, rows, count)
        total = terms[:, self.complement].sum(axis=0)
        terms[:, self.complement] = [0 * total, np.log(-np.expm1(total))]
        return np.array([np.bincount(self.sources, self.signs * t) for t in terms]) + self.jacobian

    def _terms(self, coefficients: Floats, rows: Integers, count: int) -> Floats:
        specification, direction = self.specification, self.direction
        structure, (nodes, log_weights) = (
            specification.structure(direction),
            gauss_legendre(count)[..., None],
        )
        matrices = {name: matrix[self.sources[rows]] for name, matrix in self.matrices.items()}
        parameters = specification.parameters(direction, coefficients, matrices)
        record = Record.of([column[rows] for column in self.record.columns()])
        slopes = np.zeros((2, len(rows)))
        if clocks := specification.clocks:
            own = clocks[direction], clocks[1 - direction]
            (partner, slopes[0]), (response, slopes[1]) = map(
                _clocked, own, parameters.steps, record[:2]
            )
            record = record._replace(partner=partner, response=response)
        if count > 1 and not structure.conditional.is_copula:  # it needs the time at each node
            partner_law = Parametric(structure.margin, parameters.margin)
            _, start, share = censored(NUMPY, partner_law, record.partner, True)
            at = partner_law.quantile(start - np.log1p(-share * nodes))
            time_scale = specification.time_scales[direction]
            record = record._replace(partner_time=time_scale.partner_at(at))
        margin, conditional = log_likelihood(
            NUMPY, structure, parameters, record, nodes, self.intervals
        )
        return np.asarray(
            slopes + np.array([margin, np.logaddexp.reduce(conditional + log_weights)])
        )


def observed(lower: Floats, upper: Floats, time_scale: TimeScale) -> Observed:
    exact, has_lower = lower == upper, lower > 0
    has_upper = np.isfinite(upper) & ~exact
    start = time_scale.standardise(np.where(has_lower, lower, np.exp(time_scale.centre)))
    end = np.where(has_upper, time_scale.standardise(np.where(has_upper, upper, 1.0)), start + 1)
    return Observed(start, end, exact * 1.0, has_lower * 1.0, has_upper * 1.0)


def clock_bases(clock: Clock, time: Observed) -> Floats:
    """(2, knots, rows): for g at the lower bound, and at the upper or, if exact, its slope."""
    second = np.zeros((len(clock.knots), len(time.lower)))
    exact, bounded = time.exact > 0, time.has_upper > 0
    second[:, exact], second[:, bounded] = (
        clock.slope_basis(time.lower[exact]),
        clock.basis(time.upper[bounded]),
    )
    return np.array([clock.basis(time.lower), second])


def _clocked(clock: Clock, steps: list[Floats], time: Observed) -> tuple[Observed, Floats]:
    """The time as the clock reads it, and what a seen event's log density gains."""
    lower, second = (clock_bases(clock, time) * knot_slopes(steps)).sum(axis=1)
    upper = np.where(time.has_upper, second, lower + 1)
    return time._replace(lower=lower, upper=upper), np.log(np.where(time.exact, second, 1))
