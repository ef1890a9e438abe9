"""Delayed entry: a pair is in the data only because both were event-free at given times."""

from typing import Self

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Followed, Refuse, Scheme
from .columns import times_by_member


class Entry(Scheme):
    keyword = "entry"
    times: Floats

    @classmethod
    def read(
        cls, recorded: Recorded, options: DataOptions, missing: dict[str, Flags]
    ) -> Self | None:
        return (
            cls(times_by_member(recorded, options, "entry", missing))
            if "entry" in options
            else None
        )

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        refuse(
            np.where(pairs.seen, pairs.upper <= self.times, pairs.lower < self.times),
            "has an event by its entry, or ends before it,",
            "Times count from the origin, not from entry. Correct those rows, or remove them.",
        )
        # An interval may reach back past entry.
        return pairs.under(self, lower=np.maximum(pairs.lower, self.times))

    def scope(self, names: tuple[str, str]) -> str:
        return (
            "Pairs entered late, and only if both members were event-free. Results describe the "
            "population before that selection; below the earliest entries they are extrapolation."
        )

    def truncation(self) -> tuple[Floats, bool]:
        return self.times, False

    def follow_up(self, data: Followed) -> Followed:
        """Each pair is watched over a stretch of its own, so what counts is who is left."""
        return Followed(data.times, np.zeros_like(data.seen))

    def censoring(self, data: Followed) -> Followed:
        # Rounded, so that two equal stretches stay equal.
        return Followed(
            np.maximum(data.times - self.times, 0).astype(np.float32).astype(float), data.seen
        )

    def limits(self, imputed: Floats, rows: Integers) -> Floats:
        return imputed + self.times[rows]

    def keeps(self, times: Floats, rows: Integers) -> Flags:
        return np.asarray((times > self.times[rows]).all(axis=1))
