"""The model that users hold before it is fitted."""

from collections.abc import Mapping, Sequence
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
from ..data.pairs import Pairs
from ..inference.choosing.clock import Warp, choose_clock, with_clocks
from ..inference.choosing.specify import specify
from ..inference.directions import Fitted
from ..inference.estimate import Estimate, estimate
from ..inference.other_draws import from_priors, from_traces
from ..inference.state import Settings, State
from ..models.clock import CLOCK_MEANING
from ..models.coefficients.priors import penalised
from ..models.conditionals import ModelName, Named
from ..models.copulas import CopulaName
from ..models.describe import describe
from ..models.design.matrix import Design
from ..models.families.contract import Family
from ..models.priors.settings import Prior, Priors
from ..postprocess.checks.copula import check_copula
from ..postprocess.kendall.laplace_gap import laplace_warnings
from .arguments import Families, read_conditional, read_families, read_priors, refuse_nonparametric
from .dependence import Dependence
from .fitted import Fit
from .options import FitMethod, FitOptions, finished, nonparametric_fit
from .reading import Covariates, read
from .reserving.rows import Origin

_MOST_FOR_NUTS = 2000  # pairs; from here Laplace gives the same answer several times sooner
_DRAWS = 4000


class Model:
    """The regressions and priors of two censored times, to read, check and fit.

    It takes the keywords of `archibayes.fit` that describe the data and the model. Those that say
    how to fit it go to `fit`. Making one reads the data and samples nothing.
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
        family: Families = "weibull",
        scale: Covariates = None,
        shape: Covariates = None,
        dependence: Covariates = None,
        priors: Priors | Mapping[str, Prior] | None = None,
        warp: Warp = "auto",
        clock: Covariates = None,
        **options: Unpack[DataOptions],
    ) -> None:
        conditional = read_conditional(model, copula, orientation)
        check_choice("warp", warp, "auto", "on", "off")
        families, priors = read_families(family), read_priors(priors)
        if model == "paper" and dependence is not None:
            raise InputError(
                "In the paper's model the partner's effect does not change with covariates, so it "
                "takes no dependence formula. Leave it out, or use the flexible model."
            )
        clocked = warp == "on" or clock is not None
        if clocked and (model == "paper" or warp == "off"):
            cause = (
                "The paper's model has no clock"
                if model == "paper"
                else "With warp off there is no clock"
            )
            raise InputError(
                f"{cause}. Leave out warp and clock, or use the flexible model with warp on."
            )
        own = {
            "scale": scale,
            "shape": shape,
            "dependence": "1" if model == "paper" else dependence,
        }
        self._reading = read(
            data, covariates, by, at, own | ({} if clock is None else {"clock": clock}), options
        )
        self._origin: Origin | None = Origin(data, options)
        pairs, designs = self._reading.pairs, self._reading.designs
        if clock is not None and (designs["clock"].groups or designs["clock"].smooths):
            raise InputError(
                "A clock's formula takes no smooth and no group effect. Use plain terms."
            )
        _refuse_combinations(
            pairs, designs, model=model, warp=warp, families=families, priors=priors
        )
        self._specification, self._notes = specify(
            pairs, designs, conditional=conditional, families=families, priors=priors
        )
        if any(pairs.cured) or clocked:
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
        """Fit the model. `archibayes.fit` describes each keyword.

        The orientation is by default the model's own.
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
            refuse_nonparametric(named.copula, method)
            if how.orientation != named.orientation:
                return self._under(replace(named, orientation=how.orientation)).fit(**vars(how))
        if method == "nonparametric":
            return nonparametric_fit(self._reading, how)
        pairs, notes, cores = self._reading.pairs, [], cores_or_all(cores)
        if pairs.clusters is not None:
            method = "laplace" if method == "auto" else method
            self._refuse_clusters("NUTS", method == "nuts")
        if method == "auto":
            method = "nuts" if pairs.n <= _MOST_FOR_NUTS else "laplace"
            size = "at most" if method == "nuts" else "more than"
            notes.append(
                f"Method {method} was chosen, as there are {size} {_MOST_FOR_NUTS:,} pairs."
            )
        if method == "mle" and self._specification.priors.terms:
            raise InputError(
                "Maximum likelihood would ignore your priors. Use method nuts or laplace."
            )
        settings = self._settings(how, method)
        with (
            progress_display(progress, str(self._reading.overview)) as report,
            one_blas_thread(),
        ):
            report("Compiling, and finding the mode", 0.0)
            choice = self._chosen(cores)
            found = estimate(
                choice,
                pairs,
                method,
                draws=settings.draws,
                seed=settings.seed,
                cores=cores,
                progress=report,
            )
        last = []
        if method == "mle" and draws is not None:
            last.append("Maximum likelihood gives one estimate, so draws has no effect.")
        if method == "mle" and penalised(choice.specification, 0).any():
            last.append("Tails, smooths and flexible partner terms keep their priors in mle.")
        state = self._state(settings, found, [*notes, *self._all_notes(), *last])
        return finished(state, how, self._origin)

    def prior_predictive(
        self, by: By = None, *, draws: int = 1000, seed: int | None = None, **options: Any
    ) -> Dependence:
        """What the priors alone say of tau and K. It takes the keywords of `Fit.dependence`."""
        settings = self._settings(
            FitOptions(draws=draws, seed=seed, orientation=self._orientation), "prior"
        )
        found = from_priors(self._chosen(), -(-draws // 2), np.random.default_rng(settings.seed))
        state = self._state(settings, found, ["These draws are from the priors alone."])
        return Fit(state, Workers()).dependence(by, **options)

    @cached_property
    def pymc(self) -> tuple[Any, Any]:
        """A PyMC model for each direction: with time 1 as the margin, and with time 2."""
        self._refuse_clusters("A PyMC model")
        prepare_pytensor()
        from ..models.graph import named_model

        specification, modes = self._chosen()
        first, second = (
            named_model(specification, k, self._reading.pairs, modes[k].rule) for k in (0, 1)
        )
        return first, second

    def from_draws(self, first: Any, second: Any, *, seed: int | None = None) -> Fit:
        """A fit from any sampler's draws of the two models in `pymc`, as ArviZ data."""
        self._refuse_clusters("Your sampler")
        how = FitOptions(seed=seed, orientation=self._orientation)
        found = from_traces(self._chosen(), (first, second))
        state = self._state(self._settings(how, "external"), found, self._all_notes())
        return finished(state, how, self._origin)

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
        specification, pairs = (
            self._choice.specification if self._choice else self._specification,
            self._reading.pairs,
        )
        notes = [*pairs.notes, *pairs.scope(), *self._all_notes()]
        if self._chooses and self._choice is None:
            notes.append(
                "Whether each time gets a learnt clock, and with which covariates, is left to the "
                "data."
            )
        return describe(specification, pairs.names) | {
            "Notes": notes,
            "Warnings": Warnings(pairs.warnings),
        }

    def _under(self, named: Named) -> "Model":
        other = copy(self)
        vars(other).update(
            _specification=replace(self._specification, conditional=named), _choice=None
        )
        return other

    def _chosen(self, cores: int | None = None) -> Fitted:
        """The model with its clocks settled. That takes its mode, so it waits until needed."""
        if self._choice is None:
            with one_blas_thread():
                self._choice, self._gain = choose_clock(
                    self._specification,
                    self._reading.pairs,
                    self._chooses,
                    cores_or_all(cores),
                )
        return self._choice

    def _refuse_clusters(self, sampler: str, asked: bool = True) -> None:
        if asked and self._reading.pairs.clusters is not None:
            raise InputError(
                f"{sampler} would take a cluster's pairs as independent, and give intervals that "
                "are too narrow. Use method laplace."
            )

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
        return how.settings(
            self._reading,
            model=self._specification.conditional.name,
            method=method,
            draws=int(how.draws or _DRAWS),
        )

    def _state(self, settings: Settings, found: Estimate, notes: list[str]) -> State:
        count = (
            1
            if settings.method == "mle"
            else sum(c.shape[0] * c.shape[1] for c in found.coefficients)
        )
        specification = self._chosen().specification
        state = State(
            self._reading.pairs,
            replace(settings, draws=count, searches_clock=self._chooses),
            specification,
            found,
            tuple(notes),
            found.warnings,
        )
        if settings.method != "prior" and (doubt := check_copula(state)).verdict == "warn":
            state = replace(state, warnings=(*state.warnings, doubt.sentence))
        return replace(state, warnings=(*state.warnings, *laplace_warnings(state)))


def _refuse_combinations(
    pairs: Pairs,
    designs: Mapping[str, Design],
    *,
    model: str,
    warp: Warp,
    families: Sequence[Family | None],
    priors: Priors,
) -> None:
    for scheme in pairs.schemes:
        if model == "paper":
            raise InputError(
                "The paper's model fits a conditional only where the partner was seen, so it has "
                f"no joint likelihood for {scheme.keyword} to act on. Use the flexible model."
            )
        if None in families:
            raise InputError(
                f"Family auto judges each time by itself, which misleads under {scheme.keyword}. "
                "Name a family: the learnt clock mends what it misses."
            )
    if warp == "off" and any(pairs.cured):
        raise InputError(
            "Under cure it is the clock that stops, so warp cannot be off. Leave warp out."
        )
    if pairs.clusters is not None and (priors.terms or any(d.groups for d in designs.values())):
        raise InputError(
            "Group effects and priors of your own need a full posterior, and with cluster there "
            "is a sandwich estimate in its place. Use one or the other."
        )
