"""Gumbel's copula: phi(v) = (-log v)^theta, for theta >= 1.

With x = -log u and d = log(log C / log u), -log h is x expm1(d) + (theta - 1) d.
"""

import numpy as np

from ...core.arrays import Floats
from ..ops import NUMPY, Ops, Tensor
from .contract import Archimedean
from .numerics import Rank, Values, descend, inside, log_expm1, log_softplus, magnitude


class Gumbel(Archimedean):
    name = "gumbel"
    min_tau = 0.0

    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        return 1 + ops.exp(strength)

    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        power = _log_power(ops, theta, u, v)
        d = ops.maximum(ops.softplus(power) / theta, 1e-30)  # it only enters by expm1(d) / d
        slope = u.below * (ops.expm1(d) / d) + (theta - 1)
        return Rank.of_loglog(ops, log_softplus(ops, power) + ops.log(slope / theta))

    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        power = _log_power(ops, theta, u, v)
        d = ops.softplus(power) / theta
        growth = u.below * ops.expm1(d)
        bend = ops.log1p((theta - 1) / (u.below + growth))
        return v.below - growth + (theta - 1) * (power / theta - 2 * d) + bend

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        x, target, excess = -np.log(u), -np.log(p), magnitude(theta - 1)

        def step(d: Floats) -> Floats:
            growth = x * np.expm1(d)
            return np.asarray((growth + excess * d - target) / (growth + x + excess))

        d = descend(step, np.minimum(np.log1p(target / x), target / (x + excess)))
        return inside(np.exp(-x * np.exp(log_expm1(NUMPY, theta * d) / theta)))

    def tau(self, theta: Values) -> Floats:
        return np.asarray(1 - 1 / theta)

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(1 / (1 - tau))

    def kendall(self, theta: Values, v: Values) -> Floats:
        return np.asarray(v - v * np.log(v) / theta)


def _log_power(ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
    """log(phi(v) / phi(u))."""
    return theta * (ops.log(v.below) - ops.log(u.below))
