"""NUTS by nutpie, in coordinates that the Gaussian approximation has already made round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .density import Density
from .mode import Gaussian

CHAINS = 4
_TUNE = 150
_THIN = 2  # a step costs less than taking its draw through to K, and thinned draws are worth more
_STATISTICS = ("diverging", "energy", "n_steps", "step_size")


def sample_nuts(
    density: Density,
    gaussian: Gaussian,
    draws: int,
    seed: int,
    cores: int,
    target_accept: float,
    progress: Callable[[float], None],
    chains: int = CHAINS,
) -> tuple[Floats, dict[str, Floats]]:
    """(chains, draws, coefficients), and the sampler's statistics by chain and draw."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    mean, root = gaussian.mean, np.ascontiguousarray(gaussian.root)

    def whitened(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(mean + root @ point)
        return value, gradient @ root

    def report(states: list[Any]) -> None:
        progress(sum(chain.finished_draws for chain in states) / (chains * (_THIN * draws + _TUNE)))

    model = from_pyfunc(
        len(mean),
        lambda: whitened,
        lambda *_: lambda point: {"whitened": point},
        [np.dtype(np.float64)],
        [mean.shape],
        ["whitened"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(size=len(mean)),
    )
    sampler = nutpie.sample(
        model,
        draws=_THIN * draws,
        tune=_TUNE,
        chains=chains,
        cores=cores,
        seed=seed,
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=False,
        progress_callback=report,
        blocking=False,  # when it blocks, nutpie takes Ctrl-C as a call for a shortened trace
    )
    try:
        trace = sampler.wait()
    except BaseException:
        sampler.cancel()
        raise
    steps = {name: trace["sample_stats"][name].to_numpy() for name in _STATISTICS}
    statistics = {name: values[:, ::_THIN].copy() for name, values in steps.items()}
    statistics["diverging"] = steps["diverging"].reshape(chains, draws, _THIN).any(axis=-1)
    return gaussian.at(trace["posterior"]["whitened"].to_numpy()[:, ::_THIN]), statistics
