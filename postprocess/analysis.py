"""The pipeline: a fit's levels, their joint laws, and every draw's K, tau and follow-up.

Checks, contrasts and simulations all start from the `Analysis` that it gives.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import Orientation
from ..core.arrays import Flags, Floats, Integers
from ..core.errors import InputError
from ..core.limits import MAX_COMPARED
from ..core.progress import progress_display
from ..core.workers import Workers
from ..data.levels.curve import Curve
from ..data.levels.groupings import Grouping, Level, levels_of
from ..data.levels.terms import restrictions
from ..data.overview import LevelCount, overview
from ..data.scheme import Scheme
from ..inference.nonparametric.law import NonparametricLaw
from ..inference.state import Settings, State
from .censoring.horizons import horizon_of, rows_near, start_of
from .estimands.survival import joint_cdf, never
from .kendall.measure import Measures, Stage, measure, points_for
from .law.extrapolation import FollowUp, outside_data
from .law.laws import LevelLaw, ParametricLaw
from .law.of_fit import level_laws
from .law.points import spaced
from .law.target import POPULATION_DRAWS, Resampling, Target, everyone


@dataclass(frozen=True, eq=False, kw_only=True)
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
    starts: Floats  # the same for the start of follow-up
    groupings: list[Grouping]  # for exact values, their covariate
    curve: Curve | None
    workers: Workers
    share: float  # of the first direction in a point estimate
    findings: dict[str, Any] = field(default_factory=dict, init=False)  # the checks run so far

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
    def by_chain(self) -> Integers:
        """(chains, draws): places among the draws. Chains are cut to the length of the shortest."""
        if (estimate := self.state.estimate) is None:
            return np.arange(len(self.draws))[None]
        chains, length = estimate.coefficients[0].shape[:2]
        chain, step = np.divmod(self.draws % (chains * length), length)
        order = np.argsort(step, kind="stable")
        places = [order[chain[order] == each] for each in np.unique(chain)]
        return np.array([each[: min(map(len, places))] for each in places])

    @property
    def compared(self) -> range:
        """The levels that can be contrasted: not "all", which overlaps the others."""
        return range(0 if self.curve else 1, len(self.levels))

    @property
    def couples(self) -> list[tuple[int, int]]:
        """Every two compared levels; or, where they are too many, each with the level "all"."""
        if len(self.compared) <= MAX_COMPARED:
            return list(combinations(self.compared, 2))
        return [(0, level) for level in range(1, len(self.levels))]

    def restrictions(self) -> list[str]:
        """How the model forces these levels to be alike. One that is no copula's always does."""
        specification = self.state.specification
        if specification is None or not specification.conditional.is_copula:
            return []
        formula = specification.designs["dependence"].formula
        return restrictions(formula, self.groupings, self.state.pairs)

    def spaced(self, count: int) -> Integers:
        """At most `count` places among the draws, evenly spread."""
        return spaced(len(self.draws), count)

    def for_each[R](
        self, levels: list[Level], work: Callable[[Level, np.random.Generator], R], purpose: str
    ) -> list[R]:
        """On threads, each with its own random numbers, so that the cores change no result."""
        tasks = zip(levels, self.state.rng(None, purpose).spawn(len(levels)), strict=True)
        return self.workers.on_threads(lambda task: work(*task), tasks)

    def compared_within(self, count: int) -> Measures:
        """The within dependence of the compared levels, with margins that fit the data."""
        laws = [self.laws[at] for at in self.compared]
        alike = all(isinstance(law, ParametricLaw) and len(law.shares) == 1 for law in laws)
        if (self.within or alike) and self.state.refitted is self.state:  # alike rows need no more
            return Measures(*(values[:, self.compared] for values in self.measures))
        state, draws = self.state.refitted, self.draws[self.spaced(count)]
        own = slice(self.compared.start, None)
        levels, ends, starts = self.levels[own], self.horizons[own], self.starts[own]
        if state is not self.state:
            laws = level_laws(state, levels, self.curve, self.share)
            draws = spaced(state.settings.draws, count)
        part = replace(self, state=state, levels=levels, laws=laws, horizons=ends, starts=starts)
        return _measured(replace(part, within=True, draws=draws), False).measures

    @cached_property
    def at_one_horizon(self) -> Measures:
        """The measures, as far as all the compared levels were followed."""
        levels = self.compared or range(1)
        ends = np.broadcast_to(self.horizons[levels].min(axis=0), self.horizons.shape)
        starts = np.broadcast_to(self.starts[levels].max(axis=0), self.horizons.shape)
        if (self.horizons == ends).all() and (self.starts == starts).all():
            return self.measures
        return _measured(replace(self, horizons=ends, starts=starts), False).measures

    def of(self, state: State) -> "Analysis":
        """The same questions, asked of every draw of another fit of the same pairs."""
        laws, draws = level_laws(state, self.levels, self.curve, self.share), state.settings.draws
        return _measured(replace(self, state=state, laws=laws, draws=np.arange(draws)), False)

    def oriented(self, orientation: Orientation, count: int) -> "Analysis":
        """At most `count` of the draws, with K in this orientation."""
        part = replace(self, orientation=orientation, draws=self.draws[self.spaced(count)])
        return _measured(part, False)

    def joint_cdf(self, corners: Floats) -> tuple[Floats, Flags]:
        """(draws, levels, corners): the chance that both events happen by then; and its marks."""
        found = [
            law.joint_cdf(self.draws, *corners.T)
            if isinstance(law, NonparametricLaw)
            else joint_cdf(self.target(at, len(self.draws)), corners)
            for at, law in enumerate(self.laws)
        ]
        # "By infinity" asks nothing of an event that is sure to come.
        sure = ~np.logical_or(self.state.pairs.cured, self.state.pairs.latent)
        asked = np.where(np.isinf(corners) & sure, 0, corners)
        marks = [self.follow_up(at).misses(asked) for at in range(len(self.laws))]
        return np.stack(found, axis=1), np.array(marks)

    def follow_up(self, at: int) -> FollowUp:
        pairs, curve = self.state.pairs, self.curve
        outside = bool(curve and outside_data(pairs, curve.covariate, (curve.values[at],) * 2))
        return FollowUp(pairs, self.starts[at], self.horizons[at] + pairs.step_end, outside)

    def target(self, at: int, count: int = POPULATION_DRAWS) -> Target:
        """A level's population, at no more than `count` of the draws."""
        level = everyone(self.state) if self.curve else self.levels[at]  # exact values share rows
        law, resampling = self.laws[at], Resampling.of(self.state, level)
        assert isinstance(law, ParametricLaw)
        return Target(law, self.draws[self.spaced(count)], resampling, self.follow_up(at))

    @property
    def outcomes(self) -> Callable[[Floats], Floats]:
        """From the model's log times to those of what happens."""
        schemes = tuple(scheme.take(np.arange(0)) for scheme in self.state.pairs.schemes)
        return partial(_log_outcomes, schemes, _last_log_times(self.state))

    @cached_property
    def recorded_tau(self) -> Floats | None:
        """(draws, levels): tau of the times as recorded, where one is the earlier of two."""
        if not any(self.state.pairs.combined):
            return None
        stages = [stage._replace(outcomes=self.outcomes) for stage in _stages(self)]
        return measure(stages, self.draws, self.workers.map).tau

    @cached_property
    def never(self) -> Floats | None:
        """(draws, levels, 2): the share in which each event never comes, if it may not."""
        if not any(self.state.pairs.cured):
            return None
        last = np.exp(_last_log_times(self.state))
        return np.stack([never(self.target(at), last) for at in range(len(self.laws))], axis=1)

    @cached_property
    def counts(self) -> tuple[LevelCount, ...]:
        return overview(self.state.pairs, self.levels).levels


