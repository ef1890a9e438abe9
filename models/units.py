"""Standardised coefficients, back in the user's units and names."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .specification import Specification


class Coefficients(NamedTuple):
    """The coefficients of one parameter's linear predictor."""

    conditional: bool  # of the conditional regression, else of the margin
    parameter: str
    terms: tuple[str, ...]
    values: Floats  # (..., terms)


def in_user_units(
    specification: Specification, direction: int, coefficients: Floats, names: tuple[str, str]
) -> list[Coefficients]:
    """Log scale is the log of a time in the user's unit; slopes are per unit of each covariate."""
    part = {name: coefficients[..., at] for name, at in specification.layout(direction).items()}
    partner = specification.clocks[direction]
    result = []
    for conditional, prefix in ((False, "margin_"), (True, "")):
        clock = specification.clocks[1 - direction if conditional else direction]
        for index, (name, unit, zero) in enumerate(
            (("scale", clock.spread, clock.centre), ("shape", 1.0, -np.log(clock.spread)))
        ):
            design = specification.designs[name]
            terms, values = design.names, unit * part[prefix + name] @ design.to_user.T
            values[..., 0] += zero
            if conditional and specification.model == "paper":
                slope = unit * part["dependence"][..., [index]] / partner.sd
                values[..., :1] -= slope * partner.mean
                terms, values = (*terms, names[direction]), np.concatenate([values, slope], -1)
            result.append(Coefficients(conditional, f"log_{name}", terms, values))
        if (tail := part[prefix + "tail"]).shape[-1]:
            result.append(Coefficients(conditional, "tail", ("Intercept",), tail))
    if specification.model == "flexible":
        joint, terms = specification.dependence, specification.structure(0).terms
        for name, values in zip(terms, np.split(part["dependence"], len(terms), -1), strict=True):
            result.append(Coefficients(True, name, joint.names, values @ joint.to_user.T))
    return result
