"""Beran's estimator: Kaplan-Meier for one time, with kernel weights on its partner's rank.

Data come as a tally of the rows whose partner was seen: weight by partner cell (first axis) and
by exit code, 2 reach + seen, as in `kaplan_meier`.
"""

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.kaplan_meier import risk_sets

_BANDWIDTHS = 2.0 ** np.arange(0, -8.1, -0.5)  # widest first, so that it wins a tie
_SCORED_STEPS = 32


def epanechnikov(rank: Floats, bandwidth: float) -> Floats:
    """Kernel weights between partner cells that have these ranks in (0, 1)."""
    return np.asarray(np.maximum(1 - (np.subtract.outer(rank, rank) / bandwidth) ** 2, 0))


def beran(tally: Floats, kernel: Floats, marginal: Floats) -> Floats:
    """The CDF at each step given each partner cell. `marginal` is the CDF given nothing."""
    return _cdf(*risk_sets(kernel @ tally), marginal)


def choose_bandwidth(tally: Floats, rank: Floats, marginal: Floats) -> float:
    """Half the cross-validated bandwidth, and at most n^(-1/3) for n rows.

    Cross-validation suits one conditional curve. A joint law averages many, which removes their
    noise but not their bias toward independence. So it needs a kernel that narrows faster than
    n^(-1/4), or tau and its bootstrap spread both shrink.
    """
    return min(cross_validate(tally, rank, marginal) / 2, float(tally.sum()) ** (-1 / 3))


def cross_validate(tally: Floats, rank: Floats, marginal: Floats) -> float:
    """The bandwidth with the least leave-one-out Brier score, over the outcomes that are known."""
    ends = cell_ends(marginal, _SCORED_STEPS)
    codes = np.arange(tally.shape[1])
    coarse = np.zeros((len(tally), 2 * len(ends)))
    np.add.at(coarse.T, coarsen(codes // 2, codes % 2 == 1, ends), tally.T)
    marginal = marginal[ends[1:] - 1]

    cell, code = np.nonzero(coarse)
    weight = coarse[cell, code]
    own_event, own_risk = risk_sets(np.eye(coarse.shape[1])[code])
    failed = np.cumsum(own_event, axis=1)
    known = np.maximum(failed, own_risk)
    left_out = np.minimum(weight, 1)[:, None]  # one pair, however many the row stands for

    def score(bandwidth: float) -> float:
        events, at_risk = risk_sets(epanechnikov(rank, bandwidth) @ coarse)
        cdf = _cdf(
            events[cell] - left_out * own_event, at_risk[cell] - left_out * own_risk, marginal
        )
        return float(weight @ (known * (failed - cdf) ** 2) @ np.diff(marginal, prepend=0))

    return float(min(_BANDWIDTHS, key=score))


def cell_ends(cdf: Floats, most: int) -> Integers:
    """Group steps in at most `most` cells of about equal mass: 0, then the steps up to each end."""
    if len(cdf) <= most:
        return np.arange(len(cdf) + 1)
    inner = np.searchsorted(cdf, cdf[-1] * np.arange(1, most) / most - 1e-12) + 1
    return np.unique(np.concatenate([[0], inner, [len(cdf)]]))


def coarsen(reach: Integers, seen: Flags, ends: Integers) -> Integers:
    """Exit codes on cells. An event ends its cell, and censoring moves to the nearer end."""
    position = np.interp(reach, ends, np.arange(len(ends)))
    return np.asarray(2 * np.where(seen, np.ceil(position), np.rint(position)).astype(int) + seen)


def _cdf(events: Floats, at_risk: Floats, marginal: Floats) -> Floats:
    # Once a window has nobody left at risk it says nothing more. Its survivors then follow the
    # marginal hazard: sending them all beyond follow-up would invent late times.
    alive = 1 - np.concatenate([[0], marginal[:-1]])
    fallback = np.where(marginal < 1, np.diff(marginal, prepend=0) / np.maximum(alive, 1e-300), 1)
    informed = (at_risk > 1e-12 * at_risk[:, :1].clip(0)) & (marginal < 1)
    hazard = np.where(informed, events / np.where(informed, at_risk, 1), fallback)
    return np.asarray(1 - np.cumprod(1 - np.clip(hazard, 0, 1), axis=1))
