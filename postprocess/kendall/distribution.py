"""Kendall's distribution K and tau of a law, from points that stand for it.

K(v) = P(F(T1, T2) <= v). At each point, F is the share of the points below it in both
coordinates, so only ranks matter and the cost does not depend on how the points were made.
"""

from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Flags, Floats, Integers
from ...data.regions import Window
from .counting import count_below, ranks, spread_on_grid

# Even on the logit scale, since the tails are where families differ. The middle point is 1/2.
NU: Floats = 1 / (1 + np.exp(-np.linspace(-5.4, 5.4, 91)))
KNOTS = np.concatenate([[0.0], NU, [1.0]])


class Concordance(NamedTuple):
    """For each point (last axis) of each sample, how many others lie below or above it in both."""

    below: Integers
    above: Integers


def concordance(first: Floats, second: Floats) -> Concordance:
    """Count concordant points in samples of shape (samples, points). Row order breaks ties."""
    rank1, rank2 = ranks(first), ranks(second)
    below = count_below(rank1, rank2)
    return Concordance(below, first.shape[-1] - 1 - rank1 - rank2 + below)


def untied(times: Floats, rng: np.random.Generator) -> Floats:
    """(n, 2) as ranks, with ties broken at random in each time by itself."""
    result = np.empty(times.shape)
    for member in (0, 1):
        shuffled = rng.permutation(len(times))
        result[shuffled, member] = ranks(times[shuffled, member][None])[0]
    return result


def kendall_tau(counts: Concordance) -> Floats:
    """The sample tau of each sample."""
    points = counts.below.shape[-1]
    tau: Floats = 4 * counts.below.mean(axis=-1) / (points - 1) - 1
    return tau


def kendall_distribution(counts: Concordance, orientation: Orientation) -> Floats:
    """K on `NU` for each sample, never decreasing and strictly above the diagonal."""
    dominated = counts.below if orientation == "cdf" else counts.above
    return valid_kendall(spread_on_grid(dominated, NU))


def valid_kendall(kendall: Floats) -> Floats:
    """Lift K where noise has put it on or under the diagonal, where no generator exists."""
    return np.clip(kendall, NU + 1e-3 * NU * (1 - NU), 1.0)


def tau_of(kendall: Floats) -> Floats:
    """tau = 3 - 4 int K, for K given on `NU` and linear between its points."""
    ends = np.ones((*kendall.shape[:-1], 1))
    whole = np.concatenate([0 * ends, kendall, ends], axis=-1)
    return np.asarray(3 - 4 * np.trapezoid(whole, KNOTS))


def within_follow_up(
    counts: Concordance, first: Floats, second: Floats, window: Window
) -> tuple[Floats, Floats]:
    """The orderable share, and tau among orderable pairs (0 where there are none).

    Two points are orderable if, in each coordinate, the smaller is within the window. Under a
    terminal event, the other time's smaller must also come before both terminal times. Under
    selection only the points that could be on file count, since the data cannot count the others.
    """
    missing = np.zeros(first.shape, dtype=bool)
    if any(window.needed):  # those go beyond all others, as if they had neither event
        reach = second if window.total is None else np.logaddexp(first, second)
        for times, end, needed in zip((first, reach), window.end, window.needed, strict=True):
            missing |= needed & (times > end)
        first, second = (np.where(missing, np.inf, times) for times in (first, second))
        counts = concordance(first, second)
    if window.total is not None:
        kept = np.count_nonzero(~missing, axis=-1)
        return _within_total(counts, first, second, window.end, window.total, kept)
    points, inside = first.shape[-1], (first > window.start[0]) & (second > window.start[1])
    late1, late2 = first > window.end[0], second > window.end[1]
    unrecorded = missing | (late1 & late2 & window.selected)
    inside, lost = inside & ~unrecorded, np.count_nonzero(unrecorded, axis=-1)
    late1, late2 = inside & late1, inside & late2

    def couples(members: Flags) -> Floats:
        count = np.count_nonzero(members, axis=-1)
        return np.asarray(count * (count - 1.0) / 2)

    # A concordant couple is orderable exactly when its lower point is seen in both times.
    seen = inside & ~(late1 | late2)
    if window.terminal is None:
        orderable = couples(inside) - couples(late1) - couples(late2) + couples(late1 & late2)
    else:
        order = slice(None, None, 2 * window.terminal - 1)
        (other, last), end = (first, second)[order], window.end[order]
        seen &= other < last
        each = zip(other, last, inside, strict=True)
        orderable = np.array([_before_terminal(a[own], b[own], end) for a, b, own in each])
    concordant = (counts.above * seen).sum(-1, dtype=np.int64) - lost * seen.sum(-1)
    every = np.maximum((points - lost) * (points - lost - 1) / 2, 1)
    return orderable / every, (2 * concordant - orderable) / np.maximum(orderable, 1)


def _before_terminal(other: Floats, last: Floats, end: Floats) -> float:
    """The orderable couples, counted from the point whose other event comes first."""

    def later(values: Floats, times: Floats) -> int:
        return int((len(values) - np.searchsorted(np.sort(values), times, "right")).sum())

    first, late, seen = np.minimum(other, last), last > end[1], (other < last) & (other <= end[0])
    return later(first, other[seen]) - later(first[late], other[seen & late])


def _within_total(
    counts: Concordance, first: Floats, second: Floats, end: Floats, total: float, kept: Integers
) -> tuple[Floats, Floats]:
    """The same where time 2 follows time 1: the later time 1 and the shorter time 2 must fit.

    A couple is counted from its point with the later time 1. If that point was seen whole, every
    such couple is orderable. If not, the other must have been, and the two are concordant.
    """
    started = first <= end[0]
    whole = started & (second <= end[1]) & (np.logaddexp(first, second) <= total)
    with np.errstate(divide="ignore"):  # the longest time 1 that leaves room for this time 2
        latest = total + np.log(-np.expm1(np.minimum(second - total, 0)))
    partly = np.zeros(len(first))
    for at, own in enumerate(whole):
        others = np.sort(first[at, started[at] & ~own])
        reach = np.searchsorted(others, [first[at, own], latest[at, own]], "right")
        partly[at] = np.maximum(reach[1] - reach[0], 0).sum()
    orderable = (ranks(first) * whole).sum(-1, dtype=np.int64) + partly
    concordant = (counts.below * whole).sum(-1, dtype=np.int64) + partly
    every = np.maximum(kept * (kept - 1) / 2, 1)
    return orderable / every, (2 * concordant - orderable) / np.maximum(orderable, 1)
