"""The model that users hold before it is fitted."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from ..core.arguments import Orientation, check_choice, cores_or_all
from ..core.cautions import Warnings
from ..core.display import html_sections, text_sections
from ..core.errors import InputError
from ..core.jit import prepare_pytensor
from ..core.progress import progress_display
from ..core.workers import Workers, one_blas_thread
from ..data.files.opening import Source
from ..data.formulas.formula import Formula
from ..data.levels.curve import At
from ..data.levels.groupings import By
from ..data.names import in_term
from ..data.options import DataOptions
from ..inference.choosing.clock import Warp, choose_clock, with_clocks
from ..inference.choosing.specify import specify
from ..inference.directions import Fitted
from ..inference.estimate import Estimate
from ..inference.other_draws import from_priors, from_traces
from ..inference.state import Settings, State
from ..models.clock import CLOCK_MEANING
from ..models.coefficients.priors import penalised
from ..models.conditionals import ModelName, Named
from ..models.copulas import CopulaName
from ..models.describe import describe
from ..models.priors.settings import Prior, Priors
from ..postprocess.checks.copula import check_copula
from ..postprocess.kendall.laplace_gap import laplace_warnings
from . import arguments, estimating
from .dependence import Dependence
from .fitted import Fit
from .keywords import shares_keywords
from .options import FitMethod, FitOptions
from .reading import Covariates, check, read
from .rows import Origin

_DRAWS = 4000
_FASTER = "Method laplace takes seconds, but its intervals may be off on these data."


@shares_keywords(check)
class Model:
    """The regressions and priors of two censored times, to read, check and fit.

    It takes the keywords of `archibayes.fit` that describe the data and the model. Those that say
    how to fit it go to its method `fit`. Making one reads the data and samples nothing.

    The model
    ---------
    by : str, dict or list, optional
        Levels that will be asked for, such as `"group"` or `"age:20"`. Their columns join the
        covariates, and are checked before any sampling.
    at : str or dict, optional
        The same for exact values of one covariate, such as `{"age": [10, 20, 30]}`.
    model : {"flexible", "paper"}
        The second is the model of Michaelides, Cossette and Pigeon (2024).
    copula : {"free", "clayton", "frank", "gumbel", "joe", "gaussian"}
        The first assumes no family.
    orientation : {"cdf", "survival"}
        Whether the copula joins the CDFs or the survival functions, unless a later step says
        otherwise. A named copula is fitted in this orientation.
    family : str, Family, or two of these
        "weibull", "lognormal", "loglogistic", "burr", "auto" or a `Family` of your own; or one for
        each time.
    scale : str, optional
        The formula of log scale, if not `covariates`. "1" makes it constant.
    shape : str, optional
        The same for log shape.
    dependence : str, optional
        The same for the strength and form of the dependence.
    priors : Priors or dict, optional
        Other widths than the defaults, or a `Prior` for each of some terms.
    warp : {"auto", "on", "off"}
        Whether each time gets a clock: a monotone spline transformation, which frees its margin
        from the family. By default it does where the data ask for it.
    clock : str, optional
        The formula of the clocks, which turns them on. By default the data choose it.

    Raises
    ------
    InputError
        If the data or options cannot be used.

    Examples
    --------
    >>> eyes = ab.datasets.retinopathy()
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> model = ab.Model(eyes, **columns, covariates="age")
    >>> print(model)
    """

    def __init__(
        self,
        data: Source,
        *,
        covariates: Covariates = None,
        by: By = None,
        at: At = None,
        model: ModelName = "flexible",
        copula: CopulaName = "free",
        orientation: Orientation = "cdf",
        family: arguments.Families = "weibull",
        scale: Covariates = None,
        shape: Covariates = None,
        dependence: Covariates = None,
        priors: Priors | Mapping[str, Prior] | None = None,
        warp: Warp = "auto",
        clock: Covariates = None,
        **options: Unpack[DataOptions],
    ) -> None:
        conditional = arguments.read_conditional(model, copula, orientation)
        check_choice("warp", warp, "auto", "on", "off")
        families, priors = arguments.read_families(family), arguments.read_priors(priors)
        arguments.refuse_formulas(model, warp, dependence, clock)
        dependence = "1" if model == "paper" else dependence
        formulas = {"scale": scale, "shape": shape, "dependence": dependence}
        formulas |= {} if clock is None else {"clock": clock}
        self._reading = read(data, covariates, by, at, formulas, options)
        self._origin: Origin | None = Origin(data, options)
        pairs, designs = self._reading.pairs, self._reading.designs
        if clock is not None and (designs["clock"].groups or designs["clock"].smooths):
            raise InputError(
                "A clock's formula takes no smooth and no group effect. Use plain terms."
            )
        arguments.refuse_combinations(
            pairs, designs, model=model, warp=warp, families=families, priors=priors
        )
        self._specification, self._notes = specify(
            pairs, designs, conditional=conditional, families=families, priors=priors
        )
        if any(pairs.cured) or warp == "on" or clock is not None:
            formula = Formula() if clock is None else designs["clock"].formula
            self._specification = with_clocks(self._specification, pairs, formula, pairs.cured)
        if isinstance(conditional, Named) and not conditional.kind.signed:
            self._notes.append(
                f"A fitted {copula.capitalize()} copula has a positive tau, so an interval above 0 "
                "is no evidence of dependence."
            )
        self._orientation = orientation
        self._chooses = model == "flexible" and warp != "off" and clock is None
        self._choice: Fitted | None = None
        self._gain = 0.0  # from the clock, in log marginal likelihood

    def fit(
        self,
        *,
        method: FitMethod = "auto",
        draws: int | None = None,
        seed: int | None = None,
        cores: int | None = None,
        progress: bool = False,
        orientation: Orientation | None = None,
        ci: float = 0.95,
        within: bool = False,
        horizon: tuple[float, float] | None = None,
    ) -> Fit:
        """Fit the model.

        How to fit
        ----------
        method : {"auto", "nuts", "laplace", "mle", "nonparametric"}
            "auto" is NUTS where that is quick, and else Laplace's approximation, unless its check
            fails and NUTS is affordable. A note says which, and why. "mle" gives no intervals.
            "nonparametric" fits no regression, and estimates each level by itself.
        draws : int, optional
            Posterior draws over both directions: by default 4,000, or 1,000 for "nonparametric".
        seed : int, optional
            The same seed gives the same result. Without one, one is drawn and recorded.
        cores : int, optional
            How many cores to use; all by default.
        progress : bool
            Show what was read, and progress, on standard error.

        Defaults for later steps
        ------------------------
        orientation : {"cdf", "survival"}, optional
            By default the model's own.
        ci : float
            The probability of intervals.
        within : bool
            Whether to give the dependence at fixed covariates.
        horizon : two floats, optional
            The end of follow-up for each time. By default each level's own.

        Returns
        -------
        Fit
            The same as `archibayes.fit` gives.

        Examples
        --------
        >>> model.fit(method="laplace", seed=1).n
        197
        """
        how = FitOptions(
            method=method,
            draws=draws,
            seed=seed,
            cores=cores,
            progress=progress,
            orientation=orientation or self._orientation,
            ci=ci,
            within=within,
            horizon=horizon,
        )
        if isinstance(named := self._specification.conditional, Named):
            arguments.refuse_nonparametric(named.copula, method)
            if how.orientation != named.orientation:
                return self._under(replace(named, orientation=how.orientation)).fit(**vars(how))
        if method == "nonparametric":
            return estimating.nonparametric_fit(self._reading, how)
        pairs, cores = self._reading.pairs, cores_or_all(cores)
        estimating.check_method(method, pairs, self._specification)
        settings = self._settings(how, method)
        display = progress_display(progress, str(self._reading.overview), _FASTER)
        with display as report, one_blas_thread():
            report("Compiling, and finding the mode", 0.0)
            choice = self._chosen(cores)
            taken, found, notes = estimating.chosen_method(choice, pairs, settings, cores, report)
        notes += self._all_notes()
        if method == "mle" and draws is not None:
            notes.append("Maximum likelihood gives one estimate, so draws has no effect.")
        if method == "mle" and penalised(choice.specification, 0).any():
            notes.append("Tails, smooths and flexible partner terms keep their priors in mle.")
        state = self._state(replace(settings, method=taken), found, notes)
        return estimating.finished(state, how, self._origin)

    @shares_keywords(Fit.dependence)
    def prior_predictive(
        self, by: By = None, *, draws: int = 1000, seed: int | None = None, **options: Any
    ) -> Dependence:
        """Give what the priors alone say of tau and K.

        Parameters
        ----------
        by : str, dict or list, optional
            The levels, as for `Fit.dependence`.
        draws : int
            How many to take from the priors.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        Dependence
            Of the prior draws. Its checks are skipped.

        Examples
        --------
        >>> model.prior_predictive(draws=200, seed=1).summary()
        """
        how = FitOptions(draws=draws, seed=seed, orientation=self._orientation)
        settings = self._settings(how, "prior")
        found = from_priors(self._chosen(), -(-draws // 2), np.random.default_rng(settings.seed))
        state = self._state(settings, found, ["These draws are from the priors alone."])
        return Fit(state, Workers()).dependence(by, **options)

    @cached_property
    def pymc(self) -> tuple[Any, Any]:
        """The two directions' PyMC models, with time 1 as the margin and with time 2."""
        estimating.refuse_clusters(self._reading.pairs, "A PyMC model")
        prepare_pytensor()
        from ..models.graph import named_model

        (specification, modes), pairs = self._chosen(), self._reading.pairs
        first, second = (named_model(specification, k, pairs, modes[k].rule) for k in (0, 1))
        return first, second

    def from_draws(self, first: Any, second: Any, *, seed: int | None = None) -> Fit:
        """Make a fit from any sampler's draws of the two models in `pymc`.

        Parameters
        ----------
        first : xarray.DataTree
            ArviZ data, with the posterior of the model that has time 1 as its margin.
        second : xarray.DataTree
            The same for time 2.
        seed : int, optional
            For the later steps that simulate.

        Returns
        -------
        Fit
            Its method is "external".

        Examples
        --------
        >>> import pymc as pm
        >>> runs = [pm.sample(model=each, random_seed=1) for each in model.pymc]
        >>> model.from_draws(*runs).method
        'external'
        """
        estimating.refuse_clusters(self._reading.pairs, "Your sampler")
        how = FitOptions(seed=seed, orientation=self._orientation)
        found = from_traces(self._chosen(), (first, second))
        state = self._state(self._settings(how, "external"), found, self._all_notes())
        return estimating.finished(state, how, self._origin)

    def __getstate__(self) -> dict[str, Any]:
        """PyMC's models need cloudpickle, so they are left out, and made again when asked for."""
        kept = {name: value for name, value in vars(self).items() if name != "pymc"}
        return kept | {"_origin": None}  # nor does the user's table travel

    def __repr__(self) -> str:
        return text_sections(self._title(), self._sections())

    def _repr_html_(self) -> str:
        return html_sections(self._title(), self._sections())

    def _title(self) -> str:
        return f"The {self._specification.conditional.title} of {self._reading.pairs.counted}"

    def _sections(self) -> dict[str, list[str]]:
        specification = self._choice.specification if self._choice else self._specification
        pairs = self._reading.pairs
        notes = [*pairs.notes, *pairs.scope(), *self._all_notes()]
        if self._chooses and self._choice is None:
            notes.append(
                "Whether each time gets a learnt clock, and with which covariates, is left to the "
                "data."
            )
        remarks = {"Notes": notes, "Warnings": Warnings(pairs.warnings)}
        return describe(specification, pairs.names) | remarks

    def _under(self, named: Named) -> "Model":
        other, specification = copy(self), replace(self._specification, conditional=named)
        vars(other).update(_specification=specification, _choice=None)
        return other

    def _chosen(self, cores: int | None = None) -> Fitted:
        """The model with its clocks settled. That takes its mode, so it waits until needed."""
        if self._choice is None:
            pairs, cores = self._reading.pairs, cores_or_all(cores)
            with one_blas_thread():
                chosen = choose_clock(self._specification, pairs, self._chooses, cores)
            self._choice, self._gain = chosen
        return self._choice

    def _all_notes(self) -> list[str]:
        if self._choice is None or not self._choice.specification.clocks:
            return self._notes
        chosen, clock = self._choice.specification, "Each time has a learnt clock"
        if (formula := chosen.designs["clock"].formula).terms:
            clock += (
                f", which changes with {in_term(formula.text, self._reading.pairs.column_names)}"
            )
        if self._specification.clocks is None:
            clock += (
                f". The data asked for it: the log marginal likelihood rose by {self._gain:,.0f}. "
                "They also chose the prior sd of its steps, "
                f"{chosen.clock_prior_scale * chosen.priors.clock:g}"
            )
        elif self._gain:
            clock += f". The data chose that: the log marginal likelihood rose by {self._gain:,.0f}"
        return [*self._notes, f"{clock}. {CLOCK_MEANING}"]

    def _settings(self, how: FitOptions, method: str) -> Settings:
        model, draws = self._specification.conditional.name, int(how.draws or _DRAWS)
        return how.settings(self._reading, model=model, method=method, draws=draws)

    def _state(self, settings: Settings, found: Estimate, notes: list[str]) -> State:
        """With the number of draws that were made, and the doubts that need the whole fit."""
        count = sum(c.shape[0] * c.shape[1] for c in found.coefficients)
        draws = 1 if settings.method == "mle" else count
        settings = replace(settings, draws=draws, searches_clock=self._chooses)
        pairs, model = self._reading.pairs, self._chosen().specification
        state = State(pairs, settings, model, found, tuple(notes), found.warnings)
        if settings.method != "prior" and (doubt := check_copula(state)).verdict == "warn":
            state = replace(state, warnings=(*state.warnings, doubt.sentence))
        return replace(state, warnings=(*state.warnings, *laplace_warnings(state)))