def analyse(
    state: State,
    workers: Workers,
    draws: int | None = None,  # None for all, or for 1,000 where levels are many
    *,
    settings: Settings | None = None,  # with another within, orientation, ci or horizon
    groupings: Sequence[Grouping] = (),  # with their cuts found
    curve: Curve | None = None,
    weight: float | str = 0.5,  # of the first direction, or "variance"
    progress: bool = False,
) -> Analysis:
    """By default, of the level "all" alone, under the fit's own settings."""
    settings, pairs = settings or state.settings, state.pairs
    if curve is None:
        levels = levels_of(pairs, groupings)
        followed = [level.rows for level in levels]
    else:  # an exact value has the follow-up of the rows nearest to it
        groupings = [Grouping(curve.covariate, auto=True)]
        levels = [Level(name, everyone(state).rows) for name in curve.names]
        followed = [rows_near(pairs, curve.covariate, (x, x)) for x in curve.values]

    def horizon(rows: Integers) -> Floats:
        given = settings.horizon
        return horizon_of(pairs, rows) - pairs.step_end if given is None else np.array(given, float)

    share = 0.5 if weight == "variance" else float(weight)
    laws = level_laws(state, levels, curve, share)
    horizons = np.array(workers.on_threads(horizon, followed))
    whole = horizon(levels[0].rows) if curve else horizons[0].copy()
    for row, law in zip(horizons, laws, strict=True):
        if isinstance(law, NonparametricLaw):  # it knows no order beyond the level's last events
            row[:] = np.minimum(row, law.horizon - pairs.step_end)
    most = settings.draws if len(levels) <= MAX_COMPARED + 1 else 1000
    unmeasured = Analysis(
        state=state,
        levels=levels,
        laws=laws,
        # The nonparametric law's draw 0 is its point estimate, and the bootstrap starts at 1.
        draws=spaced(settings.draws, draws or most) + (state.estimate is None),
        measures=Measures(*np.empty((4, 0))),
        within=settings.within,
        orientation=settings.orientation,
        ci=settings.ci,
        horizon=whole,
        horizons=horizons,
        starts=np.array([start_of(pairs, rows) for rows in followed]),
        groupings=list(groupings),
        curve=curve,
        workers=workers,
        share=share,
    )
    result = _measured(unmeasured, progress)
    if weight == 0.5 or settings.method == "mle":
        return result
    return _reweighted(result, weight)


