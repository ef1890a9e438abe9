"""Frank's copula: phi(v) = -log(expm1(-theta v) / expm1(-theta)), for any theta."""

import numpy as np
from scipy.special import spence

from ...core.arrays import Floats
from ..ops import NUMPY, Ops, Tensor
from .contract import Archimedean
from .numerics import Rank, Values, inside, invert_tau, log1mexp, log_ratio, magnitude


class Frank(Archimedean):
    name = "frank"
    min_tau = -1.0
    signed = True
    radially_symmetric = True

    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        return 3 * (ops.exp(strength) - ops.exp(-strength))

    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        below, above = _log_sides(ops, theta, u, v)
        return Rank(ops.softplus(above - below), ops.softplus(below - above))

    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        below, above = _log_sides(ops, theta, u, v)
        total = above + ops.softplus(below - above)
        ranks = ops.exp(-u.below) + ops.exp(-v.below)
        return _log_exprel(ops, -theta) - theta * ranks - 2 * total

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        size = magnitude(theta)
        u = np.where(theta < 0, 1 - u, u)  # changing the sign of theta reflects one margin
        below = NUMPY.softplus(np.log1p(-p) - np.log(p) + size * (1 - u)) - size
        return inside(NUMPY.softplus(log1mexp(NUMPY, size) - below) / size)

    def tau(self, theta: Values) -> Floats:
        size = np.maximum(np.abs(theta), 0.1)
        debye = np.pi**2 / 6 + size * log1mexp(NUMPY, size) - spence(-np.expm1(-size))
        series = theta / 9 - theta**3 / 900 + theta**5 / 52920  # the closed form cancels near 0
        return np.where(size > 0.1, np.sign(theta) * (1 - 4 / size + 4 * debye / size**2), series)

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(np.sign(tau) * invert_tau(self.tau, 0.0, np.abs(tau)))

    def kendall(self, theta: Values, v: Values) -> Floats:
        size = magnitude(theta)
        rest = np.expm1(-size * (1 - v)) / np.expm1(-size)
        positive = rest * log_ratio(rest * np.exp(-size * v))
        negative = size * (1 - v) - np.log(np.expm1(-size * v) / np.expm1(-size))
        return np.asarray(v - np.expm1(-size * v) / size * np.where(theta > 0, positive, negative))


def _log_sides(ops: Ops, theta: Tensor, u: Rank, v: Rank) -> tuple[Tensor, Tensor]:
    """The logs of two numbers that are as h to 1 - h."""
    rank, rest = ops.exp(-v.below), ops.exp(-v.above)
    below = _log_exprel(ops, -theta * rank) - v.below - theta * ops.exp(-u.below)
    return below, _log_exprel(ops, -theta * rest) - v.above - theta * rank


def _log_exprel(ops: Ops, x: Tensor) -> Tensor:
    """log(expm1(x) / x), which is smooth through 0."""
    size = ops.maximum(ops.abs(x), 1e-3)
    closed = ops.maximum(x, 0.0) + ops.log(-ops.expm1(-size) / size)
    return ops.where(size > 1e-3, closed, x * (0.5 + x / 24))
