"""Survival curves for subjects with given covariates, or averaged over the population."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...data.pairs import Pairs
from ...data.regions import ALWAYS, Region, Span
from ...inference.state import State
from ...models.design.pair import Frames
from ..censoring.horizons import horizon_of
from ..law.average import Chances, averaged, resampling_of
from ..law.direction import Joint
from ..law.laws import ParametricLaw
from ..law.model_error import NO_ERROR, ModelError
from ..law.of_fit import parametric_law, population_law
from ..law.points import spaced
from ..law.population import Population

_DRAWS, _POPULATION_DRAWS = 1000, 400
_INSTANT = 1e-6  # in log time
_FURTHEST = 1e5  # times the length of follow-up; a quantile beyond it is taken as never
# In the log of a predicted cumulative hazard.
_GIVEN_AN_EVENT, _GIVEN_NONE = ModelError(0.058, 0.015), ModelError(0.023, 0.010)


class Known(NamedTuple):
    """One member's event came in (after, by], or had not come by `after` if `by` is infinite.

    The two are equal for an event at a recorded time. The other's had not come by `alive_at`.
    """

    member: int
    after: float
    by: float
    alive_at: float | None = None

    def seen(self, pairs: Pairs) -> Region:
        after, by = self.after + pairs.step_end, self.by + pairs.step_end
        own = (max(by - pairs.resolution, 0) if after == by else after, by)
        other = ALWAYS if self.alive_at is None else (self.alive_at + pairs.step_end, np.inf)
        return Region((other, own) if self.member else (own, other))

    def history(self, pairs: Pairs) -> Region:
        return pairs.history(self.seen(pairs))


def default_times(pairs: Pairs, known: Known | None) -> Floats:
    """25 times over what is left of follow-up, as they are recorded."""
    horizon = horizon_of(pairs, np.arange(len(pairs.weights))) - pairs.step_end
    start, end = 0.0, horizon.min()
    if known is not None:
        start, end = known.alive_at or 0.0, horizon[1 - known.member]
    times = np.linspace(start, end if end > start else 2 * start, 25)
    step = pairs.resolution
    return np.unique(np.round(times / step) * step) if step else times


def survival_curves(
    state: State, members: Frames | None, times: Floats, known: Known | None
) -> Iterator[Floats]:
    """For each subject, (draws, times): the joint survival, or the other member's given `known`.

    Without members there is one curve, the population's.
    """
    pairs, ends = state.pairs, times + state.pairs.step_end
    if known is None:
        corners = [np.zeros(2), *(np.broadcast_to(end, 2) for end in ends)]
        events = [pairs.regions(Region.beyond(*corner)) for corner in corners]
        return shares_of_first(
            state, members, lambda joint: [*map(joint.chance, events)], len(ends)
        )
    history, error = known.history(pairs), _GIVEN_AN_EVENT if known.by < np.inf else _GIVEN_NONE
    if members is None:  # a row counts by its chance of the history, and an instant has none
        first, second = (
            (low, high * (1 + _INSTANT * (low == high))) for low, high in history.spans
        )
        history = Region((first, second), history.earlier)

    def within(span: Span) -> list[Region]:
        regions = pairs.regions(Region.of(1 - known.member, span))
        return [part for region in regions for part in region.meet(history)]

    if members is None:
        edges, places = np.unique(np.append(0.0, ends), return_inverse=True)
        steps = [within(span) for span in pairwise([*edges, np.inf])]
        law, masses = _in_population(state, lambda joint: [*map(joint.chance, steps)], len(steps))
        left = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
        return iter([_with_error(_shares(left[:, places], "The history"), law, error)])

    sides = [(within((end, np.inf)), within((0.0, end))) for end in ends]

    def curve(joint: Joint) -> list[Floats]:
        return [joint.chance_among(after, before) for after, before in sides]

    return by_subject(state, members, curve, len(times), error)


def shares_of_first(
    state: State, members: Frames | None, chances: Chances, size: int
) -> Iterator[Floats]:
    """For each subject or the population, (draws, size): the other chances over the first."""
    if members is None:
        return iter([_shares(_in_population(state, chances, 1 + size)[1], "The given time")])

    def shares(joint: Joint) -> list[Floats]:
        first, *others = chances(joint)
        return [other / first for other in others]

    return by_subject(state, members, shares, size)


def by_subject(
    state: State, members: Frames, chances: Chances, size: int, error: ModelError = NO_ERROR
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
        return _with_error(np.clip(found, 0, 1), law, error)

    first = dict[tuple[Any, ...], int]()  # equal subjects are worked out once
    for row, (one, two) in enumerate(zip(*(frame.itertuples() for frame in members), strict=True)):
        yield at(first.setdefault((*one[1:], *two[1:]), row))


def quantile_times(
    survival: Callable[[Floats], Floats], scale: float, probabilities: Floats
) -> Floats:
    """(draws, probabilities): when a curve (draws, times) has fallen by each; infinite if never.

    A wide grid about `scale` finds the steps in which draws cross. Those are quartered twice.
    """
    times = scale * 4.0 ** np.arange(-9, 1)
    curves = survival(times)
    while times[-1] < _FURTHEST * scale and curves[:, -1].max() > 1 - probabilities.max():
        times = np.append(times, 4 * times[-1])
        curves = np.hstack([curves, survival(times[-1:])])
    for _ in range(2):
        found = _crossings(times, curves, probabilities)
        steps = np.unique(np.searchsorted(times, found[(found > times[0]) & (found < np.inf)]))
        if len(steps := steps[steps < len(times)]):
            more = np.geomspace(times[steps - 1], times[steps], 5)[1:-1].ravel()
            times, order = np.unique(np.append(times, more), return_index=True)
            curves = np.hstack([curves, survival(more)])[:, order]
    return _crossings(times, curves, probabilities)


def _crossings(times: Floats, curves: Floats, probabilities: Floats) -> Floats:
    """By straight lines of the log cumulative hazard in log time, which is exact for a Weibull."""
    hazards = np.log(-np.log(np.clip(np.minimum.accumulate(curves, axis=1), 1e-300, 1 - 1e-15)))
    wanted = np.log(-np.log1p(-probabilities))
    logs = [np.interp(wanted, own, np.log(times), -np.inf, np.inf) for own in hazards]
    return np.asarray(np.exp(logs))


def _in_population(state: State, chances: Chances, size: int) -> tuple[ParametricLaw, Floats]:
    law = population_law(state, np.arange(len(state.pairs.weights)))
    resampling = resampling_of(state.pairs, state.rng(None, "prediction"))
    draws = spaced(state.settings.draws, _POPULATION_DRAWS)
    return law, averaged([law], draws, chances, size, resampling)[0]


def _with_error(survival: Floats, law: ParametricLaw, error: ModelError) -> Floats:
    """One factor on each draw's whole hazard, so that its curve and its quantiles agree."""
    return np.asarray(survival ** np.exp(error.draws(law, len(survival)))[:, None])


def _shares(chances: Floats, subject: str) -> Floats:
    if not (chances[:, 0] > 1e-250).all():
        raise InputError(f"{subject} is too far from the data for a prediction. Check its times.")
    return np.clip(chances[:, 1:] / chances[:, :1], 0, 1)
