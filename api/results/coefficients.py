"""A fit's regressions as tables, as ArviZ data and as PyMC models."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arguments import check_ci
from ...inference.diagnostics import Diagnostics, convergence
from ...inference.state import State
from ...models.rows import Rows, merged
from ...models.units import in_user_units
from ...postprocess.kendall.bands import interval

_MOST_POINTWISE = 5_000_000  # draws times pairs of log-likelihood that `idata` will hold


def settings(state: State) -> dict[str, Any]:
    result = asdict(state.settings)
    if (specification := state.specification) is not None:
        result["family"] = [family.name for family in specification.families]
        result["formulas"] = {name: d.formula.text for name, d in specification.designs.items()}
        result["priors"] = asdict(specification.priors)
    result["versions"] = result.pop("versions")
    return result


def description(state: State) -> dict[str, str]:
    """The few settings and diagnostics that tell one fit from another."""
    chosen = settings(state)
    lines = {"times": ", ".join(state.pairs.names), "family": ", ".join(chosen.get("family", ()))}
    lines |= chosen.get("formulas", {}) | {name: str(chosen[name]) for name in ("draws", "seed")}
    figures = asdict(diagnostics(state)).items()
    lines |= {name: f"{value:.4g}" for name, value in figures if value is not None}
    return {name: text for name, text in lines.items() if text}


def diagnostics(state: State) -> Diagnostics:
    return Diagnostics() if state.estimate is None else state.estimate.diagnostics


def summary(state: State, ci: float) -> pd.DataFrame:
    check_ci(ci)
    specification, estimate = state.regressions("a table of coefficients")
    tables = {}
    for direction, draws in enumerate(estimate.coefficients):
        for part in in_user_units(specification, direction, draws, state.pairs.names):
            columns = interval(part.values.reshape(-1, len(part.terms)), ci)
            if state.settings.method == "nuts":
                columns["r_hat"], columns["ess"] = convergence(part.values)
            key = _regressions(state, direction)[part.conditional], part.parameter
            tables[key] = pd.DataFrame(columns, index=list(part.terms))
    table = pd.concat(tables)
    # Levels in order of appearance count as sorted, so .loc works without a warning.
    codes, levels = zip(
        *(table.index.get_level_values(k).factorize() for k in range(3)), strict=True
    )
    return table.set_axis(pd.MultiIndex(levels, codes, names=["regression", "parameter", "term"]))


def log_likelihood(state: State) -> pd.Series:
    specification, estimate = state.regressions("a log-likelihood")
    pairs, totals = merged(state.pairs), dict[str, float]()
    for direction, draws in enumerate(estimate.coefficients):
        rows = Rows.of(specification, direction, pairs, estimate.rules[direction])
        values = rows.log_likelihood(draws.mean(axis=(0, 1))) @ pairs.weights
        totals.update(zip(_regressions(state, direction), values, strict=True))
    return pd.Series(totals, name="log_likelihood").rename_axis("regression")


def inference_data(state: State, pointwise: bool) -> xr.DataTree:
    """The two directions are independent, so their chains stand side by side."""
    specification, estimate = state.regressions("idata")
    posterior, rows_terms, priors = xr.Dataset(), xr.Dataset(), xr.Dataset()
    chains, count = estimate.coefficients[0].shape[:2]
    sample = ("chain", "draw")
    for direction, draws in enumerate(estimate.coefficients):
        for part in in_user_units(specification, direction, draws, state.pairs.names):
            regression = (
                f"conditional{2 - direction}" if part.conditional else f"margin{direction + 1}"
            )
            name = f"{regression}_{part.parameter}"
            terms = {f"{name}_term": list(part.terms)}
            posterior[name] = xr.DataArray(part.values, terms, (*sample, *terms))
        name, sd = f"direction{direction + 1}", estimate.prior_sd[direction]
        priors[name] = sample, (-((draws / sd) ** 2) / 2 - np.log(sd * (2 * np.pi) ** 0.5)).sum(-1)
        if pointwise and chains * count * state.pairs.n <= _MOST_POINTWISE:
            rows = Rows.of(specification, direction, state.pairs, estimate.rules[direction])
            values = [[rows.log_likelihood(draw).sum(axis=0) for draw in chain] for chain in draws]
            # ArviZ leaves out one value at a time, so each pair of a weighted row needs its own.
            repeats = state.pairs.weights.astype(int)
            rows_terms[name] = (*sample, "row"), np.repeat(values, repeats, axis=-1)
    statistics = xr.Dataset(
        {name: (("direction", *sample), values) for name, values in estimate.statistics.items()}
    )
    if estimate.statistics:  # ArviZ wants one value a draw: energies and steps add up
        statistics = statistics.sum("direction").assign(
            diverging=statistics["diverging"].any("direction"),
            step_size=statistics["step_size"].min("direction"),
        )
    groups = {
        "posterior": posterior,
        "sample_stats": statistics,
        "log_likelihood": rows_terms,
        "log_prior": priors,
    }
    coords = {"chain": np.arange(chains), "draw": np.arange(count)}
    return xr.DataTree.from_dict(
        {name: group.assign_coords(coords) for name, group in groups.items() if group.data_vars}
    )


def pymc_model(state: State, direction: int) -> Any:
    from ...models.compiled.graph import pymc_model

    specification, estimate = state.regressions("a PyMC model")
    rows = Rows.of(specification, direction, merged(state.pairs), estimate.rules[direction])
    structure, labels = specification.structure(direction), []
    for name, place in specification.layout(direction).items():
        design = specification.design(name)
        columns = design.names if design else ["Intercept"] * (place.stop - place.start)
        parameters = [f"partner_{t}" for t in structure.terms] if name == "dependence" else [name]
        labels += [f"{parameter}: {column}" for parameter in parameters for column in columns]
    prior_sd = estimate.prior_sd[direction]
    return pymc_model(structure, rows.intervals, prior_sd, rows.placement, rows.blocks, labels)


def _regressions(state: State, direction: int) -> tuple[str, str]:
    partner, response = state.pairs.names[direction], state.pairs.names[1 - direction]
    return partner, f"{response} | {partner}"
