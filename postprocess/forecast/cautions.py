"""Where a forecast goes beyond what the data show."""

import numpy as np

from ...core.arrays import Floats
from ...data.pairs import Pairs
from .book import Book
from .forecast import Outlook

_FEWEST = 10  # rows that must have been followed so far, for the data to show what happens there
_BEYOND, _APART = 0.05, 0.1  # the shares of events, and of closed rows, that are worth a warning


def longest_followed(pairs: Pairs) -> float:
    """From the start of follow-up, how far enough rows were followed."""
    return _reach(Book.all_followed(pairs).ages, pairs.weights)


def beyond_follow_up(fitted: Pairs, book: Book, outlook: Outlook) -> list[str]:
    """Each row's chance of an event is taken to be spread over time as the whole book's is."""
    if (horizon := outlook.grid[-1]) > (longest := longest_followed(fitted)):
        return [
            f"The horizon of {horizon:g} passes the follow-up: few fitted rows were followed for "
            f"more than {longest:.4g}. What comes after that is extrapolation."
        ]
    found, elapsed = [], Book.all_followed(fitted).elapsed
    for member, name in enumerate(fitted.names):
        reach, curve = _reach(elapsed[:, member], fitted.weights), outlook.mean[0, member]
        events = outlook.chances[0, member, -1] * book.pairs.weights[book.open]
        if not (curve[-1] and events.any()):
            continue
        left = reach - book.elapsed[book.open, member]
        within = np.interp(left, [0, *outlook.grid], [0, *curve / curve[-1]])
        if (late := 1 - np.average(within, weights=events)) > _BEYOND:
            found.append(
                f"The horizon passes the follow-up of {name}: about {late:.0%} of its forecast "
                f"falls after {reach:.4g}, which few fitted rows reached. That part is "
                "extrapolation."
            )
    return found


def too_sharp(outlook: Outlook) -> list[str]:
    if not outlook.unsettled:
        return []
    return [
        "The fitted law is too sharp for the forecast's integral: with twice the nodes, a row's "
        f"chance still moves by {outlook.unsettled:.1g}. Check whether one time is a function of "
        "the other, or whether `weights=` counts more pairs than were seen."
    ]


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
