"""The dependence by level that users hold."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from ..core.cautions import Doubt, Warnings, folded_warnings
from ..core.display import brief, tau_title
from ..core.output import PathLike, atomic
from ..postprocess.analysis import Analysis
from ..postprocess.checks import check_names, doubts, finding
from ..postprocess.contrasts.differences import obstacle
from ..postprocess.law.cautions import weight_warnings
from ..report.content import Section
from .forecasting import own_forecast
from .keywords import shares_keywords
from .methods.measuring import Measuring
from .methods.plotting import Plotting
from .methods.simulating import Simulating
from .results import by_level, trees
from .results.base import Result
from .results.checks import Check, Checks
from .results.contents import Included, json_of, page_content, sections_of
from .results.forecast import Forecast
from .results.paragraph import paragraph
from .subjects import outside_warnings


class Dependence(Measuring, Plotting, Simulating):
    """K, lambda, tau and the generator for every draw and level, from `Fit.dependence`.

    The examples of its methods, and of their results, use this one, from the example of `Fit`.

    Examples
    --------
    >>> dependence = fit.dependence(by="age:20")
    """

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every draw, as an xarray Dataset.

        It has `tau`, `orderable` and `tau_followup` by draw and level, and `kendall`, `lambda` and
        `log_phi` by `nu` too.
        """
        return by_level.labelled_draws(self._analysis)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The same draws by chain, draw and level, as ArviZ takes them.

        Each chain holds both directions, which the coordinate `direction` tells apart. The group
        is `posterior`, or `prior` for `Model.prior_predictive`.
        """
        return trees.dependence_tree(self._analysis)

    @property
    def warnings(self) -> list[str]:
        """Every doubt about the data, the computation and the fit. It runs the checks.

        It is a list of sentences. A cause comes before what may follow from it, and the list shows
        them folded that way.
        """
        state = self._analysis.state
        found = [*level_warnings(self._analysis), *doubts(self._analysis)]
        return Warnings([*state.pairs.warnings, *state.warnings, *found])

    def summary(self) -> pd.DataFrame:
        """Give Kendall's tau by level.

        Returns
        -------
        pandas.DataFrame
            By level: `n`; `tau`, `sd`, `lower` and `upper`; `orderable`, the share of comparisons
            that follow-up can settle, and `tau_followup`, tau among those, with its own interval;
            `both_events`; and the horizons. A point estimate has no sd or interval, so those
            columns are empty.

        Examples
        --------
        >>> dependence.summary()["n"].to_dict()
        {'all': 197, 'age <= 20': 120, 'age > 20': 77}
        """
        return self._summary.copy()

    def tidy(self) -> pd.DataFrame:
        """Give tau, and the other estimates of `summary`, in the one shape that all results share.

        Returns
        -------
        pandas.DataFrame
            Columns `level`, `quantity`, `mean`, `sd`, `lower`, `upper` and `extrapolated`.

        Examples
        --------
        >>> list(dependence.tidy()["quantity"].unique())
        ['tau', 'tau_followup', 'orderable']
        """
        return by_level.tidy(self._analysis)

    def curves(self) -> pd.DataFrame:
        """Give K, lambda and the log of the generator, with their bands.

        Returns
        -------
        pandas.DataFrame
            Columns `level`, `curve`, `nu` and `mean`; the pointwise `lower` and `upper`; and the
            simultaneous `band_lower` and `band_upper`.

        Examples
        --------
        >>> list(dependence.curves()["curve"].unique())
        ['kendall', 'lambda', 'log_phi']
        """
        return self._curves.copy()

    def checks(self) -> Checks:
        """Run the checks of fit.

        Returns
        -------
        Checks
            Each by its name, with a verdict, a sentence and a table.

        Examples
        --------
        >>> dependence.checks()["events"].verdict
        'pass'
        """
        found = {name: finding(self._analysis, name) for name in check_names(self._analysis)}
        unit = self._analysis.state.pairs.shown_unit
        return Checks({name: Check(name, *one, _unit=unit) for name, one in found.items()})

    def paragraph(self, *, include: Included = ()) -> str:
        """Write this fit's methods and results, as text to paste into a paper. It runs the checks.

        It keeps to 220 words, before what is included, and leads with the same tau as the report.
        Each of `warnings` is given as a caveat.

        Parameters
        ----------
        include : result or list of results, optional
            Any results to add, such as those of `effects` and `predict`.

        Returns
        -------
        str
            A paragraph, and under it the references that it cites.

        Examples
        --------
        >>> print(dependence.paragraph())
        We analysed event times, in months, from 197 pairs: the first time (54 events) and ...
        """
        return self._paragraph(sections_of(include))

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

        Parameters
        ----------
        path : str or path
            Of the file.
        unit : str, optional
            What to call the unit of time; by default the fit's.
        copulas : pandas.DataFrame, optional
            The table from `Fit.compare_copulas`, which adds that comparison.
        include : result or list of results, optional
            Any results to add, such as those of `effects` and `predict`.
        forecast : Forecast or Backtest, optional
            One to show. By default the fitted rows' own, where dates tell which are open.

        Examples
        --------
        >>> dependence.report("eyes.html", include=fit.effects("members"))
        """
        from ..report.page import render_page

        sections = sections_of(include)
        content = replace(
            page_content(self._analysis, self._summary, self._curves, unit, copulas),
            findings=self._findings(),
            warnings=self.warnings,
            sections=sections,
            paragraph=self._paragraph(sections, unit),
        )
        if forecast is not None or all(one.key != "forecast" for one in content.sections):
            state, cores = self._analysis.state, self._analysis.workers.cores
            shown = own_forecast(state, self._analysis.ci, cores) if forecast is None else forecast
            content = replace(content, further=[*sections_of(shown), *content.further])
        with atomic(path) as scratch:
            scratch.write_text(render_page(content), encoding="utf-8")

    @shares_keywords(paragraph)
    def to_dict(self, *, include: Included = ()) -> dict[str, Any]:
        """Give what `archibayes fit --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text. What does not apply is None.

        Examples
        --------
        >>> dependence.to_dict()["levels"][0]["tau"]
        """
        analysis, state = self._analysis, self._analysis.state
        judged = None if obstacle(analysis) else self._verdict
        return by_level.as_json(analysis, self._summary, self._curves) | {
            "simplifying_assumption": judged and in_brief(judged),
            "splits": [in_brief(split, "_label") for split in self._splits],
            "checks": [in_brief(check, "_unit") for check in self.checks().values()],
            "notes": [*state.pairs.notes, *state.notes, *state.pairs.scope()],
            "warnings": list(self.warnings),
            "warning_groups": [one.as_json() for one in folded_warnings(self.warnings)],
            **json_of(sections_of(include)),
        }

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        analysis, pairs = self._analysis, self._analysis.state.pairs
        title = tau_title(analysis.within, None if len(analysis.draws) == 1 else analysis.ci)
        if analysis.recorded_tau is not None:
            recorded, latent = map(" and ".join, (pairs.names, pairs.latent_names))
            title += f": tau_composite between {recorded}, and tau between {latent}"
        return title, brief(self._summary), " ".join(pairs.scope())

    def _paragraph(self, sections: list[Section], unit: str | None = None) -> str:
        verdict = None if obstacle(self._analysis) else self._verdict
        return paragraph(self._analysis, self._splits, verdict, self.warnings, sections, unit)

    def _findings(self) -> list[str]:
        """The sentences on cuts and on the simplifying assumption, where they apply."""
        found = [split.sentence for split in self._splits]
        return found if obstacle(self._analysis) else [*found, self._verdict.sentence]


def analysis_of(dependence: Dependence) -> Analysis:
    """For the functions of this layer that take results."""
    return dependence._analysis  # noqa: SLF001


def level_warnings(analysis: Analysis) -> list[str]:
    curve = analysis.curve
    beyond = outside_warnings(analysis.state.pairs, curve.covariate, curve.values) if curve else []
    alike = [Doubt(text, "restricted") for text in analysis.restrictions()]
    return [*beyond, *alike, *weight_warnings(analysis.state, analysis.levels)]


def in_brief(result: Result, *private: str) -> dict[str, Any]:
    """Its facts, without a table. Releases have given some private ones too."""
    facts = {k: v for k, v in vars(result).items() if k[0] != "_" or k in private}
    return {name: value for name, value in facts.items() if name not in ("table", "warnings")}
