"""Ranking whole fits by how well they predict pairs that they have not seen."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.errors import InputError, warn
from ..inference.likelihoods import same_events
from ..inference.state import State
from ..postprocess.contrasts.leave_one_out import FEWEST_DRAWS, loo_scores, pareto_warnings
from .fitted import Fit, state_of


def compare(*fits: Fit | Mapping[str, Fit] | list[Fit], **named: Fit) -> pd.DataFrame:
    """Rank fits of the same pairs by how well they predict a pair that was left out (PSIS-LOO).

    A pair's predictive density is the mean of the two directions'. Beyond 5,000 pairs, a sample of
    them is scored.

    Parameters
    ----------
    *fits : Fit, list or dict
        Fits in order, or a dict of them by name.
    **named : Fit
        Fits by name.

    Returns
    -------
    pandas.DataFrame
        By fit, best first: `rank`; `elpd`, the expected log predictive density, and its `se`;
        `elpd_diff` to the best, so at most 0, and its `diff_se`; and `high_pareto_k`, the share of
        pairs whose Pareto k is over PSIS's limit, which is 0.7 or, with few draws, less. A
        difference under about two of its standard errors is no evidence.

    Examples
    --------
    >>> eyes = ab.datasets.retinopathy()
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> plain, by_age = (ab.fit(eyes, **columns, covariates=x, seed=1) for x in (None, "age"))
    >>> ab.compare(plain=plain, by_age=by_age)
    """
    states = _by_name(fits, named)
    first = next(iter(states.values()))
    for name, state in states.items():
        _check_comparable(name, state, first)
    columns = ["elpd", "se", "elpd_diff", "diff_se", "high_pareto_k"]
    table = pd.DataFrame(loo_scores(list(states.values())), pd.Index(states, name="fit"), columns)
    table = table.sort_values("elpd", ascending=False)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    warn(
        f"In fit {name!r}, {text}"
        for name, share in table["high_pareto_k"].items()
        for text in pareto_warnings(states[name], share)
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
    return {name: state_of(fit) for name, fit in found.items()}


def _check_comparable(name: str, state: State, first: State) -> None:
    if state.settings.method in ("mle", "nonparametric"):
        raise InputError(f"Fit {name!r} has no posterior of a model. Refit it by nuts or laplace.")
    if state.settings.draws < FEWEST_DRAWS:
        raise InputError(
            f"Fit {name!r} has {state.settings.draws} draws, and PSIS-LOO needs {FEWEST_DRAWS} or "
            "more. Refit it with more."
        )
    if state.pairs.clusters is not None:
        raise InputError(
            f"Fit {name!r} has {state.pairs.sandwich_for}, so its pairs cannot be left out one "
            "at a time."
        )
    fields = ("lower", "upper", "weights")
    if not all(np.array_equal(getattr(state.pairs, f), getattr(first.pairs, f)) for f in fields):
        drawn = (state.pairs.competing is not None) * (
            " Under `competing=`, ends of follow-up that were drawn can differ with the covariates "
            "too: give the true ones in `followed=` or `as_of=`."
        )
        raise InputError(
            f"Fit {name!r} is of other pairs than the first fit, so their scores cannot be "
            "compared. Fit all to the same rows: drop those with a missing covariate beforehand."
            + drawn
        )
    if not same_events(state.pairs, first.pairs):
        raise InputError(
            f"Fit {name!r} takes the pairs to be sampled otherwise than the first fit does, so "
            "their likelihoods are of different events and cannot be compared. Give all the same "
            "`entry=`, `selected=`, `followed=` and `terminal=`."
        )
