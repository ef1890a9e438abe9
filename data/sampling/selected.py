"""Selection: a pair is in the data only because events came within its follow-up."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Floats
from ...core.cautions import Doubt
from ...core.errors import InputError
from ...core.wording import listed
from ..columns.layouts import Recorded
from ..columns.times import heaped
from ..options import DataOptions
from ..pairs import Pairs
from ..regions import Window
from ..scheme import Followed, Needed, Refuse, Scheme
from .columns import members_named, times_by_member

_SUM_SLACK = 1e-3  # of follow-up, as two times and their sum are each written to a few digits
_BLANKS = 10  # that the newest cases should have, before it is no chance that they have none


class Selected(Scheme):
    """`members` are the times that are right-truncated. With none, either event will do."""

    keyword = "selected"
    conflicts: ClassVar = {
        "entry": "the chance of both selections is not built in. Keep the pairs that were "
        "followed from time 0.",
    }
    times: Floats  # the ends of follow-up; where time 2 follows time 1, the second is of their sum

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if (given := options.get("selected", "no")) == "no":
            if "followed" in options and "competing" not in options:
                raise InputError(
                    "`followed=` is for `selected=`, as in `selected='any-event'`, and for "
                    "`competing=`. Give that too, or leave it out."
                )
            if "selected" not in options and not recorded.table.later:
                recorded.table.warnings.extend(_never_blank(recorded))
            return None
        members = _needed(recorded, options)
        if any(members) and "competing" in options:
            raise InputError(
                "`selected=` and `competing=` do not go together where a named event had to come: "
                "pairs in which it was ruled out are never on file, so cannot be counted. Add them."
            )
        finished = all(members) or (any(members) and "terminal" in options)
        kept = ~np.isnan(recorded.lower).any(axis=1)
        waiting = (np.isinf(recorded.upper[kept]) & members).any()
        if finished and waiting and recorded.table.later:  # the open cases, to be forecast
            return None
        if recorded.closing is None and "followed" in options:
            return cls(times_by_member(recorded, options, "followed"), members)
        if recorded.closing is None or "followed" in options:
            raise InputError(
                f"`selected={given!r}` needs each pair's length of follow-up, even where both "
                "events were seen. Give its column in `followed=`; with `dates=`, `end=` and "
                "`as_of=` give it instead."
            )
        recorded.times[0].refuse(
            np.isnan(recorded.closing).any(axis=1) & ~np.isnan(recorded.lower[:, 0]),
            f"has no closing date, which `selected={given!r}` needs for every case,",
            "Give `end=`, and `as_of=` for the cases still open.",
        )
        if "competing" in options:  # follow-up would have gone on past that event
            if "end" in options or "as_of" not in options or recorded.calendar is None:
                raise InputError(
                    "`selected=` with `competing=` needs the end of follow-up that each case would "
                    "have had. Give `as_of=`, and no `end=`."
                )
            return cls(recorded.calendar.as_of - recorded.calendar.origins + 1, members)
        if any(members) and "end" in options and not recorded.table.later:
            recorded.table.warnings.append(
                "A case was taken to be on file only if its event came by its date in `end=`. If "
                "cases close only after that event, this biases every result: give `as_of=` alone."
            )
        return cls(recorded.closing, members)

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        if any(self.members):
            lacking, problem = ~pairs.seen & self.members, "has no event"
        else:
            lacking = np.column_stack([~pairs.seen.any(axis=1)] * 2)
            problem = "has no event, and nor has the other time,"
        refuse(
            lacking,
            problem,
            f"Under `selected={pairs.keywords_read['selected']!r}` no such pair can be in the "
            "data. Correct it, or leave out `selected=`.",
        )
        ends = self.times + pairs.step_end + [0, pairs.shared_step]
        cut = pairs.censored(pairs.upper, ends)[1]  # a terminal event ends follow-up sooner
        reached = pairs.upper if pairs.concurrent else pairs.upper.cumsum(axis=1)
        slack = ends * (1e-6 if pairs.concurrent else _SUM_SLACK)
        refuse(
            np.where(pairs.seen, reached - ends, np.abs(pairs.lower - cut)) > slack,
            "has an event after `followed=`, or is censored at another time,",
            "Correct those rows. If the two times are followed for different lengths, give a "
            "column for each.",
        )
        refuse(
            pairs.outcomes(ends) != ends,
            "is followed for longer than the terminal event,",
            "Its event can be seen only while the terminal one can. Give one length for both.",
        )
        if (terminal := pairs.window().terminal) is not None and self.members[1 - terminal]:
            raise InputError(
                "`terminal=` and `selected=` do not go together where the other event had to come: "
                "the chance that it comes first is not built in. Add the pairs without it."
            )
        return pairs.under(replace(self, times=ends))

    def scope(self, names: tuple[str, str]) -> str:
        if needed := [name for name, own in zip(names, self.members, strict=True) if own]:
            return (
                f"A pair was recorded only once {' and '.join(needed)} had ended. Results describe "
                "the population before that selection, in which the share beyond the longest "
                "follow-up rests on the model. Tau among orderable pairs leaves those out."
            )
        return (
            "Only pairs with an event were recorded. Results describe the population before that "
            "selection, in which the share with no event in follow-up rests on the model. Tau "
            "among orderable pairs leaves those out."
        )

    def truncation(self) -> tuple[Floats, Needed]:
        if any(self.members):
            return np.where(self.members, self.times, np.inf), "each"
        return self.times, "either"

    def ended_by(self, limits: Floats) -> Self:
        return replace(self, times=np.minimum(self.times, limits))

    def follow_up(self, data: Followed) -> Followed:
        return Followed(self.times, np.zeros_like(data.seen))

    def window(self, window: Window) -> Window:
        return window._replace(selected=True, needed=self.members)

    def one_by_one(self, data: Followed) -> Followed:
        return Followed(data.times * np.nan, data.seen)

    def censoring(self, data: Followed) -> Followed:
        return self.follow_up(data)


def _needed(recorded: Recorded, options: DataOptions) -> tuple[bool, bool]:
    given, sequential = options["selected"], bool(options.get("sequential"))
    if given == "any-event" and sequential:
        raise InputError(
            "`sequential=True` and `selected='any-event'` do not go together: the first event is "
            "always that of time 1. Name that time in `selected=`."
        )
    if given in ("any-event", "both-events"):
        return (given == "both-events",) * 2
    first, second = members_named(recorded, options, "selected", "'any-event', 'both-events', ")
    return first or sequential, second


def _never_blank(recorded: Recorded) -> list[str]:
    """Dates that every case has, though many are younger than the others' delays."""
    known = ~np.isnan(recorded.lower).any(axis=1)
    if (calendar := recorded.calendar) is None or not known.any():
        return []
    starts, delays, found = calendar.origins[known], recorded.upper[known], []
    for column, start, delay in zip(recorded.times, starts.T, delays.T, strict=True):
        if np.isfinite(delay).all():
            ages = np.fmax(calendar.as_of + 1, (start + delay).max()) - start
            blanks = (1 - np.searchsorted(np.sort(delay), ages, "right") / len(ages)).sum()
            found += [column.name] * int(blanks >= _BLANKS and not heaped(ages - delay))
    if not found:
        return []
    advice = "both-events" if len(found) == 2 else found[0]
    text = (
        f"No date is blank in {listed(found)}, though some cases are too new to be sure of one. If "
        "a case is on file only once it has that date, long times are missing and every result is "
        f"biased: give `selected={advice!r}` with `as_of=`. If not, say so with `selected='no'`."
    )
    return [Doubt(text, "selected")]
