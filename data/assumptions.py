"""Warnings for data that are too few for the models, or that break their assumptions."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.cautions import Doubt
from ..core.wording import counted, listed
from .pairs import Pairs

FEW_PAIRS = 50
FEW_EVENTS = 15
_EXPECTED = 5  # pairs with no event; that there are none by chance is then under 1%
# Minus a covariate's intraclass correlation. Two arms, balanced in clusters of four, have 1/3.
_OPPOSED = 0.25
_EXCESS = 0.1  # in the share of events that come together, at which tau is affected
_LOST = 0.02  # the same, where they are lost to a cumulative incidence
_SOONER = 1.25  # a ratio of closing rates that shared covariates could explain
_TOGETHER = 0.01  # of the longest time from entry to an event


def assumption_warnings(pairs: Pairs, selection_stated: bool = False) -> list[str]:
    """A sentence or two for each thing that should make a reader doubt the result."""
    if pairs.exchangeable:
        return [*_too_few(pairs), *simultaneous(pairs), *_told_apart(pairs)]
    if not pairs.concurrent:
        return [*_too_few(pairs)]
    if composite := next(_composite(pairs), None):  # the cause of all that the others would find
        return [*_too_few(pairs), composite]
    ordered = () if "terminal" in pairs.keywords else _ordered(pairs)
    selected = () if selection_stated else _always_an_event(pairs)
    together = [*simultaneous(pairs), *_on_one_date(pairs)]
    return [*_too_few(pairs), *ordered, *_closes_after(pairs), *selected, *together]


def _closes_after(pairs: Pairs) -> Iterator[str]:
    """Pairs close faster after their first event than others of that age: Mantel and Haenszel."""
    if "end" not in pairs.keywords_read or set(pairs.keywords) - {"cure"}:
        return
    ends, weights = pairs.reached, pairs.weights
    first, last = ends.min(axis=1), ends.max(axis=1)
    if (~pairs.seen & (ends < last[:, None])).any():  # each time has an end of its own
        return
    # Follow-up may rightly stop at the second event, so a pair leaves just before that.
    last = np.where(done := pairs.seen.all(axis=1), np.nextafter(last, 0), last)
    closed = ~done & (True if pairs.open is None else ~pairs.open.any(axis=1))
    ages, places = np.unique(last[closed], return_inverse=True)

    def reaching(times: Floats, counted: Floats) -> Floats:
        tally = np.bincount(np.searchsorted(ages, times, "right"), counted, len(ages) + 1)
        return np.asarray(np.cumsum(tally[::-1])[::-1][1:][places])

    after = weights * pairs.seen.any(axis=1)
    between = reaching(last, after) - reaching(np.nextafter(first, 0), after)
    share = between / reaching(last, weights)
    sooner, later = after[closed] @ (1 - share), (weights - after)[closed] @ share
    noise = np.sqrt(abs(weights[closed] @ (share * (1 - share))))
    if sooner - _SOONER * later > 3 * noise:
        yield Doubt(
            "Follow-up ends sooner after an event than before one, to judge by `end=`. If closing "
            "rules the other event out, as for a claim, it is no censoring, and risks and tau are "
            "overstated: give its dates, or its value in the event columns, in `competing=`.",
            "competing",
        )


def _always_an_event(pairs: Pairs) -> Iterator[str]:
    """No pair lacks both events, although several would if the pairs were shuffled."""
    first, second = pairs.weights @ ~pairs.seen
    if first * second >= _EXPECTED * pairs.n and pairs.seen.any(axis=1).all():
        yield Doubt(
            "No pair lacks both events. If pairs are in the data only because an event came, as "
            "with claims on which something was paid, tau is biased: give `selected='any-event'`. "
            "If instead follow-up cannot end before the first event, say so with `selected='no'`.",
            "selected",
        )


def _too_few(pairs: Pairs) -> Iterator[str]:
    consequence = "Expect wide intervals, and a result that leans on the priors."
    if pairs.n < FEW_PAIRS:
        yield Doubt(f"There are only {pairs.n} pairs. {consequence}", "few pairs")
    for name, events in zip(pairs.names, pairs.events, strict=True):
        if events < min(FEW_EVENTS, pairs.n):
            text = f"{name} has only {counted(events, 'event')} in {pairs.n:,} pairs."
            yield Doubt(f"{text} {consequence}", "few events")


def never_exceeds(pairs: Pairs, member: int, events: Flags) -> bool:
    """Whether this time never passes the other in the rows `events`, as by chance it would."""
    ends, weights, other = pairs.reached, pairs.weights, 1 - member
    # At one visit, a member that is still event-free has outlasted one that is not.
    at_visit = (pairs.lower[:, other] < ends[:, other]) & (pairs.lower[:, member] == ends[:, other])
    passes = (ends[:, member] > ends[:, other]) | (at_visit & (not pairs.resolution))
    if (events & passes).any():
        return False
    # Times on different scales never cross either, but then they would not if shuffled.
    order = np.argsort(ends[:, member])
    beyond = 1 - np.append(0, np.cumsum(weights[order])) / weights.sum()
    places = np.searchsorted(ends[order, member], ends[events, other], "right")
    return bool(weights[events] @ beyond[places] >= 10)


def _ordered(pairs: Pairs) -> list[str]:
    """One time is never followed beyond the other's event, although their ranges overlap."""
    return [
        Doubt(
            f"{pairs.names[j]} never exceeds an event in {pairs.names[k]}. If that event ends its "
            "follow-up, as death does for recurrence, part of tau is extrapolation: name it in "
            "`terminal=`. If it can only follow the other, give `sequential=True`, with the two "
            "dates or with the gap between the events as time 2.",
            "ordered",
        )
        for j, k in ((0, 1), (1, 0))
        if never_exceeds(pairs, j, pairs.seen[:, k])
    ]


