"""The fit that users hold."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import Orientation, check_choice, check_ci, check_count
from ..core.cautions import Warnings
from ..core.display import Shown
from ..core.errors import warn
from ..core.output import PathLike
from ..core.workers import Workers
from ..data.durations import in_data_unit
from ..data.files.opening import Source
from ..data.levels.curve import At, checked_curve, parse_at, refuse_both
from ..data.levels.groupings import By, Level, levels_of, parse_by, with_cuts
from ..data.overview import Overview, overview
from ..inference.state import State
from ..postprocess.analysis import Request, analyse
from ..postprocess.checks import QUICK, doubts
from ..postprocess.joint.population import weight_warnings
from ..storage import netcdf as storage
from .arguments import check_horizon, check_weight, read_condition
from .dependence import Dependence, level_warnings
from .reserving.annuities import Annuities, annuities
from .reserving.forecast import Forecast, forecast
from .reserving.rows import Amounts, Origin
from .results import coefficients
from .results.copulas import comparison, parameter
from .results.derived.effects import Effects, effects
from .results.derived.prediction import Prediction, predict
from .results.lives import two_lives
from .results.margins import Margins, margins
from .results.split import Split, find_split
from .results.states import States, states
from .subjects import read_members

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Fit(Shown):
    """The joint law of two times, fitted by `archibayes.fit` or opened by `archibayes.load`."""

    def __init__(self, state: State, workers: Workers, origin: Origin | None = None) -> None:
        self._state, self._workers, self._origin = state, workers, origin

    def __getstate__(self) -> dict[str, Any]:
        """The user's table, with all its other columns, does not travel with a copy."""
        return vars(self) | {"_origin": None}

    @property
    def n(self) -> int:
        """The number of pairs, counting weights; or of members, where each row is a member."""
        return self._state.pairs.size

    @property
    def model(self) -> str:
        """Which model was fitted: flexible, named (a copula family), paper or nonparametric."""
        return self._state.settings.model

    @property
    def copula(self) -> str:
        """The copula's family, or "free" if none was assumed."""
        return parameter.copula_name(self._state)

    @property
    def method(self) -> str:
        """Which method was used: nuts, laplace, mle, nonparametric, or external for your own."""
        return self._state.settings.method

    @property
    def settings(self) -> dict[str, Any]:
        """All that is needed to repeat the fit: model, families, formulas, seed and versions."""
        return coefficients.settings(self._state)

    @property
    def data(self) -> Overview:
        """What was read."""
        return overview(self._state.pairs, levels_of(self._state.pairs, ()))

    @property
    def diagnostics(self) -> dict[str, float | None]:
        """How well the sampler or the approximation did. What does not apply is None."""
        return asdict(coefficients.diagnostics(self._state))

    @property
    def notes(self) -> list[str]:
        """How the data were read, and what was chosen automatically."""
        return [*self._state.pairs.notes, *self._state.notes, *self._state.pairs.scope()]

    @property
    def warnings(self) -> list[str]:
        """Doubts about the data and the computation, in plain words."""
        return Warnings([*self._state.pairs.warnings, *self._state.warnings])

    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior in the user's units, as ArviZ takes it."""
        return coefficients.inference_data(self._state, pointwise=True)

    def summary(self, ci: float | None = None) -> pd.DataFrame:
        """The coefficients, in the user's units and names, by regression, parameter and term.

        A named copula's own parameter and its tau come last, at fixed covariates.
        """
        return coefficients.summary(self._state, self._ci(ci))

    def log_likelihood(self) -> pd.Series:
        """Each of the four regressions' log-likelihood, at the estimate or the posterior mean.

        A named copula has two, which add up to the model's.
        """
        return coefficients.log_likelihood(self._state)

    def aic(self) -> float:
        """Akaike's criterion, for a named copula fitted with method "mle" and no clock."""
        return parameter.aic(self._state)

    def pymc_models(self) -> tuple[Any, Any]:
        """The PyMC models with time 1 and with time 2 as margin, on standardised coefficients.

        Every prior is Normal. So the sds of groups and smooths are held at their estimates, with
        a warning; `Model.pymc` has them as variables.
        """
        return coefficients.pymc_models(self._state)

    def dependence(
        self,
        by: By = None,
        *,
        at: At = None,
        within: bool | None = None,
        orientation: Orientation | None = None,
        ci: float | None = None,
        horizon: tuple[float, float] | None = None,
        direction_weight: float | Literal["variance"] = 0.5,
        draws: int | None = None,
        cores: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Dependence:
        """Take each draw through the joint CDF to K, lambda, tau and the generator, by level.

        Args:
            by: "group", cuts as {"age": [20]} or "age:20", "age:auto", or a list to cross. The
                level "all" comes first, and alone if this is None.
            at: Exact values of one covariate, as {"age": [10, 20, 30]}, in place of `by`;
                or "age" for values across its range. The other covariates keep their distribution.
            within: Give the dependence left at fixed covariates, averaged over the level. Else
                it includes what covariates cause by moving both times.
            orientation: "cdf" or "survival": which functions the copula joins. Tau is the same.
            ci: The probability of intervals and bands.
            horizon: The end of follow-up for each time; by default each level's own.
            direction_weight: The share of draws from the direction with time 1 as its margin, or
                "variance" to weigh the two by inverse posterior variance of tau.
            draws: Use only about this many of the draws. Over 50 levels, 1,000 by default.
            cores: How many threads to use.
            executor: Any `concurrent.futures` executor to run on instead, with the same results.
            progress: Show progress on standard error.
        """
        state, settings = self._state, self._state.settings
        workers = Workers(executor, self._workers.cores if cores is None else cores)
        orientation, ci = orientation or settings.orientation, self._ci(ci)
        within = settings.within if within is None else bool(within)
        check_choice("orientation", orientation, "cdf", "survival")
        check_count("draws", 40 if draws is None else draws, 40)
        check_weight(direction_weight, settings.method)
        check_horizon(horizon := in_data_unit(horizon, state.pairs, "horizon"))
        if within:
            state.regressions("the within dependence")
        columns = list(state.pairs.covariates[0].columns)
        groupings, curve = parse_by(by, columns), parse_at(at, columns)
        refuse_both(bool(groupings), curve)
        splits = {g.column: find_split(state, g.column, ci) for g in groupings if g.auto}
        request = Request(
            groupings=with_cuts(groupings, {name: split.cut for name, split in splits.items()}),
            curve=curve and checked_curve(curve, state.pairs),
            within=within,
            orientation=orientation,
            ci=ci,
            horizon=settings.horizon if horizon is None else horizon,
            weight=direction_weight,
            draws=draws,
        )
        analysis = analyse(state, request, workers, progress)
        unsplit = [split.sentence for split in splits.values() if split.cut is None]
        warn([*unsplit, *level_warnings(analysis), *doubts(analysis, QUICK)], self.warnings)
        return Dependence(analysis.outliving(), list(splits.values()))

    def predict(
        self,
        new: Source | Mapping[str, Any] | None = None,
        *,
        second: Source | Mapping[str, Any] | None = None,
        times: ArrayLike | None = None,
        given: str | int | None = None,
        happened_at: float | tuple[float, float] | None = None,
        not_by: float | None = None,
        alive_at: ArrayLike | None = None,
        ci: float | None = None,
        **options: Any,
    ) -> Prediction:
        """Survival curves, with bands, for subjects with given covariates.

        Without `given` it is the joint survival, P(T1 > t, T2 > t). Rounded times are taken as
        recorded, so an event "at day 1" is one at any moment of that day. Under a terminal
        event, whatever is known of the other time says that the terminal one had not yet come.

        Args:
            new: A row a subject: a DataFrame, a file, or {"age": 30}. None gives the average over
                the population, or over the part of it that has the given history.
            second: Member 2's own covariates, in the same form, where they differ from `new`.
            times: The times t; by default 25 over follow-up. For joint survival, rows (t1, t2)
                give P(T1 > t1, T2 > t2).
            given: The time that something is known of, by name or as 1 or 2. The curve is then
                the other's survival, and one of the next two is needed.
            happened_at: The given time's event came at this time, or between two visits (a, b).
            not_by: The given time's event had not come by this time.
            alive_at: With `given`, one time, to which the predicted event is known not to have
                happened; `times` still count from the origin. Without it, two times, such as a
                couple's ages, that both are known to have reached, or two for each subject.
                `times` then count from there, and the result has the chances that both, either
                and each one survive, and `annuities`.
            ci: The probability of the bands.
            **options: How a file is written, as for `fit`.
        """
        state = self._state
        members = read_members(state, new, second, options)
        known = read_condition(state.pairs, given, happened_at, not_by, alive_at)
        if alive_at is not None and known is None:
            return two_lives(state, members, alive_at=alive_at, times=times, ci=self._ci(ci))
        return predict(state, members, times=times, known=known, ci=self._ci(ci))

    def effects(
        self,
        column: str,
        values: ArrayLike | None = None,
        *,
        horizon: ArrayLike | None = None,
        ci: float | None = None,
    ) -> Effects:
        """Hazard ratios, and differences in survival and in restricted mean survival time.

        The column is set to each value in every row, and the survival curves are averaged over
        the population. So effects need no proportional hazards, and hold under a clock.

        Args:
            column: A covariate; or "members", for member 2 against member 1.
            values: Those to compare, the reference first, as in (40, 60); or write "age:40,60".
                By default a column's categories, or its two numbers. For the members, (2, 1)
                turns the contrast round.
            horizon: A time, or one for each of the two; by default as far as all the compared
                levels were followed.
            ci: The probability of the intervals.
        """
        return effects(self._state, column, values, horizon, self._ci(ci))

    def margins(
        self, by: By = None, *, times: ArrayLike | None = None, ci: float | None = None
    ) -> Margins:
        """Each time's fitted survival and hazard, with bands, beside nonparametric estimates."""
        return margins(self._state, self._levels(by), self._ci(ci), times)

    def states(
        self, by: By = None, *, times: ArrayLike | None = None, ci: float | None = None
    ) -> States:
        """Under `terminal`: the other event's cumulative incidence, and the chance of each state.

        Args:
            by: The levels, as for `dependence`.
            times: By default about 40 over follow-up.
            ci: The probability of the bands.
        """
        return states(self._state, self._levels(by), times, self._ci(ci))

    def forecast(
        self,
        data: Source | None = None,
        *,
        horizon: ArrayLike | None = None,
        open: str | bool | None = None,
        by: By = None,
        amounts: Amounts = None,
        ci: float | None = None,
        draws: int = 1000,
        seed: int | None = None,
        cores: int | None = None,
        **options: Any,
    ) -> Forecast:
        """What the rows that are still open will bring, given what each has had so far.

        Rows may close or drop out first, as the closed ones did. Rows not yet on file are left out.

        Args:
            data: The book, laid out like the fitted data; by default the fitted rows.
            horizon: How far to look ahead, or a list of such times. By default about half of
                the follow-up.
            open: A column that is true for the rows still followed, or True if every censored
                time is. With dates, the closing date and `as_of` tell.
            by: The levels, as for `dependence`, but by any column.
            amounts: A column or a number for each time: what its event brings.
            ci: The probability of the predictive intervals.
            draws: How many totals to simulate.
            seed: By default the fit's.
            cores: How many threads to use.
            **options: The keywords of `fit` in which `data` differs, such as a later `as_of`.
        """
        return forecast(
            self._state,
            data,
            self._origin,
            options,
            horizon=horizon,
            open_=open,
            by=by,
            amounts=amounts,
            ci=self._ci(ci),
            draws=draws,
            seed=seed,
            workers=Workers(cores=self._workers.cores if cores is None else cores),
        )

    def annuities(
        self,
        data: Source,
        *,
        ages: tuple[str, str],
        interest: float,
        amount: str | None = None,
        period: float | None = None,
        term: int | None = None,
        ci: float | None = None,
        **options: Any,
    ) -> Annuities:
        """The value of a book of annuities due, on couples who are both alive at their own ages.

        Args:
            data: A row a couple, with the fit's covariates.
            ages: The columns of the two members' exact ages today, in the unit of the data.
            interest: The rate for one period, such as 0.05.
            amount: The column of each couple's payment for one period; by default 1.
            period: The time between payments. By default a year where the data give their unit,
                as dates do, and otherwise 1.
            term: The most payments; by default for life.
            ci: The probability of the intervals.
            **options: How a file is written, as for `fit`.
        """
        return annuities(
            self._state,
            data,
            options,
            ages=ages,
            amount=amount,
            interest=interest,
            period=period,
            term=term,
            ci=self._ci(ci),
            workers=self._workers,
        )

    def find_split(self, covariate: str, *, ci: float | None = None) -> Split:
        """The cut of a numeric covariate at which the strength of dependence changes most."""
        return find_split(self._state, covariate, self._ci(ci))

    def compare_copulas(
        self,
        *,
        draws: int = 1000,
        cores: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Fit each named copula and the free model to these pairs, and rank them by PSIS-LOO.

        Each takes this fit's formulas and margins, and is fitted by Laplace.

        Args:
            draws: Posterior draws for each.
            cores: How many threads to use.
            executor: Any `concurrent.futures` executor to run on instead, with the same results.
            progress: Show progress on standard error.

        Returns:
            Best first: copula and orientation; tau of all the pairs, with lower and upper;
            elpd_diff to the best, and vs_free to the free model, each with its standard error.
            `attrs["sentence"]` says which families are as good as the free model.
        """
        workers = Workers(executor, self._workers.cores if cores is None else cores)
        return comparison.compare_copulas(self._state, draws, workers, progress)

    def plot_copulas(
        self, table: pd.DataFrame | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """Each family's lambda over the free model's band, for rows of `compare_copulas`."""
        from ..report.copulas.plot import plot_copulas

        table = self.compare_copulas() if table is None else table
        curves, shown = comparison.curves(table), table.attrs
        return plot_copulas(curves, ci=shown["ci"], orientation=shown["orientation"], ax=ax)

    def save(self, path: PathLike) -> None:
        """Write the fit as netCDF, atomically. The file holds the rows that were used."""
        state = self._state
        storage.save(
            state,
            path,
            coefficients.inference_data(state, pointwise=False) if state.estimate else None,
        )

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        table = pd.DataFrame({"value": coefficients.description(self._state)})
        named = parameter.named_of(self._state)
        title = named.title if named else f"{self.model} model"
        note = " ".join(parameter.in_words(self._state, self._ci(None)))
        return f"Fit: {title} of {self._state.pairs.counted}, by {self.method}", table, note

    def _remarks(self) -> tuple[Sequence[str], Sequence[str]]:
        return [f"Note: {text}" for text in self.notes], self.warnings

    def _levels(self, by: By) -> list[Level]:
        pairs = self._state.pairs
        levels = levels_of(pairs, parse_by(by, list(pairs.covariates[0].columns)))
        warn(weight_warnings(self._state, levels))
        return levels

    def _ci(self, ci: float | None) -> float:
        ci = self._state.settings.ci if ci is None else ci
        check_ci(ci)
        return float(ci)


def state_of(fit: Fit) -> State:
    """For the functions of this layer that take fits."""
    return fit._state  # noqa: SLF001


def with_warning(fit: Fit, text: str) -> Fit:
    """The same fit with one more doubt, which is given now and saved with it."""
    warn([text])
    state, rest = state_of(fit), (fit._workers, fit._origin)  # noqa: SLF001
    return Fit(replace(state, warnings=(*state.warnings, text)), *rest)
