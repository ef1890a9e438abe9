"""The chance of outlasting given times, for a subject or a population, given what is known."""

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...data.pairs import Pairs
from ...data.regions import ALWAYS, Region, Span
from ..law.average import average
from ..law.direction import Joint
from ..law.extrapolation import NOTHING, FollowUp, alone
from ..law.model_error import BOTH_EVENTS, with_error
from ..law.target import Target

# From times that rise from 0 to infinity, the chance of an event in each step between them.
type Steps = Callable[[Joint, Sequence[float]], list[Floats]]

TOO_FAR = "is too far from the data for a prediction. Check its covariates, and the given times."
INSTANT = 1e-6  # in log time
_LEAST_CHANCE = 1e-250  # of a history; the ratios of smaller ones leave the range of a float
_FURTHEST = 1e5  # times the length of follow-up; a quantile beyond it is taken as never


class TooFarError(InputError):
    """What is known of a subject has next to no chance."""


class Question(Hashable, Protocol):
    """What is predicted. Its times are as they are recorded."""

    def origin(self, pairs: Pairs) -> float:
        """The time from which what is left counts."""

    def chances(self, target: Target, times: Floats) -> Floats:
        """(draws, times, curves)."""

    def marks(self, follow_up: FollowUp, times: Floats) -> Flags:
        """(times, curves): which of those are extrapolation."""


class BothSurvive(NamedTuple):
    """That neither event has happened by a time, or by one for each."""

    def origin(self, pairs: Pairs) -> float:
        return 0.0

    def chances(self, target: Target, times: Floats) -> Floats:
        pairs = target.follow_up.pairs
        events = [pairs.regions(Region.beyond(*corner)) for corner in _corners(pairs, times)]
        return with_error(probabilities(target, events), target.law, NOTHING, pairs)[..., None]

    def marks(self, follow_up: FollowUp, times: Floats) -> Flags:
        return follow_up.misses(_corners(follow_up.pairs, times))[:, None]


def _corners(pairs: Pairs, times: Floats) -> Floats:
    return np.broadcast_to(times.reshape(len(times), -1), (len(times), 2)) + pairs.step_end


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
        if after == by:
            after, by = max(by - pairs.resolution, 0), by * (1 + INSTANT * (not pairs.resolution))
        span = after, by
        other = ALWAYS if self.alive_at is None else (self.alive_at + pairs.step_end, np.inf)
        return Region((other, span) if self.member else (span, other))

    def history(self, pairs: Pairs) -> Region:
        return pairs.history(self.seen(pairs))

    def origin(self, pairs: Pairs) -> float:
        return max(self.history(pairs).spans[1 - self.member][0] - pairs.step_end, 0.0)

    def chances(self, target: Target, times: Floats) -> Floats:
        """Of the other member's survival."""
        history = self.history(pairs := target.follow_up.pairs)
        event = outcome(pairs, 1 - self.member, history)
        return survival_curves([target], [event], times + pairs.step_end, history)[0, 0, ..., None]

    def marks(self, follow_up: FollowUp, times: Floats) -> Flags:
        ends = alone(1 - self.member, times + follow_up.pairs.step_end)
        return follow_up.misses(ends, self.history(follow_up.pairs))[:, None]


def survival_curves(
    targets: Sequence[Target], events: Sequence[Steps], times: Floats, history: Region = NOTHING
) -> Floats:
    """(targets, events, draws, times). Chances are averaged by step, so that every curve falls."""
    edges, places = np.unique(np.append(0.0, times), return_inverse=True)
    masses = average(targets, lambda joint: [x for f in events for x in f(joint, [*edges, np.inf])])
    masses = np.stack(np.split(masses, len(events), axis=-1), axis=1)
    left = np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]
    found = conditional(left[..., places])
    return with_error(found, targets[0].law, history, targets[0].follow_up.pairs)


def outlasting(members: Sequence[int], start: float = 0.0) -> Steps:
    """The first event among these of the model's times, in pairs that had none by the start."""

    def steps(joint: Joint, edges: Sequence[float]) -> list[Floats]:
        corners = [[max(time * (k in members), start) for k in (0, 1)] for time in edges[:-1]]
        left = [*joint.outlasting(corners), np.zeros(1)]
        return [np.maximum(a - b, 0) for a, b in pairwise(left)]

    return steps


def outcome(pairs: Pairs, member: int, history: Region = NOTHING) -> Steps:
    """A member's event as it happens, which the other's may cut off or bring on."""
    if history == NOTHING and not pairs.latent[member]:
        return outlasting((0, 1) if pairs.combined[member] else (member,))

    def within(span: Span) -> list[Region]:
        regions = pairs.regions(Region.of(member, span))
        return [part for one in regions for part in one.meet(history)]

    return lambda joint, edges: [joint.chance(within(span)) for span in pairwise(edges)]


def joint_cdf(target: Target, corners: Floats) -> Floats:
    """(draws, corners): the chance that both events have happened by their times."""
    pairs = target.follow_up.pairs
    found = probabilities(target, [pairs.regions(Region.by(*corner)) for corner in corners])
    found = target.law.mixed(found)
    return 1 - (1 - found) ** np.exp(BOTH_EVENTS.draws(target.law, len(found), pairs))[:, None]


def never(target: Target, last: Floats) -> Floats:
    """(draws, 2): the share in which each event has not come by its last possible time."""
    corners = [(last[0], 0.0), (0.0, last[1]), tuple(last)]
    found = probabilities(target, [Region.beyond(*corner).meet(NOTHING) for corner in corners])
    shares, neither = np.split(with_error(found, target.law, NOTHING), [2], axis=1)
    if target.follow_up.pairs.window().selected:  # the data cannot count pairs that never have one
        shares = (shares - neither) / (1 - neither)
    return np.clip(shares, 0, 1)


def probabilities(target: Target, events: Sequence[Sequence[Region]]) -> Floats:
    """(draws, events), each of which is a union of disjoint regions."""
    (found,) = average([target], lambda joint: [np.ones(1), *map(joint.chance, events)])
    return conditional(found)


def conditional(chances: Floats) -> Floats:
    """P(each event) / P(the condition), where the condition comes first along the last axis."""
    if not (chances[..., 0] > _LEAST_CHANCE).all() or np.isnan(chances).any():
        raise TooFarError(f"The subject or its history {TOO_FAR}")
    return np.clip(chances[..., 1:] / chances[..., :1], 0, 1)


def time_left(target: Target, question: Question, probabilities: Floats) -> list[Floats]:
    """For each curve, (draws, probabilities): the time from the origin until it falls by each."""
    pairs = target.follow_up.pairs

    def survival(left: Floats) -> Floats:
        found = question.chances(target, question.origin(pairs) + left)
        return np.moveaxis(found, 2, 0).reshape(-1, len(left))

    found = quantile_times(survival, float(np.median(pairs.times[pairs.seen])), probabilities)
    return np.split(found, len(found) // len(target.draws))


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
