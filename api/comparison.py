"""Ranking whole fits by how well they predict pairs that they have not seen."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..data.arrays import Floats, Integers
from ..data.errors import InputError
from ..models.rows import Rows, Rule, take
from ..postprocess.points import spaced
from .predictive import sample_rows
from .result import Fit
from .state import State, warn

_DRAWS, _MOST_PAIRS = 1000, 5000


def compare(*fits: Fit | Mapping[str, Fit] | list[Fit], **named: Fit) -> pd.DataFrame:
    """Rank fits of the same pairs by PSIS-LOO, best first.

    Pass fits by name, as `compare(weibull=a, lognormal=b)` or `compare({"weibull": a, ...})`, or
    in order. A pair's predictive density is the mean of the two directions'.

    Returns:
        By fit: rank, elpd (the expected log predictive density) and its se, elpd_diff (to the
        best, so at most 0) and its se, and the share of pairs with Pareto k over 0.7. A difference
        under about two of its se is no evidence. Beyond 5,000 pairs, a sample of them is scored.
    """
    states = _by_name(fits, named)
    first = next(iter(states.values()))
    for name, state in states.items():
        _check_comparable(name, state, first)
    pairs = first.pairs
    rng = np.random.default_rng(0)
    ordered = np.lexsort([*pairs.lower.T, *pairs.upper.T])  # so that row order does not matter
    sample = sample_rows(ordered, pairs.weights, _MOST_PAIRS, rng)
    rows, counts = np.unique(sample, return_counts=True)

    scored = {name: _leave_one_out(state, rows) for name, state in states.items()}
    best = max(scored.values(), key=lambda found: found[0] @ counts)[0]

    def total(values: Floats) -> tuple[float, float]:
        variance = np.cov(values, fweights=counts) / len(sample)
        return pairs.n * float(values @ counts) / len(sample), pairs.n * float(variance) ** 0.5

    table = pd.DataFrame(
        [
            (*total(elpd), *total(elpd - best), np.average(k > 0.7, weights=counts))
            for elpd, k in scored.values()
        ],
        pd.Index(scored, name="fit"),
        ["elpd", "se", "elpd_diff", "diff_se", "high_pareto_k"],
    ).sort_values("elpd", ascending=False)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    warn(
        f"In fit {name!r}, {share:.0%} of the pairs sway the posterior too much for PSIS-LOO "
        "(Pareto k over 0.7), so its score may be too good."
        for name, share in table["high_pareto_k"].items()
        if share > 0.02
    )
    return table


def _by_name(
    fits: tuple[Fit | Mapping[str, Fit] | list[Fit], ...], named: dict[str, Fit]
) -> dict[str, State]:
    found: dict[str, Fit] = {}
    for entry in fits:
        if isinstance(entry, Mapping):
            found |= entry
        else:
            for fit in entry if isinstance(entry, list | tuple) else [entry]:
                found[f"fit {len(found) + 1}"] = fit
    found |= named
    if len(found) < 2 or not all(isinstance(fit, Fit) for fit in found.values()):
        raise InputError("compare needs two fits or more, as in compare(weibull=a, lognormal=b).")
    return {name: fit._state for name, fit in found.items()}


def _check_comparable(name: str, state: State, first: State) -> None:
    if state.settings.method not in ("nuts", "laplace"):
        raise InputError(f"Fit {name!r} has no posterior of a model. Refit it by nuts or laplace.")
    fields = ("lower", "upper", "weights")
    if not all(np.array_equal(getattr(state.pairs, f), getattr(first.pairs, f)) for f in fields):
        raise InputError(
            f"Fit {name!r} is of other pairs than the first fit, so their scores cannot be "
            "compared. Fit all to the same rows: drop those with a missing covariate beforehand."
        )


def _leave_one_out(state: State, rows: Integers) -> tuple[Floats, Floats]:
    """Each row's log predictive density without itself, and its worse Pareto k."""
    from arviz_stats.base import array_stats

    specification, estimate = state.regressions("a comparison")
    pairs, densities, ks = take(state.pairs, rows, np.ones(len(rows))), [], []
    for direction, chains in enumerate(estimate.coefficients):
        draws = chains.reshape(-1, chains.shape[-1])
        draws = draws[spaced(len(draws), _DRAWS)]
        fitted = Rows.of(specification, direction, pairs, estimate.rules[direction])
        terms = whole = np.array([fitted.log_likelihood(draw).sum(axis=0) for draw in draws]).T
        if specification.model == "paper":  # its fit leaves some conditionals out; a score cannot
            scored = Rows.of(specification, direction, pairs, Rule(16), every_row=True)
            whole = np.array([scored.log_likelihood(draw).sum(axis=0) for draw in draws]).T
        # A row that tells the fit nothing has equal weights, whose tail ArviZ cannot fit.
        varies = np.ptp(terms, axis=1) > 1e-9
        log_weights, k = np.full(terms.shape, -np.log(len(draws))), np.zeros(len(terms))
        log_weights[varies], k[varies] = array_stats.psislw(terms[varies])
        densities.append(np.logaddexp.reduce(log_weights + whole, axis=1))
        ks.append(k)
    return np.logaddexp(*densities) - np.log(2), np.maximum(*ks)
