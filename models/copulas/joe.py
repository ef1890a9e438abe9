"""Joe's copula: phi(v) = -log(1 - (1 - v)^theta), for theta >= 1.

With a = (1 - u)^theta and b = (1 - v)^theta, h is (1 - b) (1 + b (1 - a) / a)^(1 / theta - 1).
"""

import numpy as np
from scipy.special import digamma, polygamma

from ...core.arrays import Floats
from ..ops import NUMPY, Ops, Tensor
from .contract import Archimedean
from .numerics import (
    Rank,
    Values,
    descend,
    inside,
    invert_tau,
    log_expm1,
    log_ratio,
    log_softplus,
    magnitude,
)


class Joe(Archimedean):
    name = "joe"
    min_tau = 0.0

    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        return 1 + 1.85 * ops.exp(strength)  # theta - 1 is 1.72 to 2 times the odds of tau

    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        first = log_softplus(ops, -log_expm1(ops, theta * v.above))
        second = ops.log1p(-1 / theta) + log_softplus(ops, _log_excess(ops, theta, u, v))
        return Rank.of_loglog(ops, first + ops.softplus(second - first))

    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        log_sum = ops.softplus(_log_excess(ops, theta, u, v)) - theta * u.above  # of a + b - a b
        powers = (1 / theta - 2) * log_sum - (theta - 1) * (u.above + v.above)
        return powers + ops.log(theta - 1 + ops.exp(log_sum))

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        # For s = logit(b), softplus(s) / theta + share softplus(s + shift) = -log p.
        target, share = -np.log(p), magnitude(1 - 1 / theta)
        shift = -theta * np.log1p(-u)

        def step(s: Floats) -> Floats:
            first, second = NUMPY.softplus(s), NUMPY.softplus(s + shift)
            slope = np.exp(s - first) / theta + share * np.exp(s + shift - second)
            return np.asarray((first / theta + share * second - target) / slope)

        bounds = log_expm1(NUMPY, target * theta), log_expm1(NUMPY, target / share) - shift
        return inside(-np.expm1(-NUMPY.softplus(-descend(step, np.minimum(*bounds))) / theta))

    def tau(self, theta: Values) -> Floats:
        step = 2 / theta - 1
        near = np.abs(step) < 1e-4  # the difference quotient is 0 / 0 at theta = 2
        quotient = (digamma(2 + step) - digamma(2)) / np.where(near, 1, step)
        return np.asarray(1 - 2 / theta * np.where(near, polygamma(1, 2 + step / 2), quotient))

    def parameter(self, tau: Values) -> Floats:
        return invert_tau(self.tau, 1.0, tau)

    def kendall(self, theta: Values, v: Values) -> Floats:
        power = theta * np.log1p(-v)
        return np.asarray(v - np.expm1(power) * log_ratio(np.exp(power)) * (1 - v) / theta)


def _log_excess(ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
    """log(b (1 - a) / a)."""
    return log_expm1(ops, theta * u.above) - theta * v.above
