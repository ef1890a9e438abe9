"""Fewer rows for the same pairs: merged, or sampled."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.cache import remembered
from ..core.distinct import distinct
from ..data.pairs import Pairs
from .design.pair import Frames


def covariate_columns(frames: Frames) -> list[pd.Series]:
    members = frames[:1] if frames[0].equals(frames[1]) else frames
    return [frame[name] for frame in members for name in frame.columns]


def take(pairs: Pairs, rows: Integers, weights: Floats) -> Pairs:
    """Some of the rows, with new weights."""
    first, second = (frame.iloc[rows] for frame in pairs.covariates)
    return replace(
        pairs,
        lower=pairs.lower[rows],
        upper=pairs.upper[rows],
        weights=weights,
        covariates=(first, second),
        schemes=tuple(scheme.take(rows) for scheme in pairs.schemes),
        clusters=None,  # a row of the result may stand for several
        origins=None,
        open=None,
        ages=None if pairs.ages is None else pairs.ages[rows],
    )


@remembered
def merged(pairs: Pairs) -> Pairs:
    """Identical rows as one, in an order that does not depend on the order of the input."""
    times = [pairs.lower, pairs.upper, *(one.times for one in pairs.truncations())]
    columns = [*covariate_columns(pairs.covariates), *np.hstack(times).T]
    return take(pairs, *distinct(columns, pairs.weights))


def thinned(pairs: Pairs, size: int, rng: np.random.Generator) -> Pairs:
    """A random sample of `size` pairs, or all of them if there are no more rows than that.

    It is drawn without replacement: a pair that came twice would pass for evidence.
    """
    if len(pairs.weights) <= size:
        return pairs
    order = rng.permutation(len(pairs.weights))
    ends = np.cumsum(pairs.weights[order])
    counts = np.empty(len(order))
    counts[order] = np.diff(np.floor(ends / ends[-1] * size + rng.random()), prepend=0)
    rows = np.flatnonzero(counts)
    # Pairs of a cluster's members each carry a fraction, and a sample of them must not claim more.
    return take(pairs, rows, counts[rows] * min(1.0, float(pairs.weights.sum()) / size))
