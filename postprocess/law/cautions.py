"""Warnings that the rows say too little of the population that they were sampled from."""

import numpy as np

from ...core.arrays import Flags
from ...core.cautions import Doubt
from ...core.wording import counted, listed
from ...data.levels.groupings import Level
from ...inference.state import State
from .population import inverse_chances_at_mean, population

_LEAST_SHARE, _ENOUGH = 0.2, 1000  # effective rows: as a share of all, unless they are so many
_WELL_SEEN = 0.75  # the chance of being in the data, for the best followed tenth of alike rows


def weight_warnings(state: State, levels: list[Level]) -> list[str]:
    if not state.pairs.truncations():
        return []
    found = [*_few_carry_most(state, levels), *_mostly_unseen(state, levels)]
    return [Doubt(text, "unseen") for text in found]


def _mostly_unseen(state: State, levels: list[Level]) -> list[str]:
    """Under selection, many unseen and dependent pairs look like fewer and less dependent ones."""
    if not state.pairs.window().selected:
        return []
    unseen, weights = _seldom_seen(state), population(state).weights
    shares = {x.name: np.average(unseen[x.rows], weights=weights[x.rows]) for x in levels}
    doubtful = [name for name, share in shares.items() if share > _LEAST_SHARE]
    if not doubtful:
        return []
    return [
        f"In {listed(doubtful)}, many pairs seldom have an event within follow-up. The data can "
        "hardly tell how many of them were never recorded, so tau, margins and joint probabilities "
        "rest on the priors, and can be off by more than their intervals. Report tau_followup, or "
        "add the pairs that are missing and leave out `selected=`."
    ]


def _seldom_seen(state: State) -> Flags:
    """The rows whose like had a poor chance of being in the data, even if followed long."""
    pairs, (weights, reweighting) = state.pairs, population(state)
    if not len(pairs.covariates[0].columns):  # all are alike, and the chance grows with follow-up
        followed = np.nan_to_num(pairs.truncations()[0].times, posinf=0)
        row = np.argsort(followed.sum(axis=1))[[int(0.9 * len(weights))]]
        return np.full(len(weights), 1 / inverse_chances_at_mean(state, row)[0] < _WELL_SEEN)
    if reweighting is None:
        return np.zeros(len(weights), dtype=bool)
    strata, chances = reweighting.strata, pairs.weights / weights
    best = np.array([np.quantile(chances[strata == k], 0.9) for k in range(strata.max() + 1)])
    return np.asarray(best[strata] < _WELL_SEEN)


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
                f"each stands for many: rows {listed(places + 1, quote=False)} (counting from 1) "
                f"make up {weights[heaviest].sum() / own.sum():.0%} of the population. So the "
                f"{counted(size, 'pair')} tell its mix of covariates only as well as "
                f"{effective:,.0f} would, and results that average over that mix are fragile. "
                "Part the level with by, or predict for given covariates."
            ]
    return []
