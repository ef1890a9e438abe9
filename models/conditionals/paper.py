"""The model of Michaelides, Cossette and Pigeon (2024).

The response's log scale and log shape are linear in the partner's time, and are fitted to the rows
whose partner was seen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..margin import Law, Parametric
from ..ops import Ops, Tensor
from ..priors.settings import Priors
from .contract import Conditional, Partner


@dataclass(frozen=True)
class Paper(Conditional):
    name = "paper"
    is_copula = False
    every_row = False

    @property
    def terms(self) -> tuple[str, ...]:
        return "scale", "shape"

    def prior_sd(self, priors: Priors) -> list[float]:
        return [priors.strength, priors.strength]

    def given(
        self, ops: Ops, base: Parametric, terms: Sequence[Tensor], partner: Partner
    ) -> Parametric:
        (location, log_shape, tail), (scale, shape) = base.law, terms
        law = Law(location + scale * partner.time, log_shape + shape * partner.time, tail)
        return Parametric(base.family, law)

    def sharpness(self, terms: Sequence[Tensor]) -> float:
        """Its slopes do not say, so this is the flexible model's at a tau of 0.83."""
        return 3.76

    def regressions(self, family: str, formulas: Mapping[str, str]) -> list[str]:
        return [
            f"each time ~ {family}",
            f"log_scale ~ {formulas['scale']} + the other time (in a conditional)",
            f"log_shape ~ {formulas['shape']} + the other time (in a conditional)",
        ]
