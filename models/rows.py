"""Pairs as the likelihood takes them: merged, standardised, and cut into blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from ..core.arrays import Floats, Integers
from ..core.distinct import distinct
from ..data.pairs import Pairs
from .design.pair import Frames
from .likelihood import Observed, Record, censored, log_likelihood, partner_time_at
from .ops import NUMPY
from .specification import Clock, Specification
from .structure import Parameters

_BLOCK_ROWS = 2048  # larger blocks fall out of the processor's cache


def covariate_columns(frames: Frames) -> list[pd.Series]:
    members = frames[:1] if frames[0].equals(frames[1]) else frames
    return [frame[name] for frame in members for name in frame.columns]


def take(pairs: Pairs, rows: Integers, weights: Floats) -> Pairs:
    """Some of the rows, with new weights."""
    first, second = (frame.iloc[rows] for frame in pairs.covariates)
    times = pairs.lower[rows], pairs.upper[rows]
    return Pairs(*times, weights, (first, second), pairs.names, pairs.resolution, pairs.count_from)


def merged(pairs: Pairs) -> Pairs:
    """Identical rows as one, in an order that does not depend on the order of the input."""
    columns = [*covariate_columns(pairs.covariates), *pairs.lower.T, *pairs.upper.T]
    return take(pairs, *distinct(columns, pairs.weights))


def thinned(pairs: Pairs, size: int, rng: np.random.Generator) -> Pairs:
    """A random sample of about `size` pairs, or all of them if there are no more rows than that."""
    if len(pairs.weights) <= size:
        return pairs
    counts = rng.multinomial(size, pairs.weights / pairs.weights.sum())
    rows = np.flatnonzero(counts)
    return take(pairs, rows, counts[rows].astype(float))


class Rule(NamedTuple):
    """How many Gauss-Legendre nodes go over a partner's interval."""

    nodes: int = 8  # at most, as for a censored partner
    width: float = 0.125  # of standardised log time, that one node may stand for
    least: int = 1

    def counts(self, time: Observed) -> Integers:
        widths = np.where(time.has_lower * time.has_upper, time.upper - time.lower, np.inf)
        needed = 2 ** np.ceil(np.log2(np.maximum(widths / self.width, self.least)))
        return np.where(time.exact, 1, np.minimum(needed, self.nodes)).astype(np.int64)

    @property
    def doubled(self) -> "Rule":
        return Rule(2 * self.nodes, self.width / 2, 2 * self.least)


class Block(NamedTuple):
    """Rows that share one rule for integrating over the partner's interval."""

    design: Floats  # (columns of the five matrices, rows)
    record: Floats  # (columns of a Record, rows)
    rule: Floats  # (2, nodes): nodes in (0, 1), and the logs of their weights
    weights: Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """One direction's data."""

    specification: Specification
    direction: int
    blocks: list[Block]
    placement: Integers
    order: Integers  # the row of the pairs at each place in the blocks
    intervals: bool
    jacobian: Floats  # (2, rows): turns densities of standardised log time into those of time

    @classmethod
    def of(
        cls,
        specification: Specification,
        direction: int,
        pairs: Pairs,
        rule: Rule,
        every_row: bool = False,
    ) -> Self:
        """`every_row` has the paper's model integrate over a partner's interval as well.

        Scores need that, and its fit does not.
        """
        members = (direction, 1 - direction)
        clocks = [specification.clocks[member] for member in members]
        partner, response = (observed(pairs, m, c) for m, c in zip(members, clocks, strict=True))
        matrices = specification.matrices(direction, pairs.covariates)
        every_row = every_row or specification.model == "flexible"
        counted = np.ones(len(pairs.weights)) if every_row else pairs.seen[:, direction] * 1.0
        partner_time = clocks[0].as_partner(pairs.times[:, direction])
        record = Record(partner, response, partner_time, counted).columns()
        counts = np.where(every_row, rule.counts(partner), 1)

        blocks, order = [], []
        for rows, count in _split(counts):
            points, weights = leggauss(count)
            design = np.ascontiguousarray(np.vstack([matrix[rows].T for matrix in matrices]))
            nodes = np.array([(points + 1) / 2, np.log(weights / 2)])
            columns = np.array([column[rows] for column in record])
            blocks.append(Block(design, columns, nodes, pairs.weights[rows]))
            order.append(rows)
        jacobian = [
            -time.exact * (np.log(clock.spread) + clock.centre + clock.spread * time.lower)
            for time, clock in zip((partner, response), clocks, strict=True)
        ]
        jacobian[1] *= counted
        intervals = any(t.has_upper.any() or not t.has_lower.all() for t in (partner, response))
        placement = specification.structure(direction).placement(matrices)
        return cls(
            specification,
            direction,
            blocks,
            placement,
            np.concatenate(order),
            intervals,
            np.array(jacobian),
        )

    def log_likelihood(self, coefficients: Floats) -> Floats:
        """(2, rows): each row's margin and conditional terms, in the user's unit of time."""
        structure = self.specification.structure(self.direction)
        by_column = np.zeros(self.placement.max(axis=1) + 1)
        by_column[*self.placement] = coefficients
        terms = []
        for block in self.blocks:
            parameters = Parameters.of(list(by_column @ block.design))
            nodes, log_weights = block.rule[:, :, None]
            record = Record.of(list(block.record))
            if len(nodes) > 1 and not structure.flexible:
                _, start, share = censored(
                    NUMPY, structure.margin, parameters.margin, record.partner, True
                )
                clock, hazard = (
                    self.specification.clocks[self.direction],
                    start - np.log1p(-share * nodes),
                )
                at = partner_time_at(structure.margin, parameters.margin, clock, hazard)
                record = record._replace(partner_time=at)
            margin, conditional = log_likelihood(
                NUMPY, structure, parameters, record, nodes, self.intervals
            )
            terms.append([margin, np.logaddexp.reduce(conditional + log_weights)])
        result = self.jacobian.copy()
        result[:, self.order] += np.concatenate(terms, axis=1)
        return result

    def scores(self, coefficients: Floats, places: Sequence[int]) -> Floats:
        """(rows, places): the slope of each row's log-likelihood in these coefficients."""
        base, step = self.log_likelihood(coefficients).sum(axis=0), 1e-6
        predictors, columns = self.placement[:, places]
        result = np.empty((len(base), len(places)))
        result[self.order] = np.hstack([block.design[columns] for block in self.blocks]).T
        for predictor in np.unique(predictors):
            moved = coefficients.copy()
            moved[np.argmax(self.placement[0] == predictor)] += step  # its intercept
            slope = (self.log_likelihood(moved).sum(axis=0) - base) / step
            result[:, predictors == predictor] *= slope[:, None]
        return result


def observed(pairs: Pairs, member: int, clock: Clock) -> Observed:
    lower, upper = pairs.lower[:, member], pairs.upper[:, member]
    exact, has_lower = lower == upper, lower > 0
    has_upper = np.isfinite(upper) & ~exact
    start = clock.standardise(np.where(has_lower, lower, np.exp(clock.centre)))
    end = np.where(has_upper, clock.standardise(np.where(has_upper, upper, 1.0)), start + 1)
    return Observed(start, end, exact * 1.0, has_lower * 1.0, has_upper * 1.0)


def _split(counts: Integers) -> Iterator[tuple[Integers, int]]:
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        for start in range(0, len(rows), _BLOCK_ROWS):
            yield rows[start : start + _BLOCK_ROWS], count
