"""Levels, their laws, and every draw's measures: what a `Dependence` is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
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
from ..models.pair_design import Frames
from ..postprocess.follow_up import horizon_of, nearest_rows
from ..postprocess.kendall import Orientation
from ..postprocess.laws import LevelLaw, ParametricLaw
from ..postprocess.measure import Measures, Stage, measure
from ..postprocess.points import spaced
from ..postprocess.replicates import Followed, followed
from ..postprocess.strata import Strata, censoring_strata
from ..report.progress import progress_display
from .split import Split, find_split
from .state import State, Workers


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
    horizon: Floats  # as given, or that of all the pairs
    horizons: Floats  # (levels, 2)
    groupings: list[Grouping]  # for exact values, their covariate
    curve: Curve | None
    splits: list[Split]
    workers: Workers
    share: float  # of the first direction in a point estimate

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
        """The within dependence of the compared levels, with margins that fit the data."""
        if self.within and self.state.mended is self.state:
            return Measures(*(field[:, self.compared] for field in self.measures))
        state, draws = self.state.mended, self.draws[self.spaced(count)]
        part = self._compared_part()
        if state is not self.state:
            laws = _laws(state, part.levels, self.curve, self.share)
            part, draws = replace(part, state=state, laws=laws), spaced(state.settings.draws, count)
        return _measured(replace(part, within=True, draws=draws), False).measures

    def compared_at_one_horizon(self) -> Measures:
        """The compared levels' measures, as far as all of them were followed."""
        part = self._compared_part()
        if not part.levels or (part.horizons == part.horizons[0]).all():
            return Measures(*(field[:, self.compared] for field in self.measures))
        common = np.broadcast_to(part.horizons.min(axis=0), part.horizons.shape)
        return _measured(replace(part, horizons=common), False).measures

    @cached_property
    def strata(self) -> Strata:
        """Of censoring, over all the pairs."""
        return strata_of(self.state.pairs, np.arange(len(self.state.pairs.weights)))

    def _compared_part(self) -> "Analysis":
        part = slice(self.compared.start, None)
        return replace(
            self, levels=self.levels[part], laws=self.laws[part], horizons=self.horizons[part]
        )


def strata_of(pairs: Pairs, rows: Integers) -> Strata:
    data = followed(pairs)
    assert data is not None
    covariates = {
        name: [
            (frame[name] if frame[name].dtype == float else frame[name].cat.codes).to_numpy()[rows]
            for frame in pairs.covariates
        ]
        for name in pairs.covariates[0]
    }
    own = Followed(data.times[rows], data.seen[rows])
    return censoring_strata(own, pairs.weights[rows], covariates)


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
    else:
        curve, rows = checked_curve(curve, pairs), np.arange(len(pairs.weights))
        groupings = [Grouping(curve.covariate, auto=True)]
        levels = [Level(name, rows) for name in curve.names]
    laws = _laws(state, levels, curve, share)

    # The nonparametric law's draw 0 is its point estimate, and the bootstrap starts at 1.
    chosen = spaced(settings.draws, draws or settings.draws) + (state.estimate is None)
    empty = Measures(*np.empty((4, 0)))
    options = (
        within,
        orientation,
        float(ci),
        *_horizons(state, horizon, levels, laws, curve),
        groupings,
        curve,
        splits,
        workers,
        share,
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


def law_at_rows(state: State, rows: Integers) -> ParametricLaw:
    """The law whose row i is `rows[i]` of the pairs."""
    specification, estimate = state.regressions("a law at given covariates")
    coefficients = tuple(c.reshape(-1, c.shape[-1]) for c in estimate.coefficients)
    shares, mixture = (
        np.full(len(rows), 1 / len(rows)),
        0.5 if state.settings.method == "mle" else None,
    )
    return ParametricLaw.at_rows(
        specification, coefficients, state.pairs.covariates, rows, shares, mixture
    )


def check_horizon(horizon: Sequence[float] | None) -> None:
    values = np.asarray((1, 1) if horizon is None else horizon)
    if values.shape != (2,) or values.dtype.kind not in "iuf" or not (values > 0).all():
        raise InputError(f"horizon is {horizon!r}. Give two positive times, one for each member.")


def _horizons(
    state: State,
    given: Sequence[float] | None,
    levels: list[Level],
    laws: list[LevelLaw],
    curve: Curve | None,
) -> tuple[Floats, Floats]:
    """That of all the pairs, and each level's, as times are recorded."""
    check_horizon(given)
    pairs = state.pairs
    if given is not None:
        whole = np.array(given, dtype=float)
        each = np.tile(whole, (len(levels), 1))
    else:
        members = [level.rows for level in levels]
        if curve:  # an exact value has the follow-up of the rows nearest to it
            columns = [frame[curve.covariate] for frame in pairs.covariates]
            members = [
                nearest_rows(
                    np.sum([abs(c - value) if curve.numeric else c != value for c in columns], 0),
                    pairs.weights,
                )
                for value in curve.values
            ]
        found = np.array([horizon_of(pairs, rows) for rows in (levels[0].rows, *members)])
        whole, each = found[0] - pairs.step_end, found[1:] - pairs.step_end
    for row, law in zip(each, laws, strict=True):
        if isinstance(law, NonparametricLaw):  # it knows no order beyond the level's last events
            row[:] = np.minimum(row, law.horizon - pairs.step_end)
    return whole, each


def _laws(state: State, levels: list[Level], curve: Curve | None, share: float) -> list[LevelLaw]:
    if curve:
        return [_law_at(state, curve.covariate, value, share) for value in curve.values]
    return [_level_law(state, level, index, share) for index, level in enumerate(levels)]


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
    ends = np.log(analysis.horizons + analysis.state.pairs.step_end)
    stages = [
        Stage(law, analysis.within, end, analysis.orientation)
        for law, end in zip(analysis.laws, ends, strict=True)
    ]
    with progress_display(progress) as report:
        stage = partial(report, "Taking each draw to K, lambda, tau and the generator")
        measures = measure(stages, analysis.draws, analysis.workers.map, stage)
    if len(failed := analysis.names[np.isnan(measures.tau).any(axis=0)]):
        raise InputError(
            f"The fit gives no joint law in level {failed[0]!r}: its parameters are extreme "
            "there. Keep to covariate values within the data, or fit a simpler model. "
            + " ".join(analysis.state.warnings)
        )
    return replace(analysis, measures=measures)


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
