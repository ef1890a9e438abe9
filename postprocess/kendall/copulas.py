"""The Clayton, Frank, Gumbel and Joe copulas, in forms that hold at extreme parameters.

Every method broadcasts over its arguments, and takes v, u and p strictly inside (0, 1).
"""

from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import digamma, expit, exprel, polygamma, spence

from ...core.arrays import Floats

type Values = float | Floats


class Copula(Protocol):
    """A one-parameter Archimedean family, for min_tau <= tau < 1 and tau > -1."""

    min_tau: float

    def parameter(self, tau: Values) -> Floats:
        """The theta that has this Kendall's tau."""

    def tau(self, theta: Values) -> Floats:
        """Kendall's tau."""

    def kendall(self, theta: Values, v: Values) -> Floats:
        """K(v) = P(C(U, V) <= v)."""

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        """The v with P(V <= v | U = u) = p. Uniform u and p give exact pairs (u, v)."""


class Clayton:
    """phi(v) = (v^-theta - 1) / theta, for theta > -1."""

    min_tau = -1.0

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(2 * tau / (1 - tau))

    def tau(self, theta: Values) -> Floats:
        return np.asarray(theta / (theta + 2))

    def kendall(self, theta: Values, v: Values) -> Floats:
        return np.asarray(v - v * np.log(v) * exprel(theta * np.log(v)))

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        size = _size(theta)
        theta = np.copysign(size, theta)
        # v^-theta = 1 + u^-theta expm1(power), and the last term has the sign of theta.
        power = -theta / (1 + theta) * np.log(p)
        term = -theta * np.log(u) + np.maximum(power, 0) + _log1mexp(np.abs(power))
        total = np.where(theta > 0, np.logaddexp(0, term), _log1mexp(np.maximum(-term, _TINY)))
        return inside(np.exp(-total / theta))


class Frank:
    """phi(v) = -log(expm1(-theta v) / expm1(-theta)), for any theta."""

    min_tau = -1.0

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(np.sign(tau) * _invert_tau(self, 0.0, np.abs(tau)))

    def tau(self, theta: Values) -> Floats:
        size = np.maximum(np.abs(theta), 0.1)
        debye = np.pi**2 / 6 + size * _log1mexp(size) - spence(-np.expm1(-size))
        series = theta / 9 - theta**3 / 900 + theta**5 / 52920  # the closed form cancels near 0
        return np.where(size > 0.1, np.sign(theta) * (1 - 4 / size + 4 * debye / size**2), series)

    def kendall(self, theta: Values, v: Values) -> Floats:
        size = _size(theta)
        rest = np.expm1(-size * (1 - v)) / np.expm1(-size)
        positive = rest * _log_ratio(rest * np.exp(-size * v))
        negative = size * (1 - v) - np.log(np.expm1(-size * v) / np.expm1(-size))
        return np.asarray(v - np.expm1(-size * v) / size * np.where(theta > 0, positive, negative))

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        size = _size(theta)
        u = np.where(theta < 0, 1 - u, u)  # changing the sign of theta reflects one margin
        below = np.logaddexp(-size, np.log1p(-p) - np.log(p) - size * u)
        return inside(np.logaddexp(0, _log1mexp(size) - below) / size)


class Gumbel:
    """phi(v) = (-log v)^theta, for theta >= 1."""

    min_tau = 0.0

    def parameter(self, tau: Values) -> Floats:
        return np.asarray(1 / (1 - tau))

    def tau(self, theta: Values) -> Floats:
        return np.asarray(1 - 1 / theta)

    def kendall(self, theta: Values, v: Values) -> Floats:
        return np.asarray(v - v * np.log(v) / theta)

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        # With x = -log u and d = log(log C / log u): x expm1(d) + (theta - 1) d = -log p.
        x, target, excess = -np.log(u), -np.log(p), _size(theta - 1)
        d = _descend(
            lambda d: (x * np.expm1(d) + excess * d - target) / (x * np.exp(d) + excess),
            np.minimum(np.log1p(target / x), target / excess),
        )
        return inside(np.exp(-x * np.exp(_log_expm1(theta * d) / theta)))


class Joe:
    """phi(v) = -log(1 - (1 - v)^theta), for theta >= 1."""

    min_tau = 0.0

    def parameter(self, tau: Values) -> Floats:
        return _invert_tau(self, 1.0, tau)

    def tau(self, theta: Values) -> Floats:
        step = 2 / theta - 1
        near = np.abs(step) < 1e-4  # the difference quotient is 0 / 0 at theta = 2
        quotient = (digamma(2 + step) - digamma(2)) / np.where(near, 1, step)
        return np.asarray(1 - 2 / theta * np.where(near, polygamma(1, 2 + step / 2), quotient))

    def kendall(self, theta: Values, v: Values) -> Floats:
        power = theta * np.log1p(-v)
        return np.asarray(v - np.expm1(power) * _log_ratio(np.exp(power)) * (1 - v) / theta)

    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        # For s = logit((1 - v)^theta), softplus(s) / theta + share softplus(s + shift) = -log p.
        target, share = -np.log(p), _size(1 - 1 / theta)
        shift = -theta * np.log1p(-u)
        s = _descend(
            lambda s: (
                (np.logaddexp(0, s) / theta + share * np.logaddexp(0, s + shift) - target)
                / (expit(s) / theta + share * expit(s + shift))
            ),
            np.minimum(_log_expm1(target * theta), _log_expm1(target / share) - shift),
        )
        return inside(-np.expm1(-np.logaddexp(0, -s) / theta))


COPULAS: dict[str, Copula] = {
    "clayton": Clayton(),
    "frank": Frank(),
    "gumbel": Gumbel(),
    "joe": Joe(),
}

_TINY = 1e-300
_BELOW_ONE = 1 - 2.0**-53


def inside(uniforms: Floats) -> Floats:
    """Move values that have rounded to 0 or 1 inside, where quantile functions are finite."""
    return np.asarray(np.clip(uniforms, _TINY, _BELOW_ONE))


def _size(theta: Values) -> Floats:
    """|theta|, off zero by less than rounding error so that independence needs no branch."""
    return np.asarray(np.maximum(np.abs(theta), 1e-30))


def _log1mexp(x: Values) -> Floats:
    """log(1 - exp(-x)) for x > 0, exact at both ends."""
    return np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))


def _log_expm1(x: Values) -> Floats:
    return np.asarray(x + np.log(-np.expm1(-x)))


def _log_ratio(x: Floats) -> Floats:
    """-log(1 - x) / x, which is 1 at 0."""
    x = inside(x)
    return np.asarray(-np.log1p(-x) / x)


def _descend(newton_step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Newton's method from above the root of a rising convex function: it cannot overshoot."""
    root = start
    for _ in range(100):
        step = newton_step(root)
        root = root - step
        if np.all(np.abs(step) <= 1e-9 * (1 + np.abs(root))):
            return root
    raise FloatingPointError("A conditional quantile did not converge: check theta, u and p.")


def _invert_tau(copula: Copula, independence: float, tau: Values) -> Floats:
    taus, scaled = _tau_table(copula.tau, independence)
    return np.asarray(np.interp(tau, taus, scaled) / (1 - tau))


@cache
def _tau_table(tau_of: Callable[[Floats], Floats], independence: float) -> tuple[Floats, Floats]:
    """theta (1 - tau) against tau. It is smooth and bounded, so it interpolates to 1e-8 in tau."""
    grid = np.linspace(0, 1, 10_000, endpoint=False)
    theta = independence + 4 * grid / (1 - grid)
    tau = tau_of(theta)
    tau[0] = 0.0
    return tau, theta * (1 - tau)
