"""Where along a covariate the strength of dependence changes.

A fitted curve is smooth, so it cannot say where a step is. The rows can: under one strength for
all, each row has a score for that strength, and a step shows as a kink in their running sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...data.levels.groupings import roundest
from ...inference.state import State
from ...models.compiled.fast import scores
from ...models.rows import Rows, Rule
from ...models.subsets import merged, thinned

_MOST_CUTS, _TRIM, _SIMULATIONS = 200, 0.1, 4000
_MOST_ROWS = 100_000


class Scan(NamedTuple):
    cuts: Floats
    z: Floats  # at each cut; positive where dependence is stronger above it
    p_value: float  # of the largest |z|, allowing for the search

    @property
    def weights(self) -> Floats:
        """Of each cut: z^2 / 2 stands for the log-likelihood of a step there."""
        weights = np.exp((self.z**2 - (self.z**2).max()) / 2)
        return np.asarray(weights / weights.sum())

    def interval(self, ci: float) -> tuple[float, float]:
        best = int(np.abs(self.z).argmax())
        low, high = np.searchsorted(self.weights.cumsum(), [(1 - ci) / 2, (1 + ci) / 2])
        return float(self.cuts[min(low, best)]), float(
            self.cuts[np.clip(high, best, len(self.cuts) - 1)]
        )


def search_cut(state: State, name: str) -> Scan:
    specification, estimate = state.mended.regressions("the search for a cut")
    rng = state.rng(None, "split")
    pairs = thinned(merged(state.pairs), _MOST_ROWS, rng)
    freed = specification.dependence.columns_using(name)
    slopes = sum(
        strength_scores(
            Rows.of(specification, direction, pairs),
            estimate.rules[direction],
            draws.reshape(-1, draws.shape[-1]),
            freed,
        )
        for direction, draws in enumerate(estimate.coefficients)
    )
    cuts, z, p_value = scan(
        pairs.covariates[0][name].to_numpy(), np.array(slopes), pairs.weights, rng
    )
    if not len(cuts):
        raise InputError(
            f"No cut of {name!r} leaves a tenth of the pairs on each side. Choose a cut yourself."
        )
    return Scan(cuts, z, p_value)


def strength_scores(rows: Rows, rule: Rule, draws: Floats, freed: Sequence[int]) -> Floats:
    """Each row's score for the strength, where the dependence columns `freed` have no effect."""
    parts = rows.specification.parts(rows.direction)
    terms = parts["dependence"].places
    point, held = draws.mean(axis=0), terms[:, list(freed)].ravel()
    if len(draws) > 5 * len(held) > 0:  # the other coefficients make up for those held at zero
        covariance = np.cov(draws.T)
        point = point - covariance[:, held] @ np.linalg.solve(
            covariance[np.ix_(held, held)], point[held]
        )
    point[held] = 0.0

    # Projecting out the margins' scores keeps a change in them from passing for one in strength.
    kept = [*range(terms[0, 0]), *np.setdiff1d(terms[0], held)]
    kept += [at for part in parts.values() if part.design == "clock" for at in part.places.flat]
    slopes = scores(rows, rule, point, kept)
    place, root = kept.index(terms[0, 0]), np.sqrt(rows.weights)
    own, others = slopes[:, place], np.delete(slopes, place, axis=1)
    return np.asarray(own - others @ np.linalg.lstsq(others * root[:, None], own * root)[0])


def scan(values: Floats, slopes: Floats, weights: Floats, rng: np.random.Generator) -> Scan:
    """The score test of a step at each cut that leaves a tenth of the pairs on either side."""
    distinct, group = np.unique(values, return_inverse=True)
    below = np.cumsum(np.bincount(group, weights))[:-1] / weights.sum()
    places = np.flatnonzero((below >= _TRIM) & (below <= 1 - _TRIM))
    places = places[:: -(-len(places) // _MOST_CUTS) or 1]
    if not len(places):
        return Scan(np.empty(0), np.empty(0), 1.0)
    slopes = slopes - np.average(slopes, weights=weights)
    bins = np.searchsorted(places, group)
    sums, variances = np.bincount(bins, weights * slopes), np.bincount(bins, weights * slopes**2)
    share = np.cumsum(variances)[:-1] / variances.sum()
    sd = np.sqrt(variances.sum() * share * (1 - share))

    def standardised(parts: Floats) -> Floats:
        running = np.cumsum(parts, axis=-1)
        return np.asarray((share * running[..., -1:] - running[..., :-1]) / sd)

    z = standardised(sums)
    chance = standardised(rng.normal(size=(_SIMULATIONS, len(sums))) * np.sqrt(variances))
    beaten = (np.abs(chance).max(axis=1) >= np.abs(z).max()).sum()
    cuts = np.array([roundest(distinct[at], distinct[at + 1]) for at in places])
    return Scan(cuts, z, float((beaten + 1) / (_SIMULATIONS + 1)))
