"""How a model is to be fitted, and the settings that record it."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal

from .. import __version__
from ..core.arguments import (
    Orientation,
    check_choice,
    check_ci,
    check_count,
    cores_or_all,
    seed_or_new,
)
from ..core.errors import InputError, warn
from ..core.progress import progress_display
from ..core.workers import Workers
from ..data.durations import in_data_unit
from ..data.levels.curve import At
from ..data.levels.groupings import By
from ..data.options import DataOptions
from ..inference.choosing.clock import Warp
from ..inference.nonparametric.law import BEYOND_FOLLOW_UP
from ..inference.state import Settings, State
from ..models.conditionals import ModelName
from ..models.copulas import CopulaName
from ..models.priors.settings import Prior, Priors
from ..postprocess.censoring.replicates import followed
from .arguments import Families, check_horizon
from .fitted import Fit
from .reading import Covariates, Reading
from .results.split import check_searchable
from .rows import Origin

type FitMethod = Literal["auto", "nuts", "laplace", "mle", "nonparametric"]

_LIBRARIES = ("pymc", "pytensor", "nutpie", "numpy", "scipy", "numba")
_NO_MODEL = (
    "The nonparametric estimator takes each level by itself, and uses no model, family, formula "
    "or prior."
)


class BacktestKeywords(DataOptions, total=False):
    """The keywords of `fit` that `backtest` passes on, for editors and type checkers."""

    covariates: Covariates
    at: At
    model: ModelName
    copula: CopulaName
    method: FitMethod
    family: Families
    scale: Covariates
    shape: Covariates
    dependence: Covariates
    priors: Priors | Mapping[str, Prior] | None
    warp: Warp
    clock: Covariates
    orientation: Orientation
    ci: float
    within: bool
    draws: int | None
    seed: int | None
    cores: int | None
    progress: bool


class FitKeywords(BacktestKeywords, total=False):
    """All the keywords of `fit`."""

    by: By
    horizon: tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The keywords of `Model.fit`. They are checked before anything is read."""

    method: FitMethod = "auto"
    draws: int | None = None
    seed: int | None = None
    cores: int | None = None
    progress: bool = False
    orientation: Orientation = "cdf"
    ci: float = 0.95
    within: bool = False
    horizon: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, "auto", "nuts", "laplace", "mle", "nonparametric")
        check_choice("orientation", self.orientation, "cdf", "survival")
        check_ci(self.ci)
        check_count("draws", 40 if self.draws is None else self.draws, 40, 1_000_000)
        seed_or_new(self.seed)
        cores_or_all(self.cores)

    def settings(self, reading: Reading, *, model: str, method: str, draws: int) -> Settings:
        horizon, curve = self.horizon, reading.curve
        check_horizon(horizon := in_data_unit(horizon, reading.pairs, "horizon"))
        if any(grouping.auto for grouping in reading.groupings):
            check_searchable(model, reading.pairs)
        return Settings(
            model=model,
            method=method,
            draws=draws,
            seed=seed_or_new(self.seed),
            ci=float(self.ci),
            orientation=self.orientation,
            within=bool(self.within),
            horizon=None if horizon is None else tuple(map(float, horizon)),
            by=tuple(grouping.text for grouping in reading.groupings),
            at=None if curve is None else {curve.covariate: curve.values},
            versions={"archibayes": __version__} | {name: version(name) for name in _LIBRARIES},
        )


def nonparametric_fit(reading: Reading, how: FitOptions) -> Fit:
    name = "nonparametric"
    settings = how.settings(reading, model=name, method=name, draws=int(how.draws or 1000))
    with progress_display(how.progress, str(reading.overview)):
        if how.within or reading.curve:
            raise InputError(
                "The nonparametric estimator has no regressions, which within and at need. Use by, "
                "or another method."
            )
        pairs = reading.pairs
        if given := [scheme.keyword for scheme in pairs.schemes] + ["cluster"] * (
            pairs.clusters is not None
        ):
            raise InputError(
                "The nonparametric estimator takes independent pairs that were followed from time "
                f"0, so it cannot allow for {given[0]}. Use another method."
            )
        if followed(reading.pairs) is None:
            raise InputError(
                "The nonparametric estimator takes exact, rounded and right-censored times, and "
                "these are interval-censored. Use another method."
            )
    return finished(
        State(reading.pairs, settings, None, None, (_NO_MODEL, BEYOND_FOLLOW_UP), ()), how
    )


def finished(state: State, how: FitOptions, origin: Origin | None = None) -> Fit:
    result = Fit(state, Workers(cores=how.cores), origin)
    warn(result.warnings)
    return result
