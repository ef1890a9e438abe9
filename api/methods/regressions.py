"""A fit's regressions, and other copulas in their place."""

from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from ...core.arguments import check_count
from ...core.errors import InputError
from ...core.workers import Workers
from ...inference.likelihoods import maximum_and_aic, why_no_aic
from ..results import coefficients, copula_comparison, trees
from ..results.base import Axes, Figure
from .held import HoldsState


class Regressions(HoldsState):
    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior in the user's units, with tau of all the pairs, as ArviZ takes it.

        `tau` and the `log_likelihood` take the two directions in turn, as the coordinate
        `direction` says. Where there is no pointwise likelihood, a warning says why.
        """
        return trees.fit_tree(self._state, self.draws)

    @cached_property
    def draws(self) -> xr.Dataset:
        """The posterior of `idata`, by chain and draw."""
        return trees.posterior_draws(self._state, self._workers)

    def posterior_predictive(self, draws: int = 200, *, seed: int | None = None) -> xr.DataTree:
        """Draw new times for the fitted pairs, for `az.plot_ppc_censored`.

        It warns where Kaplan-Meier's curves are biased. Of over 5,000 pairs, it takes a sample.

        Parameters
        ----------
        draws : int
            How many data sets to draw. ArviZ plots 100 by default.
        seed : int, optional
            By default it follows the fit's.

        Returns
        -------
        xarray.DataTree
            Each group has the two times. `observed_data` has a rounded one at the end of its step,
            and `constant_data` has 1 for an event and 0 for censoring. `predictions` has the draws.
            So has `posterior_predictive`, but there one beyond the longest observed time stands
            just above it, which keeps ArviZ's curves true.

        Examples
        --------
        >>> fit.posterior_predictive(100)["posterior_predictive"]["time1"].shape
        (1, 100, 197)
        """
        check_count("draws", draws, 1, 10_000)
        return trees.predictive_tree(self._state, draws, seed)

    def summary(self, ci: float | None = None) -> pd.DataFrame:
        """Give the coefficients, in the units of your data.

        Parameters
        ----------
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        pandas.DataFrame
            By regression, parameter and term: `mean`, `sd`, `lower` and `upper`, and for NUTS
            `r_hat` and `ess`. A named copula's own parameter and its tau come last, at fixed
            covariates.

        Examples
        --------
        >>> fit.summary().loc["time1", "log_scale"]
        """
        return coefficients.summary(self._state, self._ci(ci))

    def log_likelihood(self) -> pd.Series:
        """Give each regression's log-likelihood, at the estimate or the posterior mean.

        Returns
        -------
        pandas.Series
            For the margin and the conditional of each direction. A named copula has just two, which
            add up to the model's.

        Examples
        --------
        >>> list(fit.log_likelihood().index)
        ['time1', 'time2 | time1', 'time2', 'time1 | time2']
        """
        return coefficients.log_likelihood(self._state)

    def aic(self) -> float:
        """Give Akaike's criterion, for a named copula fitted with method "mle" and no clock.

        Returns
        -------
        float
            Lower is better.

        Raises
        ------
        InputError
            For any other fit, whose parameters cannot be counted. Use `compare_copulas`.

        Examples
        --------
        >>> ab.fit(eyes, **columns, copula="frank", method="mle", warp="off").aic()
        """
        if reason := why_no_aic(self._state):
            raise InputError(f"This fit has no AIC, as {reason}.")
        return maximum_and_aic(self._state)[1]

    def pymc_models(self) -> tuple[Any, Any]:
        """Give the two directions as PyMC models, on standardised coefficients.

        Every prior is Normal. So the sds of groups and smooths are held at their estimates, with a
        warning; `Model.pymc` has them as variables.

        Returns
        -------
        tuple of pymc.Model
            With time 1 as the margin, and with time 2.

        Examples
        --------
        >>> first, second = fit.pymc_models()
        """
        return coefficients.pymc_models(self._state)

    def compare_copulas(
        self,
        *,
        draws: int = 1000,
        cores: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Fit each named copula and the free model to these pairs, and rank them by PSIS-LOO.

        Each takes this fit's formulas and margins, and is fitted by Laplace's approximation.

        Parameters
        ----------
        draws : int
            Posterior draws for each.
        cores : int, optional
            How many threads to use.
        executor : concurrent.futures.Executor, optional
            Any executor to run on instead, with the same results.
        progress : bool
            Show progress on standard error.

        Returns
        -------
        pandas.DataFrame
            Best first: `copula` and `orientation`; `tau` of all the pairs, with `lower` and
            `upper`; `elpd_diff` to the best, and `vs_free` to the free model, each with its
            standard error. `attrs["sentence"]` says which families are as good as the free model.

        Examples
        --------
        >>> fit.compare_copulas(draws=200).attrs["sentence"]
        """
        workers = Workers(executor, self._workers.cores if cores is None else cores)
        return copula_comparison.compare_copulas(self._state, draws, workers, progress)

    def plot_copulas(self, table: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw each family's lambda over the free model's band.

        Parameters
        ----------
        table : pandas.DataFrame, optional
            Some or all rows of `compare_copulas`. By default that is run.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw on, if the figure has one panel.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> fit.plot_copulas(fit.compare_copulas(draws=200).head(4))
        """
        from ...report.copulas import plot_copulas

        table = self.compare_copulas() if table is None else table
        curves, shown = copula_comparison.curves(table), table.attrs
        return plot_copulas(curves, ci=shown["ci"], orientation=shown["orientation"], ax=ax)
