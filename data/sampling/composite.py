"""A composite time: the earlier of its own event and a terminal one, as progression-free survival.

The model is of the two events, as under a terminal event. Outcomes are the times as recorded.
"""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import counted
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import latent_name
from ..regions import Region
from ..scheme import Followed, step_end
from .columns import members_named
from .terminal import Terminal


class Composite(Terminal):
    keyword = "composite"
    implies: ClassVar = ("terminal",)

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if not options.get("composite"):
            return None
        if "terminal" not in options:
            raise InputError(
                "`composite=True` says that one time ends at either event. Name the other time, "
                "whose event ends both, in `terminal=`."
            )
        return cls(members=members_named(recorded, options, "terminal"))

    def recoded(self, recorded: Recorded) -> Recorded:
        """An event that ends with the terminal one is that event, and the other had not come."""
        recorded = super().recoded(recorded)
        upper = recorded.upper.copy()
        tied = np.isfinite(upper[:, self.member]) & (upper[:, 0] == upper[:, 1])
        upper[tied, self.other] = np.inf
        own, other = recorded.names[self.member], recorded.names[self.other]
        table = recorded.table
        if tied.any():
            table.notes.append(
                f"In {counted(int(tied.sum()), 'row')} {other} ends with the event of {own}. Those "
                f"are read as that event alone, with no earlier event of {other}'s own."
            )
        elif not table.later:
            table.warnings.append(
                f"{other} never has its event at that of {own}, as a composite time would. It was "
                f"taken to end there all the same; if it does not, leave out `composite=True`."
            )
        return replace(recorded, upper=upper)

    def scope(self, names: tuple[str, str]) -> str:
        own, other = names[self.member], names[self.other]
        return (
            f"{other} ends at its own event or at that of {own}, whichever comes first. The model "
            f"is of {latent_name(other, own)}, the latent time to its own event, and so are tau, K "
            "and the generator. They are extrapolation where the terminal event comes first. "
            "tau_composite, predictions and simulated times are of the times as recorded."
        )

    def outcomes(self, times: Floats) -> Floats:
        return np.minimum(times, times[..., [self.member]])

    def regions(self, outcomes: Region) -> list[Region]:
        lower, upper = span = outcomes.spans[self.other]
        if upper == np.inf:
            return outcomes.meet(Region.beyond(lower, lower))
        ended = Region.of(self.member, outcomes.spans[self.member])
        return [
            *outcomes.meet(Region(earlier=self.other)),
            *ended.meet(Region.of(self.member, span, earlier=self.member)),
        ]

    @property
    def latent(self) -> tuple[bool, bool]:
        return False, False

    @property
    def combined(self) -> tuple[bool, bool]:
        return self.members[::-1]

    def one_by_one(self, data: Followed) -> Followed:
        ended = data.seen[:, self.member] & (data.times[:, 0] == data.times[:, 1])
        return Followed(data.times, data.seen | ended[:, None])

    def censored(self, times: Floats, limits: Floats, step: float) -> tuple[Floats, Floats]:
        """An event in the terminal one's step is recorded as a tie, and so is not seen."""
        end = np.where(times <= limits, times, np.inf)[:, [self.member]]
        hidden = (step_end(times, step) >= step_end(end, step)) & ~np.array(self.members)
        return np.where(hidden, np.inf, times), super().censored(times, limits, step)[1]
