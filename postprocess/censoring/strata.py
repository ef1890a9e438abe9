"""How follow-up differs between the strata of censoring."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.cache import remembered
from ...data.pairs import Pairs
from ...data.sampling.ends import Ends
from ...data.scheme import Followed
from ...data.strata import Strata, censoring_strata, covariate_values
from .replicates import Censoring, independently_censored

UNEQUAL_FOLLOW_UP = 0.03  # the `follow_up_gap` from which Kaplan-Meier's bias can be seen


def followed_by_stratum(
    data: Followed, weights: Floats, strata: Integers, member: int, at: Floats
) -> Floats:
    """(strata, len(at)): the share of each that is followed to these times."""
    times, ended = data.times[:, member], ~data.seen[:, member]
    masks = (strata == label for label in range(strata.max() + 1))
    curves = (Ends.of(times[mask], ended[mask], weights[mask]) for mask in masks)
    return np.array([ends.left[np.searchsorted(ends.times, at)] for ends in curves])


def follow_up_gap(data: Followed, weights: Floats, strata: Integers) -> float:
    """The mean absolute deviation of a pair's chance of being followed, at the worst time."""
    shares, worst = np.bincount(strata, weights) / weights.sum(), 0.0
    for member in (0, 1):
        seen = data.seen[:, member]
        times, deciles = data.times[seen, member], np.arange(1, 10) / 10
        at = np.quantile(times, deciles, weights=weights[seen], method="inverted_cdf")
        followed = followed_by_stratum(data, weights, strata, member, at)
        worst = max(worst, float((shares @ np.abs(followed - shares @ followed)).max()))
    return worst


def strata_of(pairs: Pairs, rows: Integers) -> Strata:
    data = independently_censored(pairs)
    own = Followed(data.times[rows], data.seen[rows])
    return censoring_strata(own, pairs.weights[rows], covariate_values(pairs, rows))


@remembered
def all_strata(pairs: Pairs) -> Strata:
    return strata_of(pairs, np.arange(len(pairs.weights)))


@remembered
def censoring_of(pairs: Pairs) -> Censoring:
    return Censoring(independently_censored(pairs), pairs.weights, all_strata(pairs).labels)
