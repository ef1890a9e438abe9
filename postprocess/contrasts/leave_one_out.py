"""How well whole fits predict pairs that they have not seen, by PSIS-LOO."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_softmax, logsumexp

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...inference.likelihoods import pointwise
from ...inference.state import State
from ...models.rows import Rows, Rule
from ...models.subsets import take
from ..censoring.replicates import sample_rows
from ..law.points import spaced

_DRAWS, _MOST_PAIRS = 1000, 5000
# Log weights within this range have no tail to smooth, and ArviZ takes a millisecond a row.
_EVEN = 1.0
FEWEST_DRAWS = 50  # that ArviZ smooths; under 60 it fits no tail, and so k counts as high
_MANY_HIGH = 0.02  # the share of pairs with a high Pareto k, from which a score is in doubt


def loo_scores(states: Sequence[State]) -> list[tuple[float, ...]]:
    """By fit: elpd and its se, the same for its lag behind the best, and the share of high k."""
    (rows, counts), n = scored_rows(states[0].pairs), states[0].pairs.n
    scored = [leave_one_out(state, rows) for state in states]
    best = max(scored, key=lambda found: found[0] @ counts)[0]
    return [
        (*total(elpd, counts, n), *total(elpd - best, counts, n), high_share(state, k, counts))
        for state, (elpd, k) in zip(states, scored, strict=True)
    ]


def pareto_limit(state: State) -> float:
    """The highest k that PSIS can bear with a direction's draws (Vehtari and others, 2024)."""
    return float(min(1 - 1 / np.log10(min(state.settings.draws // 2, _DRAWS)), 0.7))


def high_share(state: State, pareto_k: Floats, counts: Integers) -> float:
    """The share of pairs whose k is over the limit, or could not be estimated."""
    return float(np.average(~(pareto_k <= pareto_limit(state)), weights=counts))


def pareto_warnings(state: State, share: float) -> list[str]:
    if share <= _MANY_HIGH:
        return []
    limit = pareto_limit(state)
    remedy = " More `draws=` would raise that limit." if limit < 0.7 else ""
    return [
        f"{share:.0%} of the pairs sway the posterior too much for PSIS-LOO (Pareto k over "
        f"{limit:.2g}), so its score may be too good.{remedy}"
    ]


def scored_rows(pairs: Pairs) -> tuple[Integers, Integers]:
    """The rows to score, and how many pairs of the sample each is."""
    ordered = np.lexsort([*pairs.lower.T, *pairs.upper.T])  # so that row order does not matter
    sample = sample_rows(ordered, pairs.weights, _MOST_PAIRS, np.random.default_rng(0))
    return np.unique(sample, return_counts=True)


def total(values: Floats, counts: Integers, n: float) -> tuple[float, float]:
    """The scored rows' values, added over all n pairs, and the standard error of that."""
    variance = np.cov(values, fweights=counts) / counts.sum()
    return n * float(np.average(values, weights=counts)), n * float(variance) ** 0.5


def leave_one_out(state: State, rows: Integers) -> tuple[Floats, Floats]:
    """Each row's log predictive density without itself, and its worse Pareto k."""
    from arviz_stats.base import array_stats

    specification, estimate = state.regressions("a comparison")
    pairs, densities, ks = take(state.pairs, rows, np.ones(len(rows))), [], []
    for direction, draws in enumerate(estimate.draws):
        draws = draws[spaced(len(draws), _DRAWS)]
        terms = whole = pointwise(state, direction, pairs, draws).T
        if not specification.conditional.every_row:  # a score can leave no conditional out
            scored = Rows.of(specification, direction, pairs, every_row=True)
            whole = np.array([scored.log_likelihood(d, Rule(16)).sum(axis=0) for d in draws]).T
        varies = np.ptp(terms, axis=1) > _EVEN
        log_weights, k = log_softmax(-terms, axis=1), np.zeros(len(terms))
        if varies.any():
            log_weights[varies], k[varies] = array_stats.psislw(terms[varies])
        densities.append(np.logaddexp.reduce(log_weights + whole, axis=1))
        ks.append(k)
    return np.logaddexp(*densities) - np.log(2), np.maximum(*ks)


def pooled_pointwise(state: State) -> tuple[Floats, Floats]:
    """(directions, draws, pairs): the log-likelihoods, and the same about one centre for each pair.

    The centre is the mean of the two directions' predictive densities. Without it, PSIS on draws of
    both would give their harmonic mean, and count their gap as parameters.
    """
    draws = state.regressions("a log-likelihood")[1].draws
    rows = np.array([pointwise(state, k, state.pairs, draws[k]) for k in (0, 1)])
    values = np.repeat(rows, state.pairs.weights.astype(int), axis=-1)  # one is left out at a time
    centres = logsumexp(values, axis=1, keepdims=True)
    return values, values - centres + logsumexp(centres, axis=0, b=0.5)
