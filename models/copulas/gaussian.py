"""The Gaussian copula, with correlation rho. It is not Archimedean."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import ndtr, ndtri, ndtri_exp

from ...core.arrays import Floats
from ..ops import Ops, Tensor
from .contract import Copula
from .numerics import Rank, Values, inside

_REACH = np.log([np.log(2), 240.0])  # of log(-log u), from the median to u = 1e-104


class Gaussian(Copula):
    name = "gaussian"
    symbol = "rho"
    min_tau = -1.0
    signed = True
    radially_symmetric = True

    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        return 1 - 2 / (1 + ops.exp(2 * strength))

    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        z = _residual(ops, theta, u, v)
        return Rank(-ops.log_ndtr(z), -ops.log_ndtr(-z))

    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        z, score = _residual(ops, theta, u, v), _normal_score(ops, v)
        return ((score - z) * (score + z) - ops.log((1 - theta) * (1 + theta))) / 2

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        return inside(ndtr(theta * ndtri(u) + np.sqrt((1 - theta) * (1 + theta)) * ndtri(p)))

    def tau(self, theta: Values) -> Floats:
        return np.asarray(2 / np.pi * np.arcsin(theta))

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(np.sin(np.pi / 2 * tau))


def _residual(ops: Ops, rho: Tensor, u: Rank, v: Rank) -> Tensor:
    return (_normal_score(ops, v) - rho * _normal_score(ops, u)) / ops.sqrt((1 - rho) * (1 + rho))


def _normal_score(ops: Ops, u: Rank) -> Tensor:
    """The normal quantile as plain arithmetic, so that it can be compiled and differentiated."""
    centre, half = float(_REACH.mean()), float(np.ptp(_REACH)) / 2
    x = (ops.log(ops.maximum(u.below, u.above)) - centre) / half
    size, *lower = _score_series()
    for coefficient in lower:
        size = size * x + coefficient
    return ops.where(u.below < u.above, size, -size)


@cache
def _score_series() -> list[float]:
    """The size of the score in powers of log(-log u) on [-1, 1], from the highest."""
    size = Chebyshev.interpolate(lambda w: -ndtri_exp(-np.exp(w)), 24, _REACH)
    return [float(c) for c in Chebyshev(size.coef).convert(kind=Polynomial).coef[::-1]]
