"""A terminal event, which ends follow-up for the other.

The likelihood is right as it is, since that censoring is ignorable given the terminal time.
"""

from typing import Self

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.wording import counted
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Followed, Refuse, Scheme
from .columns import members_named


class Terminal(Scheme):
    keyword = "terminal"

    @property
    def member(self) -> int:
        return self.members.index(True)

    @classmethod
    def read(
        cls, recorded: Recorded, options: DataOptions, missing: dict[str, Flags]
    ) -> Self | None:
        return (
            cls(members=members_named(recorded, options, "terminal"))
            if "terminal" in options
            else None
        )

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        own, other, lower = self.member, 1 - self.member, pairs.lower.copy()
        late = np.zeros_like(pairs.seen)
        end = pairs.upper[:, own] * (1 + 1e-9)
        late[:, other] = (
            np.where(
                pairs.seen[:, other] * pairs.resolution, pairs.upper[:, other], lower[:, other]
            )
            > end
        )
        refuse(
            late,
            f"goes beyond the event of {pairs.names[own]}",
            "A terminal event ends follow-up for the other time. Censor that there, or leave out "
            "--terminal.",
        )
        # Follow-up ended with the event, somewhere inside its step and not at the end of it.
        cut = ~pairs.seen[:, other] & np.isclose(lower[:, other], pairs.upper[:, own], 1e-9, 0)
        lower[cut, other] = pairs.times[cut, own]
        return pairs.under(self, lower=lower)

    def warnings(self, pairs: Pairs) -> list[str]:
        wide = pairs.seen.all(axis=1) & (pairs.lower < pairs.upper).all(axis=1)
        tied = pairs.weights @ (wide & (pairs.upper.min(axis=1) > pairs.lower.max(axis=1)))
        if tied < max(5, 0.2 * pairs.events[1 - self.member]):
            return []
        return [
            f"In {counted(float(tied), 'pair')} both events fall in one step of time. The fit does "
            "not use that the terminal one came last, which can bias tau. Use finer times if "
            "there are any."
        ]

    def scope(self, names: tuple[str, str]) -> str:
        own, other = names[self.member], names[1 - self.member]
        return (
            f"The event of {own} ends follow-up for {other}. The data show only what happens "
            "before it, so tau among orderable pairs rests on data, and the rest is extrapolation."
        )

    def censoring(self, data: Followed) -> Followed:
        both = [self.member] * 2
        return Followed(data.times[:, both], data.seen[:, both])

    def follow_up(self, data: Followed) -> Followed:
        return self.censoring(data)

    def ends(self, times: Floats, limits: Floats) -> Floats:
        return np.where(self.members, limits, np.minimum(limits, times[:, [self.member]]))
