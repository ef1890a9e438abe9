"""Two lives that are known to be event-free at given ages: the chances that they go on."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats
from ...data.pairs import Pairs
from ...data.regions import Region
from ..censoring.horizons import start_of
from ..law.average import Chances, average
from ..law.direction import Joint
from ..law.extrapolation import FollowUp, event_free
from ..law.laws import ParametricLaw
from ..law.model_error import with_error
from ..law.target import Target
from .survival import conditional

STATUSES = ("both", "either", "first", "second")
_GAINS = np.array([[1, 1], [1, 0], [0, 1]])  # who must live on: both, the first, the second


class BothAlive(NamedTuple):
    """A `Question` of the STATUSES, whose times count from two exact ages."""

    first: float
    second: float

    def origin(self, pairs: Pairs) -> float:
        return 0.0

    def chances(self, target: Target, times: Floats) -> Floats:
        return status_chances(target, np.array(self), times + target.follow_up.pairs.step_end)

    def marks(self, follow_up: FollowUp, times: Floats) -> Flags:
        return status_marks(follow_up, np.array(self), times + follow_up.pairs.step_end)


def status_chances(target: Target, ages: Floats, times: Floats) -> Floats:
    """(draws, times, STATUSES), at exact times from the ages."""
    (found,) = average([target], surviving(target.follow_up.pairs, ages, times))
    return statuses(found, target.law, ages)


def chances_apart(target: Target, ages: Floats, times: Floats) -> Floats:
    """The same, if the model's two times went on independently from those ages."""
    each = (surviving(target.follow_up.pairs, ages, times, held) for held in (0, 1))
    first, second = (average([target], chances)[0] for chances in each)
    return statuses(first * second, target.law, ages)


def surviving(pairs: Pairs, ages: Floats, times: Floats, held: int | None = None) -> Chances:
    """The chances that `statuses` takes. `ages` are two, or two for each row.

    The member that is `held` need only have reached its age.
    """
    gains = np.vstack([[0, 0], *(np.outer(times, gain) for gain in _GAINS)])
    corners = np.moveaxis(event_free(pairs, ages[..., None, :] + gains), (-2, -1), (0, 1))
    if held is not None:
        corners[:, held] = corners[0, held]

    def chances(joint: Joint) -> list[Floats]:
        order = np.argsort(corners[:, joint.direction].reshape(len(gains), -1)[:, 0], kind="stable")
        found = joint.outlasting(corners[order])
        return [found[place] for place in np.argsort(order)]

    return chances


def statuses(chances: Floats, law: ParametricLaw, ages: Floats) -> Floats:
    """(draws, ..., times, STATUSES), from (draws, ..., the chances of `surviving`)."""
    found = np.moveaxis(conditional(chances), 0, -2)
    found = np.moveaxis(with_error(found, law, Region.beyond(float(ages.max()), 0.0)), -2, 0)
    both, first, second = np.split(found, 3, axis=-1)
    return np.stack([both, np.clip(first + second - both, 0, 1), first, second], axis=-1)


def unfollowed(pairs: Pairs, ages: Floats) -> Flags:
    """For ages (n, 2): whether they are far from those at which any pairs were followed."""
    last = pairs.reached.max(axis=0)
    start = start_of(pairs, np.arange(len(pairs.weights)))
    return np.asarray(((ages > last) | (ages < start / 2)).any(axis=1))


def status_marks(follow_up: FollowUp, ages: Floats, times: Floats) -> Flags:
    """(times, STATUSES): which of their chances are extrapolation."""
    history = follow_up.pairs.history(Region.beyond(*ages))
    ends = (ages + np.where(gain, times[:, None], 0) for gain in _GAINS)
    both, first, second = (follow_up.misses(end, history) for end in ends)
    return np.column_stack([both, both, first, second])
