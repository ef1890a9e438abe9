"""Effects on a time: survival curves standardised over the rows, and compared draw by draw."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ..law.average import averaged, is_own_margin, outlasting, resampling_of
from ..law.direction import Joint
from ..law.laws import ParametricLaw
from ..law.of_fit import parametric_law, population_law
from ..law.points import spaced
from ..law.population import population

MEASURES = ("hazard_ratio", "survival_difference", "rmst_difference")
_DRAWS, _INTEGRATED_DRAWS = 1000, 400  # fewer where each time costs an integral of its own
_STEPS = 16  # of each of the grid's three kinds


class Curves(NamedTuple):
    """Survival, with a hazard that is constant between the times."""

    times: Floats  # from 0 to the horizon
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

    def _halved(self) -> "Curves":
        """With a point inside each step after the first, as a Weibull curve would have it."""
        hazards = -np.log(np.clip(self.survival[..., 1:], 1e-300, 1))
        places = np.arange(2, len(self.times))
        middles = np.exp(-np.sqrt(hazards[..., 1:] * hazards[..., :-1]))
        return Curves(
            np.insert(self.times, places, np.sqrt(self.times[2:] * self.times[1:-1])),
            np.insert(self.survival, places, middles, axis=-1),
        )


def column_curves(
    state: State, member: int, column: str, values: Sequence[object], horizon: float
) -> Curves:
    """With the column set to each value in every row.

    They come from the direction that has this time as its margin, where no term of the dependence
    reaches it. A time that the other event cuts off needs the joint law, and so has both.
    """
    pairs, own = state.pairs, is_own_margin(state.pairs, member)

    def frames(value: object, rows: Integers | slice) -> Frames:
        first, second = (frame.iloc[rows].copy() for frame in pairs.covariates)
        first[column] = second[column] = pd.Series(value, first.index, first[column].dtype)
        return first, second

    # The column is set before rows are chosen to stand for the rest, so that they are chosen by
    # what still tells them apart.
    share = 1.0 - member if own else 0.5
    law = parametric_law(state, frames(values[0], slice(None)), population(state), share)
    if own:
        size = len(law.coefficients[0])
        draws = spaced(size, _DRAWS) + (member * size if law.mixture is None else 0)
    else:
        draws = spaced(state.settings.draws, _INTEGRATED_DRAWS)

    def set_to(value: object) -> ParametricLaw:
        rows = frames(value, law.sources)
        return replace(law, matrices=tuple(law.specification.matrices(k, rows) for k in (0, 1)))

    return _curves(state, [*map(set_to, values)], draws, [member], horizon)


def member_curves(state: State, members: Sequence[int], horizon: float) -> Curves:
    """Both from the same draw of the joint law, which is what keeps the pairing."""
    law = population_law(state, np.arange(len(state.pairs.weights)))
    return _curves(state, [law], spaced(state.settings.draws, _DRAWS), members, horizon)


def _curves(
    state: State, laws: list[ParametricLaw], draws: Integers, members: Sequence[int], horizon: float
) -> Curves:
    pairs, times = state.pairs, time_grid(state.pairs, members, horizon)

    def steps(joint: Joint) -> list[Floats]:
        curves = (outlasting(joint, pairs, member, times[1:]) for member in members)
        ends = (pairwise([np.ones(1), *own, np.zeros(1)]) for own in curves)
        return [np.maximum(start - end, 0) for own in ends for start, end in own]

    resampling = resampling_of(pairs, state.rng(None, "effects"))
    found = averaged(laws, draws, steps, len(members) * len(times), resampling)
    masses = np.concatenate(np.split(found, len(members), axis=-1))
    survival = np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]
    return Curves(times, survival / survival[..., :1])


def time_grid(pairs: Pairs, members: Sequence[int], horizon: float) -> Floats:
    """Even in the events' ranks, in time, and in log time, so that no long step hides a bend."""
    events = pairs.times[:, members][pairs.seen[:, members]]
    ranked = np.quantile(events, np.linspace(0.002, 0.998, _STEPS))
    early = min(ranked[0], horizon / _STEPS) / 4
    parts = [ranked, np.linspace(0, horizon, _STEPS + 1), np.geomspace(early, horizon, _STEPS)]
    times = np.unique(np.concatenate(parts))
    return np.append(times[times < horizon * (1 - 1e-6)], horizon)
