"""Fit both directions by NUTS, Laplace or maximum likelihood, and judge the result."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.coefficients.priors import penalised
from ..models.rows import Rule
from .diagnostics import MAX_RHAT, Diagnostics, laplace_diagnostics, nuts_diagnostics
from .hierarchy import Hierarchy
from .laplace import accuracy, corrected, recentred
from .locate import Choice, Located, at_maximum_likelihood
from .mode import MANY_COEFFICIENTS, Gaussian, quiet_searches
from .nuts import CHAINS, sample_nuts
from .sandwich import cluster_scores, sandwich_draws
from .stand_ins import log_priors, true_draws

type Method = Literal["nuts", "laplace", "mle"]
type Progress = Callable[[str, float], None]  # a stage's name, and the share of it that is done

# Likelihood terms that a direction may spend on correcting, and on checking, its Gaussian.
_CORRECTION_BUDGET, _CHECK_BUDGET = 6e6, 3e6
_TARGETS = (0.85, 0.95, 0.99)
_LONG_CHAIN = 500  # with fewer draws, the user has asked for a quick look


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Each tuple has one entry a direction, whose first axes are the chain and the draw."""

    coefficients: tuple[Floats, ...]  # standardised
    sds: tuple[Floats, ...]  # of each smooth and group, standardised; format 1 has none
    log_prior: tuple[Floats, ...]  # the whole, and that of the dependence
    prior_sd: tuple[Floats, ...]  # of the Normal priors or their stand-ins; no chain or draw
    rules: tuple[Rule, ...]
    diagnostics: Diagnostics
    statistics: dict[str, Floats] = field(default_factory=dict)  # (direction, chain, draw)


class Run(NamedTuple):
    """One direction's draws, by chain and draw."""

    sampled: Floats
    sds: Floats
    diagnostics: Diagnostics = Diagnostics()
    statistics: Mapping[str, Floats] = {}


