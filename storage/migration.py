"""The header of an earlier format, as today's would have it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..data.formulas.formula import parse_formula
from ..data.pairs import Pairs
from ..models.design.pair import differing_columns
from ..models.rows import Rule
from ..models.specification import Specification
from ..models.time_scale import TimeScale

_ABSENT_IN_FORMAT_1 = {"differing": None, "rich": False, "clocks": None, "pliancy": 1.0}
# Up to format 3 a warning was saved as text alone. The first phrase that it holds gives its kind.
_PHRASES = {
    "composite": "with --composite.",
    "sequential": "has not started. If it starts",
    "not a gap": "Under --sequential it should count",
    "ordered": "never exceeds an event in",
    "selected": "No pair lacks both events.",
    "equal times": "The two times are exactly equal in",
    "few clusters": "clusters in",
    "few pairs": "There are only",
    "few events": "Expect wide intervals",
    "no events": "has no events where",
    "too sharp": "The dependence is too sharp",
    "unsettled": "The search for the best fit did not settle",
    "copula": "The data contradict the",
    "negative": "The times are negatively dependent, in all pairs or in some",
    "divergences": "so it may have missed part of the posterior",
    "r-hat": "The chains do not agree well",
    "sample size": "The effective sample size is only",
    "laplace": "is not close to the Laplace approximation",
}


def from_format_1(header: dict[str, Any], pairs: Pairs) -> dict[str, Any]:
    """Its draws keep their meaning. Where they came from a faulty fit, a warning says so."""
    model, found = header["model"], []
    formula = parse_formula(model["formulas"]["dependence"], list(pairs.covariates[0].columns))
    if set(formula.columns) & set(differing_columns(pairs.covariates)):
        found.append("left one member's covariates out of the dependence")
    spreads = np.array([TimeScale(*time_scale).spread for time_scale in model["clocks"]])
    wide = pairs.upper > pairs.lower * np.exp(spreads / 4)
    one_node = (pairs.upper <= 1.1 * pairs.lower) & wide
    if header["settings"]["model"] == "flexible" and pairs.weights @ one_node.any(1) > pairs.n / 10:
        found.append("took wide steps of time at their middle")
    warnings = [
        f"The archibayes that saved this fit {fault}, which can bias tau. Fit the data again."
        for fault in found
    ]
    rules = [Rule(nodes) for nodes in model["nodes"]]
    model = model | {"rules": rules, "time_scales": model["clocks"]} | _ABSENT_IN_FORMAT_1
    return header | {"model": model, "warnings": [*header["warnings"], *warnings]}


def from_format_2(header: dict[str, Any], pairs: Pairs) -> dict[str, Any]:
    """The conditional's own fields lay among the model's, or were read from its formula."""
    model, conditional = header["model"], {}
    if header["settings"]["model"] == "flexible":
        formula = parse_formula(model["formulas"]["dependence"], list(pairs.covariates[0].columns))
        conditional = {"rich": model["rich"], "grouped": formula.terms != formula.fixed.terms}
    renamed = {"conditional": conditional, "clock_prior_scale": model["pliancy"]}
    renamed["squared_differences"] = False
    found = []
    if pairs.resolution and "terminal" in pairs.keywords:
        found.append("took a rounded terminal event at the middle of its step")
    if pairs.step_end and pairs.entries.any() and not (pairs.entries % pairs.resolution).any():
        found.append("took rounded entry as exact")
    warnings = [
        f"The archibayes that saved this fit {fault}, which biases it. Fit the data again."
        for fault in found
    ]
    return header | {"model": model | renamed, "warnings": [*header["warnings"], *warnings]}


def with_decisions(pairs: Pairs) -> Pairs:
    """Up to format 3 none were saved. Some show in the notes, and the others stay in doubt."""
    notes = "\n".join(pairs.notes)
    found: dict[str, Any] = {
        "rounded entry": "Entry was read as rounded" in notes,
        "events at zero": pairs.count_from == 0 and bool((pairs.seen & (pairs.lower == 0)).any()),
    }
    if members := re.search(r"^Member 1 is (.*) = (.*), and member 2 is \1 = (.*)\.$", notes, re.M):
        found["members"] = [[members[2], members[3]]]
    if step := re.search(r"^Times are whole (\w+)s, with", notes, re.M):
        pairs = replace(pairs, unit=pairs.unit or step[1])  # format 1 had no unit
        found["step and unit"] = [step[1], pairs.unit]
    if "decimal commas" in notes or "thousands separators" in notes:
        found["decimal mark"] = ","  # which makes 1.234 a doubt, and decides nothing
    return replace(pairs, decisions=found)


def from_format_3(header: dict[str, Any]) -> dict[str, Any]:
    """Warnings had no kinds."""
    kinds = {
        text: next((kind for kind, phrase in _PHRASES.items() if phrase in text), None)
        for text in (*header["pairs"].get("warnings", ()), *header["warnings"])
    }
    return header | {"warning_kinds": kinds}


def format_1_log_prior(
    specification: Specification, coefficients: tuple[Floats, ...], prior_sd: tuple[Floats, ...]
) -> tuple[Floats, ...]:
    """Every prior was Normal, with a smooth's width held at one value."""
    result = []
    for direction, (draws, sd) in enumerate(zip(coefficients, prior_sd, strict=True)):
        terms = -((draws / sd) ** 2) / 2 - np.log(sd * (2 * np.pi) ** 0.5)
        dependence = terms[..., specification.parts(direction)["dependence"].place]
        result.append(np.stack([terms.sum(axis=-1), dependence.sum(axis=-1)], axis=-1))
    return tuple(result)
