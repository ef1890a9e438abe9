"""Levels, their laws, and every draw's measures: what a `Dependence` is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from ..data.arguments import check_choice, check_ci, check_count
from ..data.arrays import Floats, Integers
from ..data.curve import At, Curve, checked_curve, parse_at, refuse_both
from ..data.errors import InputError
from ..data.level_terms import restrictions
from ..data.levels import By, Grouping, Level, levels_of, parse_by
from ..data.pairs import Pairs
from ..inference.nonparametric import NonparametricLaw
from ..models.specification import Frames
from ..postprocess.kendall import Orientation
from ..postprocess.laws import LevelLaw, ParametricLaw
from ..postprocess.measure import POINTS, Measures, Task, measure
from ..postprocess.replicates import followed
from ..report.progress import progress_display
from .split import Split, find_split
from .state import State, Workers

_TASK_DRAWS = 256


@dataclass(frozen=True, eq=False)
class Analysis:
    state: State
    levels: list[Level]
    laws: list[LevelLaw]
    draws: Integers  # as the laws number them
    measures: Measures  # (draws, levels, ...)
    within: bool
    orientation: Orientation
    ci: float
    horizon: Floats
    groupings: list[Grouping]  # for exact values, their covariate
    curve: Curve | None
    splits: list[Split]
    workers: Workers

    @property
    def names(self) -> pd.Index:
        return pd.Index([level.name for level in self.levels], name="level")

    @property
    def directions(self) -> Integers:
        """Each draw's direction, 1 or 2, or 0 where every draw mixes the two."""
        if self.state.settings.method in ("mle", "nonparametric"):
            return np.zeros(len(self.draws), dtype=np.int64)
        return 1 + (self.draws >= self.state.settings.draws // 2)

    @property
    def compared(self) -> range:
        """The levels that can be contrasted: not "all", which overlaps the others."""
        return range(0 if self.curve else 1, len(self.levels))

    def restrictions(self) -> list[str]:
        """How the model forces these levels to be alike. The paper's always does, by design."""
        specification = self.state.specification
        if specification is None or specification.model == "paper":
            return []
        return restrictions(
            specification.designs["dependence"].formula, self.groupings, self.state.pairs
        )

    def spaced(self, count: int) -> Integers:
        """At most `count` places among the draws, evenly spread."""
        return spaced(len(self.draws), count)

    def compared_within(self, count: int) -> Measures:
        """The within dependence of the compared levels, from `count` draws if it is not at hand."""
        first = self.compared.start
        if self.within:
            return Measures(*(field[:, first:] for field in self.measures))
        part = replace(self, levels=self.levels[first:], laws=self.laws[first:], within=True)
        return _measured(replace(part, draws=self.draws[self.spaced(count)]), False).measures


def spaced(total: int, count: int) -> Integers:
    count = min(total, count)
    return (2 * np.arange(count) + 1) * total // (2 * count)


def analyse(
    state: State,
    by: By,
    at: At,
    within: bool | None,
    orientation: Orientation | None,
    ci: float | None,
    horizon: Sequence[float] | None,
    weight: float | str,
    draws: int | None,
    workers: Workers,
    progress: bool,
) -> Analysis:
    settings, pairs = state.settings, state.pairs
    orientation, ci = orientation or settings.orientation, settings.ci if ci is None else ci
    within = settings.within if within is None else bool(within)
    horizon = settings.horizon if horizon is None else horizon
    check_choice("orientation", orientation, "cdf", "survival")
    check_ci(ci)
    if draws is not None:
        check_count("draws", draws, 40)
    _check_weight(weight, settings.method)
    if within:
        state.regressions("the within dependence")
    share = 0.5 if weight == "variance" else float(weight)

    groupings, splits = _resolve(state, by, ci)
    curve = parse_at(at, list(pairs.covariates[0].columns))
    refuse_both(bool(groupings or splits), curve)
    if curve is None:
        levels = levels_of(pairs, groupings)
        laws = [_level_law(state, level, index, share) for index, level in enumerate(levels)]
    else:
        curve, rows = checked_curve(curve, pairs), np.arange(len(pairs.weights))
        groupings = [Grouping(curve.covariate, auto=True)]
        levels = [Level(name, rows) for name in curve.names]
        laws = [_law_at(state, curve.covariate, value, share) for value in curve.values]

    # The nonparametric law's draw 0 is its point estimate, and the bootstrap starts at 1.
    chosen = spaced(settings.draws, draws or settings.draws) + (state.estimate is None)
    empty = Measures(*np.empty((4, 0)))
    options = (
        within,
        orientation,
        float(ci),
        check_horizon(horizon, pairs),
        groupings,
        curve,
        splits,
        workers,
    )
    result = _measured(Analysis(state, levels, laws, chosen, empty, *options), progress)
    return result if weight == 0.5 or settings.method == "mle" else _reweighted(result, weight)


def parametric_law(
    state: State, frames: Frames, weights: Floats, share: float = 0.5
) -> ParametricLaw:
    """`share` is the first direction's in a point estimate; draws are pooled afterwards."""
    mixture = share if state.settings.method == "mle" else None
    specification, estimate = state.regressions("a law at given covariates")
    coefficients = tuple(c.reshape(-1, c.shape[-1]) for c in estimate.coefficients)
    return ParametricLaw.of(specification, coefficients, frames, weights, mixture)


def check_horizon(horizon: Sequence[float] | None, pairs: Pairs) -> Floats:
    if horizon is None:
        return np.asarray(np.where(pairs.seen, pairs.upper, 0).max(axis=0) - pairs.step_end)
    values = np.asarray(horizon)
    if values.shape != (2,) or values.dtype.kind not in "iuf" or not (values > 0).all():
        raise InputError(f"horizon is {horizon!r}. Give two positive times, one for each member.")
    return values.astype(float)


def _check_weight(weight: object, method: str) -> None:
    if weight != "variance" and not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
        raise InputError(f"direction_weight is {weight!r}. Give a share in [0, 1], or 'variance'.")
    if (method == "nonparametric" and weight != 0.5) or (method, weight) == ("mle", "variance"):
        raise InputError(f"Method {method} cannot take direction_weight={weight!r}. Leave it out.")


def _resolve(state: State, by: By, ci: float) -> tuple[list[Grouping], list[Split]]:
    """The groupings, with each automatic cut found, or dropped if there is no evidence of one."""
    groupings, splits = [], []
    for grouping in parse_by(by, list(state.pairs.covariates[0].columns)):
        if not grouping.auto:
            groupings.append(grouping)
            continue
        splits.append(split := find_split(state, grouping.column, ci))
        if split.cut is not None:
            groupings.append(Grouping(grouping.column, (split.cut,)))
    return groupings, splits


def _level_law(state: State, level: Level, index: int, share: float) -> LevelLaw:
    pairs, rows = state.pairs, level.rows
    if state.estimate is not None:
        first, second = (frame.iloc[rows] for frame in pairs.covariates)
        return parametric_law(state, (first, second), pairs.weights[rows], share)
    data = followed(pairs)
    assert data is not None  # `fit` refuses other intervals
    seed = int(state.rng(None, f"bootstrap {index}").integers(2**31))
    try:
        return NonparametricLaw(data.times[rows], data.seen[rows], pairs.weights[rows], seed)
    except InputError as error:
        raise InputError(f"In level {level.name!r}: {error}") from None


def _law_at(state: State, covariate: str, value: object, share: float) -> LevelLaw:
    first, second = (frame.copy() for frame in state.pairs.covariates)
    first[covariate] = second[covariate] = pd.Series(value, first.index, first[covariate].dtype)
    return parametric_law(state, (first, second), state.pairs.weights, share)


def _measured(analysis: Analysis, progress: bool) -> Analysis:
    draws, tasks = analysis.draws, []
    for law in analysis.laws:
        parts: Sequence[tuple[float, LevelLaw]] = [(1.0, law)]
        if analysis.within and isinstance(law, ParametricLaw):
            parts = law.at_fixed_covariates()
        # A lone estimate can afford many points; laws that are averaged share the usual number.
        points = 16 * POINTS if len(draws) == 1 else POINTS if len(parts) < 4 else POINTS // 4
        horizon = analysis.horizon + analysis.state.pairs.step_end
        if isinstance(law, NonparametricLaw):  # it knows no order beyond the level's last events
            horizon = np.minimum(horizon, law.horizon)
        tasks += [
            Task(parts, chunk, points, np.log(horizon), analysis.orientation)
            for chunk in np.split(draws, range(_TASK_DRAWS, len(draws), _TASK_DRAWS))
        ]
    results: list[Measures] = []
    with progress_display(progress) as report:
        for result in analysis.workers.map(measure, tasks):
            if np.isnan(result.tau).any():
                level = analysis.names[len(results) * len(analysis.laws) // len(tasks)]
                raise InputError(
                    f"The fit gives no joint law in level {level!r}: its parameters are extreme "
                    "there. Keep to covariate values within the data, or fit a simpler model. "
                    + " ".join(analysis.state.warnings)
                )
            results.append(result)
            report(
                "Taking each draw to K, lambda, tau and the generator", len(results) / len(tasks)
            )
    stacked = (np.concatenate(field) for field in zip(*results, strict=True))
    shape = len(analysis.laws), len(draws)
    measures = (field.reshape(*shape, *field.shape[1:]).swapaxes(0, 1) for field in stacked)
    return replace(analysis, measures=Measures(*measures))


def _reweighted(analysis: Analysis, weight: float | str) -> Analysis:
    """Keep as many draws as can be, with this share from the first direction."""
    sides = [np.flatnonzero(analysis.directions == direction) for direction in (1, 2)]
    if weight == "variance":
        first, second = (analysis.measures.tau[side, 0].var() for side in sides)
        weight = second / (first + second)
    shares = np.array([weight, 1 - float(weight)], dtype=float)
    counts = np.round(shares / shares.max() * min(map(len, sides))).astype(int)
    kept = np.concatenate(
        [side[spaced(len(side), n)] for side, n in zip(sides, counts, strict=True) if n]
    )
    measures = Measures(*(field[kept] for field in analysis.measures))
    return replace(analysis, draws=analysis.draws[kept], measures=measures)
