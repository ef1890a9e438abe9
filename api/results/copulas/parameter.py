"""A named copula's own parameter, and the likelihood of its textbook fit."""

from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.wording import tidy
from ....inference.diagnostics import convergence
from ....inference.state import State
from ....models.coefficients.priors import penalised
from ....models.compiled.fast import FastLikelihood
from ....models.conditionals import Named
from ....models.ops import NUMPY
from ....models.rows import Rows
from ....models.subsets import merged
from ....postprocess.summary import interval

_MOST_LEVELS = 24  # of the dependence's covariates, that each get a row
_AVERAGE = "at the mean covariates"


def named_of(state: State) -> Named | None:
    conditional = state.specification and state.specification.conditional
    return conditional if isinstance(conditional, Named) else None


def copula_name(state: State) -> str:
    return named.copula if (named := named_of(state)) else "free"


def parameter_tables(state: State, named: Named, ci: float) -> dict[str, pd.DataFrame]:
    """The family's parameter and its tau, at each level of the dependence's covariates."""
    labels, strength = _strengths(state)
    values = {named.kind.symbol: named.theta(NUMPY, strength), "tau": named.tau(strength)}
    tables = {}
    for name, draws in values.items():
        columns = interval(draws.reshape(-1, len(labels)), ci)
        if state.settings.chained:
            columns["r_hat"], columns["ess"] = convergence(draws)
        tables[name] = pd.DataFrame(columns, labels)
    return tables


def likelihood_figures(state: State) -> dict[str, float]:
    """The maximum log-likelihood and AIC, where they mean what a textbook means."""
    if _no_aic(state):
        return {}
    specification, estimate = state.regressions("AIC")
    pairs = merged(state.pairs)
    likelihood = FastLikelihood.of(Rows.of(specification, 0, pairs), estimate.rules[0])
    top = float(likelihood.pointwise(estimate.coefficients[0][0, 0]) @ pairs.weights)
    return {"log_likelihood": top, "aic": 2 * specification.size(0) - 2 * top}


def aic(state: State) -> float:
    if reason := _no_aic(state):
        raise InputError(f"This fit has no AIC, as {reason}.")
    return likelihood_figures(state)["aic"]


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


def in_words(state: State, ci: float) -> list[str]:
    """Sentences on the parameter where it is constant, and on the likelihood."""
    if not (named := named_of(state)):
        return []
    symbol, found = named.kind.symbol, []
    table = parameter_tables(state, named, ci)[symbol]
    if len(table) == 1:
        (label, row), bounds = next(table.iterrows()), ""
        if pd.notna(row["sd"]):
            bounds = f" ({row['lower']:#.3g} to {row['upper']:#.3g})"
        where = f" {label}" if label == _AVERAGE else ""
        found.append(f"The copula's {symbol} is {row['mean']:#.3g}{bounds}{where}.")
    if figures := likelihood_figures(state):
        found.append(
            "The log-likelihood is {log_likelihood:,.2f}, and AIC {aic:,.2f}.".format(**figures)
        )
    return found


def _no_aic(state: State) -> str | None:
    if state.specification is None or not named_of(state) or state.settings.method != "mle":
        return "that needs a named copula and method mle. Use compare or compare_copulas"
    if state.pairs.clusters is not None:
        return "its likelihood takes the pairs of a cluster as independent"
    if penalised(state.specification, 0).any():
        return (
            "a clock, tail, smooth or group effect keeps its prior, and so is no whole parameter. "
            "Fit with warp off and without the others, or use compare_copulas"
        )
    return None


def _strengths(state: State) -> tuple[list[str], Floats]:
    """Labels, and (chains, draws, labels). The two directions' chains are of one posterior."""
    specification, estimate = state.regressions("a copula's parameter")
    columns = list(specification.designs["dependence"].formula.columns)
    first, second = (frame.reset_index(drop=True) for frame in state.pairs.covariates)
    levels = first[columns].drop_duplicates().sort_values(columns)
    few = (
        len(columns) > 0 and len(levels) <= _MOST_LEVELS and first[columns].equals(second[columns])
    )
    rows = levels.index if few else first.index[:1]
    sides = []
    for k, chains in enumerate(estimate.coefficients[: 1 if state.settings.method == "mle" else 2]):
        draws = chains.reshape(-1, chains.shape[-1])
        if few:
            matrices = specification.matrices(k, (first.loc[rows], second.loc[rows]))
            strength = specification.parameters(k, draws, matrices).terms[0]
        else:  # the design's columns are centred, and group effects are about 0
            strength = draws[:, [specification.parts(k)["dependence"].place.start]]
        sides.append(strength.reshape(*chains.shape[:2], len(rows)))
    if not few:
        return [_AVERAGE if columns else "all"], np.concatenate(sides)
    labels = [
        ", ".join(f"{name}={tidy(value)}" for name, value in zip(columns, level, strict=True))
        for level in levels.itertuples(index=False)
    ]
    return labels, np.concatenate(sides)
