"""The dependence by level that users hold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import check_choice
from ..core.arrays import Floats
from ..core.cautions import Warnings, folded_warnings
from ..core.display import Shown, brief, tau_title
from ..core.errors import InputError, warn
from ..core.output import PathLike, atomic
from ..postprocess.analysis import Analysis
from ..postprocess.checks import check_names, doubts, finding
from ..postprocess.contrasts.differences import obstacle
from ..postprocess.joint.population import weight_warnings
from ..postprocess.simulation.samplers import Sampler
from .arguments import check_times
from .reserving.copula import Copula, copula
from .reserving.forecast import Forecast, report_section
from .results import by_level, verdict
from .results.by_level import along
from .results.checks import Check, Checks
from .results.contents import page_content
from .results.delays import Delays, predict_delays
from .results.derived import measures
from .results.derived.included import Included, json_of, sections_of
from .results.derived.over_time import OverTime, over_time
from .results.paragraph import paragraph
from .results.selection import FamilySelection, family_selection
from .results.simulated import simulate
from .results.split import Split
from .results.verdict import Verdict
from .subjects import outside_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Dependence(Shown):
    """K, lambda, tau and the generator for every draw and level, from `Fit.dependence`."""

    def __init__(self, analysis: Analysis, splits: Sequence[Split] = ()) -> None:
        self._analysis, self._splits = analysis, splits
        self._by_tail = dict[float, Floats]()

    @cached_property
    def draws(self) -> xr.Dataset:
        """By draw and level: tau, orderable, tau_followup; and by nu: kendall, lambda, log_phi."""
        return by_level.labelled_draws(self._analysis)

    @property
    def warnings(self) -> list[str]:
        """Every doubt about the data, the computation and the fit. It runs the checks."""
        state = self._analysis.state
        found = [*level_warnings(self._analysis), *doubts(self._analysis)]
        return Warnings([*state.pairs.warnings, *state.warnings, *found])

    def summary(self) -> pd.DataFrame:
        """By level: n, tau, sd, lower, upper, the orderable share, and tau among orderable pairs.

        A point estimate has no sd or interval, so those columns are empty.
        """
        return self._summary.copy()

    def curves(self) -> pd.DataFrame:
        """K, lambda and log phi by level and nu, with pointwise and simultaneous bands."""
        return self._curves.copy()

    def joint_cdf(self, y1: ArrayLike, y2: ArrayLike) -> xr.DataArray:
        """P(T1 <= y1, T2 <= y2) by draw and level, and by point if y1 or y2 is a list.

        Under a terminal event, the other event counts only where it comes first.
        """
        pairs = self._analysis.state.pairs
        first, second = check_times(y1, "y1", pairs), check_times(y2, "y2", pairs)
        if max(first.ndim, second.ndim) > 1 or len({first.size, second.size} - {1}) > 1:
            raise InputError("y1 and y2 must be single times, or lists of times of one length.")
        points, analysis = np.broadcast_arrays(first.ravel(), second.ravel()), self._analysis
        ends = [point + pairs.step_end for point in points]
        result = xr.DataArray(
            analysis.joint_cdf(*ends),
            {"draw": analysis.draws, "level": list(analysis.names)},
            ("draw", "level", "point"),
            "joint_cdf",
        ).assign_coords(y1=("point", points[0]), y2=("point", points[1]))
        return result if first.ndim or second.ndim else result.squeeze("point")

    def measures(self, tail: float = 0.1) -> pd.DataFrame:
        """By level: tau, spearman, blomqvist, lower_tail and upper_tail, with their intervals.

        They are of the CDFs, whatever the orientation. `lower_tail` is the chance that one time is
        among the shortest `tail` of its kind if the other is, and `upper_tail` that for the
        longest. `extrapolated` is true where follow-up misses the times that a measure is of.
        """
        return measures.measures(self._analysis, self._measured(tail), float(tail))

    def contrasts(self, of: str = "tau", *, tail: float = 0.1) -> pd.DataFrame:
        """Each difference between two levels, second minus first.

        For tau: its mean, interval, and probability of being positive. For tau_followup: the same,
        as far as all the levels were followed. For lambda: its mean, and pointwise and
        simultaneous bands, at each nu. Each of the `measures` is as tau is, at this `tail`.
        """
        check_choice("of", of, "tau", "tau_followup", "lambda", *measures.MEASURES[1:])
        if of in measures.MEASURES[1:]:
            draws = self._measured(tail)[..., measures.MEASURES.index(of)]
            return measures.contrasts(self._analysis, draws)
        if of == "lambda":
            return by_level.lambda_contrasts(self._analysis)
        return by_level.tau_contrasts(self._analysis, followup=of == "tau_followup")

    def over_time(self, points: ArrayLike | None = None) -> OverTime:
        """The cross-ratio and the casewise concordance, which show when the dependence is strong.

        Args:
            points: Rows of (time 1, time 2), or a list of times on the diagonal. By default 12
                along the diagonal, where both members' events are seen.
        """
        return over_time(self._analysis, points)

    def simplifying_assumption(self) -> Verdict:
        """Whether the dependence at fixed covariates differs by level, in strength or in shape."""
        return self._verdict

    def checks(self) -> Checks:
        """The checks of fit, by name."""
        return Checks(
            {
                name: Check(
                    name, *finding(self._analysis, name), self._analysis.state.pairs.shown_unit
                )
                for name in check_names(self._analysis)
            }
        )

    def simulate(
        self,
        n: int,
        draws: int | None = None,
        *,
        dim: int = 2,
        sampler: Sampler = "auto",
        seed: int | None = None,
    ) -> xr.Dataset:
        """Simulate n points from the generator of each of `draws` draws (100), in each level.

        The result has uniforms `u` and, for pairs, `time`, by level, draw, sample and member;
        `rlaptrans` and `gap` say how each draw was sampled and how far it is from a frailty.

        Args:
            n: Points for each draw.
            draws: How many posterior draws to use.
            dim: The dimension. More than 2 needs a frailty, which is sought in the orientation
                where the copula is nearer to its generator's: `generator_orientation` says which.
            sampler: "rlaptrans" inverts the Laplace transform; "kendall" is exact for any pair;
                "auto" is the first where a frailty is close, and the second elsewhere.
            seed: By default the fit's.
        """
        return simulate(self._analysis, n=n, draws=draws, dim=dim, sampler=sampler, seed=seed)

    def copula(self, level: str = "all", *, draw: int | None = None) -> Copula:
        """The level's Archimedean copula, with cdf, pdf, rvs and its generator, for other programs.

        Args:
            level: Its name, as in `summary`.
            draw: A place among `draws`, from 0. By default the copula is of the mean of K.
        """
        return copula(self._analysis, level, draw)

    def select_family(
        self,
        samples: int = 1000,
        *,
        n: int | None = None,
        lower: float = 0.0,
        seed: int | None = None,
    ) -> FamilySelection:
        """The share of samples, each from its own draw, that each named family fits best.

        Args:
            samples: Samples for each level.
            n: Pairs in a sample; by default the level's own number, up to 5,000.
            lower: The lower limit of the L2 distance between Kendall distributions.
            seed: By default the fit's.
        """
        result = family_selection(self._analysis, samples=samples, n=n, lower=lower, seed=seed)
        warn(doubts(self._analysis, ["archimedean"]))
        return result

    def predict_delays(self, draws: int = 100, *, seed: int | None = None) -> Delays:
        """Delays from the best family and from the generator, pooled and by level."""
        result = predict_delays(self._analysis, draws, seed)
        warn(doubts(self._analysis, ["archimedean"]))
        return result

    def plot(self, overlay: "Dependence | None" = None, *, panels: bool | None = None) -> "Figure":
        """K, lambda, the generator and tau, with bands. Another result can be drawn over them.

        `panels` adds one for each level's lambda, which is done unasked beyond four levels.
        """
        from ..report import plots

        analysis, summary, curves = self._analysis, self._summary, self._curves
        if overlay is not None and overlay.draws.attrs["orientation"] != analysis.orientation:
            raise InputError("The two results differ in orientation. Ask for the same in both.")
        over = None if overlay is None else overlay.curves()
        options: dict[str, Any] = {
            "ci": analysis.ci,
            "orientation": analysis.orientation,
            "panels": panels,
        }
        return plots.plot_dependence(
            summary, curves, overlay=over, along=along(self._analysis), **options
        )

    def plot_curve(
        self,
        curve: Literal["kendall", "lambda", "log_phi"] = "lambda",
        *,
        panels: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """One curve with its bands: levels together, or with `panels` (beyond four) one each."""
        from ..report import plots
        from ..report.panels import MOST_BANDS

        check_choice("curve", curve, "kendall", "lambda", "log_phi")
        curves, ci = self._curves, self._analysis.ci
        if len(self._summary) > MOST_BANDS and ax is None if panels is None else panels:
            return plots.plot_levels(curves, curve, ci=ci, ax=ax)
        return plots.plot_curve(curves, curve, ci=ci, ax=ax)

    def plot_tau(self, *, ax: "Axes | None" = None) -> "Figure":
        """Tau by level, or against the covariate if exact values were asked for."""
        from ..report import plots

        if (values := along(self._analysis)) is None:
            return plots.plot_forest(self._summary, ci=self._analysis.ci, ax=ax)
        return plots.plot_tau_curve(self._summary, *values, ci=self._analysis.ci, ax=ax)

    def plot_contrasts(self, *, ax: "Axes | None" = None) -> "Figure":
        """The differences in lambda between levels, with simultaneous bands."""
        from ..report import plots

        if (table := self.contrasts("lambda")).empty:
            raise InputError("There is only one level. Ask for the dependence with by or at.")
        return plots.plot_differences(table, ci=self._analysis.ci, ax=ax)

    def paragraph(self, *, include: Included = ()) -> str:
        """This fit's methods and results, as text to paste into a paper. It runs the checks.

        `include` adds results of `effects`, `measures`, `over_time` and `predict`.
        """
        findings, sections = self._findings(), sections_of(include)
        return paragraph(self._analysis, self._summary, findings, self.warnings, sections)

    def report(
        self,
        path: PathLike,
        *,
        unit: str | None = None,
        copulas: pd.DataFrame | None = None,
        include: Included = (),
        forecast: Forecast | None = None,
    ) -> None:
        """Write one self-contained HTML page.

        Args:
            path: Of the file.
            unit: Such as "months", for axes of time.
            copulas: The table from `Fit.compare_copulas`, which adds that comparison.
            include: As for `paragraph`.
            forecast: A forecast or backtest to show. By default the fitted rows' own, where dates
                tell which are open.
        """
        from ..report.page import render_page

        content = page_content(
            self._analysis,
            summary=self._summary,
            curves=self._curves,
            findings=self._findings(),
            checks=list(self.checks().values()),
            warnings=self.warnings,
            unit=unit,
            copulas=copulas,
            sections=sections_of(include),
        )
        state, cores = self._analysis.state, self._analysis.workers.cores
        content = replace(
            content, forecast=report_section(state, forecast, self._analysis.ci, cores)
        )
        with atomic(path) as scratch:
            scratch.write_text(render_page(content), encoding="utf-8")

    def to_dict(self, *, include: Included = ()) -> dict[str, Any]:
        """What `archibayes fit --json` prints. `include` is as for `paragraph`."""
        analysis = self._analysis
        judged = None if obstacle(analysis) else vars(self._verdict)
        return by_level.as_json(analysis, self._summary, self._curves) | {
            "simplifying_assumption": judged and _without_table(judged),
            "splits": [_without_table(vars(split)) for split in self._splits],
            "checks": [_without_table(vars(check)) for check in self.checks().values()],
            "notes": [
                *analysis.state.pairs.notes,
                *analysis.state.notes,
                *analysis.state.pairs.scope(),
            ],
            "warnings": list(self.warnings),
            "warning_groups": [one.as_json() for one in folded_warnings(self.warnings)],
            **json_of(sections_of(include)),
        }

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        analysis = self._analysis
        title = tau_title(analysis.within, None if len(analysis.draws) == 1 else analysis.ci)
        return title, brief(self._summary), " ".join(analysis.state.pairs.scope())

    def _measured(self, tail: float) -> Floats:
        if (tail := measures.check_tail(tail)) not in self._by_tail:
            self._by_tail[tail] = measures.measured(self._analysis, tail)
        return self._by_tail[tail]

    def _findings(self) -> list[str]:
        """The sentences on cuts and on the simplifying assumption, where they apply."""
        found = [split.sentence for split in self._splits]
        return found if obstacle(self._analysis) else [*found, self._verdict.sentence]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return by_level.summary(self._analysis)

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return by_level.curves(self._analysis)

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict.simplifying_assumption(self._analysis)


def analysis_of(dependence: Dependence) -> Analysis:
    """For the functions of this layer that take results."""
    return dependence._analysis  # noqa: SLF001


def level_warnings(analysis: Analysis) -> list[str]:
    curve, beyond = analysis.curve, []
    if curve and curve.numeric:
        beyond = outside_data(analysis.state, curve.covariate, np.array(curve.values))
    return [*beyond, *analysis.restrictions(), *weight_warnings(analysis.state, analysis.levels)]


def _without_table(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name != "table"}
