"""Bayesian dependence between two censored times, by covariate level, with no copula to choose.

import archibayes as ab

fit = ab.fit(data, times=("time1", "time2"), events=("event1", "event2"), covariates="age")
fit.dependence(by={"age": [20]}).summary()

The docstrings' examples use `ab`, and the names set by the examples of `Fit` and `Dependence`.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:  # "as" tells editors and type checkers that a name is public
    from .api import datasets as datasets
    from .api.backtest import backtest as backtest
    from .api.comparison import compare as compare
    from .api.dependence import Dependence as Dependence
    from .api.fitted import Fit as Fit
    from .api.fitting import fit as fit
    from .api.fitting import fit_many as fit_many
    from .api.loading import load as load
    from .api.model import Model as Model
    from .api.pairwise.fitting import fit_pairwise as fit_pairwise
    from .api.reading import check as check
    from .api.results.copula import Copula as Copula
    from .core.errors import ArchibayesWarning as ArchibayesWarning
    from .core.errors import InputError as InputError
    from .models.families import Family as Family
    from .models.priors.settings import Prior as Prior
    from .models.priors.settings import Priors as Priors
    from .postprocess.simulation.rlaptrans import rlaptrans as rlaptrans

__version__ = "0.4.0"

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
__all__ = sorted([*_HOMES, "datasets"])


def __getattr__(name: str) -> object:
    if name == "datasets":
        return _importlib.import_module(".api.datasets", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
