"""Sets of rows within which censoring does not depend on the covariates.

The regressions allow censoring to depend on covariates. Kaplan-Meier does not, so whatever is held
against it, or is censored as the data were, works within these strata.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from .pairs import Pairs
from .scheme import Followed

_MOST_STRATA, _BINS, _FEWEST, _LEVEL = 32, 10, 20, 0.001


class Strata(NamedTuple):
    labels: Integers  # from 0
    causes: tuple[str, ...]  # the covariates that part them


class _Parting(NamedTuple):
    strength: float
    name: str
    moved: Integers


def censoring_strata(
    data: Followed, weights: Floats, covariates: Mapping[str, list[Floats | Integers]]
) -> Strata:
    """Halve the rows again and again where a log-rank test shows that their censoring differs.

    A covariate has one array, or one for each member. Whole numbers are codes of categories.
    """
    steps = [np.unique(times, return_inverse=True)[1] for times in data.times.T]
    level = _LEVEL / (2 * max(1, len(covariates)))

    def partings(rows: Integers) -> Iterator[_Parting]:
        for member in (0, 1):
            step, weight = steps[member][rows], weights[rows]
            observed = weight * ~data.seen[rows, member]
            at_risk = np.cumsum(np.bincount(step, weight)[::-1])[::-1]
            expected = weight * np.cumsum(np.bincount(step, observed) / at_risk)[step]
            for name, members in covariates.items():
                values = members[member % len(members)][rows]
                strength, moved = _best_cut(values, observed, expected, weight, level)
                yield _Parting(strength, name, rows[moved])

    def best(rows: Integers) -> _Parting:
        return max(partings(rows), key=lambda found: found.strength)

    labels, causes = np.zeros(len(weights), dtype=np.intp), []
    options = {0: best(np.arange(len(weights)))} if covariates else {}
    while 0 < len(options) < _MOST_STRATA:
        old = max(options, key=lambda label: options[label].strength)
        if not options[old].strength:
            break
        labels[options[old].moved] = new = len(options)
        causes.append(options[old].name)
        options |= {label: best(np.flatnonzero(labels == label)) for label in (old, new)}
    return Strata(labels, tuple(dict.fromkeys(causes)))


def _best_cut(
    values: Floats | Integers, observed: Floats, expected: Floats, weights: Floats, level: float
) -> tuple[float, Integers]:
    """The best cut's chi-squared, or 0 without evidence of any, and the places on one side."""
    from scipy.special import chdtrc  # `check` starts faster without it

    ordered = values.dtype.kind == "f"
    if ordered:
        shares = np.arange(1, _BINS) / _BINS
        cuts = np.unique(np.quantile(values, shares, weights=weights, method="inverted_cdf"))
        last = values[values < values.max()].max(initial=cuts[0])  # the top value may hold most
        values = np.searchsorted(np.union1d(cuts, last), values)
    bins = values.astype(np.intp)
    found, due, size = (np.bincount(bins, each) for each in (observed, expected, weights))
    order = np.arange(len(due)) if ordered else np.argsort(found / np.maximum(due, 1e-9))
    excess, below, count = (np.cumsum(each[order])[:-1] for each in (found - due, due, size))
    variance = below * (due.sum() - below) / max(due.sum(), 1e-9)
    allowed = (np.minimum(count, size.sum() - count) >= _FEWEST) & (variance >= 3)
    if not allowed.any():
        return 0.0, np.empty(0, dtype=np.intp)
    squares = allowed * excess**2 / np.maximum(variance, 3)
    # Categories were put in the order that suits the test, which costs a degree of freedom each.
    chance = chdtrc(1 if ordered else np.count_nonzero(size) - 1, squares.max())
    moved = np.flatnonzero(np.isin(bins, order[: squares.argmax() + 1]))
    return float(squares.max() * (chance * (len(squares) if ordered else 1) < level)), moved


def covariate_values(pairs: Pairs, rows: Integers) -> dict[str, list[Floats | Integers]]:
    return {
        name: [
            (frame[name] if frame[name].dtype == float else frame[name].cat.codes).to_numpy()[rows]
            for frame in pairs.covariates
        ]
        for name in pairs.covariates[0]
    }
