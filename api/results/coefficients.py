"""A fit's regressions as tables and as PyMC models."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.display import in_own_order
from ...core.errors import InputError, warn
from ...core.jit import prepare_pytensor
from ...data.names import in_term
from ...inference.diagnostics import Diagnostics
from ...inference.likelihoods import by_regression
from ...inference.state import State
from ...models.clock import CLOCK_MEANING
from ...models.coefficients.priors import Correlated, Pooled, coefficient_priors
from ...models.coefficients.units import Block
from ...models.subsets import merged
from ...postprocess.summary import chain_interval
from .named_copula import copula_name, named_of, parameter_tables


def settings(state: State) -> dict[str, Any]:
    result = asdict(state.settings) | {"copula": copula_name(state)}
    del result["searches_clock"]  # warp says what came of it
    if (specification := state.specification) is not None:
        result["family"] = [family.name for family in specification.families]
        result["formulas"] = {name: d.formula.text for name, d in specification.designs.items()}
        result["warp"] = "on" if specification.clocks else "off"
        result["priors"] = asdict(specification.priors)
    result["names"] = copy(state.pairs.keywords_read.get("names"))
    result["unit"] = state.pairs.shown_unit
    result["versions"] = result.pop("versions")
    return result


def description(state: State) -> dict[str, str]:
    """The few settings and diagnostics that tell one fit from another."""
    chosen = settings(state)
    lines = {"times": ", ".join(state.pairs.names), "unit": chosen["unit"]}
    lines["family"] = ", ".join(chosen.get("family", ()))
    lines |= chosen.get("formulas", {}) | {name: str(chosen[name]) for name in ("draws", "seed")}
    figures = diagnostics(state).items()
    lines |= {name: f"{value:.4g}" for name, value in figures if value is not None}
    return {name: text for name, text in lines.items() if text}


def diagnostics(state: State) -> dict[str, Any]:
    return asdict(Diagnostics() if state.estimate is None else state.estimate.diagnostics)


class Labelled(NamedTuple):
    """Draws of some coefficients in the user's units, (chains, draws, terms)."""

    block: Block
    parameter: str
    variable: str  # its name for ArviZ
    terms: Sequence[str]
    values: Floats


def labelled(state: State, direction: int, purpose: str) -> Iterator[Labelled]:
    specification, estimate = state.regressions(purpose)
    priors = coefficient_priors(specification, direction, state.pairs.names)
    # Fits in earlier formats lack the correlations, or the sds too.
    units: list[tuple[Pooled | Correlated, Pooled, float]] = [
        *((one, one, one.unit) for one in priors.pooled),
        *((one, one.response, 1.0) for one in priors.correlated),
    ]
    shared = list(zip(units, np.moveaxis(estimate.hyperparameters[direction], -1, 0), strict=False))
    for block in priors.blocks:
        values = block.in_user_units(estimate.coefficients[direction])
        for at, parameter in enumerate(block.parameters):
            variable = block.variable(direction, parameter)
            yield Labelled(block, parameter, variable, block.terms, values[..., at, :])
        for (one, pooled, unit), draws in shared:
            if pooled.block is block:
                variable = one.variable(direction)
                yield Labelled(block, block.name, variable, [one.term], draws[..., None] * unit)


def summary(state: State, ci: float) -> pd.DataFrame:
    pieces: dict[tuple[str, str], list[pd.DataFrame]] = {}
    named = named_of(state)
    for direction in (0,) if named else (0, 1):
        found = labelled(state, direction, "a table of coefficients")
        for block, parameter, _, terms, values in found:
            columns = chain_interval(values, ci, state.settings.chained)
            if terms is block.terms and block.part.group:
                terms = [f"{block.part.group}[{label}]" for label in terms]
            key = _regressions(state, direction)[block.part.conditional], parameter
            if named:  # the response's regression is its margin
                time = state.pairs.names[block.part.conditional]
                key = "copula" if block.part.design == "dependence" else time, parameter
            pieces.setdefault(key, []).append(pd.DataFrame(columns, index=list(terms)))
    tables = {key: pd.concat(parts) for key, parts in pieces.items()}
    if named:
        for name, own in parameter_tables(state, named, ci).items():
            tables["copula", name] = own
        tables = dict(sorted(tables.items(), key=lambda item: item[0][0] == "copula"))
    table = pd.concat(tables)
    if names := state.pairs.column_names:
        table = table.rename(lambda term: in_term(term, names), level=2)
    table = in_own_order(table.rename_axis(["regression", "parameter", "term"]))
    if state.specification and state.specification.clocks:
        table.attrs["note"] = CLOCK_MEANING
        table.columns.name = "on the learnt clock"
    return table


def log_likelihood(state: State) -> pd.Series:
    specification, _ = state.regressions("a log-likelihood")
    totals = dict[str, float]()
    for k in (0,) if specification.conditional.symmetric else (0, 1):
        totals.update(zip(_regressions(state, k), by_regression(state, k), strict=True))
    return pd.Series(totals, name="log_likelihood").rename_axis("regression")


def pymc_models(state: State) -> tuple[Any, Any]:
    specification, estimate = state.regressions("a PyMC model")
    if state.pairs.clusters is not None:
        raise InputError(
            f"A PyMC model would not allow for the {state.pairs.sandwich_for}, so there is none."
        )
    if specification.priors.terms:
        raise InputError(
            "pymc_models has Normal priors alone. For your own, use archibayes.Model(...).pymc."
        )
    if coefficient_priors(specification, 0, state.pairs.names).pooled:
        caution = (
            "These models hold the sds of groups and smooths at their estimates, and take the two "
            "times' group effects as independent. For the whole model, use "
            "archibayes.Model(...).pymc."
        )
        warn([caution])
    prepare_pytensor()
    from ...models.graph import vector_model

    pairs, rules, sds = merged(state.pairs), estimate.rules, estimate.prior_sd
    first, second = (vector_model(specification, k, pairs, rules[k], sds[k]) for k in (0, 1))
    return first, second


def _regressions(state: State, direction: int) -> tuple[str, str]:
    partner, response = state.pairs.names[direction], state.pairs.names[1 - direction]
    return partner, f"{response} | {partner}"
