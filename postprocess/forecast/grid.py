"""The bins of time in which a forecast is worked out. They are short at first, and slowly widen."""

import numpy as np

from ...core.arrays import Floats
from ...data.pairs import Pairs

_GROWTH = 0.2  # of log(wait + half the typical time) over a bin
_FEWEST_BINS = 6  # for the fan's sake
# The last edges on the way to the end, in multiples of the longest follow-up.
_FAR = np.array([1.5, 2.5, 5, 10, 20, 40, 100, 1000])


def grid_for(horizons: Floats, pairs: Pairs) -> Floats:
    """From 0 through the sorted horizons. If the last is infinite, the last edge stands for it."""
    if horizons[-1] == np.inf:
        longest = pairs.reached.max() if pairs.concurrent else pairs.reached.sum(axis=1).max()
        end = horizons[:-1].max(initial=0) + float(_whole([float(longest)], pairs)[0])
        further = _FAR * end if pairs.competing is None else []  # such a fit tells nothing there
        return np.append(grid_for(np.append(horizons[:-1], end), pairs), _whole(further, pairs))
    scale = _typical_time(pairs)
    marks = np.log1p(2 * np.append(0, horizons) / scale)
    parts = np.ceil(np.diff(marks) / min(_GROWTH, marks[-1] / _FEWEST_BINS) - 0.25)
    spans = zip(marks, marks[1:], parts, strict=False)
    cuts = [np.linspace(low, high, max(int(count), 1) + 1)[1:-1] for low, high, count in spans]
    inner = np.concatenate(cuts)
    return np.union1d(np.append(0.0, horizons), _whole(np.expm1(inner) * scale / 2, pairs))


def periods_for(oldest: float, pairs: Pairs) -> Floats:
    """The edges of periods of age. Each is an odd number of steps, and so has a middle one."""
    edges, scale, step = [0.0], _typical_time(pairs), pairs.resolution
    while edges[-1] < oldest - step / 2:
        length = min(_GROWTH * (edges[-1] + scale / 2), oldest / _FEWEST_BINS / 2)
        edges.append(edges[-1] + step * (2 * (length / step // 2) + 1))
    return np.array(edges)


def _typical_time(pairs: Pairs) -> float:
    each = zip((pairs.times - pairs.entries).T, pairs.seen.T, strict=True)
    return min(float(np.median(times[seen])) for times, seen in each)


def _whole(times: Floats | list[float], pairs: Pairs) -> Floats:
    step = pairs.resolution
    return np.round(np.divide(times, step)) * step if step else np.asarray(times)
