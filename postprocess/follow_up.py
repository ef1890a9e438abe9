"""How long a set of pairs was followed."""

import numpy as np

from ..data.arrays import Floats, Integers
from ..data.pairs import Pairs
from ..inference.kaplan_meier import kaplan_meier

_SHARE, _FEWEST, _MOST = 0.1, 10, 1000


def horizon_of(pairs: Pairs, rows: Integers) -> Floats:
    """For each time, how far enough of these rows were followed, up to the last seen event.

    Enough is a tenth of them, but at least 10 pairs and at most 1,000. Follow-up is the reverse
    Kaplan-Meier curve, so a pair is not lost to it by having its event.
    """
    seen, weights = pairs.seen, pairs.weights[rows]
    known, n = np.where(seen, pairs.upper, pairs.lower), weights.sum()
    result = np.asarray(np.where(seen, known, 0).max(axis=0))
    enough = min(np.clip(_SHARE * n, _FEWEST, _MOST) / n, 0.5)
    for member in (0, 1):
        ends, followed = kaplan_meier(known[rows, member], ~seen[rows, member], weights)
        result[member] = ends[followed < enough].min(initial=result[member])
    return result


def nearest_rows(distance: Floats, weights: Floats) -> Integers:
    """The rows at no distance if they are 20 pairs or more, and else the nearest tenth."""
    if weights[distance == 0].sum() >= 20:
        return np.flatnonzero(distance == 0)
    share = min(1, max(_SHARE, 50 / weights.sum()))
    reach = np.quantile(distance, share, weights=weights, method="inverted_cdf")
    return np.flatnonzero(distance <= reach * (1 + 1e-9))
