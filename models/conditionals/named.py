"""A named copula: the response's law is the family's h-function, at the ranks of the two times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats
from ..copulas import COPULAS
from ..copulas.contract import Copula
from ..copulas.numerics import Rank, inside
from ..margin import TINY, Parametric
from ..ops import NUMPY, Ops, Tensor
from ..priors.settings import Priors
from .contract import Conditional, Partner

_JOINED = {"cdf": "CDFs", "survival": "survival functions"}
_LAST_HAZARD = 200.0  # ranks are held here, where 1 - u is 1e-87, so that no gradient overflows
_WEAKEST, _STRONGEST = -25.0, 12.0  # strengths beyond which theta rounds to the end of its range
_LOGIT_WIDTH = 1.25  # times the default prior sd of 1.2, it makes tau nearly uniform on (0, 1)


@dataclass(frozen=True)
class Named(Conditional):
    name = "named"
    symmetric = True

    copula: str
    orientation: Orientation

    @property
    def kind(self) -> Copula:
        return COPULAS[self.copula]

    @property
    def title(self) -> str:
        """Such as "Clayton copula (on the CDFs)"."""
        joined = "" if self.kind.radially_symmetric else f" (on the {_JOINED[self.orientation]})"
        return f"{self.copula.capitalize()} copula{joined}"

    @property
    def terms(self) -> tuple[str, ...]:
        return ("strength",)

    def theta(self, ops: Ops, strength: Tensor) -> Tensor:
        """The family's own parameter."""
        lowest = -_STRONGEST if self.kind.signed else _WEAKEST
        return self.kind.link(ops, ops.minimum(ops.maximum(strength, lowest), _STRONGEST))

    def tau(self, strength: Floats) -> Floats:
        return self.kind.tau(self.theta(NUMPY, strength))

    def prior_sd(self, priors: Priors) -> list[float]:
        return [priors.strength * (1 if self.kind.signed else _LOGIT_WIDTH)]

    def given(
        self, ops: Ops, base: Parametric, terms: Sequence[Tensor], partner: Partner
    ) -> "_Coupled":
        return _Coupled(self, base, terms[0], partner.hazard)

    def sharpness(self, terms: Sequence[Tensor]) -> float:
        """That of a Gaussian copula with the same tau, or twice it for a dependent tail."""
        tau = np.abs(self.tau(np.array([np.min(terms[0]), np.max(terms[0])], float))).max()
        return float((1 if self.kind.radially_symmetric else 2) / np.cos(np.pi / 2 * tau))

    def regressions(self, family: str, formulas: Mapping[str, str]) -> list[str]:
        scale = "atanh(sin(pi tau / 2))" if self.kind.signed else "logit(tau)"
        return [
            f"each time ~ {family}",
            f"log_scale ~ {formulas['scale']}",
            f"log_shape ~ {formulas['shape']}",
            f"the two are joined by a {self.title}",
            f"strength ~ {formulas['dependence']}    (about {scale})",
        ]

    def widest(self) -> Self:
        return replace(self, orientation="cdf") if self.kind.radially_symmetric else self


class _Coupled(NamedTuple):
    """The response's `Distribution`, given the partner's cumulative hazard."""

    named: Named
    base: Parametric
    strength: Tensor
    partner: Tensor

    def cumulative_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        own = self.base.cumulative_hazard(ops, log_time)
        h = self.named.kind.h(ops, *self._arguments(ops, own))
        # Past the last rank it goes on as the margin does, so a wild trial point still has a slope.
        return self._oriented(h).above + ops.maximum(own - _LAST_HAZARD, 0.0)

    def log_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        own = self.base.cumulative_hazard(ops, log_time)
        copula = self.named.kind.log_density(ops, *self._arguments(ops, own))
        ratio = copula + (self.cumulative_hazard(ops, log_time) - own)
        return self.base.log_hazard(ops, log_time) + ratio

    def quantile(self, hazard: Floats) -> Floats:
        # In double precision even where the caller's is single, as a rank near 1 needs it.
        strength, *hazards = (np.asarray(x, float) for x in (self.strength, self.partner, hazard))
        theta, on_cdfs = self.named.theta(NUMPY, strength), self._on_cdfs
        u, p = (inside(-np.expm1(-each) if on_cdfs else np.exp(-each)) for each in hazards)
        v = self.named.kind.conditional_quantile(theta, u, p)
        own = -np.log1p(-v) if on_cdfs else -np.log(v)
        return self.base.quantile(own).astype(np.result_type(hazard, self.base.law.location))

    @property
    def _on_cdfs(self) -> bool:
        return self.named.widest().orientation == "cdf"

    def _oriented(self, rank: Rank) -> Rank:
        return rank if self._on_cdfs else rank.complement

    def _arguments(self, ops: Ops, own: Tensor) -> tuple[Tensor, Rank, Rank]:
        held = (ops.minimum(ops.maximum(each, TINY), _LAST_HAZARD) for each in (self.partner, own))
        u, v = (self._oriented(Rank.of_hazard(ops, hazard)) for hazard in held)
        return self.named.theta(ops, self.strength), u, v
