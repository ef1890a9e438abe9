"""Where along a covariate the strength of dependence changes.

A fitted curve is smooth, so it cannot say where a step is. The rows can: under one strength for
all, each row has a score for that strength, and a step shows as a kink in their running sum.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...core.workers import one_blas_thread
from ...data.levels.groupings import roundest
from ...inference.directions import find_modes
from ...inference.mode import Mode
from ...inference.state import State
from ...models.compiled.fast import scores
from ...models.rows import Rows
from ...models.specification import learn_designs
from ...models.subsets import merged, thinned

_MOST_CUTS, _TRIM, _SIMULATIONS = 200, 0.1, 4000
_MOST_ROWS = 100_000


class Scan(NamedTuple):
    cuts: Floats
    z: Floats  # at each cut; positive where dependence is stronger above it
    p_value: float  # of the largest |z|, allowing for the search
    coarse: bool = False  # whether there are possible cuts between those that were tried

    @property
    def weights(self) -> Floats:
        """Of each cut: z^2 / 2 stands for the log-likelihood of a step there."""
        weights = np.exp((self.z**2 - (self.z**2).max()) / 2)
        return np.asarray(weights / weights.sum())

    def interval(self, ci: float) -> tuple[float, float]:
        best = int(np.abs(self.z).argmax())
        low, high = np.searchsorted(self.weights.cumsum(), [(1 - ci) / 2, (1 + ci) / 2])
        ends = min(low, best) - self.coarse, max(high, best) + self.coarse
        lower, upper = self.cuts[np.clip(ends, 0, len(self.cuts) - 1)].tolist()
        return lower, upper


class Scores(NamedTuple):
    """One direction's, by row, at the mode of a model with one strength for all."""

    strength: Floats
    others: Floats  # (rows, coefficients)
    prior_sd: Floats


def search_cut(state: State, name: str) -> Scan:
    state.regressions("the search for a cut")
    specification, rng = state.misfit.specification, state.rng(None, "split")
    formula = specification.dependence.formula.without_column(name)
    designs = {**specification.designs, **learn_designs({"dependence": formula}, state.pairs)}
    specification = replace(specification, designs=designs)
    pairs = thinned(merged(state.misfit.pairs), _MOST_ROWS, rng)
    with one_blas_thread():
        modes = find_modes(specification, pairs).modes
    sides = [_scores(Rows.of(specification, k, pairs), modes[k]) for k in (0, 1)]
    values, kinds = pairs.covariates[0][name].to_numpy(), pairs.seen @ np.array([1, 2])
    found = scan(values, sides, pairs.weights, kinds, rng)
    if not len(found.cuts):
        raise InputError(
            f"No cut of {name!r} leaves a tenth of the pairs on each side. Choose a cut yourself."
        )
    return found


def scan(
    values: Floats,
    sides: Sequence[Scores],
    weights: Floats,
    kinds: Integers,
    rng: np.random.Generator,
) -> Scan:
    """The score test of a step at each cut that leaves a tenth of the pairs on either side.

    Rows of one of the `kinds` are censored alike.
    """
    distinct, group = np.unique(values, return_inverse=True)
    below = np.cumsum(np.bincount(group, weights))[:-1] / weights.sum()
    places = np.flatnonzero((below >= _TRIM) & (below <= 1 - _TRIM))
    coarse = len(places) > _MOST_CUTS
    places = places[:: -(-len(places) // _MOST_CUTS) or 1]
    if not len(places):
        return Scan(np.empty(0), np.empty(0), 1.0)
    bins, slopes = np.searchsorted(places, group), np.sum([s.strength for s in sides], axis=0)

    def above(terms: Floats) -> Floats:
        """The weighted sum beyond each cut."""
        return np.bincount(bins, weights * terms)[:0:-1].cumsum()[::-1]

    def bridge(squares: Floats) -> Floats:
        return np.asarray(above(squares) * (1 - above(squares) / (weights @ squares)))

    covariance = _covariance(sides, slopes, weights, above)
    sd = np.sqrt(np.diag(covariance))
    # Scores are skewed: a stretch that lacks the rare large ones has a high mean and a low spread.
    # So no stretch counts as less noisy than rows of its kinds are elsewhere.
    usual = np.bincount(kinds, weights * slopes**2)[kinds] / np.bincount(kinds, weights)[kinds]
    z = above(slopes) / sd / np.sqrt(np.maximum(bridge(usual) / bridge(slopes**2), 1))

    variances, axes = np.linalg.eigh(covariance / np.outer(sd, sd))
    chance = rng.normal(size=(_SIMULATIONS, len(z))) * np.sqrt(variances.clip(0)) @ axes.T
    beaten = (np.abs(chance).max(axis=1) >= np.abs(z).max()).sum()
    cuts = np.array([roundest(distinct[at], distinct[at + 1]) for at in places])
    return Scan(cuts, z, float((beaten + 1) / (_SIMULATIONS + 1)), coarse)


def _scores(rows: Rows, found: Mode) -> Scores:
    size = rows.specification.size(rows.direction, groups=False)
    slopes = scores(rows, found.rule, found.point, range(size))
    sd, own = found.density.sd.copy(), [own.place for own in found.density.priors.own]
    sd[own] = found.density.priors.sd[own]  # their sites are in the user's units
    strength = rows.specification.parts(rows.direction)["dependence"].place.start
    return Scores(slopes[:, strength], slopes, sd[:size])


def _covariance(
    sides: Sequence[Scores], slopes: Floats, weights: Floats, above: Callable[[Floats], Floats]
) -> Floats:
    """Of the sums beyond each cut, less what the fitted coefficients take up.

    Where censoring changes along the covariate, an error in the margins or the form would
    otherwise pass for a change in strength.
    """
    others = np.hstack([side.others for side in sides])
    precision = np.diag(np.concatenate([side.prior_sd for side in sides]) ** -2)
    products = others.T @ (weights[:, None] * others)
    taken, start = [], 0
    for side in sides:
        own = slice(start, start := start + len(side.prior_sd))
        shared = [above(side.strength * column) for column in side.others.T]
        taken.append(np.linalg.solve((products + precision)[own, own], shared))
    fitted, squares = np.vstack(taken), above(slopes**2)
    cross = fitted.T @ np.array([above(slopes * column) for column in others.T])
    # The directions share the error of their priors, which so counts once for each.
    within = fitted.T @ (products + len(sides) * precision) @ fitted
    return np.asarray(np.minimum.outer(squares, squares) - cross - cross.T + within)
