"""A named copula's own parameter, and the likelihood of its textbook fit."""

from typing import Any

import pandas as pd

from ...inference.likelihoods import maximum_and_aic, why_no_aic
from ...inference.state import State
from ...models.conditionals import Named
from ...postprocess.estimands.copula_parameter import AVERAGE, parameter_draws
from ...postprocess.summary import chain_interval


def named_of(state: State) -> Named | None:
    conditional = state.specification and state.specification.conditional
    return conditional if isinstance(conditional, Named) else None


def copula_name(state: State) -> str:
    return named.copula if (named := named_of(state)) else "free"


def parameter_tables(state: State, named: Named, ci: float) -> dict[str, pd.DataFrame]:
    """The family's parameter and its tau, at each level of the dependence's covariates."""
    labels, values = parameter_draws(state, named)
    return {
        name: pd.DataFrame(chain_interval(draws, ci, state.settings.chained), labels)
        for name, draws in values.items()
    }


def likelihood_figures(state: State) -> dict[str, float]:
    """The maximum log-likelihood and AIC, where they mean what a textbook means."""
    if why_no_aic(state):
        return {}
    return dict(zip(("log_likelihood", "aic"), maximum_and_aic(state), strict=True))


def as_json(state: State, ci: float) -> dict[str, Any] | None:
    if not (named := named_of(state)):
        return None
    table = pd.concat(parameter_tables(state, named, ci), names=["parameter", "term"])
    table = table[["mean", "sd", "lower", "upper"]].reset_index()
    return {
        "family": named.copula,
        "orientation": named.orientation,
        "parameters": table.astype(object).where(table.notna(), None).to_dict("records"),
        "log_likelihood": None,
        "aic": None,
    } | likelihood_figures(state)


def in_words(state: State, ci: float, verb: str = "is") -> list[str]:
    """Sentences on the parameter where it is constant, and on the likelihood."""
    if not (named := named_of(state)):
        return []
    symbol, found = named.kind.symbol, []
    table = parameter_tables(state, named, ci)[symbol]
    if len(table) == 1:
        (label, row), bounds = next(table.iterrows()), ""
        if pd.notna(row["sd"]):
            bounds = f" ({row['lower']:#.3g} to {row['upper']:#.3g})"
        where = f" {label}" if label == AVERAGE else ""
        found.append(f"The copula's {symbol} {verb} {row['mean']:#.3g}{bounds}{where}.")
    if figures := likelihood_figures(state):
        maximum, criterion = figures["log_likelihood"], figures["aic"]
        found.append(f"The log-likelihood {verb} {maximum:,.2f}, and AIC {criterion:,.2f}.")
    return found
