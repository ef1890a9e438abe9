"""Whom a result is of: a population, or one subject."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from typing import Any, NamedTuple, Self

import numpy as np

from ...core.arrays import Integers
from ...data.levels.groupings import Level
from ...inference.state import State
from ...models.design.pair import Frames
from .extrapolation import FollowUp
from .laws import ParametricLaw
from .of_fit import law_at_rows, population_law
from .points import spaced

SUBJECT_DRAWS = 1000  # the ends of an interval then lie within 0.1 sd of those from all draws
POPULATION_DRAWS = 500  # fewer, as each goes over a dozen rows or more


class Resampling(NamedTuple):
    """A Bayesian bootstrap of a level's rows. Each result gets the same weights in a draw."""

    size: float  # the number of independent rows
    seed: int

    @classmethod
    def of(cls, state: State, level: Level) -> Self:
        pairs, rows = state.pairs, level.rows
        count = (
            pairs.weights[rows].sum() if pairs.clusters is None else len({*pairs.clusters[rows]})
        )
        if pairs.weighted and pairs.clusters is not None:  # Kish's effective sample size
            totals = np.bincount(pairs.clusters[rows], pairs.weights[rows])
            count = totals.sum() ** 2 / np.square(totals).sum()
        return cls(float(count), int(state.rng(None, f"rows of {level.name}").integers(2**62)))


@dataclass(frozen=True, eq=False)
class Target:
    law: ParametricLaw
    draws: Integers
    resampling: Resampling | None  # None where the rows are given, and are no sample
    follow_up: FollowUp

    @classmethod
    def of_level(cls, state: State, level: Level, law: ParametricLaw | None = None) -> Self:
        """The population that a level's rows were sampled from; `law` may set their covariates."""
        count = POPULATION_DRAWS if len(state.pairs.covariates[0].columns) else SUBJECT_DRAWS
        draws, follow_up = spaced(state.settings.draws, count), FollowUp.of(state.pairs, level.rows)
        law = law or population_law(state, level.rows)
        return cls(law, draws, Resampling.of(state, level), follow_up)

    @classmethod
    def of_subjects(cls, state: State, members: Frames) -> Iterator[Self]:
        """Subjects with the same covariates get the same target."""
        draws, found = spaced(state.settings.draws, SUBJECT_DRAWS), dict[tuple[Any, ...], Self]()
        rows = zip(*(frame.itertuples(index=False) for frame in members), strict=True)
        for row, follow_up in enumerate(follow_ups(state, members)):
            if (key := next(rows, ())) not in found:
                law = law_at_rows(state, np.array([row]), members)
                found[key] = cls(law, draws, None, follow_up)
            yield found[key]

    def for_margin(self, member: int) -> Self:
        """The paper's conditional is fitted where the partner was seen, and implies no margin."""
        if self.law.specification.conditional.is_copula:
            return self
        if self.law.mixture is not None:
            return replace(self, law=replace(self.law, mixture=1.0 - member))
        size = len(self.law.coefficients[0])
        return replace(self, draws=member * size + spaced(size, len(self.draws)))


def everyone(state: State) -> Level:
    return Level("all", np.arange(len(state.pairs.weights)))


def follow_ups(state: State, members: Frames) -> Iterator[FollowUp]:
    """For each subject, as far as the pairs that are like it in each covariate were followed."""
    pairs, designs = state.pairs, state.regressions("a prediction")[0].designs.values()
    # Groups with effects borrow their follow-up from each other.
    columns = [name for name in members[0] if not any(name in d.groups for d in designs)]
    whole = [] if columns else [FollowUp.of(pairs, everyone(state).rows)]
    near = cache(partial(FollowUp.near, pairs))
    for values in zip(*(frame[columns].to_numpy(object) for frame in members), strict=True):
        each = list(map(near, columns, zip(*values, strict=True)))
        yield reduce(FollowUp.shared_with, each or whole)
