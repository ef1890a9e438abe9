"""Warnings for data that are too few for the models, or that break their assumptions."""

import numpy as np

from ..core.arrays import Floats
from ..core.wording import counted
from .pairs import Pairs

FEW_PAIRS = 50
FEW_EVENTS = 15


def assumption_warnings(pairs: Pairs, selection_stated: bool = False) -> list[str]:
    """A sentence or two for each thing that should make a reader doubt the result."""
    ordered = [] if pairs.scheme("terminal") or pairs.exchangeable else _ordered(pairs)
    selected = [] if selection_stated or pairs.exchangeable else _always_an_event(pairs)
    return [*_too_few(pairs), *ordered, *selected, *_simultaneous(pairs)]


def _always_an_event(pairs: Pairs) -> list[str]:
    """No pair lacks both events, although ten or more would if the pairs were shuffled."""
    first, second = pairs.weights @ ~pairs.seen
    if first * second < 10 * pairs.n or not pairs.seen.any(axis=1).all():
        return []
    return [
        "No pair lacks both events. If pairs are in the data only because an event came, as with "
        "claims on which something was paid, tau is biased: give --selected any-event. If instead "
        "follow-up cannot end before the first event, say so with --selected no."
    ]


def _too_few(pairs: Pairs) -> list[str]:
    consequence = "Expect wide intervals, and a result that leans on the priors."
    found = [f"There are only {pairs.n} pairs. {consequence}"] if pairs.n < FEW_PAIRS else []
    for name, events in zip(pairs.names, pairs.events, strict=True):
        if events < min(FEW_EVENTS, pairs.n):
            found.append(
                f"{name} has only {counted(events, 'event')} in {pairs.n:,} pairs. {consequence}"
            )
    return found


def _last_known(pairs: Pairs) -> Floats:
    return np.where(pairs.seen, pairs.upper, pairs.lower)


def _ordered(pairs: Pairs) -> list[str]:
    """One time is never followed beyond the other's event, although their ranges overlap."""
    ends, weights, found = _last_known(pairs), pairs.weights, []
    for j, k in ((0, 1), (1, 0)):
        seen = pairs.seen[:, k]
        # At one visit, a member that is still event-free has outlasted one that is not.
        at_visit = (pairs.lower[:, k] < ends[:, k]) & (pairs.lower[:, j] == ends[:, k])
        if (seen & ((ends[:, j] > ends[:, k]) | (at_visit & (not pairs.resolution)))).any():
            continue
        # Times on different scales never cross either, but then they would not if shuffled.
        order = np.argsort(ends[:, j])
        beyond = 1 - np.append(0, np.cumsum(weights[order])) / weights.sum()
        if_shuffled = (
            weights[seen] @ beyond[np.searchsorted(ends[order, j], ends[seen, k], "right")]
        )
        if if_shuffled >= 10:
            found.append(
                f"{pairs.names[j]} never exceeds an event in {pairs.names[k]}. If that event ends "
                "its follow-up, as death does for recurrence, part of tau is extrapolation: name "
                "it in --terminal. If one time includes the other, use the gap between them "
                "instead."
            )
    return found


def _simultaneous(pairs: Pairs) -> list[str]:
    """More pairs of equal event times than ties within each time explain."""
    step = pairs.resolution
    # Wider intervals are often equal because both members are examined at the same visits,
    # and the first step holds every short time, however far apart their ranks are.
    sharp = pairs.seen & (pairs.lower > 0) if step else pairs.lower == pairs.upper
    both = sharp.all(axis=1)
    times, weights = pairs.upper[both], pairs.weights[both]
    gap = np.abs(times[:, 0] - times[:, 1])
    equal, total = weights[gap == 0].sum(), weights.sum()
    if equal < 5:
        return []
    values, codes = np.unique(times, return_inverse=True)
    first, second = (np.bincount(each, weights, len(values)) for each in codes.T)
    expected = float((first * second).sum() / total**2)
    if step:
        # Strong dependence crowds the diagonal, but it crowds the steps beside it too. The faster
        # those thin out, the more of it lies within one step.
        one, two = (float(weights[np.isclose(gap, k * step)].sum()) for k in (1, 2))
        expected = max(expected, one * max(1.0, one / max(two, 0.1)) / float(total))
    share = equal / total
    if share - expected - 2 * np.sqrt(share * (1 - share) / total) < 0.1:
        return []
    return [
        f"The two times are exactly equal in {counted(equal, 'pair')}, {share:.0%} of those "
        "compared. The models give simultaneous events no probability of their own, and may "
        "misjudge the dependence. Check whether one cause brings on both events, or one time "
        "was copied from the other."
    ]
