"""From both directions' modes to draws, by NUTS, Laplace or maximum likelihood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.cautions import Doubt, kind_of
from ..core.workers import both
from ..data.pairs import Pairs
from ..models.coefficients.priors import CoefficientPriors, penalised
from ..models.rows import Rule
from .diagnostics import Diagnostics, excuses, laplace_diagnostics, nuts_diagnostics
from .directions import Fitted
from .hierarchy import Hierarchy
from .laplace import corrected, log_ratios
from .mode import Mode, find_mode, precise
from .nuts import CHAINS, Chains, pooled, sample_nuts
from .posterior import Gaussian
from .sandwich import sandwich
from .sites import hyperparameter_draws, true_draws

type Method = Literal["nuts", "laplace", "mle"]
type Progress = Callable[[str, float], None]  # a stage's name, and the share of it that is done

# Likelihood terms that a direction may spend on the points of a correction, and on weights.
_CORRECTING, _WEIGHING = 4e5, 2e6
# With more, the posterior needs no correction, unless it has smooths or groups and no jitter.
_MANY_TERMS = 100_000
_NUTS_POINTS = 150  # of a correction, which then costs about a twentieth of the run
_TARGETS, _MOST_RUNS = (0.85, 0.93, 0.99), 3  # NUTS's acceptance rates, in the order it tries them
_WHITENING = 64  # entries of a root that cost a gradient as much as a likelihood term does
_LONG_CHAIN = 500  # with fewer draws, the user has asked for a quick look
_FLAT = 1e4  # a prior sd that moves no log-likelihood by 1e-6, and keeps curvature positive
_STATUS_WARNINGS = {
    "out of budget": Doubt(
        "The search for the best fit did not settle, so the result is unreliable, as "
        "is any choice of a clock. There may be too few distinct rows for the coefficients: use "
        "fewer covariates. `method='nuts'` needs the search only as a start.",
        "unsettled",
    ),
    "too sharp": Doubt(
        "The dependence is too sharp for the integral over a censored or rounded time, so "
        "tau may be too low. Check whether one time is a function of the other, or an event may "
        "never come, which needs `cure=`.",
        "too sharp",
    ),
}


class Weighed(NamedTuple):
    """Draws of Laplace's Gaussian, standardised, and their log importance ratios."""

    coefficients: Floats
    log_ratios: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Each tuple has one entry a direction, whose first axes are the chain and the draw."""

    coefficients: tuple[Floats, ...]  # standardised
    # Standardised sds of smooths and groups (from format 2), then correlations (from format 3).
    hyperparameters: tuple[Floats, ...]
    log_prior: tuple[Floats, ...]  # the whole, and that of the dependence
    prior_sd: tuple[Floats, ...]  # of the Normal priors or their sites; no chain or draw
    rules: tuple[Rule, ...]
    diagnostics: Diagnostics
    statistics: dict[str, Floats] = field(default_factory=dict)  # (direction, chain, draw)
    # These two are not saved: they become the fit's warnings.
    warnings: tuple[str, ...] = ()
    weighed: tuple[Weighed, ...] = ()

    @property
    def draws(self) -> tuple[Floats, ...]:
        """The coefficients with the chains end to end."""
        return tuple(own.reshape(-1, own.shape[-1]) for own in self.coefficients)


class Run(NamedTuple):
    """One direction's draws, by chain and draw."""

    mode: Mode
    sampled: Floats
    hyperparameters: Floats
    diagnostics: Diagnostics = Diagnostics()
    statistics: Mapping[str, Floats] = {}
    weighed: Weighed | None = None
    excused: frozenset[str] = frozenset()  # kinds of warning


