"""Fit both directions by NUTS, Laplace or maximum likelihood, and judge the result."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.rows import Rule, merged
from ..models.specification import Specification
from .diagnostics import Diagnostics, laplace_diagnostics, nuts_diagnostics
from .laplace import accuracy, corrected
from .locate import Located, locate
from .mode import Gaussian
from .nuts import CHAINS, sample_nuts

type Method = Literal["nuts", "laplace", "mle"]
type Progress = Callable[[str, float], None]  # a stage's name, and the share of it that is done

# Likelihood terms that a direction may spend on correcting, and on checking, its Gaussian.
_CORRECTION_BUDGET, _CHECK_BUDGET = 1.5e7, 8e6
_TARGETS = (0.85, 0.95, 0.99)
_TERMS_FOR_THREADS = 5000  # with fewer, passing the GIL between chains costs more than a gradient


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each tuple has one entry a direction."""

    coefficients: tuple[Floats, ...]  # standardised, (chains, draws, coefficients)
    prior_sd: tuple[Floats, ...]
    rules: tuple[Rule, ...]
    diagnostics: Diagnostics
    statistics: dict[str, Floats] = field(default_factory=dict)  # (direction, chain, draw)


def estimate(
    specification: Specification,
    pairs: Pairs,
    method: Method,
    draws: int,
    seed: int,
    cores: int,
    progress: Progress,
) -> tuple[Estimate, list[str]]:
    """The estimate, with `draws` draws over both directions, and warnings in plain words."""
    pairs = merged(pairs)
    rngs = np.random.default_rng(seed).spawn(2)

    @np.errstate(all="ignore")  # a wild trial point overflows, and is stepped back from
    def approximate(direction: int) -> tuple[Located, Gaussian]:
        found = locate(specification, direction, pairs, rngs[direction], method == "mle")
        # Where the budget allows no step, n is so large that the mode is the mean.
        steps = min(8, int(_CORRECTION_BUDGET / found.density.terms / (4 * len(found.prior_sd))))
        steps = 0 if method == "mle" else steps
        return found, corrected(
            found.density, found.gaussian, found.prior_sd, rngs[direction], steps
        )

    def weigh(direction: int, whitened: Floats) -> Diagnostics:
        density = located[direction].density
        count = int(np.clip(_CHECK_BUDGET / density.terms, 16, 1000))
        return laplace_diagnostics(accuracy(density, gaussians[direction], whitened[:count]))

    progress("Compiling, and finding the mode", 0.0)
    statistics: dict[str, Floats] = {}
    with ThreadPoolExecutor(min(cores, 2)) as pool:
        located, gaussians = zip(*pool.map(approximate, (0, 1)), strict=True)
        if method == "mle":
            coefficients = [gaussian.mean[None, None] for gaussian in gaussians]
            diagnostics = Diagnostics()
        elif method == "laplace":
            progress("Checking the Laplace approximation", 0.0)
            size = -(-draws // 2)
            normals = [
                rng.normal(size=(max(size, 1000), len(gaussian.mean)))
                for rng, gaussian in zip(rngs, gaussians, strict=True)
            ]
            coefficients = [g.at(z[:size])[None] for g, z in zip(gaussians, normals, strict=True)]
            diagnostics = Diagnostics.worst(*pool.map(weigh, (0, 1), normals))
        else:
            size = -(-draws // (2 * CHAINS))
            runs = [
                _nuts(located[k], gaussians[k], size, rngs[k], cores, k, progress) for k in (0, 1)
            ]
            coefficients = [run[0] for run in runs]
            statistics = {name: np.array([run[1][name] for run in runs]) for name in runs[0][1]}
            diagnostics = Diagnostics.worst(
                *(nuts_diagnostics(c, s["diverging"], removed) for c, s, removed in runs)
            )

    warnings = diagnostics.warnings()
    if method != "nuts" and not all(found.converged for found in located):
        warnings.append(
            "The search for the best fit did not settle, so the result is unreliable. There may be "
            "too few distinct rows for the coefficients: use fewer covariates, or method 'nuts'."
        )
    if not all(found.integrated for found in located):
        warnings.append(
            "The dependence is too sharp for the integral over a censored or rounded time, so tau "
            "may be too low. Check whether one time is a function of the other."
        )
    prior_sd, rules = zip(*((found.prior_sd, found.rule) for found in located), strict=True)
    return Estimate(tuple(coefficients), prior_sd, rules, diagnostics, statistics), warnings


def _nuts(
    located: Located,
    gaussian: Gaussian,
    draws: int,
    rng: np.random.Generator,
    cores: int,
    direction: int,
    progress: Progress,
) -> tuple[Floats, dict[str, Floats], int]:
    """Sample, and again with smaller steps where a chain diverged. Counts what that removed."""
    cores = cores if located.density.terms >= _TERMS_FOR_THREADS else 1

    def sample(target: float, chains: int, remark: str) -> tuple[Floats, dict[str, Floats]]:
        report = partial(progress, f"Sampling direction {direction + 1} of 2{remark}")
        report(0.0)
        seed = int(rng.integers(2**31))
        return sample_nuts(located.density, gaussian, draws, seed, cores, target, report, chains)

    values, statistics = sample(_TARGETS[0], CHAINS, "")
    removed = 0
    for target in _TARGETS[1:]:
        if len(again := np.flatnonzero(statistics["diverging"].any(axis=1))):
            removed += int(statistics["diverging"].sum())
            values[again], redone = sample(target, len(again), ", with smaller steps")
            for name, column in redone.items():
                statistics[name][again] = column
    return values, statistics, removed
