"""Checked pairs of times: the one form in which data reach the models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """Two times a row, each known to lie in (lower, upper].

    An event seen exactly has lower == upper, and a right-censored time has upper == inf.
    Rounded, left- and interval-censored times are the other intervals.
    """

    lower: Floats  # (rows, 2)
    upper: Floats  # (rows, 2)
    weights: Floats  # (rows,), how many pairs each row stands for
    # One frame a member, with the same columns: float64 for numbers, else categorical text.
    covariates: tuple[pd.DataFrame, pd.DataFrame]
    names: tuple[str, str]
    resolution: float = 0.0  # the step to which times were rounded; 0 if they were not
    count_from: int = 1  # what a rounded time in the first step is recorded as
    notes: tuple[str, ...] = ()  # how the input was read
    warnings: tuple[str, ...] = ()
    own_order: tuple[str, ...] = ()  # the covariates whose categories came in their owner's order
    unit: str | None = None  # "day" if the times were dates or durations; None if plain numbers

    @property
    def n(self) -> int:
        """The number of pairs, counting weights."""
        return round(float(self.weights.sum()))

    @property
    def step_end(self) -> float:
        """How far the end of a rounded time's step lies beyond its recorded value."""
        return self.resolution * (1 - self.count_from)

    @property
    def seen(self) -> Flags:
        """Where the event is known to have happened."""
        return np.isfinite(self.upper)

    @property
    def events(self) -> tuple[int, int]:
        """The number of events in each time, counting weights."""
        first, second = self.weights @ self.seen
        return round(float(first)), round(float(second))

    @property
    def times(self) -> Floats:
        """One number a time: the event, the middle of its interval, or the censoring time."""
        return np.where(self.seen, (self.lower + self.upper) / 2, self.lower)
