"""Draws that our samplers did not make: from the priors, or from any sampler of a PyMC model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arguments import check_count
from ..core.arrays import Flags, Floats
from ..core.cautions import Doubt
from ..core.errors import InputError
from ..core.wording import listed
from ..models.coefficients.priors import FREEDOM, LKJ_SHAPE
from ..models.priors.distributions import prior_draws
from .diagnostics import nuts_diagnostics
from .directions import Fitted
from .estimate import Estimate, Run, gathered
from .nuts import STATISTICS

# Of the posterior's sd. Even the 20 draws that are the fewest taken spread several times as far.
_STUCK = 0.05


def from_priors(fitted: Fitted, count: int, rng: np.random.Generator) -> Estimate:
    runs = []
    for mode in fitted.modes:
        priors = mode.density.priors
        sampled = rng.normal(size=(count, len(priors.sd))) * np.where(priors.fixed, priors.sd, 1)
        for own in priors.own:
            sampled[:, own.place] = prior_draws(own.prior, count, rng)
        sds = np.abs(rng.standard_t(FREEDOM, (count, len(priors.pooled))))
        correlations = 2 * rng.beta(LKJ_SHAPE, LKJ_SHAPE, (count, len(priors.correlated))) - 1
        for (first, second), r in zip(priors.correlated, correlations.T[..., None], strict=True):
            sampled[:, second.places] *= np.sqrt(1 - r**2)
            sampled[:, second.places] += r * sampled[:, first.places]
        for at, pooled in enumerate(priors.pooled):
            sds[:, at] *= pooled.scale
            if pooled.prior:
                sds[:, at] = prior_draws(pooled.prior, count, rng) / pooled.unit
            sampled[:, pooled.places] *= sds[:, [at]]
        runs.append(Run(mode, sampled[None], np.hstack([sds, correlations])[None]))
    return gathered(runs)


def from_traces(fitted: Fitted, traces: Sequence[Any]) -> Estimate:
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
    shared = [name for name in STATISTICS if all(g is not None and name in g for g in groups)]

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

    runs, stuck = [], list[str]()
    for k, (mode, posterior) in enumerate(zip(fitted.modes, posteriors, strict=True)):
        priors, shape = mode.density.priors, (kept["chain"].stop, kept["draw"].stop)
        draws = np.empty((*shape, len(priors.sd)))
        for block in priors.blocks:
            draws[..., block.places] = block.standardised(
                values(posterior, block.variable(k), block.places.shape, k)
            )
        columns = [values(posterior, one.variable(k), (1,), k) / one.unit for one in priors.pooled]
        columns += [values(posterior, one.variable(k), (1,), k) for one in priors.correlated]
        whole = np.concatenate([draws, *columns], -1)
        statistics = {name: groups[k][name].isel(kept).to_numpy() for name in shared}
        found = nuts_diagnostics(whole, statistics.get("diverging"))
        runs.append(
            Run(mode, priors.sampled(draws), whole[..., len(priors.sd) :], found, statistics)
        )
        if chains := posterior["chain"].to_numpy()[np.flatnonzero(_stuck(runs[-1]))].tolist():
            stuck.append(_stuck_warning(chains, k))
    result = gathered(runs)
    if stuck:  # R-hat and the rest then say nothing more, and their remedies would not help
        rest = [text for text in result.warnings if text not in result.diagnostics.warnings()]
        return replace(result, warnings=(*stuck, *rest))
    return result


def _stuck(run: Run) -> Flags:
    """The chains that hardly move, beside the spread of the Gaussian at the mode."""
    spread = np.sqrt((run.mode.gaussian.root**2).sum(axis=1))
    return np.asarray(np.median(run.sampled.std(axis=1) / spread, axis=1) < _STUCK)


def _stuck_warning(chains: list[Any], direction: int) -> str:
    subject = "Chain {} of direction {} is" if len(chains) == 1 else "Chains {} of direction {} are"
    sentence = (
        f"{subject.format(listed(chains, quote=False), direction + 1)} stuck, and no sample of the "
        "posterior, so every result of this fit is wrong. Sample again with another seed, or give "
        f"that run as run.drop_sel(chain={chains})."
    )
    return Doubt(sentence, "unsettled")


def _group(trace: Any, name: str) -> Any:
    return getattr(
        trace, name, trace if name == "posterior" and hasattr(trace, "data_vars") else None
    )
