"""Selection: a pair is in the data only because an event came within its follow-up."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..regions import Window
from ..scheme import Followed, Refuse, Scheme
from .columns import times_by_member


class AnyEvent(Scheme):
    keyword = "selected"
    conflicts: ClassVar = {
        "entry": "the chance of both selections is not built in. Keep the pairs that were "
        "followed from time 0.",
        "sequential": "the first event is then always that of time 1, and the data cannot say "
        "how many pairs wait for it. Add those pairs, with time 1 censored.",
    }
    times: Floats

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if options.get("selected") != "any-event":
            if "followed" in options:
                raise InputError(
                    "`followed=` is for `selected='any-event'`. Give that too, or leave it out."
                )
            return None
        if recorded.closing is None and "followed" in options:
            return cls(times_by_member(recorded, options, "followed"))
        if recorded.closing is None or "followed" in options:
            raise InputError(
                "`selected='any-event'` needs each pair's length of follow-up, even where both "
                "events were seen. Give its column in `followed=`; with `dates=`, `end=` and "
                "`as_of=` give it instead."
            )
        recorded.times[0].refuse(
            np.isnan(recorded.closing).any(axis=1) & ~np.isnan(recorded.lower[:, 0]),
            "has no closing date, which `selected='any-event'` needs for every case,",
            "Give `end=`, and `as_of=` for the cases still open.",
        )
        return cls(recorded.closing)

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        ends = self.times + pairs.step_end
        refuse(
            np.column_stack([~pairs.seen.any(axis=1)] * 2),
            "has no event, and nor has the other time,",
            "Under `selected='any-event'` no such pair can be in the data. Correct it, or leave "
            "out `selected=`.",
        )
        cut = pairs.censored(pairs.upper, ends)[1]  # a terminal event ends follow-up sooner
        refuse(
            np.where(
                pairs.seen, pairs.upper > ends * (1 + 1e-9), ~np.isclose(pairs.lower, cut, 1e-6, 0)
            ),
            "has an event after `followed=`, or is censored at another time,",
            "Correct those rows. If the two times are followed for different lengths, give a "
            "column for each.",
        )
        refuse(
            pairs.outcomes(ends) != ends,
            "is followed for longer than the terminal event,",
            "Its event can be seen only while the terminal one can. Give one length for both.",
        )
        return pairs.under(replace(self, times=ends))

    def scope(self, names: tuple[str, str]) -> str:
        return (
            "Only pairs with an event were recorded. Results describe the population before that "
            "selection, in which the share with no event in follow-up rests on the model. Tau "
            "among orderable pairs leaves those out."
        )

    def truncation(self) -> tuple[Floats, bool]:
        return self.times, True

    def ended_by(self, limits: Floats) -> Self:
        return replace(self, times=np.minimum(self.times, limits))

    def follow_up(self, data: Followed) -> Followed:
        return Followed(self.times, np.zeros_like(data.seen))

    def window(self, window: Window) -> Window:
        return window._replace(selected=True)

    def one_by_one(self, data: Followed) -> Followed:
        return Followed(data.times * np.nan, data.seen)

    def censoring(self, data: Followed) -> Followed:
        return self.follow_up(data)

    def keeps(self, times: Floats, rows: Integers) -> Flags:
        return np.asarray((times <= self.times[rows]).any(axis=1))