def estimate(
    choice: Choice,
    pairs: Pairs,
    method: Method,
    *,
    draws: int,
    seed: int,
    cores: int = 1,
    progress: Progress = lambda *_: None,
) -> tuple[Estimate, list[str]]:
    """The estimate, with `draws` draws over both directions, and warnings in plain words."""
    rngs, located = np.random.default_rng(seed).spawn(2), list(choice.located)

    @np.errstate(all="ignore")  # a wild trial point overflows, and is stepped back from
    def run(direction: int) -> Run:
        found, rng = located[direction], rngs[direction]
        if method == "mle":
            found = located[direction] = at_maximum_likelihood(
                found, penalised(choice.specification, direction)
            )
            sds = [found.density.sd[pooled.places[0]] for pooled in found.density.priors.pooled]
            return Run(found.gaussian.mean[None, None], np.array(sds)[None, None])
        if pairs.clusters is not None:
            return _clustered(choice, direction, pairs, -(-draws // 2), rng)
        if method == "laplace":
            return _laplace(found, -(-draws // 2), rng)
        stage = f"Sampling direction {direction + 1} of 2"
        return _nuts(
            found,
            -(-draws // (2 * CHAINS)),
            rng,
            cores,
            lambda more, done: progress(stage + more, done),
        )

    if method == "laplace":
        progress("Checking the Laplace approximation", 0.0)
    with quiet_searches(), ThreadPoolExecutor(min(cores, 2)) as pool:
        runs = list((map if method == "nuts" else pool.map)(run, (0, 1)))
    result = gathered(located, runs)
    warnings = result.diagnostics.warnings()
    if method != "nuts" and not all(found.converged for found in located):
        warnings.append(
            "The search for the best fit did not settle, so the result is unreliable. There may be "
            "too few distinct rows for the coefficients: use fewer covariates, or method 'nuts'."
        )
    if not all(found.integrated for found in located):
        warnings.append(
            "The dependence is too sharp for the integral over a censored or rounded time, so tau "
            "may be too low. Check whether one time is a function of the other, or an event may "
            "never come, which needs --cure."
        )
    return result, warnings


def gathered(located: Sequence[Located], runs: Sequence[Run]) -> Estimate:
    sides = [(found.density.priors, run) for found, run in zip(located, runs, strict=True)]
    return Estimate(
        coefficients=tuple(priors.standardised(run.sampled) for priors, run in sides),
        sds=tuple(run.sds for run in runs),
        log_prior=tuple(log_priors(priors, run.sampled, run.sds) for priors, run in sides),
        prior_sd=tuple(found.density.sd for found in located),
        rules=tuple(found.rule for found in located),
        diagnostics=Diagnostics.worst(runs[0].diagnostics, runs[1].diagnostics),
        statistics={
            name: np.array([run.statistics[name] for run in runs]) for name in runs[0].statistics
        },
    )


def _corrected(found: Located, rng: np.random.Generator) -> Gaussian:
    density, gaussian = found.density, found.gaussian
    calls = _CORRECTION_BUDGET / density.likelihood.terms
    steps = min(6, int(calls / (4 * len(density.sd))))
    if steps >= 4 and len(density.sd) <= MANY_COEFFICIENTS:
        return corrected(density, gaussian, density.sd, rng, steps)
    # Without groups, rows too many for this are so many that the mode is the mean.
    return recentred(density, gaussian, rng) if calls >= 64 or density.priors.pooled else gaussian


def _laplace(found: Located, count: int, rng: np.random.Generator) -> Run:
    density, gaussian = found.density, _corrected(found, rng)
    normals = rng.normal(size=(max(count, 500), len(gaussian.mean)))
    weighed = normals[: int(np.clip(_CHECK_BUDGET / density.likelihood.terms, 16, 500))]
    if any(part.design == "clock" for part in found.parts.values()):
        # A clock and its scale lie on a curved ridge that the copula does not feel. So weigh the
        # draws only in the directions that move the dependence.
        axes = np.linalg.qr(gaussian.root[found.parts["dependence"].place].T)[0]
        weighed = weighed @ axes @ axes.T
    # Each group's effect adds to the weights' spread, however well its own posterior is matched.
    share = density.likelihood.tiles.placement.shape[1] / len(gaussian.mean)
    diagnostics = laplace_diagnostics(accuracy(density, gaussian, weighed, share))
    sampled, sds = true_draws(density, gaussian, normals[:count], rng)
    return Run(sampled[None], sds[None], diagnostics)


def _clustered(
    choice: Choice, direction: int, pairs: Pairs, count: int, rng: np.random.Generator
) -> Run:
    found = choice.located[direction]
    by_cluster = cluster_scores(choice.specification, direction, pairs, found.rule, found.point)
    draws, inflation = sandwich_draws(
        _corrected(found, rng), found.density.sd, by_cluster, count, rng
    )
    sds = [found.density.sd[pooled.places[0]] for pooled in found.density.priors.pooled]
    return Run(draws[None], np.tile(sds, (1, count, 1)), Diagnostics(design_effect=inflation))


def _nuts(
    found: Located, draws: int, rng: np.random.Generator, cores: int, progress: Progress
) -> Run:
    """Sample, and again with smaller steps where a chain diverged. Counts what that removed."""
    density, gaussian, removed = found.density, _corrected(found, rng), 0
    guide = true_draws(density, gaussian, rng.normal(size=(500, len(density.sd))), rng)
    hierarchy = Hierarchy(density, gaussian, *guide)

    def sample(
        target: float, chains: int, thinning: int, remark: str
    ) -> tuple[Floats, dict[str, Floats]]:
        progress(remark, 0.0)
        values, statistics = sample_nuts(
            hierarchy,
            hierarchy.gaussian,
            draws=draws * thinning,
            chains=chains,
            seed=int(rng.integers(2**31)),
            cores=cores,
            target_accept=target,
            progress=partial(progress, remark),
        )
        kept = {name: column[:, ::thinning] for name, column in statistics.items()}
        kept["diverging"] = statistics["diverging"].reshape(chains, draws, thinning).max(axis=2)
        return values[:, ::thinning], kept

    for thinning in (1, 3):
        longer = ", for longer" * (thinning > 1)
        values, statistics = sample(_TARGETS[0], CHAINS, thinning, longer)
        for target in _TARGETS[1:]:
            if len(again := np.flatnonzero(statistics["diverging"].any(axis=1))):
                removed += int(statistics["diverging"].sum())
                values[again], redone = sample(target, len(again), thinning, ", with smaller steps")
                for name, column in redone.items():
                    statistics[name][again] = column
        sampled, sds = hierarchy.draws(values)
        diagnostics = nuts_diagnostics(
            np.concatenate([sampled, sds], -1), statistics["diverging"], removed
        )
        # Among many coefficients one R-hat is often high by chance, which longer chains settle.
        settled = (diagnostics.max_rhat or 0) <= MAX_RHAT
        if settled or draws < _LONG_CHAIN or diagnostics.divergences:
            break
    return Run(sampled, sds, diagnostics, statistics)
