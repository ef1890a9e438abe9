"""NUTS by nutpie, in coordinates that the Gaussian approximation has already made round."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats
from .callback import compiled_model
from .hierarchy import Hierarchy
from .posterior import Density, Gaussian

CHAINS = 4
_TUNE = 150
STATISTICS = ("diverging", "energy", "n_steps", "step_size")

# (chains, draws, coefficients), and the sampler's statistics by chain and draw.
type Chains = tuple[Floats, dict[str, Floats]]


def import_nutpie() -> Any:
    """It would import ArviZ and Matplotlib, which take a second. It gets them on first use."""
    later = ModuleType("arviz")

    def attribute(name: str) -> Any:  # `inspect` asks every module for its file
        return getattr(object() if name.startswith("__") else import_module("arviz"), name)

    try:
        sys.modules.setdefault("arviz", later)
        return import_module("nutpie")
    finally:
        if sys.modules.get("arviz") is later:
            del sys.modules["arviz"]
        vars(later)["__getattr__"] = attribute


def sample_nuts(
    density: Density,
    gaussian: Gaussian,
    *,
    draws: int,
    seed: int,
    cores: int,
    target_accept: float,
    progress: Callable[[float], None],
) -> Chains:
    nutpie = import_nutpie()
    mean, root = gaussian.mean, np.ascontiguousarray(gaussian.root)

    @np.errstate(all="ignore")  # nutpie's threads do not inherit this
    def whitened(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(mean + root @ point)
        return value, gradient @ root

    def report(states: list[Any]) -> None:
        progress(sum(chain.finished_draws for chain in states) / (CHAINS * (draws + _TUNE)))

    def start(seed: int) -> Floats:
        return np.random.default_rng(seed).normal(size=len(mean))

    if isinstance(density, Hierarchy) and not density.own:
        model = compiled_model(density, start)
    else:
        cores = 1  # passing the GIL between chains would cost more than a gradient
        shapes = [np.dtype(np.float64)], [mean.shape], ["whitened"]
        model = nutpie.compiled_pyfunc.from_pyfunc(
            len(mean),
            lambda: whitened,
            lambda *_: lambda x: {"whitened": x},
            *shapes,
            make_initial_point_fn=start,
        )
    progress(0.0)
    sampler = nutpie.sample(
        model,
        draws=draws,
        tune=_TUNE,
        chains=CHAINS,
        cores=cores,
        seed=seed,
        target_accept=target_accept,
        return_raw_trace=True,
        progress_bar=False,
        progress_callback=report,
        blocking=False,  # when it blocks, nutpie takes Ctrl-C as a call for a shortened trace
    )
    try:
        points, statistics = sampler.wait().get_arrow_trace()
    except BaseException:
        sampler.cancel()
        raise
    after = [pa.record_batch(chain).slice(_TUNE) for chain in statistics]
    every = {name: np.array([chain[name] for chain in after]) for name in STATISTICS}
    whole = np.array([pa.array(chain["whitened"]).slice(_TUNE).flatten() for chain in points])
    return gaussian.at(whole.reshape(CHAINS, draws, -1)), every


def pooled(runs: list[Chains]) -> Chains:
    """The runs end to end, thinned to the length of one. A draw has the divergences it replaces."""
    every = {name: np.hstack([own[name] for _, own in runs]) for name in STATISTICS}
    kept = {name: values[:, :: len(runs)] for name, values in every.items()}
    kept["diverging"] = every["diverging"].reshape(CHAINS, -1, len(runs)).max(axis=2)
    return np.hstack([values for values, _ in runs])[:, :: len(runs)], kept
