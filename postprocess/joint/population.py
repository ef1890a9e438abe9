"""The population that the rows were sampled from, by inverse probability weighting.

Under truncation, slow and fast subjects get into the data at different rates. A row then stands for
1 / P(it is in the data) of the population (Horvitz and Thompson, 1952). That chance is the fit's,
so it differs from draw to draw.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.distinct import distinct, row_codes
from ...core.wording import counted, listed
from ...data.levels.groupings import Level
from ...inference.state import State
from ...models.compiled.fast import FastLikelihood
from ...models.rows import Rows
from ...models.subsets import covariate_columns, take
from .laws import ParametricLaw, Reweighting
from .representative import clusters, pick

_STRATA = 32  # of alike rows, whose weights move together from draw to draw
_SAMPLED = 512  # rows that show by how much
_LEAST_LOG_CHANCE = -300.0  # so that a weight's square is finite
_LEAST_SHARE, _ENOUGH = 0.2, 1000  # effective rows: as a share of all, unless they are so many
_WELL_SEEN = 0.75  # the chance of being in the data, for the best followed tenth of alike rows


class Population(NamedTuple):
    weights: Floats  # of the pairs' rows, at the posterior mean
    reweighting: Reweighting | None = None

    def take(self, rows: Integers) -> "Population":
        return Population(self.weights[rows], self.reweighting and self.reweighting.take(rows))


_FOUND = WeakKeyDictionary[State, Population]()


def population(state: State) -> Population:
    pairs = state.pairs
    if not pairs.truncations() or not len(pairs.covariates[0].columns):
        return Population(pairs.weights)
    if state not in _FOUND:
        _FOUND[state] = _weighted(state)
    return _FOUND[state]


def weight_warnings(state: State, levels: list[Level]) -> list[str]:
    if population(state).weights is state.pairs.weights:
        return []
    return [*_few_carry_most(state, levels), *_mostly_unseen(state, levels)]


def _mostly_unseen(state: State, levels: list[Level]) -> list[str]:
    """Under selection, many unseen and dependent pairs look like fewer and less dependent ones."""
    pairs, (weights, reweighting) = state.pairs, population(state)
    if not pairs.window().selected or reweighting is None:
        return []
    strata, chances = reweighting.strata, pairs.weights / weights
    best = np.array([np.quantile(chances[strata == k], 0.9) for k in range(strata.max() + 1)])
    unseen = best[strata] < _WELL_SEEN
    doubtful = [
        level.name
        for level in levels
        if np.average(unseen[level.rows], weights=weights[level.rows]) > _LEAST_SHARE
    ]
    if not doubtful:
        return []
    return [
        f"In {listed(doubtful)}, many pairs seldom have an event within follow-up. The data can "
        "hardly tell how many of them were never recorded, so tau, margins and joint probabilities "
        "rest on the priors, and can be off by more than their intervals. Report tau_followup, or "
        "add the pairs with no event and leave out --selected."
    ]


def _few_carry_most(state: State, levels: list[Level]) -> list[str]:
    """Where a few rows that could hardly have been seen stand for most of a level."""
    pairs, (weights, reweighting) = state.pairs, population(state)
    for level in levels:
        rows, own = level.rows, weights[level.rows]
        size = float(pairs.weights[rows].sum())
        effective = own.sum() ** 2 / (own**2 / pairs.weights[rows]).sum()
        alike = reweighting is not None and not np.ptp(reweighting.strata[rows])
        if effective < min(_LEAST_SHARE * size, _ENOUGH) and not alike:
            heaviest = rows[np.argsort(-own)[:3]]
            places = heaviest if pairs.origins is None else pairs.origins[heaviest, 0]
            return [
                f"In level {level.name!r}, some pairs had little chance of being in the data, so "
                f"each stands for many. The {counted(size, 'pair')} are worth {effective:,.0f} for "
                f"the mix of covariates, and rows {listed(places + 1, quote=False)} (counting from "
                f"1) carry {weights[heaviest].sum() / own.sum():.0%} of it. Pooled results are "
                "fragile there. Part the level with by, or predict for given covariates."
            ]
    return []


def _weighted(state: State) -> Population:
    specification, estimate = state.regressions("the population's weights")
    pairs, draws = state.pairs, [c.reshape(-1, c.shape[-1]) for c in estimate.coefficients]
    means = [own.mean(axis=0, keepdims=True) for own in draws]
    inverse = _inverse_chances(state, np.arange(len(pairs.weights)), means).mean(axis=0)
    weights = pairs.weights * inverse
    if state.settings.method == "mle":
        return Population(weights)

    columns = covariate_columns(pairs.covariates)
    examples, totals = distinct(columns, weights)
    shares = totals / totals.sum()
    law = ParametricLaw.at_rows(
        specification, tuple(means), pairs.covariates, examples, shares, None
    )
    labels = np.unique(clusters(law.features(), shares, _STRATA), return_inverse=True)[1]
    strata, count = labels[row_codes(columns, len(weights))], labels.max() + 1

    sampled, each = [], _SAMPLED // count
    for stratum in range(count):
        rows = np.flatnonzero(strata == stratum)
        rows = rows[np.argsort(inverse[rows], kind="stable")]
        sampled.append(
            rows[pick(weights[rows] / weights[rows].sum(), (np.arange(each) + 0.5) / each)]
        )
    rows = np.concatenate(sampled)
    factors = (
        (_inverse_chances(state, rows, draws) / inverse[rows]).reshape(-1, count, each).mean(2)
    )

    # Which subjects got into the data was chance too, with Horvitz and Thompson's variance.
    variance = np.bincount(strata, weights * (inverse - 1)) / np.bincount(strata, weights) ** 2
    shape = 1 / np.maximum(variance, 1e-12)
    factors *= state.rng(None, "population").gamma(shape, 1 / shape, factors.shape)
    return Population(weights, Reweighting(strata, factors))


def _inverse_chances(state: State, rows: Integers, draws: list[Floats]) -> Floats:
    """(draws of both directions, rows): 1 / P(the row is in the data)."""
    specification, estimate = state.regressions("the population's weights")
    pairs = take(state.pairs, rows, np.ones(len(rows)))
    ((times, complement),) = pairs.truncations()
    censored = replace(pairs, lower=times, upper=np.full(times.shape, np.inf), schemes=())
    logs = []
    for direction, (own, rule) in enumerate(zip(draws, estimate.rules, strict=True)):
        likelihood = FastLikelihood.of(Rows.of(specification, direction, censored), rule)
        logs += [likelihood.pointwise(draw) for draw in own]
    found = np.log(-np.expm1(np.minimum(logs, -1e-300))) if complement else np.array(logs)
    return np.exp(-np.clip(found, _LEAST_LOG_CHANCE, 0))
