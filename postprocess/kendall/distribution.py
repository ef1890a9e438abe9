"""Kendall's distribution K and tau of a law, from points that stand for it.

K(v) = P(F(T1, T2) <= v). At each point, F is the share of the points below it in both
coordinates, so only ranks matter and the cost does not depend on how the points were made.
"""

from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats, Integers
from .counting import count_below, ranks, spread_on_grid

# Even on the logit scale, since the tails are where families differ. The middle point is 1/2.
NU: Floats = 1 / (1 + np.exp(-np.linspace(-5.4, 5.4, 91)))
_KNOTS = np.concatenate([[0.0], NU, [1.0]])


class Concordance(NamedTuple):
    """For each point (last axis) of each sample, how many others lie below or above it in both."""

    below: Integers
    above: Integers


def concordance(first: Floats, second: Floats) -> Concordance:
    """Count concordant points in samples of shape (samples, points). Row order breaks ties."""
    rank1, rank2 = ranks(first), ranks(second)
    below = count_below(rank1, rank2)
    return Concordance(below, first.shape[-1] - 1 - rank1 - rank2 + below)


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
    return np.asarray(3 - 4 * np.trapezoid(whole, _KNOTS))


def within_follow_up(
    counts: Concordance, first: Floats, second: Floats, horizon: Floats
) -> tuple[Floats, Floats]:
    """The orderable share, and tau among orderable pairs (0 where there are none).

    Two points are orderable if, in each coordinate, the smaller is within the horizon.
    """
    points = first.shape[-1]
    late1, late2 = first > horizon[0], second > horizon[1]

    def couples(members: Integers) -> Floats:
        return members * (members - 1.0) / 2

    hidden = couples(late1.sum(-1)) + couples(late2.sum(-1)) - couples((late1 & late2).sum(-1))
    total = points * (points - 1) / 2
    orderable = total - hidden
    # A concordant couple is orderable exactly when its lower point is inside both horizons.
    concordant = (counts.above * ~(late1 | late2)).sum(-1, dtype=np.int64)
    return orderable / total, (2 * concordant - orderable) / np.maximum(orderable, 1)
