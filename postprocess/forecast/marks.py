"""How much of a forecast comes from rows whose chances `predict` would mark as extrapolated."""

import numpy as np

from ...core.arrays import Floats
from ...data.regions import Region
from ...inference.state import State
from ..law.representative import at_most
from ..law.target import follow_ups
from .book import Book

_ASKED = np.array([[1, 0], [0, 1], [1, 1]], bool)  # the times that each quantity is of


def unfollowed(state: State, book: Book, horizons: Floats, by_row: Floats, most: int) -> Floats:
    """(3, horizons), from what rows bring, (3, horizons, rows), and at most so many of the rows."""
    brought = by_row * book.pairs.weights
    sizes = np.maximum((brought / (brought.sum(-1, keepdims=True) + 1e-300)).sum((0, 1)), 1e-300)
    order = np.argsort(book.elapsed.max(axis=1), kind="stable")
    places, shares = at_most(sizes[order] / sizes.sum(), most)
    sample, marks = book.take(rows := order[places]), []
    pairs, asked = sample.pairs, sample.running[:, None] & _ASKED
    if not pairs.concurrent:  # until time 2 starts, its horizon counts on from time 1's age
        asked[~pairs.seen[:, 0]] = _ASKED[0]
    for row, follow_up in enumerate(follow_ups(state, pairs.covariates)):
        first, second = zip(pairs.lower[row], pairs.upper[row], strict=True)
        ends = pairs.lower[row] + horizons[:, None]
        marks.append([follow_up.misses(ends * one, Region((first, second))) for one in asked[row]])
    weights = brought[..., rows] * shares / sizes[rows]
    share = (weights * np.stack(marks, axis=-1)).sum(-1) / (weights.sum(-1) + 1e-300)
    return np.asarray(share * brought.sum(axis=-1))
