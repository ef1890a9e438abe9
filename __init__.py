"""Bayesian dependence between two censored times, by covariate level, with no copula to choose.

import archibayes as ab

fit = ab.fit(data, times=("time1", "time2"), events=("event1", "event2"), covariates="age")
fit.dependence(by={"age": [20]}).summary()

The docstrings' examples use `ab`, and the names set by the examples of `Fit` and `Dependence`.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from .api import datasets
    from .api.backtest import backtest
    from .api.comparison import compare
    from .api.dependence import Dependence
    from .api.fitted import Fit
    from .api.fitting import fit, fit_many
    from .api.loading import load
    from .api.model import Model
    from .api.pairwise.fitting import fit_pairwise
    from .api.reading import check
    from .api.results.copula import Copula
    from .core.errors import ArchibayesWarning, InputError
    from .models.families import Family
    from .models.priors.settings import Prior, Priors
    from .postprocess.simulation.rlaptrans import rlaptrans

__version__ = "0.4.0"

__all__ = [
    "ArchibayesWarning",
    "Copula",
    "Dependence",
    "Family",
    "Fit",
    "InputError",
    "Model",
    "Prior",
    "Priors",
    "backtest",
    "check",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "fit_pairwise",
    "load",
    "rlaptrans",
]

# Each name is imported on first use, so that `archibayes --help` starts at once.
_HOMES = {
    "ArchibayesWarning": "core.errors",
    "Copula": "api.results.copula",
    "Dependence": "api.dependence",
    "Family": "models.families",
    "Fit": "api.fitted",
    "InputError": "core.errors",
    "Model": "api.model",
    "Prior": "models.priors.settings",
    "Priors": "models.priors.settings",
    "backtest": "api.backtest",
    "check": "api.reading",
    "compare": "api.comparison",
    "fit": "api.fitting",
    "fit_many": "api.fitting",
    "fit_pairwise": "api.pairwise.fitting",
    "load": "api.loading",
    "rlaptrans": "postprocess.simulation.rlaptrans",
}


def __getattr__(name: str) -> object:
    if name == "datasets":
        return _importlib.import_module(".api.datasets", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
