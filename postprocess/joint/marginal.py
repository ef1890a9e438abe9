"""Each time's own survival and hazard in a level: as fitted, and by Kaplan-Meier."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...inference.nonparametric.kaplan_meier import survival_at
from ...inference.state import State
from ..censoring.horizons import horizon_of, start_of
from ..censoring.replicates import followed
from .direction import Joint
from .of_fit import parametric_law
from .points import spaced
from .representative import at_most

_DRAWS, _ROWS, _POINTS, _MOST_BINS = 400, 256, 60, 25


class Curves(NamedTuple):
    times: Floats  # ends of steps, where times are rounded
    survival: Floats  # (draws, times)
    hazard: Floats


def fitted_curves(state: State, rows: Integers, member: int) -> Curves:
    """From the direction that has this time as its margin, over the level's follow-up."""
    pairs = state.pairs
    frames = pairs.covariates[0].iloc[rows], pairs.covariates[1].iloc[rows]
    law = parametric_law(state, frames, pairs.weights[rows], 1.0 - member)
    size = len(law.coefficients[0])
    draws = spaced(size, _DRAWS) + (member * size if law.mixture is None else 0)
    seen = pairs.seen[:, member]
    events = pairs.times[seen, member]
    events = events[events <= max(horizon_of(pairs, rows)[member], events.min())]
    # Even in the events' ranks, so that a rush of early ones is drawn as finely as the rest.
    times = np.unique(np.quantile(events, np.linspace(0.005, 0.995, _POINTS)))
    times = np.union1d(times, np.linspace(times[0], times[-1], _POINTS // 2))

    def survival(joint: Joint) -> list[Floats]:
        if joint.direction != member:  # a point estimate's other direction, which has no weight
            return [np.zeros((1, 1))] * (2 * len(times))
        return [np.exp(-joint.partner_hazard(time)) for time in (*times, *times * (1 + 1e-6))]

    now, later = np.split(
        law.average(draws, survival, 2 * len(times), at_most(law.shares, _ROWS)), 2, 1
    )
    return Curves(times, now, (now - later) / np.maximum(now, 1e-300) / (1e-6 * times))


def observed_curves(
    pairs: Pairs, rows: Integers, member: int, times: Floats
) -> tuple[Floats, Floats]:
    """Kaplan-Meier at these times, and its mean hazard in bins of equally many events.

    After delayed entry it starts from 1 when enough have entered.
    Both are NaN where the data allow no such estimate.
    """
    data, weights, start = followed(pairs), pairs.weights[rows], start_of(pairs, rows)[member]
    entry, terminal = pairs.scheme("entry"), pairs.scheme("terminal")
    hidden = pairs.scheme("selected") or (terminal and not terminal.members[member])
    if (
        data is None
        or hidden
        or not (seen := data.seen[rows, member] & (data.times[rows, member] > start)).any()
    ):
        return np.full(len(times), np.nan), np.full(len(times), np.nan)
    entered = np.maximum(
        0 if entry is None or entry.times is None else entry.times[rows, member], start
    )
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
