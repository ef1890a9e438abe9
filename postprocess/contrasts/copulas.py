"""The same pairs, formulas and margins under each named copula and under none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Flags, Floats, Integers
from ...core.workers import Workers
from ...inference.state import State
from ...models.compiled.fast import FastLikelihood
from ...models.conditionals import Conditional, Flexible, Named
from ...models.copulas import COPULAS
from ...models.rows import Rows
from ...models.subsets import take
from ..analysis import analyse
from .leave_one_out import high_share, leave_one_out, pareto_warnings, scored_rows, total

_SMALL = 4.0  # a smaller difference in elpd is immaterial, and its standard error unreliable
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
    warnings: tuple[str, ...]  # but for those that the fit has given already


def lags(state: State, found: Sequence[Candidate]) -> list[tuple[float, ...]]:
    """Each one's elpd less the best one's, and less the free model's, each with its se."""
    counts, n = scored_rows(state.pairs)[1], state.pairs.n
    best, free = max(found, key=lambda one: one.elpd @ counts), found[0]
    return [
        (*total(one.elpd - best.elpd, counts, n), *total(one.elpd - free.elpd, counts, n))
        for one in found
    ]


def clearly_worse(lag: Floats, se: Floats) -> Flags:
    return np.asarray(lag < -np.maximum(2 * se, _SMALL))


def under(state: State, conditional: Conditional, draws: int) -> State:
    """The fit with this conditional, by Laplace. It keeps its clocks, and may gain some."""
    specification, _ = state.regressions("a comparison")
    pairs, settings = state.pairs, state.settings
    priors = specification.priors
    own = specification.conditional.suited(0, grouped=False)  # whatever data it was suited to
    if conditional.widest() != own.widest():
        # Each family's strength has its own scale, so a user's prior for one does not suit another.
        kept = {key: prior for key, prior in priors.terms.items() if not _on_strength(key)}
        priors = replace(priors, terms=kept)
    elif settings.method != "mle" and settings.draws >= draws:
        return state
    complete = float(pairs.weights @ pairs.seen.all(axis=1))
    conditional = conditional.suited(complete, bool(specification.designs["dependence"].groups))
    specification = replace(specification, conditional=conditional, priors=priors)
    result = state.by_laplace(specification, draws, settings.searches_clock)
    return replace(result, notes=(), warnings=result.regressions("")[1].warnings)


def scored(state: State, rows: Integers) -> tuple[Floats, Floats]:
    """Each row's elpd and Pareto k.

    A fit's quadrature rule is fine enough for its mode, but its error in the likelihood's height
    differs by family. That error is found at the posterior mean, and taken off.
    """
    specification, found = state.regressions("a comparison")
    elpd, pareto_k = leave_one_out(state, rows)
    pairs = take(state.pairs, rows, np.ones(len(rows)))
    for direction, (draws, rule) in enumerate(zip(found.coefficients, found.rules, strict=True)):
        own = FastLikelihood.of(Rows.of(specification, direction, pairs), rule)
        mean = draws.mean((0, 1))
        fine = own.under(rule.doubled.doubled.doubled)
        elpd += (fine.pointwise(mean) - own.pointwise(mean)) / 2
    return elpd, pareto_k


def candidate(task: tuple[State, Conditional, int]) -> Candidate:
    state, conditional, draws = task
    fitted, (rows, counts) = under(state, conditional, draws), scored_rows(state.pairs)
    measures = analyse(fitted, Workers(cores=1), draws).measures
    (elpd, pareto_k), doubts = scored(fitted, rows), fitted.warnings * (fitted is not state)
    doubts += (*pareto_warnings(fitted, high_share(fitted, pareto_k, counts)),)
    return Candidate(measures.tau[:, 0], measures.kendall[:, 0], elpd, doubts)


def _on_strength(key: str) -> bool:
    return key.partition(":")[0].strip().endswith("strength")
