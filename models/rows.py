"""Pairs as the likelihood takes them, and their log-likelihood in plain NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.sparse import csr_array, issparse, vstack

from ..core.arrays import Floats, Integers
from ..core.distinct import row_codes
from ..data.pairs import Pairs
from ..data.truncation import STRIPS
from .clock import Clock, knot_slopes
from .likelihood import Record, log_likelihood
from .margin import Observed, Parametric, censored
from .ops import NUMPY
from .specification import Specification
from .structure import Matrices
from .time_scale import TimeScale

OPEN = 64.0  # the width of an interval that starts at 0 or has no end
COMPLEMENT = 1  # a row whose truncation probability is one minus its own
STRIP = 2  # one of `STRIPS` in a run, whose sum is that. The first carries the weight.
_CHUNK = 2**16  # rows times nodes at once
_GRADED_FROM = 16  # nodes; fewer are needed where they lie, in the middle
_CELLS = 32  # to a standardised unit of log time or of a design, within which truncations merge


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


@cache
def quadrature(count: int, is_open: bool) -> Floats:
    """The same over a partner's interval, on the rank scale.

    An open interval reaches rank 0 or 1, where the conditional moves with the log of the hazard
    and plain nodes converge slowly. Korobov's change of variable, 3 x^2 - 2 x^3, smooths that.
    """
    x, log_weights = gauss_legendre(int(count))
    if not is_open or count < _GRADED_FROM:
        return np.array([x, log_weights])
    return np.array([x * x * (3 - 2 * x), log_weights + np.log(6 * x * (1 - x))])


@dataclass(frozen=True, eq=False)
class Rows:
    """One direction's data. The pairs come first, then their truncation probabilities."""

    specification: Specification
    direction: int
    matrices: Matrices  # a row a pair
    weights: Floats  # of the pairs
    signed_weights: Floats  # of the rows; negative for a truncation probability
    record: Record
    sources: Integers  # each row's pair
    cells: Integers  # the pair that carries each pair's truncation probability
    kinds: Integers  # 0, COMPLEMENT or STRIP
    widths: Floats  # of the partner's interval, rounded up to a power of 2; 0 where it is a point
    jacobian: Floats  # (2, pairs): turns densities of standardised log time into those of time

    @classmethod
    def of(
        cls,
        specification: Specification,
        direction: int,
        pairs: Pairs,
        every_row: bool = False,
        merging: bool = False,
    ) -> Self:
        """`every_row` integrates over a partner's interval even where the fit does not.

        With `merging`, alike pairs share a truncation probability, so only the total is of use.
        Each such cell then counts as a further pair, with no other row.
        """
        size, members = len(pairs.weights), (direction, 1 - direction)
        sources, (lower, upper) = np.arange(size), pairs.bounds()
        kinds, signed_weights = np.zeros(size, dtype=np.int64), pairs.weights
        matrices, cells = specification.matrices(direction, pairs.covariates), np.arange(size)
        for truncation in pairs.truncations():  # a rectangle's chance is a censored row's
            own: Integers = np.flatnonzero(truncation.times.any(axis=1))
            times, weights, pieces = truncation.times[own], pairs.weights[own], truncation.pieces
            if merging:
                codes = _cells(specification.time_scales, times, matrices, own)
                totals = np.bincount(codes, weights)
                mean = csr_array((weights / totals[codes], (codes, np.arange(len(own)))))
                matrices, cells[own] = _with_means(matrices, own, mean), size + codes
                own, times, weights = size + np.arange(len(totals)), mean @ times, totals
            signed_weights = np.append(signed_weights, -weights[:, None] * (np.arange(pieces) == 0))
            sources = np.append(sources, own.repeat(pieces))
            kind = STRIP if pieces > 1 else COMPLEMENT * truncation.complement
            kinds = np.append(kinds, np.full(len(own) * pieces, kind))
            low, high = truncation._replace(times=times).rectangles(direction)
            lower, upper = np.vstack([lower, low]), np.vstack([upper, high])
        time_scales = [specification.time_scales[member] for member in members]
        partner = observed(lower[:, direction], upper[:, direction], time_scales[0])
        response = observed(lower[:, 1 - direction], upper[:, 1 - direction], time_scales[1])
        every_row = every_row or specification.conditional.every_row
        # These two serve the paper's model, which allows no truncation.
        counted = (every_row | np.resize(pairs.seen[:, direction], len(sources))) * 1.0
        partner_time = time_scales[0].as_partner(np.resize(pairs.times[:, direction], len(sources)))
        bounded = partner.has_lower * partner.has_upper
        widths = np.where(bounded, partner.upper - partner.lower, OPEN)
        widths = 2 ** np.ceil(np.log2(np.clip(widths, 2.0**-10, OPEN))) * (1 - partner.exact)
        jacobian = [
            (-time.exact * (np.log(own.spread) + own.centre + own.spread * time.lower))[:size]
            for time, own in zip((partner, response), time_scales, strict=True)
        ]
        further = int(sources.max()) + 1 - size
        return cls(
            specification=specification,
            direction=direction,
            matrices=matrices,
            weights=pairs.weights,
            signed_weights=signed_weights,
            record=Record(partner, response, partner_time, counted),
            sources=sources,
            cells=cells,
            kinds=kinds,
            widths=np.where(kinds == STRIP, OPEN, widths) * every_row,
            jacobian=np.pad([jacobian[0], jacobian[1] * counted[:size]], ((0, 0), (0, further))),
        )

    @cached_property
    def intervals(self) -> bool:
        """False where every time is exact or right-censored."""
        return any(t.has_upper.any() or not t.has_lower.all() for t in self.record[:2])

    def log_likelihood(self, coefficients: Floats, rule: Rule) -> Floats:
        """(2, pairs): the margin's and the conditional's terms, in the user's unit of time."""
        terms = np.empty((2, len(self.sources)))
        for width in np.unique(self.widths):
            own, nodes = np.flatnonzero(self.widths == width), int(rule.counts(width))
            for rows in np.array_split(own, -(-len(own) * nodes // _CHUNK)):
                terms[:, rows] = self._terms(coefficients, rows, quadrature(nodes, width == OPEN))
        total, outside, strips = terms.sum(axis=0), self.kinds == COMPLEMENT, self.kinds == STRIP
        terms[0, outside | strips] = 0
        terms[1, outside] = np.log(-np.expm1(total[outside]))
        terms[1, strips] = np.logaddexp.reduce(total[strips].reshape(-1, STRIPS), 1).repeat(STRIPS)
        terms *= np.sign(self.signed_weights)
        return np.array([np.bincount(self.sources, t) for t in terms]) + self.jacobian

    def _terms(self, coefficients: Floats, rows: Integers, rule: Floats) -> Floats:
        specification, direction = self.specification, self.direction
        structure, (nodes, log_weights) = specification.structure(direction), rule[..., None]
        matrices = {name: matrix[self.sources[rows]] for name, matrix in self.matrices.items()}
        parameters = specification.parameters(direction, coefficients, matrices)
        record = Record.of([column[rows] for column in self.record.columns()])
        slopes = np.zeros((2, len(rows)))
        if clocks := specification.clocks:
            own = clocks[direction], clocks[1 - direction]
            clocked = map(_clocked, own, parameters.steps, record[:2])
            (partner, slopes[0]), (response, slopes[1]) = clocked
            record = record._replace(partner=partner, response=response)
        if len(nodes) > 1 and not structure.conditional.is_copula:  # it needs the time at each node
            partner_law = Parametric(structure.margin, parameters.margin)
            _, start, share = censored(NUMPY, partner_law, record.partner, True)
            at = partner_law.quantile(start - np.log1p(-share * nodes))
            time_scale = specification.time_scales[direction]
            record = record._replace(partner_time=time_scale.partner_at(at))
        margin, conditional = log_likelihood(
            NUMPY, structure, parameters, record, nodes, self.intervals
        )
        integral = np.logaddexp.reduce(conditional + log_weights)
        return np.asarray(slopes + np.array([margin, integral]))


@np.errstate(divide="ignore")
def _cells(
    time_scales: Sequence[TimeScale], times: Floats, matrices: Matrices, rows: Integers
) -> Integers:
    """Codes for rows with nearly the same truncation times and standardised design.

    The probability is smooth in both, so at a cell's mean it errs by the square of its width.
    """
    keys = [np.floor(_CELLS * time_scales[k].standardise(times[:, k])) for k in (0, 1)]
    for one in {id(one): one for one in matrices.values()}.values():
        keys += [one.indices[rows]] if issparse(one) else [*np.floor(_CELLS * one[rows].T)]
    return row_codes(keys, len(rows))


def _with_means(matrices: Matrices, rows: Integers, mean: csr_array) -> Matrices:
    """The cells' rows after the pairs'. Parts that shared a matrix still do."""
    found = {}
    for key, one in {id(one): one for one in matrices.values()}.items():
        stack = partial(vstack, format="csr") if issparse(one) else np.vstack
        found[key] = stack([one, mean @ one[rows]])
    return {name: found[id(one)] for name, one in matrices.items()}


def observed(lower: Floats, upper: Floats, time_scale: TimeScale) -> Observed:
    exact, has_lower = lower == upper, lower > 0
    has_upper = np.isfinite(upper) & ~exact
    start = time_scale.standardise(np.where(has_lower, lower, np.exp(time_scale.centre)))
    end = np.where(has_upper, time_scale.standardise(np.where(has_upper, upper, 1.0)), start + 1)
    return Observed(start, end, exact * 1.0, has_lower * 1.0, has_upper * 1.0)


def _clock_bases(clock: Clock, time: Observed) -> Floats:
    """(2, knots, rows): for g at the lower bound, and at the upper or, if exact, its slope."""
    second = np.zeros((len(clock.knots), len(time.lower)))
    exact, bounded = time.exact > 0, time.has_upper > 0
    second[:, exact] = clock.slope_basis(time.lower[exact])
    second[:, bounded] = clock.basis(time.upper[bounded])
    return np.array([clock.basis(time.lower), second])


def _clocked(clock: Clock, steps: list[Floats], time: Observed) -> tuple[Observed, Floats]:
    """The time as the clock reads it, and what a seen event's log density gains."""
    lower, second = (_clock_bases(clock, time) * knot_slopes(steps)).sum(axis=1)
    upper = np.where(time.has_upper, second, lower + 1)
    return time._replace(lower=lower, upper=upper), np.log(np.where(time.exact, second, 1))
