"""Delayed entry: a pair is in the data only because both were event-free at given times."""

from dataclasses import replace
from typing import Self

import numpy as np

from ...core.arrays import Floats, Integers
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Followed, Needed, Refuse, Scheme
from .columns import times_by_member


class Entry(Scheme):
    keyword = "entry"
    times: Floats

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        return cls(times_by_member(recorded, options, "entry")) if "entry" in options else None

    def recoded(self, recorded: Recorded) -> Recorded:
        """An event at its own entry, like one at zero, shows that times were rounded down."""
        at_entry = recorded.closing is None and bool((recorded.upper == self.times).any())
        return replace(recorded, rounded_down=at_entry)

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        entry, lower = self.times, pairs.lower
        if pairs.decisions.setdefault("rounded entry", self._rounded(pairs)):
            # Such pairs come and go at any moment of a step, so on average at its middle.
            half = pairs.resolution / 2
            entry = np.where(entry > 0, entry + pairs.step_end - half, 0.0)
            lower = np.where(pairs.seen, lower, np.maximum(lower - half, 0))
            note = (
                "Entry was read as rounded like the times. Entry after time 0, and the end of "
                "follow-up, are then taken at the middle of their steps."
            )
            pairs = replace(pairs, notes=(*pairs.notes, note))
        refuse(
            np.where(pairs.seen, pairs.upper <= entry, lower < entry * (1 - 1e-9)),
            "has an event by its entry, or ends before it,",
            "Times count from the origin, not from entry. If both were rounded down, as ages at "
            "the last birthday are, give `resolution=` and `count_from=0`. Otherwise correct "
            "those rows.",
        )
        # An interval may reach back past entry.
        return pairs.under(replace(self, times=entry), lower=np.maximum(lower, entry))

    def _rounded(self, pairs: Pairs) -> bool:
        """Counting from 1, entry at k is taken as exact unless some event is in step k."""
        if not pairs.resolution or not self.times.any():
            return False
        steps = self.times / pairs.resolution
        at_entry = pairs.unit is None and np.isclose(pairs.upper, self.times, 1e-9, 0).any()
        on_grid = np.allclose(steps, np.round(steps), 0, 0.01)
        return bool(on_grid and (pairs.count_from == 0 or at_entry))

    def scope(self, names: tuple[str, str]) -> str:
        return (
            "Pairs entered late, and only if both members were event-free. Results describe the "
            "population before that selection; below the earliest entries they are extrapolation."
        )

    def truncation(self) -> tuple[Floats, Needed]:
        return self.times, "neither"

    def follow_up(self, data: Followed) -> Followed:
        """Each pair is watched over a stretch of its own, so what counts is who is left."""
        return Followed(data.times, np.zeros_like(data.seen))

    def censoring(self, data: Followed) -> Followed:
        # Rounded, so that two equal stretches stay equal.
        since_entry = np.maximum(data.times - self.times, 0)
        return Followed(since_entry.astype(np.float32).astype(float), data.seen)

    def limits(self, imputed: Floats, rows: Integers) -> Floats:
        return imputed + self.times[rows]
