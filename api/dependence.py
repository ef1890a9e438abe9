"""The dependence by level that users hold."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..data.arguments import check_choice
from ..data.errors import InputError
from ..data.output import PathLike, atomic
from ..postprocess.sampling import Sampler
from ..report.text import html_table, percent
from . import checks, predictive, tables, verdict
from .analysis import Analysis
from .checks import Check, Checks
from .delays import Delays, predict_delays
from .prediction import check_times, outside_data
from .selection import FamilySelection, select_family
from .simulation import simulate
from .state import warn
from .verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Dependence:
    """K, lambda, tau and the generator for every draw and level, from `Fit.dependence`."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @cached_property
    def draws(self) -> xr.Dataset:
        """By draw and level: tau, orderable, tau_followup; and by nu: kendall, lambda, log_phi."""
        return tables.labelled_draws(self._analysis)

    @property
    def warnings(self) -> list[str]:
        """Every doubt about the data, the computation and the fit. It runs the checks."""
        state = self._analysis.state
        failed = [check.sentence for check in self._checks.values() if check.verdict == "warn"]
        return [*state.pairs.warnings, *state.warnings, *self._level_warnings(), *failed]

    def summary(self) -> pd.DataFrame:
        """By level: n, tau, sd, lower, upper, the orderable share, and tau among orderable pairs.

        A point estimate has no sd or interval, so those columns are empty.
        """
        return self._summary.copy()

    def curves(self) -> pd.DataFrame:
        """K, lambda and log phi by level and nu, with pointwise and simultaneous bands."""
        return self._curves.copy()

    def joint_cdf(self, y1: ArrayLike, y2: ArrayLike) -> xr.DataArray:
        """P(T1 <= y1, T2 <= y2) by draw and level, and by point if y1 or y2 is a list."""
        first, second = check_times(y1, "y1"), check_times(y2, "y2")
        if max(first.ndim, second.ndim) > 1 or len({first.size, second.size} - {1}) > 1:
            raise InputError("y1 and y2 must be single times, or lists of times of one length.")
        points, analysis = np.broadcast_arrays(first.ravel(), second.ravel()), self._analysis
        ends = [point + analysis.state.pairs.step_end for point in points]
        result = xr.DataArray(
            np.stack([law.joint_cdf(analysis.draws, *ends) for law in analysis.laws], axis=1),
            {"draw": analysis.draws, "level": list(analysis.names)},
            ("draw", "level", "point"),
            "joint_cdf",
        ).assign_coords(y1=("point", points[0]), y2=("point", points[1]))
        return result if first.ndim or second.ndim else result.squeeze("point")

    def contrasts(self, of: Literal["tau", "tau_followup", "lambda"] = "tau") -> pd.DataFrame:
        """Each difference between two levels, second minus first.

        For tau: its mean, interval, and probability of being positive. For tau_followup: the same,
        as far as all the levels were followed. For lambda: its mean, and pointwise and
        simultaneous bands, at each nu.
        """
        check_choice("of", of, "tau", "tau_followup", "lambda")
        if of == "lambda":
            return tables.lambda_contrasts(self._analysis)
        return tables.tau_contrasts(self._analysis, followup=of == "tau_followup")

    def simplifying_assumption(self) -> Verdict:
        """Whether the dependence at fixed covariates differs by level, in strength or in shape."""
        return self._verdict

    def checks(self) -> Checks:
        """The checks of fit, by name."""
        return Checks(self._checks)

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
            dim: The dimension. More than 2 needs a frailty.
            sampler: "rlaptrans" inverts the Laplace transform; "kendall" is exact for any pair;
                "auto" is the first where a frailty is close, and the second elsewhere.
            seed: By default the fit's.
        """
        result = simulate(self._analysis, n, draws, dim, sampler, seed)
        warn(doubts := self._generator_doubts())
        return result.assign_attrs(warning=doubts[0]) if doubts else result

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
        result = select_family(self._analysis, samples, n, lower, seed)
        warn(doubts := self._generator_doubts())
        return replace(result, sentence=" ".join([result.sentence, *doubts]))

    def predict_delays(self, draws: int = 100, *, seed: int | None = None) -> Delays:
        """Delays from the best family and from the generator, pooled and by level."""
        result = predict_delays(self._analysis, draws, seed)
        warn(self._generator_doubts())
        return result

    def plot(self, overlay: "Dependence | None" = None) -> "Figure":
        """K, lambda, the generator and tau, with bands. Another result can be drawn over them."""
        from ..report import plots

        analysis, summary, curves = self._analysis, self._summary, self._curves
        if overlay is not None and overlay._analysis.orientation != analysis.orientation:
            raise InputError("The two results differ in orientation. Ask for the same in both.")
        over = None if overlay is None else overlay._curves
        options: dict[str, Any] = {"ci": analysis.ci, "orientation": analysis.orientation}
        return plots.plot_dependence(summary, curves, overlay=over, along=self._along, **options)

    def plot_tau(self) -> "Figure":
        """Tau by level, or against the covariate if exact values were asked for."""
        from ..report import plots

        if self._along is None:
            return plots.plot_forest(self._summary, ci=self._analysis.ci)
        return plots.plot_tau_curve(self._summary, *self._along, ci=self._analysis.ci)

    def plot_contrasts(self) -> "Figure":
        """The differences in lambda between levels, with simultaneous bands."""
        from ..report import plots

        if (table := self.contrasts("lambda")).empty:
            raise InputError("There is only one level. Ask for the dependence with by or at.")
        return plots.plot_differences(table, ci=self._analysis.ci)

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page with the answer, the plots and the checks."""
        from .page import page

        with atomic(path) as scratch:
            scratch.write_text(page(self), encoding="utf-8")

    def to_dict(self) -> dict[str, Any]:
        """What `archibayes fit --json` prints."""
        analysis = self._analysis
        judged = None if verdict.obstacle(analysis) else vars(self._verdict)
        return tables.as_json(analysis, self._summary, self._curves) | {
            "simplifying_assumption": judged and _without_table(judged),
            "splits": [_without_table(vars(split)) for split in analysis.splits],
            "checks": [_without_table(vars(check)) for check in self._checks.values()],
            "notes": [*analysis.state.pairs.notes, *analysis.state.notes],
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._brief().round(3)}"

    def _repr_html_(self) -> str:
        return html_table(self._brief(), self._title())

    def _title(self) -> str:
        kind = "Kendall's tau at fixed covariates" if self._analysis.within else "Kendall's tau"
        if len(self._analysis.draws) == 1:
            return f"{kind}, by maximum likelihood"
        return f"{kind}, with {percent(self._analysis.ci)} intervals"

    def _brief(self) -> pd.DataFrame:
        columns = ["n", "tau", "sd", "lower", "upper", "orderable", "tau_followup"]
        return self._summary[columns].dropna(axis=1)

    def _diagnostics(self) -> dict[str, float | None]:
        return tables.diagnostics(self._analysis, self._summary)

    def _findings(self) -> list[str]:
        """The sentences on cuts and on the simplifying assumption, where they apply."""
        found = [split.sentence for split in self._analysis.splits]
        return found if verdict.obstacle(self._analysis) else [*found, self._verdict.sentence]

    def _quick_warnings(self) -> list[str]:
        failed = [check.sentence for check in self._quick_checks() if check.verdict == "warn"]
        unsplit = [split.sentence for split in self._analysis.splits if split.cut is None]
        return [*unsplit, *self._level_warnings(), *failed]

    def _generator_doubts(self) -> list[str]:
        return [self._archimedean.sentence] if self._archimedean.verdict == "warn" else []

    @cached_property
    def _archimedean(self) -> Check:
        return checks.archimedean(self._analysis)

    def _level_warnings(self) -> list[str]:
        along, analysis = self._along, self._analysis
        beyond = outside_data(analysis.state, along[1], along[0]) if along else []
        return [*beyond, *analysis.restrictions()]

    def _quick_checks(self) -> list[Check]:
        return [
            checks.directions_agree(self._analysis),
            checks.enough_events(self._summary, self._analysis.curve is not None),
            checks.follow_up(self._summary),
            checks.censoring(self._analysis),
        ]

    @property
    def _along(self) -> tuple[np.ndarray, str] | None:
        """The numbers that the levels stand for, and their covariate."""
        curve = self._analysis.curve
        if curve is None or not curve.numeric:
            return None
        return np.array(curve.values), curve.covariate

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return tables.summary(self._analysis)

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return tables.curves(self._analysis)

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict.simplifying_assumption(self._analysis)

    @cached_property
    def _checks(self) -> dict[str, Check]:
        slow = (
            predictive.fitted_margins,
            checks.covariates,
            predictive.predicted_concordance,
            lambda _: self._archimedean,
            checks.prior_sensitivity,
        )
        found = [*(check(self._analysis) for check in slow), *self._quick_checks()]
        return {check.name: check for check in found}


def _without_table(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name != "table"}
