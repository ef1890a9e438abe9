"""The same pairs, formulas and margins under each named copula and under none."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats, Integers
from ...core.workers import Workers, one_blas_thread
from ...inference.choosing.clock import choose_clock
from ...inference.estimate import estimate
from ...inference.state import State
from ...models.compiled.fast import FastLikelihood
from ...models.conditionals import Conditional, Flexible, Named
from ...models.copulas import COPULAS
from ...models.rows import Rows
from ...models.subsets import take
from ..analysis import Request, analyse
from .leave_one_out import leave_one_out

_ORIENTATIONS: tuple[Orientation, ...] = ("cdf", "survival")
CANDIDATES: list[Conditional] = [
    Flexible(),
    *dict.fromkeys(Named(name, side).widest() for name in COPULAS for side in _ORIENTATIONS),
]


class Candidate(NamedTuple):
    """What one model says of all the pairs."""

    tau: Floats  # (draws,)
    kendall: Floats  # (draws, len(NU)), in the fit's orientation
    elpd: Floats  # of each scored row
    pareto_k: Floats
    warnings: tuple[str, ...]


def candidates(state: State, rows: Integers, draws: int, workers: Workers) -> Iterable[Candidate]:
    """One for each of `CANDIDATES`, as they are finished."""
    return workers.map(_candidate, [(state, one, rows, draws) for one in CANDIDATES])


def under(state: State, conditional: Conditional, draws: int) -> State:
    """The fit with this conditional, by Laplace. It keeps its clocks, and may gain some."""
    specification, pairs, settings = (
        state.regressions("a comparison")[0],
        state.pairs,
        state.settings,
    )
    priors = specification.priors
    if conditional.widest() != _plain(specification.conditional):
        # Each family's strength has its own scale, so a user's prior for one does not suit another.
        kept = {key: prior for key, prior in priors.terms.items() if not _on_strength(key)}
        priors = replace(priors, terms=kept)
    elif settings.method != "mle" and settings.draws >= draws:
        return state
    complete = float(pairs.weights @ pairs.seen.all(axis=1))
    conditional = conditional.suited(complete, bool(specification.designs["dependence"].groups))
    specification = replace(specification, conditional=conditional, priors=priors)
    with one_blas_thread():
        fitted, _ = choose_clock(specification, pairs, settings.searches_clock)
        found = estimate(fitted, pairs, "laplace", draws=draws, seed=settings.seed)
    settings = replace(settings, model=conditional.name, method="laplace", draws=draws + draws % 2)
    return State(pairs, settings, fitted.specification, found, (), found.warnings)


def scored(state: State, rows: Integers) -> tuple[Floats, Floats]:
    """Each row's elpd and Pareto k.

    A fit's quadrature rule is fine enough for its mode, but its error in the likelihood's height
    differs by family. That error is found at the posterior mean, and taken off.
    """
    specification, found = state.regressions("a comparison")
    elpd, pareto_k = leave_one_out(state, rows)
    pairs = take(state.pairs, rows, np.ones(len(rows)))
    for direction, (draws, rule) in enumerate(zip(found.coefficients, found.rules, strict=True)):
        own, mean = (
            FastLikelihood.of(Rows.of(specification, direction, pairs), rule),
            draws.mean((0, 1)),
        )
        fine = own.under(rule.doubled.doubled.doubled)
        elpd += (fine.pointwise(mean) - own.pointwise(mean)) / 2
    return elpd, pareto_k


def _candidate(task: tuple[State, Conditional, Integers, int]) -> Candidate:
    state, conditional, rows, draws = task
    own, settings = under(state, conditional, draws), state.settings
    request = Request(
        groupings=(),
        curve=None,
        within=settings.within,
        orientation=settings.orientation,
        ci=settings.ci,
        horizon=settings.horizon,
        weight=0.5,
        draws=draws,
    )
    measures = analyse(own, request, Workers(cores=1)).measures
    doubts = () if own is state else own.warnings  # the fit has given its own
    return Candidate(measures.tau[:, 0], measures.kendall[:, 0], *scored(own, rows), doubts)


def _plain(conditional: Conditional) -> Conditional:
    """Whatever the data that it was suited to."""
    return conditional.suited(0, grouped=False).widest()


def _on_strength(key: str) -> bool:
    return key.partition(":")[0].strip().endswith("strength")