def estimate(
    fitted: Fitted,
    pairs: Pairs,
    method: Method,
    *,
    draws: int,
    seed: int,
    cores: int = 1,
    progress: Progress = lambda *_: None,
    thorough: bool = False,
) -> Estimate:
    """With `draws` draws in all. A `thorough` Laplace weighs 500 a direction, at any cost."""
    rngs, count = np.random.default_rng(seed).spawn(2), -(-draws // 2)

    def run(direction: int) -> Run:
        mode, rng = fitted.modes[direction], rngs[direction]
        if method == "mle":
            sd = np.where(penalised(fitted.specification, direction), mode.density.sd, _FLAT)
            density = replace(mode.density, sd=sd)
            if fitted.specification.conditional.symmetric:  # its likelihood itself is reported
                density = precise(density, mode.gaussian.mean)
            mode = find_mode(density, mode.gaussian.mean, 0.005)
            point, hyperparameters = mode.gaussian.mean, mode.density.hyperparameters
            return Run(mode, point[None, None], hyperparameters[None, None])
        mode = mode._replace(density=mode.density.plain)
        if pairs.clusters is not None:
            return _clustered(fitted, direction, pairs, count, rng)
        if method == "laplace":
            # Directions that are one model share the cost of checking it.
            budget = _WEIGHING / (2 if fitted.specification.conditional.symmetric else 1)
            return _laplace(mode, count, np.inf if thorough else budget, rng)
        stage = f"Sampling direction {direction + 1} of 2"
        return _nuts(
            mode, -(-count // CHAINS), rng, cores, lambda more, done: progress(stage + more, done)
        )

    if method == "nuts":  # its chains take the cores, and Ctrl-C must reach them in this thread
        with np.errstate(all="ignore"):
            return gathered([run(0), run(1)])
    progress("Drawing from the approximation", 0.0)
    return gathered(both(run, cores))


def gradient_cost(fitted: Fitted) -> float:
    """Of a step of NUTS in each direction, in likelihood terms."""
    return sum(m.density.likelihood.terms + len(m.point) ** 2 / _WHITENING for m in fitted.modes)


def gathered(runs: Sequence[Run]) -> Estimate:
    sides = [(run.mode.density.priors, run) for run in runs]
    diagnostics = runs[0].diagnostics.worst(runs[1].diagnostics)
    doubts = diagnostics.warnings(runs[0].excused & runs[1].excused)
    failures = sorted({run.mode.status for run in runs} - {"converged"})
    return Estimate(
        coefficients=tuple(priors.standardised(run.sampled) for priors, run in sides),
        hyperparameters=tuple(run.hyperparameters for run in runs),
        log_prior=tuple(
            priors.log_prior(run.sampled, run.hyperparameters) for priors, run in sides
        ),
        prior_sd=tuple(run.mode.density.sd for run in runs),
        rules=tuple(run.mode.rule for run in runs),
        diagnostics=diagnostics,
        statistics={
            name: np.array([run.statistics[name] for run in runs]) for name in runs[0].statistics
        },
        warnings=(*doubts, *(_STATUS_WARNINGS[status] for status in failures)),
        weighed=tuple(run.weighed for run in runs if run.weighed),
    )


def _corrected(mode: Mode, rng: np.random.Generator, points: int = 0) -> Gaussian:
    density, terms, priors = mode.density, mode.density.likelihood.terms, mode.density.priors
    if terms > _MANY_TERMS and (priors.by_group.size or not priors.pooled):
        return mode.gaussian
    return corrected(density, mode.gaussian, max(_CORRECTING / terms, points), rng)


def _laplace(mode: Mode, count: int, budget: float, rng: np.random.Generator) -> Run:
    density, gaussian = mode.density, _corrected(mode, rng)
    normals = rng.normal(size=(max(count, 500), len(gaussian.mean)))
    some = normals[: int(np.clip(budget / density.likelihood.terms, 16, 500))]
    ratios = log_ratios(density, gaussian, some)
    weighed = Weighed(density.priors.standardised(gaussian.at(some)), ratios)
    sampled, hyperparameters = true_draws(density, gaussian, normals[:count], rng)
    return Run(mode, sampled[None], hyperparameters[None], laplace_diagnostics(ratios), {}, weighed)


def _clustered(
    fitted: Fitted, direction: int, pairs: Pairs, count: int, rng: np.random.Generator
) -> Run:
    """Student's t about the mode, with the sandwich covariance."""
    mode, found = fitted.modes[direction], sandwich(fitted, direction, pairs)
    # The correction grows with the curvature's variance, which for rows of little weight is far
    # more than the sandwich's.
    centre = mode.gaussian if pairs.weighted else _corrected(mode, rng)
    gaussian = Gaussian(centre.mean, mode.gaussian.root @ found.root)
    normals = rng.normal(size=(count, len(gaussian.mean)))
    draws = gaussian.at(normals / np.sqrt(rng.chisquare(found.freedom, (count, 1)) / found.freedom))
    sds = hyperparameter_draws(mode.density, gaussian, count, rng)
    return Run(mode, draws[None], sds[None], Diagnostics(design_effect=found.largest_design_effect))


def _strength(priors: CoefficientPriors) -> Integers:
    """The places of the strength's terms, and after the coefficients, of its sds."""
    terms = [b.places.ravel() for b in priors.blocks if b.name == "strength" and not b.part.group]
    sds = np.flatnonzero([pooled.block.name == "strength" for pooled in priors.pooled])
    return np.concatenate([*(terms or [priors.dependence]), len(priors.sd) + sds])


def _nuts(mode: Mode, draws: int, rng: np.random.Generator, cores: int, progress: Progress) -> Run:
    """All chains run again: afresh with smaller steps if many diverge, or to be added to these.

    To run only those that diverged would select chains by their outcome.
    """
    hierarchy = Hierarchy(mode.density, _corrected(mode, rng, _NUTS_POINTS), rng)
    # A clock bends the posterior, so that the first rate takes as many steps as the second.
    targets = list(_TARGETS[1:] if mode.density.likelihood.tiles.clocks.size else _TARGETS)
    runs, earlier, remark, strength = list[Chains](), 0, "", _strength(mode.density.priors)
    for following in range(2, _MOST_RUNS + 2):
        run = sample_nuts(
            hierarchy,
            hierarchy.gaussian,
            draws=draws,
            seed=int(rng.integers(2**31)),
            cores=cores,
            target_accept=targets[0],
            progress=partial(progress, remark),
        )
        values, statistics = pooled(runs := [*runs, run])
        sampled, hyperparameters = hierarchy.draws(values)
        whole = np.concatenate([sampled, hyperparameters], -1)
        diverging = np.array([own["diverging"] for _, own in runs])  # thinning would hide some
        diagnostics = nuts_diagnostics(whole, diverging, earlier)
        excused = excuses(diagnostics, whole[..., strength], diverging.size)
        doubts = {kind_of(text) for text in diagnostics.warnings(excused)}
        if "divergences" in doubts and len(targets) > 1:
            runs, targets, earlier = [], targets[1:], earlier + (diagnostics.divergences or 0)
        elif not doubts - {"divergences"} or draws < _LONG_CHAIN:
            break
        remark = f", run {following}, {'for more draws' if runs else 'with smaller steps'}"
    return Run(mode, sampled, hyperparameters, diagnostics, statistics, excused=excused)
