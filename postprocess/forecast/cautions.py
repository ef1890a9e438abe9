"""Where a forecast goes beyond what the data show."""

from typing import cast

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.wording import listed
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.coefficients.priors import coefficient_priors
from ...models.compiled.fast import scores
from ...models.rows import Rows
from ...models.subsets import take
from ..checks.aftermath import aftermath
from ..law.points import spaced
from .book import Book
from .forecast import Outlook
from .laws import Laws

_FEWEST = 10  # rows that must have been followed so far, for the data to show what happens there
_APART = 0.1  # the share of closed rows that is worth a warning
_MOST_ROWS = 20_000  # enough to show the smallest drift that is warned of
_SCORE = 3.0  # in sds; a steady book passes it for either time in 1 of 200
_SMALLEST = 0.04  # the sd over the rows of the drift in a margin's scale, as it is standardised


def longest_followed(pairs: Pairs) -> float:
    """From the start of follow-up, how far enough rows were followed."""
    ages, share = Book.all_followed(pairs).ages, max(1 - _FEWEST / float(pairs.weights.sum()), 0.5)
    return float(np.quantile(ages, share, weights=pairs.weights, method="inverted_cdf"))


def doubts(
    state: State, laws: Laws, book: Book, past: Book, outlook: Outlook, quantities: list[str]
) -> list[str]:
    pairs, found = state.pairs, _drifting(state)
    if (marks := outlook.extrapolated.any(axis=0)).any():
        names = listed(np.compress(marks.any(axis=1), quantities).tolist())
        text = (
            f"{_from(outlook, marks)}, the forecast of {names} is partly extrapolation. Up to "
            f"{outlook.unfollowed.max():.0%} of a total comes from rows that pass the follow-up of "
            "the fitted rows like them, or lie beyond the fitted covariates."
        )
        if (mostly := outlook.unfollowed[0] > 0.5).any():
            text += (
                f" {_from(outlook, mostly)}, that is most of it. Neither the interval nor a "
                "backtest can vouch for that part: choose a nearer horizon, and judge the rest."
            )
        found.append(text)
    if outlook.unsettled:
        found.append(
            "The fitted law is too sharp for the forecast's integral: with twice the nodes, a "
            f"row's chance still moves by {outlook.unsettled:.1g}. Check whether one time is a "
            "function of the other, or whether `weights=` counts more pairs than were seen."
        )
    found += _closing_apart(past)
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


def _from(outlook: Outlook, marks: Flags) -> str:
    horizon = outlook.grid[outlook.asked][marks.any(axis=0)][0]
    return f"From a horizon of {horizon:g}" if horizon < np.inf else "At the ultimate horizon"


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


def _drifting(state: State) -> list[str]:
    """Whether delays have changed with the calendar, in a way that the covariates do not hold.

    By a score test for the date of starting as a covariate of each margin's scale.
    """
    if (ages := state.pairs.ages) is None or not np.ptp(ages[:, 0]):
        return []
    rows = np.argsort(ages[:, 0], kind="stable")[spaced(len(ages), _MOST_ROWS)]
    each = zip(state.pairs.names, (_way(state, rows, member) for member in (0, 1)), strict=True)
    if not (found := [f"{name} is {way}" for name, way in each if way]):
        return []
    return [
        f"Delays have drifted with the calendar: in rows that began later, {' and '.join(found)}. "
        "The forecast takes them as steady, so what comes can lie far outside its interval. Give "
        "the date of starting, in decimal years, in `covariates=`, or fit only recent rows. Judge "
        "each by a backtest."
    ]


def _way(state: State, rows: Integers, member: int) -> str | None:
    pairs, (specification, estimate) = state.pairs, state.regressions("a forecast")
    sample, parts = take(pairs, rows, pairs.weights[rows]), specification.parts(member)
    point, size = estimate.draws[member].mean(axis=0), specification.size(member, groups=False)
    roots, ages = np.sqrt(sample.weights), cast(Floats, sample.ages)[:, member]
    own = Rows.of(specification, member, sample)
    slopes = roots[:, None] * scores(own, estimate.rules[member], point, range(size))
    scale, other = (slopes[:, parts[name].place.start] for name in ("margin_scale", "scale"))
    # The priors count as rows. They hold what the data cannot tell, whose score is far from 0.
    stiffness = 1 / estimate.prior_sd[member][:size]
    stiffness[[x.place for x in coefficient_priors(specification, member, pairs.names).own]] = 0
    # The other time may drift too, which must not pass for a drift in this one.
    prior_rows = np.eye(size, size + 1) * stiffness[:, None]
    known = np.block([[slopes, (other * ages)[:, None]], [prior_rows]])
    trend = np.pad(-scale * ages, (0, size))
    trend -= known @ np.linalg.lstsq(known, trend)[0]
    score, spread = trend @ np.append(roots, -point[:size] * stiffness), np.linalg.norm(trend)
    if pairs.clusters is not None:
        trend = np.append(np.bincount(pairs.clusters[rows], trend[:-size] * roots), trend[-size:])
    least = max(_SCORE * np.linalg.norm(trend), _SMALLEST * spread * np.linalg.norm(scale))
    return None if abs(score) <= least else "longer" if score > 0 else "shorter"
