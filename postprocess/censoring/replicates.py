"""Data simulated from a fit and then censored and rounded as the real data were."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.jit import compiled
from ...data.pairs import Pairs
from ...data.sampling.ends import Ends
from ...data.scheme import Followed, step_end


def followed(pairs: Pairs) -> Followed | None:
    """The pairs as right-censored times, with rounded ones at their step's end, if they are so."""
    width = np.where(pairs.seen, pairs.upper - pairs.lower, 0)
    if width.max() > pairs.resolution * (1 + 1e-9):
        return None
    return Followed(pairs.reached, pairs.seen)


def independently_censored(pairs: Pairs) -> Followed:
    """`followed`, in a form whose censoring the pairs' schemes leave independent of the times."""
    data = followed(pairs)
    assert data is not None
    for scheme in pairs.schemes:
        data = scheme.censoring(data)
    return data


class Censoring:
    """Each stratum's reverse Kaplan-Meier: of each time, or one for both if they end together."""

    def __init__(self, data: Followed, weights: Floats, strata: Integers) -> None:
        self._data, self._strata, self._curves = data, strata, dict[int, list[Ends]]()
        for label in np.unique(strata):
            members = strata == label
            (first, second), (one, two) = data.times[members].T, ~data.seen[members].T
            each, neither = [(first, one), (second, two)], one & two
            if neither.any() and np.mean(first[neither] == second[neither]) > 0.9:
                each = [(np.maximum(first, second), one | two)]
            self._curves[label] = [Ends.of(*time, weights[members]) for time in each]

    def times(self, rows: Integers, rng: np.random.Generator) -> Floats:
        """When these rows were or would have been censored."""
        times, seen, strata = self._data.times[rows], self._data.seen[rows], self._strata[rows]
        result = np.empty(times.shape)
        for label in np.unique(strata):
            places, curves = strata == label, self._curves[label]
            if len(curves) == 1:
                last, hidden = np.maximum(*times[places].T), seen[places].all(axis=1)
                result[places] = np.where(hidden, curves[0].draw(last, rng)[0], last)[:, None]
            else:
                for k, curve in enumerate(curves):
                    result[places, k] = curve.draw(times[places, k], rng)[0]
        return np.where(seen, result, times)


def expected_kaplan_meier(times: Floats, strata: Integers, followed: Floats, at: Floats) -> Floats:
    """What Kaplan-Meier tends to at `at`, for times that are censored by stratum.

    `followed`, (strata, len(at)), is the share of each that is followed through each step. With one
    stratum this is the times' own survival function.
    """
    steps = len(at) + 1
    codes = strata * steps + np.searchsorted(at, times)
    ending = np.bincount(codes, minlength=len(followed) * steps).reshape(-1, steps)
    alive = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1]
    events, at_risk = ((followed * each[:, :-1]).sum(axis=0) for each in (ending, alive))
    return np.asarray(np.cumprod(1 - events / np.maximum(at_risk, 1e-300)))


def alike_rows(times: Floats, examples: Floats, rng: np.random.Generator) -> Integers:
    """For each pair of times, (n, 2), a random example from the same cell of a 16 x 16 grid."""
    edges = np.quantile(examples, np.arange(1, 16) / 16, axis=0).T
    own, known = (
        16 * np.searchsorted(edges[0], pairs[:, 0]) + np.searchsorted(edges[1], pairs[:, 1])
        for pairs in (times, examples)
    )
    order = np.argsort(known)
    start, end = (np.searchsorted(known[order], own + side) for side in (0, 1))
    places = start + (rng.random(len(own)) * (end - start)).astype(np.intp)
    return order[np.minimum(places, len(order) - 1)]  # an empty cell borrows from the next


def censor(times: Floats, limits: Floats, resolution: float) -> Followed:
    times = step_end(times, resolution)
    return Followed(np.minimum(times, limits), times <= limits * (1 + 1e-12))


def observed_concordance(data: Followed) -> float:
    """Oakes's tau: among the couples that censoring leaves in a known order. 0 if none is."""
    times, seen = np.ascontiguousarray(data.times.T), np.ascontiguousarray(data.seen.T)
    signed, count = _concordance(times, seen.astype(np.float64))
    return signed / max(count, 1)


@compiled
def _concordance(times: Floats, seen: Floats) -> tuple[int, int]:
    first, second = times[0], times[1]
    signed = count = 0
    for i in range(times.shape[1]):
        for j in range(i):
            one = (first[i] < first[j]) * seen[0, i] - (first[j] < first[i]) * seen[0, j]
            two = (second[i] < second[j]) * seen[1, i] - (second[j] < second[i]) * seen[1, j]
            signed += int(one * two > 0) - int(one * two < 0)
            count += one * two != 0
    return signed, count


def sample_rows(rows: Integers, weights: Floats, most: int, rng: np.random.Generator) -> Integers:
    """These rows, each as often as its weight, or a sample of `most` of those."""
    ends = np.cumsum(weights[rows])
    total = max(round(ends[-1]), 1)
    picks = np.arange(total) if total <= most else rng.choice(total, most, replace=False)
    if (weights[rows] % 1).any():  # pairs of a cluster's members
        picks = (picks + rng.random(len(picks))) * ends[-1] / total
    return rows[np.searchsorted(ends, picks, side="right")]
