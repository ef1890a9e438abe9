"""Each time's own survival and hazard in a level: as fitted, and by Kaplan-Meier."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...data.regions import Region
from ...inference.nonparametric.kaplan_meier import survival_at
from ...inference.state import State
from ..censoring.horizons import horizon_of, start_of
from ..censoring.replicates import followed
from ..law.average import ROWS, averaged, resampling_of
from ..law.direction import Joint
from ..law.of_fit import population_law
from ..law.points import spaced

_DRAWS, _POINTS, _MOST_BINS = 400, 60, 25
_INTEGRATED_ROWS = 256
_INSTANT = 1e-6  # in log time


class Curves(NamedTuple):
    times: Floats  # ends of steps, where times are rounded
    survival: Floats  # (draws, times)
    hazard: Floats


def fitted_curves(state: State, rows: Integers, member: int, at: Floats | None = None) -> Curves:
    """From the direction that has this time as its margin; by default over follow-up."""
    pairs = state.pairs
    # The earlier of two events is no direction's margin, and costs an integral at each row.
    combined = pairs.combined[member]
    law = population_law(state, rows, 0.5 if combined else 1.0 - member)
    size = len(law.coefficients[0])
    draws = spaced(size, _DRAWS) + (member * size if law.mixture is None else 0)
    if combined:
        draws = spaced(state.settings.draws, _DRAWS // 2)
    seen = pairs.seen[:, member]
    events = pairs.times[seen, member]
    events = events[events <= max(horizon_of(pairs, rows)[member], events.min())]
    # Even in the events' ranks, so that a rush of early ones is drawn as finely as the rest.
    times = np.unique(np.quantile(events, np.linspace(0.005, 0.995, _POINTS)))
    usual = np.union1d(times, np.linspace(times[0], times[-1], _POINTS // 2))
    times, places = np.unique(usual if at is None else at, return_inverse=True)
    ends = np.append(times, times * (1 + _INSTANT))

    def survival(joint: Joint) -> list[Floats]:
        if combined:
            return [joint.chance([Region.beyond(time, time)]) for time in ends]
        if joint.direction != member:  # a point estimate's other direction, which has no weight
            return [np.zeros((1, 1))] * len(ends)
        return [np.exp(-joint.partner_hazard(time)) for time in ends]

    def chances(joint: Joint) -> list[Floats]:
        """Of an event in each step, which keeps the curve falling, and its density in log time."""
        found = survival(joint)
        now, later = found[: len(times)], found[len(times) :]
        steps = [start - end for start, end in pairwise([np.ones(1), *now, np.zeros(1)])]
        slopes = [(start - end) / _INSTANT for start, end in zip(now, later, strict=True)]
        return [np.maximum(values, 0) for values in steps + slopes]

    resampling = resampling_of(pairs, state.rng(None, "margins"), rows)
    most = _INTEGRATED_ROWS if combined else ROWS
    (found,) = averaged([law], draws, chances, len(ends) + 1, resampling, most)
    masses, densities = np.split(found, [len(times) + 1], axis=1)
    left = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
    hazard = densities / np.maximum(left[:, 1:], 1e-300) / times
    return Curves(times[places], left[:, 1 + places] / left[:, :1], hazard[:, places])


def observed_curves(
    pairs: Pairs, rows: Integers, member: int, times: Floats
) -> tuple[Floats, Floats]:
    """Kaplan-Meier at these times, and its mean hazard in bins of equally many events.

    After delayed entry it starts from 1 when enough have entered.
    Both are NaN where the data allow no such estimate.
    """
    data, weights, start = followed(pairs), pairs.weights[rows], start_of(pairs, rows)[member]
    for scheme in pairs.schemes:
        data = data and scheme.one_by_one(data)
    if (
        data is None
        or not (seen := data.seen[rows, member] & (data.times[rows, member] > start)).any()
    ):
        return np.full(len(times), np.nan), np.full(len(times), np.nan)
    entered = np.maximum(pairs.entries[rows, member], start)
    at = partial(
        survival_at, times=data.times[rows, member], seen=seen, weights=weights, entry=entered
    )
    bins = int(np.clip(weights @ seen // 20, 1, _MOST_BINS))
    edges = np.quantile(
        data.times[rows, member][seen],
        np.arange(1, bins + 1) / bins * 0.995,
        weights=weights[seen],
        method="inverted_cdf",
    )
    edges = np.union1d(start, edges[at(edges) > 0])
    rates = np.append(-np.diff(np.log(at(edges))) / np.diff(edges), np.nan)
    return np.where(times >= start, at(times), np.nan), rates[np.searchsorted(edges, times) - 1]
