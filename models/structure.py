"""The form of one direction's model, and how its coefficients make the parameters of each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from .families import Family, with_tail
from .ops import Tensor
from .partner import TERMS, Law

type ModelName = Literal["flexible", "paper"]


class Matrices(NamedTuple):
    """Standardised design matrices, a row a pair. The last three are the response's."""

    margin_scale: Tensor
    margin_shape: Tensor
    scale: Tensor
    shape: Tensor
    dependence: Tensor


class Parameters(NamedTuple):
    """Each row's parameters, before the partner is known."""

    margin: Law
    base: Law  # the response's
    terms: list[Tensor]  # the coefficients of the partner's terms

    @classmethod
    def of(cls, predictors: Sequence[Tensor]) -> "Parameters":
        return cls(Law(*predictors[:3]), Law(*predictors[3:6]), list(predictors[6:]))


@dataclass(frozen=True)
class Structure:
    """All that decides the form of the likelihood, and so the graph that is compiled."""

    model: ModelName
    margin_family: Family
    response_family: Family

    @property
    def margin(self) -> Family:
        return with_tail(self.margin_family) if self.flexible else self.margin_family

    @property
    def conditional(self) -> Family:
        return with_tail(self.response_family) if self.flexible else self.response_family

    @property
    def flexible(self) -> bool:
        return self.model == "flexible"

    @property
    def terms(self) -> tuple[str, ...]:
        """The partner's terms. In the paper's model, its time in the log scale and log shape."""
        return TERMS if self.flexible else ("scale", "shape")

    def layout(self, matrices: Matrices) -> dict[str, slice]:
        """Where each group of coefficients lies in the one vector that is sampled."""
        sizes = {
            "margin_scale": matrices.margin_scale.shape[1],
            "margin_shape": matrices.margin_shape.shape[1],
            "margin_tail": int(self.margin.has_tail),
            "scale": matrices.scale.shape[1],
            "shape": matrices.shape.shape[1],
            "tail": int(self.conditional.has_tail),
            "dependence": len(self.terms) * matrices.dependence.shape[1],
        }
        places, start = {}, 0
        for name, size in sizes.items():
            places[name], start = slice(start, start + size), start + size
        return places

    def parameters(self, coefficients: Floats, matrices: Matrices) -> Parameters:
        """From coefficients (..., coefficients) to parameters that broadcast to (..., rows)."""
        part = {name: coefficients[..., place] for name, place in self.layout(matrices).items()}

        def law(prefix: str, scale: Floats, shape: Floats) -> Law:
            tail = part[f"{prefix}tail"]
            return Law(
                _predictor(part[f"{prefix}scale"], scale),
                _predictor(part[f"{prefix}shape"], shape),
                tail if tail.shape[-1] else None,
            )

        terms = np.split(part["dependence"], len(self.terms), axis=-1)
        return Parameters(
            law("margin_", matrices.margin_scale, matrices.margin_shape),
            law("", matrices.scale, matrices.shape),
            [_predictor(term, matrices.dependence) for term in terms],
        )

    def placement(self, matrices: Matrices) -> Integers:
        """(2, coefficients): the predictor that each adds to, and the column that it multiplies.

        Predictors are in the order of `Parameters.of`, and the matrices stand side by side.
        """
        edges = np.cumsum([0, *(matrix.shape[1] for matrix in matrices)])
        margin_scale, margin_shape, scale, shape, dependence = map(range, edges, edges[1:])
        margin_tail, tail = (range(family.has_tail) for family in (self.margin, self.conditional))
        columns = [margin_scale, margin_shape, margin_tail, scale, shape, tail]
        columns += [dependence] * len(self.terms)
        places = [(index, column) for index, each in enumerate(columns) for column in each]
        return np.ascontiguousarray(np.transpose(places), dtype=np.int64)


def _predictor(coefficients: Floats, matrix: Floats) -> Floats:
    # A lone intercept is left to broadcast, which saves most of the work without covariates.
    lone = matrix.shape[1] == 1 and bool((matrix == 1).all())
    return coefficients if lone else coefficients @ matrix.T
