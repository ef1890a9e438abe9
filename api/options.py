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
from ..data.levels.curve import At
from ..data.levels.groupings import By
from ..data.options import DataOptions, FurtherOptions
from ..inference.choosing.clock import Warp
from ..inference.state import Settings
from ..models.conditionals import ModelName
from ..models.copulas import CopulaName
from ..models.priors.settings import Prior, Priors
from .arguments import Families, check_horizon
from .reading import Covariates, Reading
from .results.split import check_searchable

type FitMethod = Literal["auto", "nuts", "laplace", "mle", "nonparametric"]

_LIBRARIES = ("pymc", "pytensor", "nutpie", "numpy", "scipy", "numba")


class _Keywords(FurtherOptions, total=False):
    """This and the next three tell editors and type checkers what `**options` takes."""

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
    cores: int | None
    progress: bool


class FurtherKeywords(_Keywords, total=False):
    """Those of `fit` after its first six."""

    by: By
    horizon: tuple[float, float] | None


class BacktestKeywords(_Keywords, DataOptions, total=False):
    """Those that `backtest` passes on."""

    covariates: Covariates
    seed: int | None


class FitKeywords(BacktestKeywords, FurtherKeywords, total=False):
    """All those of `fit`."""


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
        horizon, curve = check_horizon(self.horizon, reading.pairs), reading.curve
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
            horizon=horizon,
            by=tuple(grouping.text for grouping in reading.groupings),
            at=None if curve is None else {curve.covariate: curve.values},
            versions={"archibayes": __version__} | {name: version(name) for name in _LIBRARIES},
        )
