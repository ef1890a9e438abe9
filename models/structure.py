"""The form of one direction's model, and how its coefficients make the parameters of each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from .conditionals.contract import Conditional, Partner
from .families import Family
from .margin import Distribution, Law, Parametric
from .ops import Ops, Tensor

type Matrices = Mapping[str, Any]  # by part: a row a pair; sparse for a group's effects


class Parameters(NamedTuple):
    """Each row's parameters, before the partner is known."""

    margin: Law
    base: Law  # the response's
    terms: list[Tensor]  # the coefficients of the partner's terms
    steps: tuple[list[Tensor], list[Tensor]] = ([], [])  # of the partner's clock and the response's


class Part(NamedTuple):
    """Coefficients that share a design matrix: `count` linear predictors, one after another."""

    name: str
    design: str | None  # "scale", "shape", "dependence" or "clock"; a tail has none
    conditional: bool  # of the conditional regression, else of the margin
    first: int  # its first predictor, in the order of `Structure.parameters`
    count: int  # type: ignore[assignment]
    place: slice  # in the one vector that is sampled
    group: str | None = None  # the column whose values each have an effect

    @property
    def places(self) -> Integers:
        """(predictors, columns)."""
        return np.arange(self.place.start, self.place.stop).reshape(self.count, -1)


@dataclass(frozen=True)
class Structure:
    """All that decides the form of the likelihood, and so the graph that is compiled."""

    conditional: Conditional
    margin_family: Family  # as the user chose them
    response_family: Family

    @property
    def margin(self) -> Family:
        return self.conditional.family(self.margin_family)

    @property
    def response(self) -> Family:
        return self.conditional.family(self.response_family)

    @property
    def size(self) -> int:
        """The places kept for predictors before those of the clocks."""
        return 6 + len(self.conditional.widest().terms)

    def parameters(self, predictors: Sequence[Tensor]) -> Parameters:
        steps = list(predictors[self.size :])
        return Parameters(
            Law(*predictors[:3]),
            Law(*predictors[3:6]),
            self.conditional.linked(predictors[6 : 6 + len(self.conditional.terms)]),
            (steps[: len(steps) // 2], steps[len(steps) // 2 :]),
        )

    def given(self, ops: Ops, parameters: Parameters, partner: Partner) -> Distribution:
        """The response's law."""
        base = Parametric(self.response, parameters.base)
        return self.conditional.given(ops, base, parameters.terms, partner)


def linear_predictors(
    parts: Sequence[Part], coefficients: Floats, matrices: Matrices, size: int
) -> list[Tensor]:
    """From (..., coefficients) to `size` or more arrays that broadcast to (..., rows)."""
    result: list[Tensor] = [None] * max(size, *(part.first + part.count for part in parts))
    for part in parts:
        matrix = matrices[part.name]
        each = np.split(coefficients[..., part.place], part.count, -1)
        for at, own in enumerate(each, part.first):
            if part.group:
                result[at] = result[at] + (matrix @ own.T).T
            else:  # a lone intercept is left to broadcast, which saves most of the work
                result[at] = own if matrix.shape[1] == 1 else own @ matrix.T
    return result
