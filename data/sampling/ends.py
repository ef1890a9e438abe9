"""Drawing the ends of follow-up that events have hidden, each given its partner's."""

from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.distinct import row_codes
from ..kaplan_meier import product_limit
from ..pairs import Pairs
from ..scheme import Followed
from ..strata import censoring_strata, covariate_values

_TRIES = 20  # at an end with which the partner's is late enough; the last is kept as it is


class Ends(NamedTuple):
    """The reverse Kaplan-Meier curve. An event leaves its risk set before an end at that time."""

    times: Floats
    left: Floats

    @classmethod
    def of(cls, times: Floats, ended: Flags, weights: Floats) -> Self:
        ends = np.unique(times[ended])
        exits = 2 * np.searchsorted(ends, times) + 3 * ended
        left = product_limit(exits, weights, len(ends))
        return cls(np.append(ends, np.inf), np.append(1.0, left))

    def draw(self, least: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Ends that come no sooner than these times, and the chance of that."""
        chance = self.left[np.searchsorted(self.times, least)]
        steps = np.searchsorted(-self.left[1:], -chance * rng.random(len(least)))
        return np.maximum(self.times[steps], least), chance


def drawn_ends(pairs: Pairs, wanted: Flags) -> Floats:
    """(rows, 2): ends for the censored times that are `wanted`, whatever the order of the rows."""
    step = pairs.resolution or 1.0
    times = pairs.reached / step
    times = np.round(times) if pairs.resolution else times
    ended = ~pairs.seen & ~wanted & (times > 0)  # a lone member's partner was never followed
    covariates = covariate_values(pairs, np.arange(len(times)))
    strata = censoring_strata(Followed(times, ~ended), pairs.weights, covariates).labels
    keys = [*times.T, *ended.T, *wanted.T, pairs.weights, *chain(*covariates.values())]
    keys += [] if pairs.clusters is None else [pairs.clusters]
    order = np.argsort(row_codes(keys, len(times)))
    found, rng = np.empty(times.shape), np.random.default_rng(0)
    for label in np.unique(strata):
        rows = order[strata[order] == label]
        found[rows] = _both(times[rows], ended[rows], wanted[rows], pairs.weights[rows], rng)
    return np.asarray(np.minimum(found, times.max(axis=0)) * step)


def _both(
    times: Floats, ended: Flags, wanted: Flags, weights: Floats, rng: np.random.Generator
) -> Floats:
    """The end that is known leads, or else the later time's. The other is drawn given it.

    That is by the curve of the gap between the two, among pairs whose leading end is near (Beran's
    estimator). So ends that are equal, a fixed way apart, or unrelated all stay so.
    """
    found = times.copy()
    leading = np.where(ended.any(axis=1), ended[:, 1], times[:, 1] > times[:, 0])
    for lead, other in ((0, 1), (1, 0)):
        own, known = Ends.of(times[:, lead], ended[:, lead], weights), ended[:, lead]
        bins = max(round(known.sum() ** (1 / 3)), 1)
        cuts = np.unique(np.sort(times[known, lead])[np.arange(1, bins) * known.sum() // bins])
        gaps = times[:, other] - times[:, lead]
        places = np.searchsorted(cuts, times[:, lead], "right")
        near = (known & (places == place) for place in range(len(cuts) + 1))
        curves = [Ends.of(gaps[x], ended[x, other], weights[x]) for x in near]
        rows = np.flatnonzero(wanted.any(axis=1) & (leading == lead))
        for _ in range(_TRIES):
            end = np.where(known[rows], times[rows, lead], own.draw(times[rows, lead], rng)[0])
            found[rows, lead], found[rows, other] = end, np.inf
            rows, end = rows[end < np.inf], end[end < np.inf]
            places, chance = np.searchsorted(cuts, end, "right"), np.empty(len(rows))
            for place, curve in enumerate(curves):
                at = places == place
                gap, chance[at] = curve.draw(times[rows[at], other] - end[at], rng)
                found[rows[at], other] = end[at] + gap
            rows = rows[~known[rows] & (rng.random(len(rows)) > chance)]
    return found
