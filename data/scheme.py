"""The contract of a way of sampling pairs. Every method's default is plain sampling."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..core.arrays import Flags, Floats, Integers


class Followed(NamedTuple):
    """Right-censored pairs: the last axis is the member."""

    times: Floats
    seen: Flags


@dataclass(frozen=True, eq=False)
class Scheme:
    """Plain data, which is saved with a fit."""

    keyword: ClassVar[str]
    conflicts: ClassVar[Mapping[str, str]] = {}  # by an earlier scheme's keyword, the reason
    alters_margins: ClassVar[bool] = True  # so that a time by itself misleads, as in Kaplan-Meier

    times: Floats | None = None  # (rows, 2), if it has some for each pair
    members: tuple[bool, bool] = (False, False)  # the times that it concerns

    @classmethod
    def read(cls, recorded: Any, options: Any, missing: dict[str, Flags]) -> Self | None:
        """From the options and the `Recorded` pairs, if they ask for it."""
        raise NotImplementedError

    def recoded(self, recorded: Any) -> Any:
        """The `Recorded` pairs as the times that the model is of, before any are left out."""
        return recorded

    def applied(self, pairs: Any, refuse: "Refuse") -> Any:
        """The `Pairs` under this scheme, after refusing the rows that cannot be."""
        return pairs.under(self)

    def scope(self, names: tuple[str, str]) -> str:
        """What results describe, and which part of that rests on data."""
        raise NotImplementedError

    def warnings(self, pairs: Any) -> list[str]:
        return []

    def truncation(self) -> tuple[Floats, bool] | None:
        """Times a, if each likelihood is divided by P(T > a) or, with True, by one minus that."""
        return None

    def follow_up(self, data: Followed) -> Followed:
        """The times whose reverse Kaplan-Meier curve says how far pairs were followed."""
        return data

    def censoring(self, data: Followed) -> Followed:
        """The data in a form in which censoring is independent of the times."""
        return data

    def limits(self, imputed: Floats, rows: Integers) -> Floats:
        """These rows' censoring times, from those imputed in the form above."""
        return imputed

    def ends(self, times: Floats, limits: Floats) -> Floats:
        """Where simulated times are censored."""
        return limits

    def keeps(self, times: Floats, rows: Integers) -> Flags:
        """Which simulated pairs, at these rows, would be in the data."""
        return np.ones(len(times), dtype=bool)

    def take(self, rows: Integers | Flags) -> Self:
        return self if self.times is None else replace(self, times=self.times[rows])


# Takes the bad times as (pairs, 2), the problem, and the remedy.
type Refuse = Callable[[Flags, str, str], None]
