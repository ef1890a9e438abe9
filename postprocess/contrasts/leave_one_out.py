"""How well whole fits predict pairs that they have not seen, by PSIS-LOO."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Integers
from ...inference.state import State
from ...models.compiled.fast import FastLikelihood
from ...models.rows import Rows, Rule
from ...models.subsets import take
from ..censoring.replicates import sample_rows
from ..joint.points import spaced

_DRAWS, _MOST_PAIRS = 1000, 5000


def loo_scores(states: Sequence[State]) -> list[tuple[float, ...]]:
    """By fit: elpd and its se, the same for its lag behind the best, and the share of high k."""
    pairs = states[0].pairs
    rng = np.random.default_rng(0)
    ordered = np.lexsort([*pairs.lower.T, *pairs.upper.T])  # so that row order does not matter
    sample = sample_rows(ordered, pairs.weights, _MOST_PAIRS, rng)
    rows, counts = np.unique(sample, return_counts=True)

    scored = [_leave_one_out(state, rows) for state in states]
    best = max(scored, key=lambda found: found[0] @ counts)[0]

    def total(values: Floats) -> tuple[float, float]:
        variance = np.cov(values, fweights=counts) / len(sample)
        return pairs.n * float(values @ counts) / len(sample), pairs.n * float(variance) ** 0.5

    return [
        (*total(elpd), *total(elpd - best), float(np.average(k > 0.7, weights=counts)))
        for elpd, k in scored
    ]


def _leave_one_out(state: State, rows: Integers) -> tuple[Floats, Floats]:
    """Each row's log predictive density without itself, and its worse Pareto k."""
    from arviz_stats.base import array_stats

    specification, estimate = state.regressions("a comparison")
    pairs, densities, ks = take(state.pairs, rows, np.ones(len(rows))), [], []
    for direction, chains in enumerate(estimate.coefficients):
        draws = chains.reshape(-1, chains.shape[-1])
        draws = draws[spaced(len(draws), _DRAWS)]
        fitted = FastLikelihood.of(
            Rows.of(specification, direction, pairs), estimate.rules[direction]
        )
        terms = whole = np.array([fitted.pointwise(draw) for draw in draws]).T
        if not specification.conditional.every_row:  # a score can leave no conditional out
            scored = Rows.of(specification, direction, pairs, every_row=True)
            whole = np.array([scored.log_likelihood(d, Rule(16)).sum(axis=0) for d in draws]).T
        # A row that tells the fit nothing has equal weights, whose tail ArviZ cannot fit.
        varies = np.ptp(terms, axis=1) > 1e-9
        log_weights, k = np.full(terms.shape, -np.log(len(draws))), np.zeros(len(terms))
        log_weights[varies], k[varies] = array_stats.psislw(terms[varies])
        densities.append(np.logaddexp.reduce(log_weights + whole, axis=1))
        ks.append(k)
    return np.logaddexp(*densities) - np.log(2), np.maximum(*ks)
