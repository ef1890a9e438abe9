"""The flexible model: a regression on the partner's rank, with no copula family.

Let w be the response's log time, standardised by its own scale and shape. Given the partner's
rank, w has the family's law with

    location   tanh(strength) * lead + bends / cosh(strength)
    log shape  log cosh(strength) + spreads
    tail       tail + tails

For normal scores this is a Gaussian copula with correlation tanh(strength), so strength is on
Fisher's scale, where its posterior is nearly Gaussian. The spread of w hardly moves with the
strength, and the scale and shape do not enter the copula at all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from ...core.arrays import Floats
from ..families import FAMILIES, Family, with_tail
from ..margin import Law, Parametric
from ..ops import NUMPY, Ops, Tensor
from ..priors.settings import Priors
from .contract import Conditional, Partner

type _Basis = Callable[[Ops, Tensor, Tensor, bool], list[Tensor]]

# The prior sd of each term of the form, as a share of the first bend's. That one tilts dependence
# between the lower and the upper tail, and is wide so that what follow-up hides shows in the
# interval. The rest are about the sizes that Archimedean copulas need.
_FORM = {
    "bend1": 1.0,
    "bend2": 0.36,
    "bend3": 0.07,
    "spread1": 0.45,
    "spread2": 0.17,
    "spread3": 0.09,
    "tail1": 0.33,
    "tail2": 0.13,
}
# Further terms, for data that are many enough to feel the error of the first nine.
_RICH_FORM = _FORM | {
    "bend4": 0.08,
    "bend5": 0.06,
    "bend6": 0.04,
    "spread4": 0.08,
    "spread5": 0.06,
    "tail3": 0.08,
    "tail4": 0.06,
}
_RICH_FROM = 300  # pairs with both events; with fewer, the further terms would only cost time
_BUILT_IN = [with_tail(family) for family in FAMILIES.values()]
_MIDPOINTS = (np.arange(4096) + 0.5) / 4096


@dataclass(frozen=True)
class Flexible(Conditional):
    name = "flexible"
    penalised = True

    rich: bool = False  # whether it has the further terms
    grouped: bool = False  # whether groups have effects on the strength

    @property
    def terms(self) -> tuple[str, ...]:
        return "strength", *(_RICH_FORM if self.rich else _FORM)

    def prior_sd(self, priors: Priors) -> list[float]:
        return [priors.strength, *(priors.form * _RICH_FORM[name] for name in self.terms[1:])]

    def given(
        self, ops: Ops, base: Parametric, terms: Sequence[Tensor], partner: Partner
    ) -> Parametric:
        at = ops, partner.rank, partner.hazard, self.rich
        lead, *bends = _orthonormal(_location_terms, *at)
        spreads = _orthonormal(_spread_terms, *at)
        bend, spread, tail = (
            [term for name, term in zip(self.terms, terms, strict=True) if name.startswith(kind)]
            for kind in ("bend", "spread", "tail")
        )

        mean, sd = (_known_moments if base.family in _BUILT_IN else _moments)(base.family)
        growth = ops.exp(terms[0])
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        unit = ops.exp(-base.law.log_shape)
        shift = sinh * lead + _dot(bend, bends)
        law = Law(
            base.law.location + unit * mean * (1 - 1 / cosh) + unit * sd / cosh * shift,
            base.law.log_shape + ops.log(cosh) + _dot(spread, spreads),
            base.law.tail + _dot(tail, spreads),
        )
        return Parametric(base.family, law)

    def sharpness(self, terms: Sequence[Tensor]) -> float:
        return float(np.cosh(np.abs(terms[0]).max()))

    def regressions(self, family: str, formulas: Mapping[str, str]) -> list[str]:
        form = f"{len(self.terms) - 1} terms in the other time's rank"
        if self.grouped:
            form += ", times 2 strength / (1 + strength^2)"
        return [
            f"each time ~ {family}, with a tail parameter",
            f"log_scale ~ {formulas['scale']}",
            f"log_shape ~ {formulas['shape']}",
            f"strength ~ {formulas['dependence']}    (about atanh(sin(pi tau / 2)))",
            f"form ~ {formulas['form']}    ({form})",
        ]

    def family(self, chosen: Family) -> Family:
        return with_tail(chosen)

    def suited(self, complete_pairs: float, grouped: bool) -> Self:
        return replace(self, rich=complete_pairs >= _RICH_FROM, grouped=grouped)

    def widest(self) -> Self:
        return replace(self, rich=True)

    def linked(self, predictors: Sequence[Tensor]) -> list[Tensor]:
        strength, *form = predictors
        if self.grouped:  # groups share a form, so it must fade in those that are near independence
            growth = 2 * strength / (1 + strength * strength)
            form = [growth * term for term in form]
        return [strength, *form]


def _location_terms(ops: Ops, rank: Tensor, hazard: Tensor, rich: bool) -> list[Tensor]:
    """The first two let the lower and upper tails differ, and extrapolate gently."""
    terms = [1.0, ops.log(hazard), ops.log1p(hazard), rank, rank * rank]
    return [*terms, *_spread_terms(ops, rank, hazard, rich)[3:5], ops.sqrt(rank)] if rich else terms


def _spread_terms(ops: Ops, rank: Tensor, hazard: Tensor, rich: bool) -> list[Tensor]:
    """Bounded, since they are exponentiated."""
    terms = [1.0, rank, rank * rank, cube := rank * rank * rank]
    return [*terms, cube * rank, cube * rank * rank] if rich else terms


def _orthonormal(basis: _Basis, ops: Ops, rank: Tensor, hazard: Tensor, rich: bool) -> list[Tensor]:
    """The terms after the constant, uncorrelated and of unit variance for a uniform rank."""
    terms, mixing = basis(ops, rank, hazard, rich), _gram_schmidt(basis, rich)
    return [_dot(row[: at + 2].tolist(), terms) for at, row in enumerate(mixing)]


@cache
def _gram_schmidt(basis: _Basis, rich: bool) -> Floats:
    terms = basis(NUMPY, _MIDPOINTS, -np.log1p(-_MIDPOINTS), rich)
    values = np.array(np.broadcast_arrays(*terms))
    triangle = np.linalg.qr(values.T / np.sqrt(len(_MIDPOINTS)), mode="r")
    factor = triangle.T * np.sign(np.diag(triangle))
    # Rounded, so that every machine builds the same graph and finds it in the compile cache.
    return np.round(np.linalg.inv(factor)[1:], 6)


def _moments(family: Family) -> tuple[float, float]:
    z = family.inverse_hazard(-np.log1p(-_MIDPOINTS), 0.0)
    return round(float(z.mean()), 3), round(float(z.std()), 3)


# For the built-in families alone, as one of the user's need not be hashable.
_known_moments: Callable[..., tuple[float, float]] = cache(_moments)


def _dot(weights: Sequence[Tensor], terms: Sequence[Tensor]) -> Tensor:
    first, *rest = (weight * term for weight, term in zip(weights, terms, strict=False))
    return sum(rest, first)
