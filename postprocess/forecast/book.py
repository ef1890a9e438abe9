"""A book: pairs as they stand today, and which of their times still run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.distinct import row_codes
from ...data.pairs import Pairs
from ...data.scheme import Followed
from ...models.subsets import covariate_columns, take

_LATE = 1e300  # a time after all that was seen


@dataclass(frozen=True, eq=False)
class Book:
    """A censored time that is still followed has reached the value at which it is censored."""

    pairs: Pairs
    followed: Flags  # (rows, 2)
    amounts: Floats | None = None  # (rows, 2): what each event brings, unless they are counted
    # (rows, draws), for claims not on file: their number is Poisson, with the weight times this.
    volumes: Floats | None = None
    hidden: Floats | None = None  # (rows, 2), for those: the share that the data can never show

    @classmethod
    def all_followed(cls, pairs: Pairs) -> Self:
        return cls(pairs, np.ones(pairs.lower.shape, bool))

    def take(self, rows: Integers) -> Self:
        pairs = take(self.pairs, rows, self.pairs.weights[rows])
        more = (None if x is None else x[rows] for x in (self.amounts, self.volumes, self.hidden))
        return type(self)(pairs, self.followed[rows], *more)

    def at_usual_volumes(self) -> Self:
        return self if self.volumes is None else replace(self, volumes=np.ones((len(self.ages), 1)))

    def merged(self) -> tuple[Self, Integers]:
        """With equal rows as one of their total weight, and each row's place in that."""
        pairs = self.pairs
        each = self.values.T, pairs.lower, pairs.upper, self.running, self.ruled_out, self.durations
        numbers = [column for array in each for column in array.T]
        numbers += [] if self.volumes is None else [self.volumes[:, 0]]
        places = row_codes([*numbers, *covariate_columns(pairs.covariates)], len(pairs.weights))
        book = self.take(np.unique(places, return_index=True)[1])
        weights = np.bincount(places, pairs.weights)
        return replace(book, pairs=replace(book.pairs, weights=weights)), places

    @cached_property
    def pending(self) -> Flags:
        """(rows, 2): the events that have not come, and still can."""
        pairs = self.pairs
        times = pairs.outcomes(np.where(pairs.seen, pairs.upper, _LATE))
        return np.asarray((times == _LATE) & ~self.ruled_out)

    @cached_property
    def ruled_out(self) -> Flags:
        """(rows, 2): by a competing event."""
        rivals = self.pairs.competing
        return np.zeros(self.pairs.lower.shape, bool) if rivals is None else np.isfinite(rivals)

    @cached_property
    def running(self) -> Flags:
        """(rows, 2): those of them that would be seen."""
        return self.pending & self.followed

    @cached_property
    def open(self) -> Flags:
        return np.asarray(self.running.any(axis=1))

    @cached_property
    def closed(self) -> Flags:
        """The rows whose follow-up ended with an event still to come."""
        return np.asarray(self.pending.any(axis=1) & ~self.open)

    @cached_property
    def values(self) -> Floats:
        """(3, rows): what a row brings with each event, and in all if it comes to have both."""
        if self.amounts is None:
            return np.vstack([self.running.T, self.open]).astype(float)
        first, second = np.where(self.running, self.amounts, 0.0).T
        return np.array([first, second, first + second])

    def with_total(self, totals: Floats) -> Floats:
        """(..., 3, times), and with amounts the sum of the first two quantities as a fourth."""
        if self.amounts is None:
            return totals
        return np.concatenate([totals, totals[..., :2, :].sum(axis=-2, keepdims=True)], axis=-2)

    @cached_property
    def elapsed(self) -> Floats:
        """(rows, 2): from the origin to each event or censoring, at the end of its step."""
        pairs = self.pairs
        data = Followed(pairs.reached, pairs.seen)
        if (rivals := pairs.competing) is not None:
            data = data._replace(times=np.minimum(data.times, rivals))
        started = data.times[:, 1] > 0
        for scheme in pairs.schemes:
            data = scheme.elapsed(data)
        return np.asarray(data.times - np.outer(started, [0, pairs.shared_step]))

    @cached_property
    def durations(self) -> Floats:
        """(rows, 2): the same from the start of follow-up, or from the earlier of two starts."""
        pairs = self.pairs
        if pairs.ages is None or pairs.entries.any():
            return np.asarray(self.elapsed - pairs.entries)
        return np.asarray(self.elapsed + pairs.ages.max(axis=1, keepdims=True) - pairs.ages)

    @cached_property
    def states(self) -> Integers:
        """0 with no event, and else 1 or 2 for the time whose event came first."""
        seen = self.pairs.seen
        first = np.where(seen, self.durations, np.inf).argmin(axis=1)
        return np.asarray(seen.any(axis=1) * (1 + first))

    @property
    def quiet(self) -> tuple[int, int]:
        """For rows of one state: the cell of their table in which no more events come."""
        return -int(self.states[0] != 1), -int(self.states[0] != 2)

    @cached_property
    def first_events(self) -> Floats:
        """When that came, for the rows that have had one."""
        return np.asarray(self.durations[np.arange(len(self.ages)), self.states - 1])

    @cached_property
    def ages(self) -> Floats:
        """How long each row has been followed."""
        return np.asarray(self.durations.max(axis=1))
