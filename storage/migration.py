"""The header of an earlier format, as today's would have it."""

from typing import Any

import numpy as np

from ..data.formulas.formula import parse_formula
from ..data.pairs import Pairs
from ..models.design.pair import differing_columns
from ..models.rows import Rule
from ..models.specification import Clock


def from_format_1(header: dict[str, Any], pairs: Pairs) -> dict[str, Any]:
    """Its draws keep their meaning. Where they came from a faulty fit, a warning says so."""
    if "model" not in header:
        return header
    model, found = header["model"], []
    formula = parse_formula(model["formulas"]["dependence"], list(pairs.covariates[0].columns))
    if set(formula.columns) & set(differing_columns(pairs.covariates)):
        found.append("left one member's covariates out of the dependence")
    spreads = np.array([Clock(*clock).spread for clock in model["clocks"]])
    one_node = (pairs.upper <= 1.1 * pairs.lower) & (
        pairs.upper > pairs.lower * np.exp(spreads / 4)
    )
    if header["settings"]["model"] == "flexible" and pairs.weights @ one_node.any(1) > pairs.n / 10:
        found.append("took wide steps of time at their middle")
    warnings = [
        f"The archibayes that saved this fit {fault}, which can bias tau. Fit the data again."
        for fault in found
    ]
    rules = [Rule(nodes) for nodes in model["nodes"]]
    return header | {
        "model": model | {"rules": rules, "differing": None},
        "warnings": [*header["warnings"], *warnings],
    }
