"""A fit's law in each level, at exact values, or at given rows."""

import numpy as np
import pandas as pd

from ...core.arrays import Integers
from ...core.errors import InputError
from ...data.levels.curve import Curve
from ...data.levels.groupings import Level
from ...inference.nonparametric.law import NonparametricLaw
from ...inference.state import State
from ...models.design.pair import Frames
from ..censoring.replicates import followed
from .laws import LevelLaw, ParametricLaw
from .population import Population, population


def parametric_law(
    state: State, frames: Frames, weights: Population, share: float = 0.5
) -> ParametricLaw:
    """`share` is the first direction's in a point estimate; draws are pooled afterwards."""
    mixture = share if state.settings.method == "mle" else None
    specification, estimate = state.regressions("a law at given covariates")
    own, reweighting = weights
    return ParametricLaw.of(specification, estimate.draws, frames, own, mixture, reweighting)


def population_law(state: State, rows: Integers, share: float = 0.5) -> ParametricLaw:
    """The law in the population that these rows of the pairs were sampled from."""
    first, second = (frame.iloc[rows] for frame in state.pairs.covariates)
    return parametric_law(state, (first, second), population(state).take(rows), share)


def law_at_rows(state: State, rows: Integers, frames: Frames | None = None) -> ParametricLaw:
    """The law whose row i is `rows[i]` of these covariates, or of the pairs'."""
    specification, estimate = state.regressions("a law at given covariates")
    shares = np.full(len(rows), 1 / len(rows))
    mixture = 0.5 if state.settings.method == "mle" else None
    frames = frames or state.pairs.covariates
    return ParametricLaw.at_rows(specification, estimate.draws, frames, rows, shares, mixture)


def level_laws(
    state: State, levels: list[Level], curve: Curve | None, share: float
) -> list[LevelLaw]:
    if curve:
        return [law_at(state, curve.covariate, value, share) for value in curve.values]
    return [_level_law(state, level, index, share) for index, level in enumerate(levels)]


def _level_law(state: State, level: Level, index: int, share: float) -> LevelLaw:
    pairs, rows = state.pairs, level.rows
    if state.estimate is not None:
        return population_law(state, rows, share)
    data = followed(pairs)
    assert data is not None  # `fit` refuses other intervals
    seed = int(state.rng(None, f"bootstrap {index}").integers(2**31))
    try:
        return NonparametricLaw(data.times[rows], data.seen[rows], pairs.weights[rows], seed)
    except InputError as error:
        raise InputError(f"In level {level.name!r}: {error}") from None


def law_at(state: State, covariate: str, value: object, share: float = 0.5) -> ParametricLaw:
    """The population's law, with a covariate set to this value in every row."""
    frames = with_value(state.pairs.covariates, covariate, value)
    return parametric_law(state, frames, population(state), share)


def with_value(frames: Frames, covariate: str, value: object) -> Frames:
    first, second = (frame.copy() for frame in frames)
    first[covariate] = second[covariate] = pd.Series(value, first.index, first[covariate].dtype)
    return first, second
