"""Draws that our samplers did not make: from the priors, or from any sampler of a PyMC model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arguments import check_count
from ..core.arrays import Floats
from ..core.errors import InputError
from ..models.coefficients.priors import FREEDOM
from ..models.priors.distributions import prior_draws
from .diagnostics import nuts_diagnostics
from .estimate import Estimate, Run, gathered
from .locate import Choice

_STATISTICS = ("diverging", "energy", "n_steps", "step_size")


def from_priors(choice: Choice, count: int, rng: np.random.Generator) -> Estimate:
    runs = []
    for found in choice.located:
        priors = found.density.priors
        sampled, sds = (
            rng.normal(size=(count, len(priors.sd))),
            np.empty((count, len(priors.pooled))),
        )
        sampled[:, priors.fixed] *= priors.sd[priors.fixed]
        for own in priors.own:
            sampled[:, own.place] = prior_draws(own.prior, count, rng)
        for at, pooled in enumerate(priors.pooled):
            sds[:, at] = pooled.scale * np.abs(rng.standard_t(FREEDOM, count))
            if pooled.prior:
                sds[:, at] = prior_draws(pooled.prior, count, rng) / pooled.unit
            sampled[:, pooled.places] *= sds[:, [at]]
        runs.append(Run(sampled[None], sds[None]))
    return gathered(choice.located, runs)


def from_traces(choice: Choice, traces: Sequence[Any]) -> Estimate:
    """From ArviZ data, one for each direction. The longer is cut to the size of the shorter."""
    posteriors = [_group(trace, "posterior") for trace in traces]
    if any(
        posterior is None or not {"chain", "draw"} <= set(posterior.sizes)
        for posterior in posteriors
    ):
        raise InputError("from_draws takes what pm.sample returns, once for each of model.pymc.")
    kept = {name: slice(min(p.sizes[name] for p in posteriors)) for name in ("chain", "draw")}
    check_count("The number of draws a direction", kept["chain"].stop * kept["draw"].stop, 20)
    groups = [_group(trace, "sample_stats") for trace in traces]
    shared = [name for name in _STATISTICS if all(g is not None and name in g for g in groups)]

    def values(data: Any, name: str, shape: tuple[int, ...], direction: int) -> Floats:
        found = (
            data[name].isel(kept).transpose("chain", "draw", ...).to_numpy()
            if name in data
            else None
        )
        if found is None or found[0, 0].size != np.prod(shape) or not np.isfinite(found).all():
            raise InputError(
                f"The draws of direction {direction + 1} lack finite values of {name!r} as this "
                "model has it. Give the runs in the order of model.pymc, with their deterministics."
            )
        return np.asarray(found.reshape(*found.shape[:2], *shape))

    runs = []
    for k, (found, posterior) in enumerate(zip(choice.located, posteriors, strict=True)):
        priors, shape = found.density.priors, (kept["chain"].stop, kept["draw"].stop)
        draws, sds = np.empty((*shape, len(priors.sd))), np.empty((*shape, len(priors.pooled)))
        for block in priors.blocks:
            draws[..., block.places] = block.standardised(
                values(posterior, block.variable(k), block.places.shape, k)
            )
        for at, pooled in enumerate(priors.pooled):
            sds[..., at] = values(posterior, pooled.variable(k), (), k) / pooled.unit
        statistics = {name: groups[k][name].isel(kept).to_numpy() for name in shared}
        diagnostics = nuts_diagnostics(
            np.concatenate([draws, sds], -1), statistics.get("diverging")
        )
        runs.append(Run(priors.sampled(draws), sds, diagnostics, statistics))
    return gathered(choice.located, runs)


def _group(trace: Any, name: str) -> Any:
    return getattr(
        trace, name, trace if name == "posterior" and hasattr(trace, "data_vars") else None
    )
