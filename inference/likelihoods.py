"""A fit's log-likelihood: by regression, by pair and draw, and at its maximum."""

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.coefficients.priors import penalised
from ..models.compiled.fast import FastLikelihood
from ..models.rows import Rows
from ..models.subsets import merged
from .state import State


def by_regression(state: State, direction: int) -> Floats:
    """The margin's log-likelihood and the conditional's, at the estimate or the posterior mean."""
    specification, estimate = state.regressions("a log-likelihood")
    pairs, mean = merged(state.pairs), estimate.draws[direction].mean(axis=0)
    values = Rows.of(specification, direction, pairs).log_likelihood(
        mean, estimate.rules[direction]
    )
    return np.asarray(values @ pairs.weights)


def pointwise(state: State, direction: int, pairs: Pairs, draws: Floats) -> Floats:
    """(draws, rows): each row's log-likelihood at these coefficients, in the user's unit."""
    specification, estimate = state.regressions("a log-likelihood")
    rows = FastLikelihood.of(Rows.of(specification, direction, pairs), estimate.rules[direction])
    return np.array([rows.pointwise(draw) for draw in draws])


def maximum_and_aic(state: State) -> tuple[float, float]:
    """They mean what a textbook means unless `why_no_aic` objects."""
    (specification, estimate), pairs = state.regressions("AIC"), merged(state.pairs)
    top = float(pointwise(state, 0, pairs, estimate.draws[0])[0] @ pairs.weights)
    return top, 2 * specification.size(0) - 2 * top


def why_no_aic(state: State) -> str | None:
    """The reason and the remedy, where the parameters cannot be counted."""
    if state.specification is None or (state.settings.model, state.settings.method) != (
        "named",
        "mle",
    ):
        return "that needs a named copula and method mle. Use compare or compare_copulas"
    if state.pairs.clusters is not None:
        return f"its likelihood does not allow for the {state.pairs.sandwich_for}"
    if penalised(state.specification, 0).any():
        return (
            "a clock, tail, smooth or group effect keeps its prior, and so is no whole parameter. "
            "Fit with warp off and without the others, or use compare_copulas"
        )
    return None


def same_events(first: Pairs, second: Pairs) -> bool:
    """Whether two likelihoods of the same rows are chances of the same events, given the same."""
    events = [
        [*pairs.bounds(), *(part for truncation in pairs.truncations() for part in truncation)]
        for pairs in (first, second)
    ]
    return len(events[0]) == len(events[1]) and all(map(np.array_equal, *events))
