"""The population that the rows were sampled from, by inverse probability weighting.

Under truncation, slow and fast subjects get into the data at different rates. A row then stands for
1 / P(it is in the data) of the population (Horvitz and Thompson, 1952). That chance is the fit's,
so it differs from draw to draw.
"""

from dataclasses import replace
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.cache import remembered
from ...core.distinct import distinct, row_codes
from ...inference.directions import MANY_ROWS
from ...inference.state import State
from ...models.compiled.fast import FastLikelihood
from ...models.rows import Rows
from ...models.subsets import covariate_columns, take
from .laws import ParametricLaw, Reweighting
from .representative import clusters, pick

_STRATA = 32  # of alike rows, whose weights move together from draw to draw
_SAMPLED = 512  # rows that show by how much
_LEAST_LOG_CHANCE = -300.0  # so that a weight's square is finite


class Population(NamedTuple):
    weights: Floats  # of the pairs' rows, at the posterior mean
    reweighting: Reweighting | None = None

    def take(self, rows: Integers) -> "Population":
        return Population(self.weights[rows], self.reweighting and self.reweighting.take(rows))


@remembered
def population(state: State) -> Population:
    pairs = state.pairs
    if not pairs.truncations() or not len(pairs.covariates[0].columns):
        return Population(pairs.weights)
    specification, estimate = state.regressions("the population's weights")
    draws = list(estimate.draws)
    means = tuple(own.mean(axis=0, keepdims=True) for own in draws)
    inverse = inverse_chances_at_mean(state, np.arange(len(pairs.weights)))
    weights = pairs.weights * inverse
    if state.settings.method == "mle":
        return Population(weights)

    columns = covariate_columns(pairs.covariates)
    examples, totals = distinct(columns, weights)
    shares = totals / totals.sum()
    law = ParametricLaw.at_rows(specification, means, pairs.covariates, examples, shares, None)
    labels = np.unique(clusters(law.features(), shares, _STRATA), return_inverse=True)[1]
    strata, count = labels[row_codes(columns, len(weights))], labels.max() + 1

    pieces = max(one.pieces for one in pairs.truncations())  # each costs as much as a row
    sampled, each = [], _SAMPLED // count // isqrt(pieces)
    for stratum in range(count):
        rows = np.flatnonzero(strata == stratum)
        rows = rows[np.argsort(inverse[rows], kind="stable")]
        shares = weights[rows] / weights[rows].sum()
        sampled.append(rows[pick(shares, (np.arange(each) + 0.5) / each)])
    rows = np.concatenate(sampled)
    ratios = _inverse_chances(state, rows, draws) / inverse[rows]
    factors = ratios.reshape(-1, count, each).mean(2)

    # Which subjects got into the data was chance too, with Horvitz and Thompson's variance.
    variance = np.bincount(strata, weights * (inverse - 1)) / np.bincount(strata, weights) ** 2
    shape = 1 / np.maximum(variance, 1e-12)
    factors *= state.rng(None, "population").gamma(shape, 1 / shape, factors.shape)
    return Population(weights, Reweighting(strata, factors))


def inverse_chances_at_mean(state: State, rows: Integers) -> Floats:
    """1 / P(the row is in the data), at the posterior mean."""
    _, estimate = state.regressions("the population's weights")
    means = [own.mean(axis=(0, 1))[None] for own in estimate.coefficients]
    return np.asarray(_inverse_chances(state, rows, means).mean(axis=0))


def _inverse_chances(state: State, rows: Integers, draws: list[Floats]) -> Floats:
    """(draws of both directions, rows): 1 / P(the row is in the data)."""
    specification, estimate = state.regressions("the population's weights")
    pairs = take(state.pairs, rows, np.ones(len(rows)))
    logs = list[Floats]()
    for direction, (own, rule) in enumerate(zip(draws, estimate.rules, strict=True)):
        whole = Rows.of(specification, direction, pairs, merging=len(rows) > MANY_ROWS)
        weights = np.minimum(whole.signed_weights, 0)  # the truncation probabilities alone
        alone = replace(whole, signed_weights=weights, jacobian=0 * whole.jacobian)
        logs += (x[whole.cells] for x in map(FastLikelihood.of(alone, rule).pointwise, own))
    return np.exp(np.clip(logs, 0, -_LEAST_LOG_CHANCE))
