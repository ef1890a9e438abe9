"""Where a forecast goes beyond what the data show."""

import numpy as np

from ...core.wording import listed
from ...data.pairs import Pairs
from ...inference.state import State
from ..checks.aftermath import aftermath
from .book import Book
from .drift import drifting
from .forecast import Outlook
from .laws import Laws

_FEWEST = 10  # rows that must have been followed so far, for the data to show what happens there
_APART = 0.1  # the share of closed rows that is worth a warning


def longest_followed(pairs: Pairs) -> float:
    """From the start of follow-up, how far enough rows were followed."""
    ages, share = Book.all_followed(pairs).ages, max(1 - _FEWEST / float(pairs.weights.sum()), 0.5)
    return float(np.quantile(ages, share, weights=pairs.weights, method="inverted_cdf"))


def doubts(
    state: State, laws: Laws, book: Book, past: Book, outlook: Outlook, quantities: list[str]
) -> list[str]:
    pairs, found = state.pairs, [*drifting(state), *_beyond_follow_up(outlook, quantities)]
    found += [*_too_sharp(outlook), *_closing_apart(past)]
    if book.states[book.open].any() and (jump := aftermath(state)).verdict == "warn":
        found.append(jump.sentence)
    if not (laws.closing or laws.ruling_out or past.pairs is pairs or pairs.seen.all()):
        found.append(
            "No row of data has closed with an event still to come, so none is expected to. If "
            "rows do close, this overstates the counts: give the closed ones too."
        )
    if pairs.nested:
        found.append(
            "Rows are forecast one by one, whatever others in their cluster have had. If those "
            "depend on each other, the intervals are too narrow."
        )
    return found


def _beyond_follow_up(outlook: Outlook, quantities: list[str]) -> list[str]:
    if not (marks := outlook.extrapolated.any(axis=0)).any():
        return []
    horizon = outlook.grid[outlook.asked][marks.any(axis=0)][0]
    names = listed(np.compress(marks.any(axis=1), quantities).tolist())
    when = f"From a horizon of {horizon:g}" if horizon < np.inf else "At the ultimate horizon"
    return [
        f"{when}, the forecast of {names} is partly extrapolation. Up to "
        f"{outlook.unfollowed.max():.0%} of a total comes from rows that pass the follow-up of "
        "the fitted rows like them, or lie beyond the fitted covariates."
    ]


def _too_sharp(outlook: Outlook) -> list[str]:
    if not outlook.unsettled:
        return []
    return [
        "The fitted law is too sharp for the forecast's integral: with twice the nodes, a row's "
        f"chance still moves by {outlook.unsettled:.1g}. Check whether one time is a function of "
        "the other, or whether `weights=` counts more pairs than were seen."
    ]


def _closing_apart(book: Book) -> list[str]:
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
