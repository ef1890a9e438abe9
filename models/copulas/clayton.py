"""Clayton's copula: phi(v) = (v^-theta - 1) / theta, for theta > -1.

A fit keeps to theta > 0. Below it part of the square has no density, so one outlying pair would
decide the estimate.
"""

import numpy as np
from scipy.special import exprel

from ...core.arrays import Floats
from ..ops import NUMPY, Ops, Tensor
from .contract import Archimedean
from .numerics import SMALLEST, Rank, Values, inside, log1mexp, log_expm1, log_softplus, magnitude


class Clayton(Archimedean):
    name = "clayton"
    min_tau = -1.0

    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        return 2 * ops.exp(strength)

    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        excess = _log_excess(ops, theta, u, v)
        return Rank.of_loglog(ops, ops.log1p(1 / theta) + log_softplus(ops, excess))

    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        power = (2 + 1 / theta) * ops.softplus(_log_excess(ops, theta, u, v))
        return ops.log1p(theta) + v.below + theta * (v.below - u.below) - power

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        theta = np.copysign(magnitude(theta), theta)
        # v^-theta = 1 + u^-theta expm1(power), and the last term has the sign of theta.
        power = -theta / (1 + theta) * np.log(p)
        term = -theta * np.log(u) + np.maximum(power, 0) + np.log(-np.expm1(-np.abs(power)))
        negative = log1mexp(NUMPY, np.maximum(-term, SMALLEST))
        log_sum = np.where(theta > 0, np.logaddexp(0, term), negative)
        return inside(np.exp(-log_sum / theta))

    def tau(self, theta: Values) -> Floats:
        return np.asarray(theta / (theta + 2))

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(2 * tau / (1 - tau))

    def kendall(self, theta: Values, v: Values) -> Floats:
        return np.asarray(v - v * np.log(v) * exprel(theta * np.log(v)))


def _log_excess(ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
    """log((C / u)^-theta - 1)."""
    return log_expm1(ops, theta * v.below) - theta * u.below
