"""Survival curves for subjects with given covariates."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...data.pairs import Pairs
from ...data.regions import Region, Span
from ...inference.state import State
from ...models.design.pair import Frames
from ..censoring.horizons import horizon_of
from .direction import Joint
from .of_fit import parametric_law
from .points import spaced
from .population import Population

_DRAWS = 1000


class Known(NamedTuple):
    """What is known of one member: that its event happened at a time, or had not by then."""

    member: int
    time: float
    happened: bool

    def seen(self, pairs: Pairs) -> Region:
        end = self.time + pairs.step_end
        span = (max(end - pairs.resolution, 0), end) if self.happened else (end, np.inf)
        return Region.of(self.member, span)

    def history(self, pairs: Pairs) -> Region:
        return pairs.history(self.seen(pairs))


def default_times(pairs: Pairs, known: Known | None) -> Floats:
    """25 times over follow-up, as they are recorded."""
    horizon = horizon_of(pairs, np.arange(len(pairs.weights))) - pairs.step_end
    times = np.linspace(0, horizon.min() if known is None else horizon[1 - known.member], 25)
    step = pairs.resolution
    return np.unique(np.round(times / step) * step) if step else times


def survival_curves(
    state: State, members: Frames, times: Floats, known: Known | None
) -> Iterator[Floats]:
    """For each subject, (draws, times): the joint survival, or the other member's given `known`."""
    pairs, ends = state.pairs, times + state.pairs.step_end
    if known is None:
        events = [pairs.regions(Region.beyond(*np.broadcast_to(end, 2))) for end in ends]
        return by_subject(state, members, lambda joint: [*map(joint.chance, events)], len(times))
    history = known.history(pairs)

    def within(span: Span) -> list[Region]:
        regions = pairs.regions(Region.of(1 - known.member, span))
        return [part for region in regions for part in region.meet(history)]

    sides = [(within((end, np.inf)), within((0.0, end))) for end in ends]

    def curve(joint: Joint) -> list[Floats]:
        return [joint.chance_among(after, before) for after, before in sides]

    return by_subject(state, members, curve, len(times))


def by_subject(
    state: State, members: Frames, chances: Callable[[Joint], list[Floats]], size: int
) -> Iterator[Floats]:
    """For each subject, (draws, size): these chances under its own law."""
    draws = spaced(state.settings.draws, _DRAWS)

    @lru_cache(256)
    def at(row: int) -> Floats:
        subject = members[0].iloc[[row]], members[1].iloc[[row]]
        law = parametric_law(state, subject, Population(np.ones(1)))
        with np.errstate(all="ignore"):
            found = law.average(draws, chances, size)
        if np.isnan(found).any():
            raise InputError(
                f"Subject {row + 1} is too far from the data for a prediction. Check its "
                "covariates, and the given time."
            )
        return np.clip(found, 0, 1)

    first = dict[tuple[Any, ...], int]()  # equal subjects are worked out once
    for row, (one, two) in enumerate(zip(*(frame.itertuples() for frame in members), strict=True)):
        yield at(first.setdefault((*one[1:], *two[1:]), row))
