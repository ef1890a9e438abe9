"""Figures of the dependence."""

from typing import Literal

from ...core.arguments import check_choice
from ...core.errors import InputError
from ..keywords import shares_keywords
from ..results import by_level
from ..results.base import Axes, Figure
from .held import HoldsAnalysis


class Plotting(HoldsAnalysis):
    def plot(self, overlay: HoldsAnalysis | None = None, *, panels: bool | None = None) -> Figure:
        """Draw K, lambda, the generator and tau, with their intervals.

        Parameters
        ----------
        overlay : Dependence, optional
            Another result to draw over the curves, such as the nonparametric one.
        panels : bool, optional
            Give each level a row of panels, with shaded bands. That is the default up to nine
            levels. Levels that share a panel get bars.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> dependence.plot().savefig("dependence.pdf")
        """
        from ...report import plots

        analysis, over = self._analysis, None
        if overlay is not None:
            other, over = overlay._analysis, overlay._curves  # noqa: SLF001
            if other.orientation != analysis.orientation:
                raise InputError("The two results differ in orientation. Ask for the same in both.")
        return plots.plot_dependence(
            self._summary,
            self._curves,
            ci=analysis.ci,
            orientation=analysis.orientation,
            names=analysis.state.pairs.latent_names,
            overlay=over,
            along=by_level.along(analysis),
            panels=panels,
        )

    def plot_curve(
        self,
        curve: Literal["kendall", "lambda", "log_phi"] = "lambda",
        *,
        panels: bool | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw one curve, with its pointwise and simultaneous intervals.

        Parameters
        ----------
        curve : {"lambda", "kendall", "log_phi"}
            Which one.
        panels : bool, optional
            Give each level a panel, in which its band is shaded. That is the default without `ax`.
            Levels that share a panel get bars.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw on, if the figure has one panel.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> len(dependence.plot_curve("kendall").axes)
        3
        """
        from ...report import plots

        check_choice("curve", curve, "kendall", "lambda", "log_phi")
        curves, ci = self._curves, self._analysis.ci
        if (len(self._summary) > 1 and ax is None) if panels is None else panels:
            return plots.plot_levels(curves, curve, ci=ci, ax=ax)
        return plots.plot_curve(curves, curve, ci=ci, ax=ax)

    @shares_keywords(plot_curve)
    def plot_tau(
        self, of: Literal["tau", "tau_followup"] = "tau", *, ax: Axes | None = None
    ) -> Figure:
        """Draw tau by level, or against the covariate if exact values were asked for.

        Parameters
        ----------
        of : {"tau", "tau_followup"}
            The whole tau, or that among orderable pairs, which needs no extrapolation.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> dependence.plot_tau()
        """
        from ...report import answer, plots

        check_choice("of", of, "tau", "tau_followup")
        summary, title, ci = self._summary, plots.TAU_TITLE, self._analysis.ci
        if of == "tau_followup":
            summary, title = answer.as_tau(summary, "followup"), f"{title} among orderable pairs"
        title += ", at fixed covariates" * self._analysis.within
        if (values := by_level.along(self._analysis)) is None:
            return plots.plot_forest(summary, ci=ci, title=title, ax=ax)
        return plots.plot_tau_curve(summary, *values, ci=ci, title=title, ax=ax)

    @shares_keywords(plot_curve)
    def plot_contrasts(self, *, ax: Axes | None = None) -> Figure:
        """Draw the differences in lambda between levels, with simultaneous bands.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> dependence.plot_contrasts()
        """
        from ...report import plots

        if (table := by_level.contrasts_of(self._analysis, "lambda")).empty:
            raise InputError("There is only one level. Ask for the dependence with by or at.")
        return plots.plot_differences(table, ci=self._analysis.ci, ax=ax)
