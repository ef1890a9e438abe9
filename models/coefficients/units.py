"""Standardised coefficients, in the user's units and names."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ..specification import Specification
from ..structure import Part


class Block(NamedTuple):
    """Coefficients of like parameters: in the user's units, `matrix @ standardised + offset`."""

    part: Part
    name: str  # "log_scale", "log_shape", "tail", "strength", "form" or "clock"
    parameters: tuple[str, ...]
    terms: tuple[str, ...]
    places: Integers  # (parameters, terms)
    matrix: Floats  # (terms, terms); for group effects, one number
    offset: Floats

    def regression(self, direction: int) -> str:
        """As ArviZ and PyMC have it: margin1 goes with conditional2."""
        return f"conditional{2 - direction}" if self.part.conditional else f"margin{direction + 1}"

    def variable(self, direction: int, parameter: str | None = None) -> str:
        group = f"_{self.part.group}".replace("/", "_") if self.part.group else ""
        return f"{self.regression(direction)}_{parameter or self.name}{group}"

    def coords(self, direction: int) -> dict[str, tuple[str, ...]]:
        """The labels along each axis of its PyMC variable. A lone parameter has no axis."""
        name = self.variable(direction)
        parameters = {f"{name}_parameter": self.parameters} if len(self.parameters) > 1 else {}
        return parameters | {f"{name}_term": self.terms}

    def in_user_units(self, coefficients: Floats) -> Floats:
        """(..., parameters, terms)."""
        own = coefficients[..., self.places]
        values = own * self.matrix if self.part.group else own @ self.matrix.T + self.offset
        return np.asarray(values)

    def standardised(self, values: Floats) -> Floats:
        if self.part.group:
            return values / self.matrix
        return np.asarray((values - self.offset) @ np.linalg.inv(self.matrix).T)


def blocks(specification: Specification, direction: int, names: tuple[str, str]) -> list[Block]:
    """Log scale is the log of a time in the user's unit; slopes are per unit of each covariate."""
    parts, partner = specification.parts(direction), specification.time_scales[direction]
    result = []
    for part in parts.values():
        own = specification.time_scales[(direction + part.conditional) % 2]
        name, unit, zero = {
            "scale": ("log_scale", own.spread, own.centre),
            "shape": ("log_shape", 1.0, -np.log(own.spread)),
            "dependence": ("strength", 1.0, 0.0),
        }.get(part.design or "", (part.design or "tail", 1.0, 0.0))
        if part.group:
            labels = (*specification.designs[part.design or ""].groups[part.group], "(new)")
            matrix, offset = np.array(unit), np.zeros(1)
            result.append(Block(part, name, (name,), labels, part.places, matrix, offset))
            continue
        design, places = specification.design(part), part.places
        terms = design.names if design else ("Intercept",)
        matrix = unit * design.to_user if design else np.eye(1)
        if not specification.conditional.is_copula and part.conditional and part.design:
            if part.design == "dependence":  # its two slopes are terms of log scale and log shape
                continue
            terms, slope = (*terms, names[direction]), parts["dependence"].places[part.first - 3]
            places, matrix = np.append(places, slope)[None], np.pad(matrix, (0, 1))
            matrix[[0, -1], -1] = np.array([-partner.mean, 1]) * unit / partner.sd
        offset = zero * np.eye(1, len(terms))[0]
        parameters: dict[str, tuple[str, ...]] = {name: (name,)}
        if name == "strength" and part.count > 1:
            parameters["form"] = specification.conditional.terms[1:]
        elif name == "clock":
            parameters[name] = tuple(f"clock{step + 1}" for step in range(part.count))
        for at, (label, each) in enumerate(parameters.items()):
            own_places = places[at : at + len(each)]
            result.append(Block(part, label, each, terms, own_places, matrix, offset))
    return sorted(result, key=lambda block: (block.part.conditional, block.part.first))
