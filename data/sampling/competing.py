"""Competing risks: another event rules this one out, whose time is then infinite.

Such a member is censored at the end of follow-up that it would have had. The usual likelihood is
then that of the joint cumulative incidence, and assumes nothing of the competing event.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import counted
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Refuse, Scheme
from .columns import times_by_member
from .ends import drawn_ends


@dataclass(frozen=True, eq=False)
class Competing(Scheme):
    """`times` are the competing events', and infinite where none was seen."""

    keyword = "competing"
    alters_margins = False
    conflicts: ClassVar = {
        "entry": "late entry hides competing events, and the weights for that are not built in. "
        "Keep the pairs that were followed from time 0.",
        "terminal": "a terminal event is itself a competing one, and a second is not built in. "
        "Count both as the terminal event.",
        "sequential": "where time 1 is ruled out, time 2 never starts, and has no law to report. "
        "Give both times from the origin.",
    }
    times: Floats
    ends: Floats | None = None  # of the recorded pairs' follow-up, if known; only while reading

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if "competing" not in options:
            return None
        if recorded.competed is None or not recorded.competed.any():
            if recorded.table.later:  # such as the open cases, to be forecast
                return None
            raise InputError(
                "No event is ruled out by the one in `competing=`. Give the value that marks it in "
                "the event columns or, with `dates=`, the column of its date."
            )
        times, lower = np.where(recorded.competed, recorded.lower, np.inf), recorded.lower
        censored = np.isinf(recorded.upper) & ~recorded.competed & ~np.isnan(lower)
        if (calendar := recorded.calendar) is not None and "followed" not in options:
            ends = calendar.as_of - calendar.origins + 1
            known = not np.isnan(calendar.as_of) and (lower == ends)[censored].all()
            return cls(times, ends=ends if known else None)
        if "followed" not in options:
            return cls(times)
        if calendar is not None:
            raise InputError("With `dates=`, `as_of=` gives the follow-up. Leave out `followed=`.")
        ends = times_by_member(recorded, options, "followed")
        there = np.isclose(lower, ends, 1e-6, 0)
        remedy = (
            "`followed=` is how long each would have been followed, had no event of either kind "
            "come. If that is not known, leave it out."
        )
        problem = "goes beyond `followed=`, or is censored before it,"
        recorded.refuse(~there & ((lower > ends) | (censored & (lower < ends))), problem, remedy)
        if there[recorded.competed].all():
            raise InputError(f"Follow-up always ends at the competing event. {remedy}")
        return cls(times, ends=ends)

    def recoded(self, recorded: Recorded) -> Recorded:
        ends = recorded.lower if self.ends is None else self.ends
        lower = np.where(np.isfinite(self.times), ends, recorded.lower)
        return replace(recorded, lower=lower, rounded_down=bool((self.times == 0).any()))

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        how = ""
        if self.ends is None:
            how = ", which was drawn from the others' follow-up, given the partner's"
            if "weights" in pairs.keywords_read and (pairs.weights > 1).any():
                raise InputError(
                    "Under `competing=` each pair needs an end of follow-up of its own. With "
                    "`weights=`, give those in `followed=` or `as_of=`; or give each pair a row."
                )
        assert pairs.origins is not None
        count = len(np.unique(pairs.origins[np.isfinite(self.times)]))
        note = (
            f"A competing event came first in {counted(count, 'row')}. Such a time counts as "
            f"censored, at the end of follow-up that it would have had{how}."
        )
        scheme = replace(self, times=self.times + pairs.step_end)
        return pairs.under(scheme, notes=(*pairs.notes, note))

    def completed(self, pairs: Pairs) -> Pairs:
        if self.ends is not None:
            return pairs
        hidden = np.isfinite(self.times)
        pairs = replace(pairs, lower=np.where(hidden, self.times, pairs.lower))
        return replace(pairs, lower=np.where(hidden, drawn_ends(pairs, hidden), pairs.lower))

    def ended_by(self, limits: Floats) -> Self:
        return replace(self, times=np.where(self.times <= limits * (1 + 1e-9), self.times, np.inf))

    def competing(self) -> Floats | None:
        return self.times

    def scope(self, names: tuple[str, str]) -> str:
        return (
            "A competing event can rule an event out, and such a time was censored at the end of "
            "follow-up that it would have had. Probabilities are of cumulative incidence, and "
            "hazards those of the subdistribution. Pairs that never have an event are tied, so "
            "report tau among orderable pairs; the rest of tau is extrapolation."
        )