def _last_log_times(state: State) -> Floats:
    """Beyond these, the two events never come."""
    if state.specification is None:
        return np.full(2, np.inf)
    return np.array([state.specification.last_log_time(member) for member in (0, 1)])


def _log_outcomes(schemes: Sequence[Scheme], last: Floats, logs: Floats) -> Floats:
    """An event that never comes is put after all others, and keeps its place among such events."""
    logs = np.where(logs > last, logs.astype(float) + 1e3, logs)
    for scheme in schemes:
        logs = scheme.outcomes(logs)
    return logs


def _stages(analysis: Analysis) -> list[Stage]:
    pairs, last, stages = analysis.state.pairs, _last_log_times(analysis.state), []
    with np.errstate(divide="ignore"):
        ends, starts = np.log(analysis.horizons + pairs.step_end), np.log(analysis.starts)
    for level, law, end, start in zip(analysis.levels, analysis.laws, ends, starts, strict=True):
        # Events that never come have no order.
        window = pairs.window(end, start)._replace(end=np.minimum(end, last))
        points = points_for(float(pairs.counts[level.rows].sum()), len(analysis.draws))
        stages.append(Stage(law, analysis.within, window, analysis.orientation, points))
    return stages


def _measured(analysis: Analysis, progress: bool) -> Analysis:
    with progress_display(progress) as report:
        stage = partial(report, "Taking each draw to K, lambda, tau and the generator")
        measures = measure(_stages(analysis), analysis.draws, analysis.workers.map, stage)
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
    each = zip(sides, counts, strict=True)
    kept = np.concatenate([side[spaced(len(side), n)] for side, n in each if n])
    measures = Measures(*(values[kept] for values in analysis.measures))
    return replace(analysis, draws=analysis.draws[kept], measures=measures)
