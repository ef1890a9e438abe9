"""A user's own priors, evaluated by PyMC. It is imported only when there are some."""

import inspect
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.jit import prepare_pytensor
from ...core.wording import listed
from .settings import Prior

_DRAWS = 4000
_LOCK = threading.RLock()  # a PyTensor function has one set of buffers, and both directions use it


def distribution(prior: Prior, name: str | None = None, **options: Any) -> Any:
    """The PyMC distribution; with a name, a variable of the model in context."""
    prepare_pytensor()
    import pymc as pm
    from pymc.distributions import continuous

    if prior.name not in continuous.__all__ or prior.name.endswith("Flat"):
        proper = sorted(known for known in continuous.__all__ if not known.endswith("Flat"))
        raise InputError(
            f"{prior.name!r} is not a proper continuous distribution of PyMC. Choose one of "
            f"{listed(proper, quote=False, most=50)}."
        )
    kind = getattr(pm, prior.name)
    parameters = {k: np.array(v) for k, v in prior.parameters.items()}
    taken = inspect.signature(kind.dist).parameters
    known = [key for key in taken if key not in ("args", "kwargs", "size")]
    if unknown := set(parameters) - set(known):  # PyMC would pass it by in silence
        raise InputError(
            f"The prior {prior} cannot be used: {prior.name} has no {unknown.pop()!r}. It takes "
            f"{listed(known, most=9)}."
        )
    return kind.dist(**parameters) if name is None else kind(name, **parameters, **options)


def prior_draws(prior: Prior, count: int, seed: int | np.random.Generator) -> Floats:
    prepare_pytensor()
    import pymc as pm

    try:
        if (variable := distribution(prior)).ndim:
            raise ValueError("its parameters must be single numbers")
        many = pm.distributions.shape_utils.change_dist_size(variable, count)
        draws = np.asarray(pm.draw(many, random_seed=seed, mode="FAST_COMPILE"), dtype=float)
        if not np.isfinite(log_density(prior, np.median(draws)[None])).all():
            raise ValueError("it has no density at its own median")
    except InputError:
        raise
    except Exception as error:  # PyMC, PyTensor and NumPy each refuse in a way of their own
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"The prior {prior} cannot be used: {reason}. See help(pymc.{prior.name}) for its "
            "parameters."
        ) from error
    return draws


@lru_cache(64)
def prior_quantiles(prior: Prior) -> Floats:
    """Sorted points that are dense where the prior is."""
    with _LOCK:
        return np.sort(prior_draws(prior, _DRAWS, 0))


def log_density(prior: Prior, values: Floats) -> Floats:
    with _LOCK, np.errstate(all="ignore"):
        found = _log_density(prior)(values.ravel())
    return np.asarray(np.nan_to_num(found, nan=-np.inf, neginf=-np.inf).reshape(values.shape))


class Unconstrained(NamedTuple):
    """Some priors on PyMC's unconstrained scale y."""

    forward: Callable[[Floats], Floats]  # values (..., priors) to y
    # y to the values, their slopes, the log density with its Jacobian, and its gradient.
    at: Callable[[Floats], tuple[Floats, Floats, float, Floats]]


@lru_cache(64)
def _log_density(prior: Prior) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    values = pt.dvector()
    logp = pm.logp(distribution(prior), values)
    return pm.compile([values], logp, mode="FAST_COMPILE")


@lru_cache(16)
def unconstrained(*priors: Prior) -> Unconstrained:
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    with pm.Model(model=None) as model:
        variables = [distribution(prior, f"v{k}") for k, prior in enumerate(priors)]
    y, given = pt.dvector(), pt.dmatrix()
    graphs = [pt.stack(model.replace_rvs_by_values(variables)), model.logp()]
    values, total = graph_replace(graphs, {v: y[k] for k, v in enumerate(model.value_vars)})
    at = pm.compile([y], [values, pt.grad(values.sum(), y), total, pt.grad(total, y)])
    columns = [
        given[:, k] if transform is None else transform.forward(given[:, k], *variable.owner.inputs)
        for k, variable in enumerate(variables)
        for transform in [model.rvs_to_transforms[variable]]
    ]

    def locked(point: Floats) -> Any:
        with _LOCK:
            return at(point)

    return Unconstrained(pm.compile([given], pt.stack(columns, 1), mode="FAST_COMPILE"), locked)
