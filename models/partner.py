"""How the partner's rank enters the flexible model's conditional.

Let w be the response's log time, standardised by its own scale and shape. Given the partner's
rank, w has the family's law with

    location   tanh(strength) * lead + bends / cosh(strength)
    log shape  log cosh(strength) + spreads
    tail       tail + tails

For normal scores this is a Gaussian copula with correlation tanh(strength), so strength is on
Fisher's scale, where its posterior is nearly Gaussian. The spread of w hardly moves with the
strength, and the scale and shape do not enter the copula at all.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .families import Family
from .ops import NUMPY, Ops, Tensor

type _Basis = Callable[[Ops, Tensor, Tensor], list[Tensor]]

TERMS = ("strength", "bend1", "bend2", "bend3", "spread1", "spread2", "spread3", "tail1", "tail2")
# Further terms, for data that are many enough to feel the error of the first nine.
RICH_TERMS = (*TERMS, "bend4", "bend5", "bend6", "spread4", "spread5", "tail3", "tail4")
_MIDPOINTS = (np.arange(4096) + 0.5) / 4096


class Law(NamedTuple):
    """The parameters of a family, for standardised log time."""

    location: Tensor
    log_shape: Tensor
    tail: Tensor

    def standardise(self, ops: Ops, log_time: Tensor) -> Tensor:
        return ops.exp(self.log_shape) * (log_time - self.location)

    def hazard(self, family: Family, log_time: Floats) -> Floats:
        """The cumulative hazard, -log S."""
        z = self.standardise(NUMPY, log_time)
        return np.asarray(family.cumulative_hazard(NUMPY, z, self.tail))

    def quantile(self, family: Family, hazard: Floats) -> Floats:
        """The log time at which the cumulative hazard is reached."""
        z = family.inverse_hazard(hazard, self.tail)
        return np.asarray(self.location + z * np.exp(-self.log_shape))


def given_rank(
    ops: Ops, family: Family, base: Law, terms: Sequence[Tensor], rank: Tensor, hazard: Tensor
) -> Law:
    """The response's law, given the partner's rank and cumulative hazard -log(1 - rank)."""
    strength, rich = terms[0], len(terms) > len(TERMS)
    lead, *bends = _orthonormal(_rich_locations if rich else _location_terms, ops, rank, hazard)
    spreads = _orthonormal(_rich_spreads if rich else _spread_terms, ops, rank, hazard)
    bend, spread, tail = (
        [term for name, term in zip(RICH_TERMS, terms, strict=False) if name.startswith(kind)]
        for kind in ("bend", "spread", "tail")
    )

    mean, sd = _moments(family)
    growth = ops.exp(strength)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    unit = ops.exp(-base.log_shape)
    shift = sinh * lead + _dot(bend, bends)
    return Law(
        base.location + unit * mean * (1 - 1 / cosh) + unit * sd / cosh * shift,
        base.log_shape + ops.log(cosh) + _dot(spread, spreads),
        base.tail + _dot(tail, spreads),
    )


def _location_terms(ops: Ops, rank: Tensor, hazard: Tensor) -> list[Tensor]:
    """The first two let the lower and upper tails differ, and extrapolate gently."""
    return [1.0, ops.log(hazard), ops.log1p(hazard), rank, rank * rank]


def _spread_terms(ops: Ops, rank: Tensor, hazard: Tensor) -> list[Tensor]:
    """Bounded, since they are exponentiated."""
    return [1.0, rank, rank * rank, rank * rank * rank]


def _rich_locations(ops: Ops, rank: Tensor, hazard: Tensor) -> list[Tensor]:
    return [
        *_location_terms(ops, rank, hazard),
        *_rich_spreads(ops, rank, hazard)[3:5],
        ops.sqrt(rank),
    ]


def _rich_spreads(ops: Ops, rank: Tensor, hazard: Tensor) -> list[Tensor]:
    *_, cube = terms = _spread_terms(ops, rank, hazard)
    return [*terms, cube * rank, cube * rank * rank]


def _orthonormal(basis: _Basis, ops: Ops, rank: Tensor, hazard: Tensor) -> list[Tensor]:
    """The terms after the constant, uncorrelated and of unit variance for a uniform rank."""
    terms = basis(ops, rank, hazard)
    return [_dot(row[: at + 2].tolist(), terms) for at, row in enumerate(_gram_schmidt(basis))]


@cache
def _gram_schmidt(basis: _Basis) -> Floats:
    terms = basis(NUMPY, _MIDPOINTS, -np.log1p(-_MIDPOINTS))
    values = np.array(np.broadcast_arrays(*terms))
    triangle = np.linalg.qr(values.T / np.sqrt(len(_MIDPOINTS)), mode="r")
    factor = triangle.T * np.sign(np.diag(triangle))
    # Rounded, so that every machine builds the same graph and finds it in the compile cache.
    return np.round(np.linalg.inv(factor)[1:], 6)


def _moments(family: Family) -> tuple[float, float]:
    z = family.inverse_hazard(-np.log1p(-_MIDPOINTS), 0.0)
    return round(float(z.mean()), 3), round(float(z.std()), 3)


def _dot(weights: Sequence[Tensor], terms: Sequence[Tensor]) -> Tensor:
    first, *rest = (weight * term for weight, term in zip(weights, terms, strict=False))
    return sum(rest, first)
