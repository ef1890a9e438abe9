"""Tau and the rank measures of each level, and which of them are extrapolation."""

import numpy as np

from ...core.arrays import Flags, Floats
from ..analysis import Analysis
from ..kendall.measure import points_for
from ..kendall.rank_measures import RANK_MEASURES, points_at, rank_measures
from ..law.extrapolation import alone

MEASURES = ("tau", *RANK_MEASURES)
_ORDERABLE = 0.95  # of all couples of pairs, for a measure of the whole law to rest on data
_NEARLY_ALL = 0.975  # of the terminal events, that follow-up must reach for the same


def measured(analysis: Analysis, tail: float) -> dict[str, tuple[Floats, Flags]]:
    """Each measure's (draws, levels), and its mark in each level."""
    found, draws = {}, analysis.draws
    sides = [0, *(one.side for one in RANK_MEASURES.values())]
    points = [points_for(count.n, len(draws)) for count in analysis.counts]
    for suffix, tau in {"": analysis.measures.tau, "_composite": analysis.recorded_tau}.items():
        if tau is not None:
            outcomes = analysis.outcomes if suffix else None
            each = zip(analysis.laws, points, strict=True)
            rest = [rank_measures(x, analysis.within, draws, n, tail, outcomes) for x, n in each]
            values = np.dstack([tau, np.stack(rest, 1)])
            marks = unreached(analysis, tail, bool(suffix))
            for at, (name, side) in enumerate(zip(MEASURES, sides, strict=True)):
                found[name + suffix] = values[..., at], marks[:, 1 + side]
    return found


def tau_marks(analysis: Analysis) -> Flags:
    """By level: whether follow-up leaves too much of the order of the model's times unknown."""
    outside = [analysis.follow_up(at).outside for at in range(len(analysis.levels))]
    unordered = analysis.measures.orderable.mean(axis=0) < _ORDERABLE
    return np.asarray(unordered | outside | analysis.state.pairs.window().selected)


def unreached(analysis: Analysis, tail: float, recorded: bool) -> Flags:
    """(levels, 3): whether follow-up misses the lower tail, the whole law, and the upper tail."""
    draws, found = analysis.draws[analysis.spaced(8)], []
    terminal = analysis.state.pairs.window().terminal
    for at, (law, whole) in enumerate(zip(analysis.laws, tau_marks(analysis), strict=True)):
        points = points_at(law, draws, np.array([tail, _NEARLY_ALL, 1 - tail]))
        lower, _, upper = analysis.follow_up(at).none_at_risk(points)
        if recorded and terminal is not None:  # the composite time is never the later one
            ends = alone(terminal, points[:, terminal])
            lower, whole, upper = analysis.follow_up(at).misses(ends)
        found.append([lower, whole, upper])
    return np.array(found)
