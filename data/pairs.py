"""Checked pairs of times: the one form in which data reach the models."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.wording import counted
from .regions import Region, Window
from .scheme import Scheme
from .truncation import Truncation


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
    # By covariate, each member's own column where the table had two, and the label of each code.
    member_columns: dict[str, list[str]] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    unit: str | None = None  # day, month, quarter or year from dates or durations; else None
    schemes: tuple[Scheme, ...] = ()  # how the pairs came to be in the data
    clusters: Integers | None = None  # of each row, where rows are not independent
    origins: Integers | None = None  # (rows, 2): each member's row in the table; -1 if it has none
    # Where the rows are pairs of a cluster's members, in both orders. Weights are then fractions,
    # such that each member counts once.
    exchangeable: bool = False
    open: Flags | None = None  # (rows, 2): the censored times that still run, if dates tell
    ages: Floats | None = None  # (rows, 2): from each time's origin to `as_of`, if dates tell
    keywords_read: dict[str, Any] = field(default_factory=dict)  # to read other rows alike
    decisions: dict[str, Any] = field(default_factory=dict)  # as in `Table`, like the next
    later: bool = False
    # What the user calls some columns, and the unit. They change what is shown, and no number.
    column_names: dict[str, str] = field(default_factory=dict)
    unit_name: str | None = None

    def called(self, column: str) -> str:
        return self.column_names.get(column, column)

    @property
    def shown_unit(self) -> str | None:
        """Such as "months", if the user or the data say."""
        return self.unit_name or (self.unit and f"{self.unit}s")

    def under(self, scheme: Scheme, **changes: Any) -> Self:
        return replace(self, schemes=(*self.schemes, scheme), **changes)

    # What the schemes say together. `Scheme` explains each.

    @property
    def keywords(self) -> list[str]:
        return [name for scheme in self.schemes for name in (*scheme.implies, scheme.keyword)]

    def truncations(self) -> list[Truncation]:
        found = (scheme.truncation() for scheme in self.schemes)
        return [Truncation(*one, self.resolution, self.concurrent) for one in found if one]

    @property
    def entries(self) -> Floats:
        """(rows, 2): the times at which a pair had to be event-free to be in the data."""
        late = [one.times for one in self.truncations() if one.needed == "neither"]
        return late[0] if late else np.zeros(self.lower.shape)

    def bounds(self) -> tuple[Floats, Floats]:
        found = self.lower, self.upper
        for scheme in self.schemes:
            found = scheme.bounds(*found)
        return found

    def outcomes(self, times: Floats) -> Floats:
        for scheme in self.schemes:
            times = scheme.outcomes(times)
        return times

    def regions(self, outcomes: Region) -> list[Region]:
        found = outcomes.meet(Region())
        for scheme in self.schemes:
            found = [part for region in found for part in scheme.regions(region)]
        return found

    def history(self, seen: Region) -> Region:
        for scheme in self.schemes:
            seen = scheme.history(seen)
        return seen

    def window(self, end: Floats | None = None, start: Floats | None = None) -> Window:
        """In log time; by default without bounds."""
        edge = np.full(2, np.inf)
        found = Window(edge if end is None else end, -edge if start is None else start)
        for scheme in self.schemes:
            found = scheme.window(found)
        return found

    def censored(self, times: Floats, limits: Floats) -> tuple[Floats, Floats]:
        for scheme in self.schemes:
            times, limits = scheme.censored(times, limits, self.resolution)
        return times, limits

    @property
    def concurrent(self) -> bool:
        return all(scheme.concurrent for scheme in self.schemes)

    @property
    def competing(self) -> Floats | None:
        return next((x for scheme in self.schemes if (x := scheme.competing()) is not None), None)

    @property
    def survivors(self) -> str:
        """Who counts as surviving, where that needs saying."""
        return (self.competing is not None) * (
            "To survive, or to have had no event, includes having had the competing one: survival "
            "is one minus the cumulative incidence, and hazards are the subdistribution's."
        )

    @property
    def cured(self) -> tuple[bool, bool]:
        return _either([scheme.cured for scheme in self.schemes])

    @property
    def latent(self) -> tuple[bool, bool]:
        return _either([scheme.latent for scheme in self.schemes])

    @property
    def combined(self) -> tuple[bool, bool]:
        return _either([scheme.combined for scheme in self.schemes])

    @property
    def latent_names(self) -> tuple[str, str]:
        """Of the model's times. Behind a composite time lies another, which needs its own."""
        first, second = (
            latent_name(*self.names[::order]) if combined else self.names[::order][0]
            for order, combined in zip((1, -1), self.combined, strict=True)
        )
        return first, second

    @property
    def ended(self) -> Flags:
        """Where a time as recorded has its event. A composite one has it at the other's too."""
        reached = self.lower >= (self.upper if self.resolution else self.lower)[:, ::-1]
        return self.seen | (self.seen[:, ::-1] & reached & self.combined)

    def scope(self) -> list[str]:
        """Sentences on how the pairs were sampled, and so on what results mean."""
        sandwich = (
            f"The intervals allow for the {self.sandwich_for} by a sandwich estimate: they come "
            f"from a Student t around a {'pairwise' if self.nested else 'weighted'} likelihood's "
            "mode, and not from a full posterior."
        )
        found = [scheme.scope(self.names) for scheme in self.schemes]
        return found if self.clusters is None else [*found, sandwich]

    @property
    def weighted(self) -> bool:
        """Whether `weights` are sampling weights, so that each row is still one pair."""
        return "sampling_weights" in self.keywords

    @property
    def nested(self) -> bool:
        """Whether the clusters are the user's. Else, under sampling weights, each pair is one."""
        return "cluster" in self.keywords_read if self.weighted else self.clusters is not None

    @property
    def sandwich_for(self) -> str:
        return " and ".join(["clusters"] * self.nested + ["sampling weights"] * self.weighted)

    @property
    def counts(self) -> Floats:
        """(rows,): how many pairs were seen."""
        return np.ones(len(self.weights)) if self.weighted else self.weights

    @property
    def counted(self) -> str:
        """Such as "197 pairs", or "10,513 members in 181 clusters"."""
        size = counted(self.size, "member" if self.exchangeable else "pair")
        if self.clusters is None or not self.nested:
            return size
        return f"{size} in {counted(len(np.unique(self.clusters)), 'cluster')}"

    @property
    def n(self) -> int:
        """The number of pairs, counting weights."""
        return round(float(self.weights.sum()))

    @property
    def size(self) -> int:
        """What users count: the members of clusters, or else `n`."""
        if self.exchangeable and self.origins is not None:
            return len(np.setdiff1d(self.origins, -1))
        return self.n

    @property
    def step_end(self) -> float:
        """How far the end of a rounded time's step lies beyond its recorded value."""
        return self.resolution * (1 - self.count_from)

    @property
    def shared_step(self) -> float:
        """Where time 2 follows time 1: the length of the step that both count, if they do.

        Both count the day of the first event if they come from dates, or if they count from 0.
        """
        shared = not self.concurrent and ("dates" in self.keywords_read or self.count_from == 0)
        return self.resolution if shared else 0.0

    @property
    def seen(self) -> Flags:
        """Where the event is known to have happened."""
        return np.isfinite(self.upper)

    @property
    def events(self) -> tuple[int, int]:
        """The number of events in each time, counting weights."""
        first, second = self.counts @ self.seen
        return round(float(first)), round(float(second))

    @property
    def reached(self) -> Floats:
        """The end of each event's interval, or the censoring time."""
        return np.where(self.seen, self.upper, self.lower)

    @property
    def times(self) -> Floats:
        """One number a time: the event, the middle of its interval, or the censoring time."""
        return np.where(self.seen, (self.lower + self.upper) / 2, self.lower)


def latent_name(composite: str, terminal: str) -> str:
    return f"{composite} without {terminal}"


def _either(flags: list[tuple[bool, bool]]) -> tuple[bool, bool]:
    return any(first for first, _ in flags), any(second for _, second in flags)
