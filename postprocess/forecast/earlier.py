"""A book as it stood at an earlier date, and what then came."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.pairs import Pairs
from ...models.subsets import take

_SLACK = 1e-9  # of the longest time: rounding error in a difference of times


@dataclass(frozen=True, eq=False)
class Earlier:
    later: Pairs
    elapsed: Floats  # (rows, 2): from each time's origin to the earlier date
    unreported: bool = False  # whether to keep the rows that had begun, and were not yet on file

    @cached_property
    def rows(self) -> Integers:
        """Of the later pairs: those that were on file."""
        pairs = self.later
        known = (self.elapsed > pairs.entries + self._slack).all(axis=1)
        for truncation in () if self.unreported else pairs.truncations():
            events = np.where(self._seen, pairs.upper, np.inf)
            known &= truncation.holds(events, np.arange(len(known)))
        return np.flatnonzero(known)

    @cached_property
    def pairs(self) -> Pairs:
        """As they would have been read then."""
        later, rows = self.later, self.rows
        censored = np.maximum(np.minimum(later.reached, self._limits), 0)
        ends = self.elapsed + np.array([0, later.shared_step])
        whole = replace(
            later,
            lower=np.where(self._seen, later.lower, censored),
            upper=np.where(self._seen, later.upper, np.inf),
            ages=self.elapsed,
            schemes=tuple(scheme.ended_by(ends) for scheme in later.schemes),
        )
        running = later.reached > self._limits + self._slack
        if not later.concurrent:  # time 2 waits for time 1
            running[:, 1] |= running[:, 0]
        pairs = take(whole, rows, later.weights[rows])
        first, second = (frame.reset_index(drop=True) for frame in pairs.covariates)
        pairs = replace(
            pairs,
            covariates=(first, second),
            open=running[rows],
            origins=None if later.origins is None else later.origins[rows],
            clusters=None if later.clusters is None else later.clusters[rows],
        )
        for scheme in pairs.schemes:  # what was drawn from later follow-up is drawn anew
            pairs = scheme.completed(pairs)
        return pairs

    @cached_property
    def waits(self) -> Floats:
        """(rows, 2): from the earlier date to each event; infinite if it has not come."""
        later = self.later
        times = later.outcomes(np.where(later.seen, later.upper, np.inf))
        waited = (times - self._limits)[self.rows]
        return np.where(np.abs(waited) <= self._slack, 0, waited)

    @cached_property
    def _limits(self) -> Floats:
        """How far each time had run. It is not positive for one that had not started."""
        if self.later.concurrent:
            return self.elapsed
        left = self.elapsed[:, 0] - self.later.reached[:, 0] + self.later.shared_step
        return np.column_stack([self.elapsed[:, 0], np.where(self.later.seen[:, 0], left, 0)])

    @cached_property
    def _seen(self) -> Flags:
        return np.asarray(self.later.upper <= self._limits + self._slack)

    @cached_property
    def _slack(self) -> float:
        return _SLACK * float(self.later.reached.max())
