"""A terminal event, which ends follow-up for the other: semi-competing risks.

That censoring is ignorable given the terminal time, so exact times have the usual likelihood.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from ...core.arrays import Floats
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..regions import Region, Window
from ..scheme import Followed, Refuse, Scheme, step_end
from ..table import TEXT
from .columns import members_named

_SINGLE_PRECISION = 2e-7  # a file may hold one time so, and the same time in full beside it


class Terminal(Scheme):
    keyword = "terminal"

    @property
    def member(self) -> int:
        return self.members.index(True)

    @property
    def other(self) -> int:
        return 1 - self.member

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if "terminal" not in options or options.get("composite"):
            return None
        return cls(members=members_named(recorded, options, "terminal"))

    def recoded(self, recorded: Recorded) -> Recorded:
        lower, upper = recorded.lower.copy(), recorded.upper.copy()
        end = lower[:, self.member]
        # A blank time, or any date without an event, was censored at the end of follow-up.
        cells = recorded.times[self.other].cells.iloc[recorded.rows[:, self.other]]
        blank = ~cells.astype(TEXT).str.contains(r"\d", na=False).to_numpy(bool)
        closed = np.isinf(upper[:, self.other]) & (blank | (recorded.closing is not None))
        lower[closed, self.other] = np.minimum(lower[:, self.other], end)[closed]
        for bound in (lower, upper):
            same = np.isclose(bound[:, self.other], end, _SINGLE_PRECISION, 0)
            bound[same, self.other] = end[same]
        return replace(recorded, lower=lower, upper=upper)

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        reached = np.where(pairs.seen & bool(pairs.resolution), pairs.upper, pairs.lower)
        refuse(
            reached > pairs.upper[:, [self.member]] * (1 + 1e-9),
            f"goes beyond the event of {pairs.names[self.member]}",
            "A terminal event ends follow-up for the other time. Censor that there, or leave out "
            "`terminal=`.",
        )
        # To enter for the other time, a pair must have been free of the terminal event too.
        entries = np.where(self.members, pairs.entries.max(axis=1, keepdims=True), pairs.entries)
        schemes = [replace(s, times=entries) if s.truncation() else s for s in pairs.schemes]
        return replace(pairs, schemes=(*schemes, self))

    def scope(self, names: tuple[str, str]) -> str:
        own, other = names[self.member], names[self.other]
        return (
            f"The event of {own} ends follow-up for {other}. The data show only what happens "
            "before it, so tau among orderable pairs rests on data, and the rest is extrapolation."
        )

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Where the terminal event lies in (l, u], all that is kept of the other is T > l.

        "It came in (l, u] too, but first" and "it did not come" are not rectangles. Their union is.
        """
        start, end = lower[:, self.member], upper[:, self.member]
        lower, upper = lower.copy(), upper.copy()
        own = upper[:, self.other]
        upper[:, self.other] = np.where(np.isfinite(own), np.minimum(own, end), np.inf)
        inside = (start < end) & np.isfinite(end) & (lower[:, self.other] >= start * (1 - 1e-9))
        lower[inside, self.other], upper[inside, self.other] = start[inside], np.inf
        return lower, upper

    def outcomes(self, times: Floats) -> Floats:
        return np.where(times > times[..., [self.member]], np.inf, times)

    def regions(self, outcomes: Region) -> list[Region]:
        lower, upper = outcomes.spans[self.other]
        if upper < np.inf:
            return outcomes.meet(Region(earlier=self.other))
        if not lower:
            return [outcomes]
        ended = Region.of(self.member, outcomes.spans[self.member])
        return [outcomes, *ended.meet(Region.of(self.other, (0.0, lower), earlier=self.member))]

    def history(self, seen: Region) -> Region:
        """To be seen with or without the other event, a pair must have been free of this one."""
        lower, upper = seen.spans[self.other]
        free = Region(earlier=self.other) if upper < np.inf else Region.beyond(lower, lower)
        return seen.meet(free)[0]

    @property
    def latent(self) -> tuple[bool, bool]:
        return self.members[::-1]

    def follow_up(self, data: Followed) -> Followed:
        return self.censoring(data)

    def window(self, window: Window) -> Window:
        return window._replace(terminal=self.member)

    def one_by_one(self, data: Followed) -> Followed:
        return Followed(np.where(self.members, data.times, np.nan), data.seen)

    def censoring(self, data: Followed) -> Followed:
        both = [self.member] * 2
        return Followed(data.times[:, both], data.seen[:, both])

    def censored(self, times: Floats, limits: Floats, step: float) -> tuple[Floats, Floats]:
        ended = np.minimum(limits, step_end(times[:, [self.member]], step))
        return self.outcomes(times), np.where(self.members, limits, ended)
