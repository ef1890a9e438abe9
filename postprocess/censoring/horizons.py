"""How long a set of pairs was followed."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...data.sampling.ends import Ends
from ...data.scheme import Followed

_SHARE, _FEWEST, _MOST = 0.1, 10, 1000


def horizon_of(pairs: Pairs, rows: Integers) -> Floats:
    """For each time, how far enough of these rows were followed, up to the last seen event.

    Enough is a tenth of them, but at least 10 pairs and at most 1,000. Follow-up is the reverse
    Kaplan-Meier curve, so a pair is not lost to it by having its event.
    """
    seen, enough = pairs.seen, _enough(pairs.counts[rows])
    data = Followed(pairs.reached, seen)
    for scheme in pairs.schemes:
        data = scheme.elapsed(data)
    result = np.asarray(np.where(seen, data.times, 0).max(axis=0))
    for scheme in pairs.schemes:
        data = scheme.follow_up(data)
    for member in (0, 1):
        # A lone member's partner was never followed.
        own = rows[data.times[rows, member] > 0]
        ends = Ends.of(data.times[own, member], ~data.seen[own, member], pairs.weights[own])
        result[member] = ends.times[:-1][ends.left[1:] < enough].min(initial=result[member])
    return result


def start_of(pairs: Pairs, rows: Integers) -> Floats:
    """For each time, when enough of these rows had entered: 0 without delayed entry."""
    if not (entries := pairs.entries[rows]).any():
        return np.zeros(2)
    counts = pairs.counts[rows]
    starts = np.quantile(entries, _enough(counts), axis=0, weights=counts, method="inverted_cdf")
    return np.asarray(starts)


def _enough(counts: Floats) -> float:
    n = float(counts.sum())
    return min(max(_SHARE * n, _FEWEST), _MOST, n / 2) / n


def rows_near(pairs: Pairs, covariate: str, values: tuple[object, object]) -> Integers:
    """The rows with the members' values if they are 20 pairs or more, or else the nearest tenth."""
    each = zip((frame[covariate] for frame in pairs.covariates), values, strict=True)
    distances = [abs(known - x) if known.dtype == float else known != x for known, x in each]
    distance, counts = np.sum(distances, axis=0), pairs.counts
    if counts[distance == 0].sum() >= 20:
        return np.flatnonzero(distance == 0)
    share = min(1.0, max(_SHARE, 50 / float(counts.sum())))
    reach = np.quantile(distance, share, weights=counts, method="inverted_cdf")
    return np.flatnonzero(distance <= reach * (1 + 1e-9))
