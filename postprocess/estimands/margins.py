"""Each time's own survival and hazard in a level: as fitted, and by Kaplan-Meier."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.kaplan_meier import incidence_at, survival_at
from ...data.pairs import Pairs
from ..censoring.horizons import start_of
from ..censoring.replicates import followed
from ..law.extrapolation import alone
from ..law.target import Target
from .survival import INSTANT, outlasting, survival_curves

_POINTS = 40  # of a curve, even in the events' ranks; half as many more are even in time
_MOST_BINS = 25
_NONE_LEFT = 1e-250  # a survival near the least that a float can hold


class MarginalCurves(NamedTuple):
    """A curve is NaN where there is none, as for the hazard at the origin."""

    times: Floats
    fitted: tuple[Floats, Floats]  # the curves, each (draws, times)
    observed: tuple[Floats, Floats]
    extrapolated: Flags
    names: tuple[str, str] = ("survival", "hazard")


def marginal_curves(
    target: Target, rows: Integers, member: int, times: Floats | None
) -> MarginalCurves:
    """At times as they are recorded; by default over follow-up."""
    pairs, start, end, _ = target.follow_up
    if times is None:
        events = pairs.times[pairs.seen[:, member], member]
        events = events[events <= max(end[member], events.min())]
        # Even in the events' ranks, so that a rush of early ones is drawn as finely as the rest.
        ranked = np.quantile(events, np.linspace(0.005, 0.995, _POINTS))
        times = np.union1d(ranked, np.linspace(ranked[0], ranked[-1], _POINTS // 2))
        if step := pairs.step_end:
            times = np.floor(times / step) * step
    ends = (times := np.unique(times)) + pairs.step_end
    event = outlasting((0, 1) if pairs.combined[member] else (member,))
    asked = np.concatenate([start[[member]], ends, ends * (1 + INSTANT)])
    ((curve,),) = survival_curves([target.for_margin(member)], [event], asked)
    now, later = np.split(curve[:, 1:], 2, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.where(later > _NONE_LEFT, np.log(now / later) / (INSTANT * ends), np.nan)
    survival, rates = observed_curves(pairs, rows, member, ends)
    survival *= curve[:, 0].mean()  # what came before the start is the fit's
    survival[ends > pairs.times[rows, member].max() + pairs.resolution] = np.nan
    marks = target.follow_up.misses(alone(member, ends))
    if (competing := pairs.competing) is not None and (data := followed(pairs)):
        last, other = np.minimum(data.times, competing)[rows, member], competing[rows, member]
        seen, weights = data.seen[rows, member], pairs.weights[rows]
        found = incidence_at(ends, last, seen, other < np.inf, weights)
        found[np.isnan(survival)] = np.nan
        names = "cumulative_incidence", "hazard"
        return MarginalCurves(times, (1 - now, hazard), (found, rates), marks, names)
    return MarginalCurves(times, (now, hazard), (survival, rates), marks)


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
    if data is None or not (data.times[rows, member] > start)[data.seen[rows, member]].any():
        return np.full(len(times), np.nan), np.full(len(times), np.nan)
    last = data.times[rows, member]
    seen = data.seen[rows, member] & (last > start)
    entered = np.maximum(pairs.entries[rows, member], start)
    at = partial(survival_at, times=last, seen=seen, weights=weights, entry=entered)
    bins = int(np.clip(weights @ seen // 20, 1, _MOST_BINS))
    shares = np.arange(1, bins + 1) / bins * 0.995
    edges = np.quantile(last[seen], shares, weights=weights[seen], method="inverted_cdf")
    edges = np.union1d(start, edges[at(edges) > 0])
    rates = np.append(-np.diff(np.log(at(edges))) / np.diff(edges), np.nan)
    return np.where(times >= start, at(times), np.nan), rates[np.searchsorted(edges, times) - 1]
