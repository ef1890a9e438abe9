"""Fewer rows for the same pairs: merged, or sampled."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.distinct import distinct
from ..data.pairs import Pairs
from .design.pair import Frames


def covariate_columns(frames: Frames) -> list[pd.Series]:
    members = frames[:1] if frames[0].equals(frames[1]) else frames
    return [frame[name] for frame in members for name in frame.columns]


def take(pairs: Pairs, rows: Integers, weights: Floats) -> Pairs:
    """Some of the rows, with new weights."""
    first, second = (frame.iloc[rows] for frame in pairs.covariates)
    times = pairs.lower[rows], pairs.upper[rows]
    return Pairs(*times, weights, (first, second), pairs.names, pairs.resolution, pairs.count_from)


def merged(pairs: Pairs) -> Pairs:
    """Identical rows as one, in an order that does not depend on the order of the input."""
    columns = [*covariate_columns(pairs.covariates), *pairs.lower.T, *pairs.upper.T]
    return take(pairs, *distinct(columns, pairs.weights))


def thinned(pairs: Pairs, size: int, rng: np.random.Generator) -> Pairs:
    """A random sample of about `size` pairs, or all of them if there are no more rows than that."""
    if len(pairs.weights) <= size:
        return pairs
    counts = rng.multinomial(size, pairs.weights / pairs.weights.sum())
    rows = np.flatnonzero(counts)
    return take(pairs, rows, counts[rows].astype(float))
