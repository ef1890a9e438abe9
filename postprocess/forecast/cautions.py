"""Where a forecast goes beyond what the data show."""

import numpy as np

from ...core.arrays import Floats
from ...data.pairs import Pairs
from .book import Book

_FEWEST = 10  # rows that must have been followed so far, for the data to show what happens there
_BEYOND, _APART = 0.05, 0.1  # the shares of events, and of closed rows, that are worth a warning


def longest_followed(pairs: Pairs) -> float:
    """From the start of follow-up, how far enough rows were followed."""
    return _reach(Book.all_followed(pairs).ages, pairs.weights)


def beyond_follow_up(fitted: Pairs, book: Book, horizons: Floats, chances: Floats) -> list[str]:
    """`chances` are (quantities, horizons, open rows), and are spread evenly between horizons."""
    if horizons[-1] > (longest := longest_followed(fitted)):
        return [
            f"The horizon of {horizons[-1]:g} passes the follow-up: few fitted rows were followed "
            f"for more than {longest:.4g}. What comes after that is extrapolation."
        ]
    found, edges = [], np.append(0.0, horizons)[:, None]
    for member, name in enumerate(fitted.names):
        reach = _reach(Book.all_followed(fitted).elapsed[:, member], fitted.weights)
        left = reach - book.elapsed[book.open, member]
        after = np.clip((edges[1:] - left) / np.diff(edges, axis=0), 0, 1)
        events = np.diff(chances[member], axis=0, prepend=0) * book.pairs.weights[book.open]
        if (late := (events * after).sum()) > _BEYOND * events.sum():
            found.append(
                f"The horizon passes the follow-up of {name}: about {late / events.sum():.0%} of "
                f"its forecast falls after {reach:.4g}, which few fitted rows reached. That part "
                "is extrapolation."
            )
    return found


def closing_apart(book: Book) -> list[str]:
    """One closing time is fitted for both members."""
    both = book.closed & book.pending.all(axis=1)
    first, second = book.durations[both].T
    apart = np.abs(first - second) > 0.01 * book.ages[both] + book.pairs.resolution
    if not apart.sum() > _APART * len(apart):
        return []
    return [
        f"In {apart.mean():.0%} of the rows that closed with no event, the two times were followed "
        "for different lengths. The forecast follows both until the later end, so it overstates "
        "the counts."
    ]


def _reach(times: Floats, weights: Floats) -> float:
    share = max(1 - _FEWEST / float(weights.sum()), 0.5)
    return float(np.quantile(times, share, weights=weights, method="inverted_cdf"))
