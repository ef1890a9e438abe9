"""Arithmetic that the families share. It works in logs, since powers of a rank soon overflow.

Where a function branches, each side gets only arguments on which it is finite, or the other's
gradient would be NaN.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Floats
from ..ops import Ops, Tensor

type Values = float | Floats

SMALLEST = 1e-300
_BELOW_ONE = 1 - 2.0**-53
_NEGLIGIBLE = -36.0  # the log of a number that vanishes beside 1


class Rank(NamedTuple):
    """A probability u, kept so that it is precise near both 0 and 1."""

    below: Tensor  # -log u
    above: Tensor  # -log(1 - u), the cumulative hazard

    @classmethod
    def of_hazard(cls, ops: Ops, hazard: Tensor) -> Self:
        return cls(-log1mexp(ops, hazard), hazard)

    @classmethod
    def of_loglog(cls, ops: Ops, loglog: Tensor) -> Self:
        """From log(-log u)."""
        below = ops.exp(ops.maximum(loglog, _NEGLIGIBLE))
        above = ops.where(loglog < _NEGLIGIBLE, -loglog, -log1mexp(ops, below))
        return cls(ops.exp(loglog), above)

    @property
    def complement(self) -> "Rank":
        return Rank(self.above, self.below)


def log1mexp(ops: Ops, x: Tensor) -> Tensor:
    """log(1 - exp(-x)) for x > 0, exact at both ends."""
    near, far = ops.minimum(x, 1.0), ops.maximum(x, 1.0)
    return ops.where(x < 1, ops.log(-ops.expm1(-near)), ops.log1p(-ops.exp(-far)))


def log_expm1(ops: Ops, x: Tensor) -> Tensor:
    return x + ops.log(-ops.expm1(-x))


def log_softplus(ops: Ops, x: Tensor) -> Tensor:
    return ops.where(x < _NEGLIGIBLE, x, ops.log(ops.softplus(ops.maximum(x, _NEGLIGIBLE))))


def log_ratio(x: Floats) -> Floats:
    """-log(1 - x) / x, which is 1 at 0."""
    x = inside(x)
    return np.asarray(-np.log1p(-x) / x)


def inside(uniforms: Floats) -> Floats:
    """Move values that have rounded to 0 or 1 inside, where quantile functions are finite."""
    return np.asarray(np.clip(uniforms, SMALLEST, _BELOW_ONE))


def magnitude(theta: Values) -> Floats:
    """|theta|, off zero by less than rounding error so that independence needs no branch."""
    return np.asarray(np.maximum(np.abs(theta), 1e-30))


def descend(newton_step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Newton's method from above the root of a rising convex function: it cannot overshoot."""
    root = start
    for _ in range(100):
        step = newton_step(root)
        root = root - step
        if np.all(np.abs(step) <= 1e-9 * (1 + np.abs(root))):
            return root
    raise FloatingPointError("A conditional quantile did not converge: check theta, u and p.")


def invert_tau(tau_of: Callable[[Floats], Floats], independence: float, tau: Values) -> Floats:
    """The theta with this tau >= 0, for a family that is independence at the given theta."""
    taus, scaled = _tau_table(tau_of, independence)
    return np.asarray(np.interp(tau, taus, scaled) / (1 - tau))


@cache
def _tau_table(tau_of: Callable[[Floats], Floats], independence: float) -> tuple[Floats, Floats]:
    """theta (1 - tau) against tau. It is smooth and bounded, so it interpolates to 1e-8 in tau."""
    grid = np.linspace(0, 1, 10_000, endpoint=False)
    theta = independence + 4 * grid / (1 - grid)
    tau = tau_of(theta)
    tau[0] = 0.0
    return tau, theta * (1 - tau)
