"""Effects on a time: survival curves standardised over the rows, and compared draw by draw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...data.pairs import Pairs
from ...data.regions import Region
from ...inference.state import State
from ..law.extrapolation import FollowUp, alone
from ..law.of_fit import law_at, with_value
from ..law.target import Target, everyone
from .survival import outcome, survival_curves

MEASURES = ("hazard_ratio", "survival_difference", "rmst_difference")
_STEPS = 16  # of each of the grid's three kinds
_LEAST_HAZARD = 1e-9  # over a step; with less, a ratio is rounding error


class Compared(NamedTuple):
    """The levels' survival, with a hazard that is constant between the times."""

    times: Floats  # since the start, up to the horizon
    survival: Floats  # (levels, draws, times)

    @property
    def hazards(self) -> Floats:
        """Cumulative, over each step."""
        return np.maximum(-np.diff(np.log(np.maximum(self.survival, 1e-300))), 0)

    @property
    def restricted_means(self) -> Floats:
        fine = self._halved()
        hazards = np.maximum(fine.hazards, 1e-300)
        lived = fine.survival[..., :-1] * -np.expm1(-hazards) / hazards
        return np.asarray(lived @ np.diff(fine.times))

    def hazard_ratios(self, level: int) -> tuple[Integers, Floats]:
        """The steps in which this level and the first have a hazard, and (draws, those steps)."""
        first, other = hazards = self.hazards[[0, level]]
        steps = np.flatnonzero(hazards.min(axis=(0, 1)) > _LEAST_HAZARD)
        return steps, other[:, steps] / first[:, steps]

    def contrasts(self) -> Floats:
        """(other levels, MEASURES, draws), each against the first level.

        The hazard ratio is Kalbfleisch and Prentice's (1981) average: the odds that, of one subject
        from each level, the first event by the horizon is the other level's.
        """
        fine, means = self._halved(), self.restricted_means
        hazards, survival = fine.hazards, fine.survival
        first_events = -np.diff(survival[1:] * survival[0])
        shared = first_events / np.maximum(hazards[1:] + hazards[0], 1e-300)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (shared * hazards[1:]).sum(axis=-1) / (shared * hazards[0]).sum(axis=-1)
        return np.stack([ratio, survival[1:, :, -1] - survival[0, :, -1], means[1:] - means[0]], 1)

    def _halved(self) -> "Compared":
        """With a point inside each step after the first, as a Weibull curve would have it."""
        hazards = -np.log(np.clip(self.survival[..., 1:], 1e-300, 1))
        places = np.arange(2, len(self.times))
        middles = np.exp(-np.sqrt(hazards[..., 1:] * hazards[..., :-1]))
        times = np.insert(self.times, places, np.sqrt(self.times[2:] * self.times[1:-1]))
        return Compared(times, np.insert(self.survival, places, middles, axis=-1))


def targets_at(state: State, column: str, values: Sequence[object]) -> list[Target]:
    """The population, with the column set to each value in every row."""
    # Rows are chosen to stand for the rest once it is set, so by what still tells them apart.
    first = Target.of_level(state, everyone(state), law_at(state, column, values[0]))
    law, (one, two) = first.law, state.pairs.covariates

    def set_to(value: object) -> Target:
        frames = with_value((one.iloc[law.sources], two.iloc[law.sources]), column, value)
        matrices = tuple(law.specification.matrices(k, frames) for k in (0, 1))
        follow_up = FollowUp.near(state.pairs, column, (value, value))
        return replace(first, law=replace(law, matrices=matrices), follow_up=follow_up)

    return [*map(set_to, values)]


def compared(
    targets: Sequence[Target], members: Sequence[int], horizon: float, start: float
) -> tuple[Compared, Flags]:
    """Several targets or both members, and (levels, times): where a curve is extrapolation.

    All come from the same draws of the joint law, which is what keeps the pairing.
    """
    pairs, history = targets[0].follow_up.pairs, Region.beyond(start, start)
    times = start + time_grid(pairs, members, horizon - start, start)
    if len(members) == 1:
        targets = [target.for_margin(members[0]) for target in targets]
    found = survival_curves(targets, [outcome(pairs, k, history) for k in members], times, history)
    marks = [x.follow_up.misses(alone(k, times), history) for x in targets for k in members]
    return Compared(times - start, np.concatenate(found)), np.array(marks)


def time_grid(pairs: Pairs, members: Sequence[int], horizon: float, start: float = 0) -> Floats:
    """Even in the events' ranks, in time, and in log time, so that no long step hides a bend."""
    events = pairs.times[:, members][pairs.seen[:, members]] - start
    ranked = np.quantile(np.append(events[events > 0], horizon), np.linspace(0.002, 0.998, _STEPS))
    early = min(ranked[0], horizon / _STEPS) / 4
    parts = [ranked, np.linspace(0, horizon, _STEPS + 1), np.geomspace(early, horizon, _STEPS)]
    times = np.unique(np.concatenate(parts))
    return np.append(times[times < horizon * (1 - 1e-6)], horizon)
