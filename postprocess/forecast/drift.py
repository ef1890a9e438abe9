"""Whether delays have changed with the calendar, in a way that the fit's covariates do not hold."""

from typing import cast

import numpy as np

from ...core.arrays import Floats, Integers
from ...inference.state import State
from ...models.coefficients.priors import coefficient_priors
from ...models.compiled.fast import scores
from ...models.rows import Rows
from ...models.subsets import take
from ..law.points import spaced

_MOST_ROWS = 20_000  # enough to show the smallest drift that is warned of
_SCORE = 3.0  # in sds; a steady book passes it for either time in 1 of 200
_SMALLEST = 0.04  # the sd over the rows of the drift in a margin's scale, as it is standardised


def drifting(state: State) -> list[str]:
    """By a score test for the date of starting as a covariate of each margin's scale."""
    if (ages := state.pairs.ages) is None or not np.ptp(ages[:, 0]):
        return []
    rows = np.argsort(ages[:, 0], kind="stable")[spaced(len(ages), _MOST_ROWS)]
    each = zip(state.pairs.names, (_way(state, rows, member) for member in (0, 1)), strict=True)
    if not (found := [f"{name} is {way}" for name, way in each if way]):
        return []
    return [
        f"Delays have drifted with the calendar: in rows that began later, {' and '.join(found)}. "
        "The forecast takes them as steady, so what comes can lie far outside its interval. Give "
        "the date of starting, in decimal years, in `covariates=`, or fit only recent rows. Judge "
        "each by a backtest."
    ]


def _way(state: State, rows: Integers, member: int) -> str | None:
    pairs, (specification, estimate) = state.pairs, state.regressions("a forecast")
    sample, parts = take(pairs, rows, pairs.weights[rows]), specification.parts(member)
    point, size = estimate.draws[member].mean(axis=0), specification.size(member, groups=False)
    roots, ages = np.sqrt(sample.weights), cast(Floats, sample.ages)[:, member]
    own = Rows.of(specification, member, sample)
    slopes = roots[:, None] * scores(own, estimate.rules[member], point, range(size))
    scale, other = (slopes[:, parts[name].place.start] for name in ("margin_scale", "scale"))
    # The priors count as rows. They hold what the data cannot tell, whose score is far from 0.
    stiffness = 1 / estimate.prior_sd[member][:size]
    stiffness[[x.place for x in coefficient_priors(specification, member, pairs.names).own]] = 0
    # The other time may drift too, which must not pass for a drift in this one.
    prior_rows = np.eye(size, size + 1) * stiffness[:, None]
    known = np.block([[slopes, (other * ages)[:, None]], [prior_rows]])
    trend = np.pad(-scale * ages, (0, size))
    trend -= known @ np.linalg.lstsq(known, trend)[0]
    score, spread = trend @ np.append(roots, -point[:size] * stiffness), np.linalg.norm(trend)
    if pairs.clusters is not None:
        trend = np.append(np.bincount(pairs.clusters[rows], trend[:-size] * roots), trend[-size:])
    least = max(_SCORE * np.linalg.norm(trend), _SMALLEST * spread * np.linalg.norm(scale))
    return None if abs(score) <= least else "longer" if score > 0 else "shorter"
