"""The form of one direction's model, and how its coefficients make the parameters of each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from .families import Family, with_tail
from .ops import Tensor
from .partner import RICH_TERMS, TERMS, Law

type ModelName = Literal["flexible", "paper"]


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

    model: ModelName
    margin_family: Family
    response_family: Family
    rich: bool = False
    grouped: bool = False  # whether groups have effects on the strength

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
        return (RICH_TERMS if self.rich else TERMS) if self.flexible else ("scale", "shape")

    @property
    def size(self) -> int:
        """The places kept for predictors before those of the clocks, with or without rich terms."""
        return 6 + (len(RICH_TERMS) if self.flexible else 2)

    def parameters(self, predictors: Sequence[Tensor]) -> Parameters:
        steps = list(predictors[self.size :])
        strength, *form = predictors[6 : 6 + len(self.terms)]
        if self.grouped:  # groups share a form, so it must fade in those that are near independence
            growth = 2 * strength / (1 + strength * strength)
            form = [growth * term for term in form]
        return Parameters(
            Law(*predictors[:3]),
            Law(*predictors[3:6]),
            [strength, *form],
            (steps[: len(steps) // 2], steps[len(steps) // 2 :]),
        )


def linear_predictors(
    parts: Sequence[Part], coefficients: Floats, matrices: Matrices, size: int
) -> list[Tensor]:
    """From (..., coefficients) to `size` or more arrays that broadcast to (..., rows)."""
    result: list[Tensor] = [None] * max(size, *(part.first + part.count for part in parts))
    for part in parts:
        matrix = matrices[part.name]
        for at, own in enumerate(
            np.split(coefficients[..., part.place], part.count, -1), part.first
        ):
            if part.group:
                result[at] = result[at] + (matrix @ own.T).T
            else:  # a lone intercept is left to broadcast, which saves most of the work
                result[at] = own if matrix.shape[1] == 1 else own @ matrix.T
    return result