def _composite(pairs: Pairs) -> Iterator[str]:
    """One time never exceeds the other, and has its event with it wherever it had none before."""
    tied = pairs.weights @ (pairs.seen.all(axis=1) & (pairs.upper[:, 0] == pairs.upper[:, 1]))
    for j, k in ((0, 1), (1, 0)):
        alone = pairs.weights @ (pairs.seen[:, k] & ~pairs.seen[:, j])
        if tied >= max(5, 2 * alone) and never_exceeds(pairs, j, pairs.seen[:, k]):
            own, other = pairs.names[k], pairs.names[j]
            yield Doubt(
                f"{other} never exceeds {own}, and the two end together in "
                f"{counted(tied, 'pair')}. If {other} is the earlier of two events, as "
                "progression-free survival is, this tau is neither that of the events nor that "
                f"of the times: give `terminal={own!r}` with `composite=True`.",
                "composite",
            )


def _told_apart(pairs: Pairs) -> list[str]:
    """Covariates in which a cluster's members differ more than strangers do, as arms of a trial."""
    assert pairs.clusters is not None
    assert pairs.origins is not None
    real = (pairs.origins >= 0).all(axis=1)
    weights, found = pairs.weights[real] / pairs.weights[real].sum(), []
    least = max(_OPPOSED, 3 / np.sqrt(len(np.unique(pairs.clusters[real]))))
    for name in pairs.covariates[0]:
        one, two = (frame[name][real] for frame in pairs.covariates)
        if one.dtype == float:
            among, strangers = weights @ (one - two) ** 2, 2 * np.cov(one, aweights=weights, ddof=0)
        else:
            shares = np.bincount(one.cat.codes, weights)
            among, strangers = weights @ (one != two), 1 - shares @ shares
        if among > (1 + least) * strangers:
            found.append(name)
    if not found:
        return []
    return [
        f"The members of a cluster are told apart by {listed(found)}. Tau is that of two members "
        "taken in either order, so a difference between them lowers it. For the dependence at "
        "given covariates, ask for `within=True`. For pairs with a first and a second member, give "
        "`id=` and `member=` in place of `cluster=`, and ask for the effects of 'members'."
    ]


def simultaneous(pairs: Pairs) -> list[str]:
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
    # An event in a terminal one's step is not counted at all, so there a smaller excess matters.
    lost = bool(step and any(pairs.latent))
    if not _clearly_over(float(share), expected, float(total), _LOST if lost else _EXCESS):
        return []
    found = f"in {counted(equal, 'pair')}, {share:.0%} of those compared"
    text = (
        f"The two times are exactly equal {found}. The models give simultaneous events no "
        "probability of their own, and may misjudge the dependence. Check whether one cause brings "
        "on both events, or one time was copied from the other."
    )
    if lost:
        text = (
            f"The two events are in the same step {found}, where the steps beside it suggest "
            f"{expected:.0%} at most. The model cannot follow that, and understates the cumulative "
            "incidence. If such events were only found at the terminal one, record them as "
            "censored there; or analyse the earlier of the two times, with `composite=True`."
        )
    return [Doubt(text, "equal times")]


def _on_one_date(pairs: Pairs) -> list[str]:
    """Members who entered together at different ages, and whose events came together too."""
    if not pairs.entries.any():
        return []
    both = (pairs.lower == pairs.upper).all(axis=1) & (np.ptp(pairs.entries, axis=1) > 0)
    if not both.any():
        return []
    since, weights = (pairs.upper - pairs.entries)[both], pairs.weights[both]
    gap, near = np.ptp(since, axis=1), _TOGETHER * since.max()
    close, total = weights @ (gap <= near), weights.sum()
    # Dependence alone puts about as many pairs in the next band of the same width.
    beside = weights @ ((gap > near) & (gap <= 2 * near))
    if close < 5 or not _clearly_over(close / total, beside / total, total):
        return []
    text = (
        f"In {counted(close, 'pair')}, {close / total:.0%} of those compared, the two events came "
        f"within {near:.2g} of each other in time since entry. One cause, such as an accident, may "
        "bring on both. The models take that for lasting dependence, so say so beside tau, and "
        "expect them to overstate the risk of a member that outlasts its partner."
    )
    return [Doubt(text, "one date")]


def _clearly_over(share: float, expected: float, total: float, excess: float = _EXCESS) -> bool:
    """By that excess, and two standard errors besides."""
    return bool(share - expected - 2 * np.sqrt(share * (1 - share) / total) >= excess)
