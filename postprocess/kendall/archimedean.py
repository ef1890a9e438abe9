"""The Archimedean copula that has a given Kendall distribution, in closed form.

K is linear between knots, which are close enough for its slope to be smooth. On each step
log phi and its inverse are then exact, so the CDF, the density and the sampler are of one copula.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, exprel, logit

from ...core.arrays import Floats
from ...models.copulas.numerics import inside
from .distribution import NU

_PARTS = 4  # of each step of NU
_RAREST = 1e-6  # the density nearer than this to an edge is that at this distance
# The knots beyond NU. C(u, u) is near u squared, so the lower ones go twice as far.
_BELOW, _ABOVE = expit(np.arange(-40, -5.5, 0.25)), expit(np.arange(5.46, 16, 0.06))
_REACH = 12  # steps of NU over which a tail's trend is taken: a factor of 4 in the rank
_RESOLVED = 1e-3  # K is counted from some thousands of points, so a smaller 1 - K is mostly noise
_SQUARE = 5 / 3  # a power of 1 - v above this is taken for 2


@dataclass(frozen=True, eq=False)
class Archimedean:
    nu: Floats  # the knots, strictly inside (0, 1)
    kendall: Floats

    @classmethod
    def of(cls, kendall: Floats) -> Self:
        """From K on `NU`, by monotone cubic interpolation, and with its tails continued."""
        from scipy.interpolate import PchipInterpolator

        inner = expit(np.linspace(logit(NU[0]), logit(NU[-1]), _PARTS * (len(NU) - 1) + 1))
        straight = np.interp(inner, NU, kendall)
        # A cubic may dip towards the diagonal, where no generator exists.
        smooth = np.maximum(PchipInterpolator(NU, kendall)(inner), (inner + straight) / 2)
        last = max(int((1 - kendall >= _RESOLVED).sum()) - 1, len(NU) - 1 - _REACH)
        kept, nu = _PARTS * last + 1, np.concatenate([_BELOW, inner, _ABOVE])
        upper = _upper_tail(kendall, last, np.append(inner[kept:], _ABOVE))
        whole = np.concatenate([_lower_tail(kendall, _BELOW), smooth[:kept], upper])
        return cls(nu, np.minimum(np.maximum.accumulate(whole), 1))

    @property
    def tau(self) -> float:
        return float(3 - 4 * np.trapezoid([0, *self.kendall, 1], [0, *self.nu, 1]))

    def log_phi(self, v: Floats) -> Floats:
        """With phi(1/2) = 1."""
        return np.asarray(self._depth_at(np.array(0.5)) - self._depth_at(v))

    def psi(self, log_phi: Floats) -> Floats:
        """The v that has this log phi."""
        depth = self._depth_at(np.array(0.5)) - log_phi
        step = np.searchsorted(self._depths, depth)
        knot, slope = np.maximum(step - 1, 0), self._slopes[step]
        run = np.clip(depth - self._depths[knot], -1e300, 1e300)
        rise = self._excess[knot] * run * exprel(slope * run)
        lowest = self.nu[0] * np.exp(self._slopes[0] * np.minimum(run, 0))  # without cancellation
        return np.asarray(np.clip(np.where(step, self.nu[knot] + rise, lowest), 0, 1))

    def cdf(self, u: Floats, v: Floats) -> Floats:
        found = self.psi(np.logaddexp(self.log_phi(u), self.log_phi(v)))
        return np.asarray(np.minimum(found, np.minimum(u, v)))

    def log_density(self, u: Floats, v: Floats) -> Floats:
        """Of K'(C) phi'(u) phi'(v) / (phi(C) |phi'(C)|), where |phi'| = phi / (K - v)."""
        u, v = np.clip([u, v], _RAREST, 1 - _RAREST)
        first, second = self.log_phi(u), self.log_phi(v)
        total = np.logaddexp(first, second)
        level = inside(self.psi(total))
        with np.errstate(divide="ignore"):  # where K is flat, no pair lies
            rise = np.log(np.maximum(1 + self._slopes[np.searchsorted(self.nu, level)], 0))
        excess = [np.log(self._excess_at(each)) for each in (level, u, v)]
        return np.asarray(rise + first + second - 2 * total + excess[0] - excess[1] - excess[2])

    def pairs(self, p: Floats, share: Floats) -> Floats:
        """From two uniforms: the level W = K^-1(p), with phi(W) split between the two members."""
        level = self.log_phi(np.interp(p, [0, *self.kendall, 1], [0, *self.nu, 1]))
        return inside(self.psi(level[:, None] + np.log(np.column_stack([share, 1 - share]))))

    def _depth_at(self, v: Floats) -> Floats:
        """-log phi but for a constant: the integral of 1 / (K - v) from the first knot."""
        v = inside(v)
        knot = np.maximum(np.searchsorted(self.nu, v) - 1, 0)
        mean = _log_mean(self._excess[knot], self._excess_at(v))
        return np.asarray(self._depths[knot] + (v - self.nu[knot]) / mean)

    def _excess_at(self, v: Floats) -> Floats:
        found = np.interp(v, [0, *self.nu], [0, *self._excess])
        return np.asarray(np.where(v > self.nu[-1], (v - 1) * self._slopes[-1], found))

    @cached_property
    def _excess(self) -> Floats:
        return np.asarray(self.kendall - self.nu)

    @cached_property
    def _slopes(self) -> Floats:
        """Of K - v, on the steps before each knot and after the last."""
        return np.asarray(np.diff([0, *self._excess, 0]) / np.diff([0, *self.nu, 1]))

    @cached_property
    def _depths(self) -> Floats:
        steps = np.diff(self.nu) / _log_mean(self._excess[:-1], self._excess[1:])
        return np.append(0.0, np.cumsum(steps))


def _lower_tail(kendall: Floats, v: Floats) -> Floats:
    """K below `NU`, with K / v - 1 linear in -log v.

    The slope is 0 for Clayton, 1 / theta for Gumbel, whose line goes through the origin, and 1
    for Frank and Joe. Only 1 gives a finite density in the corner, so a slope that is nearer to 1
    than to that of a line through the origin is taken for 1.
    """
    excess, depth = kendall / NU - 1, -np.log(NU)
    slope = (excess[0] - excess[_REACH]) / (depth[0] - depth[_REACH])
    slope = 1 if abs(slope - 1) < abs(slope - excess[0] / depth[0]) else max(slope, 0)
    return np.asarray(v * (1 + excess[0] + slope * np.log(NU[0] / v)))


def _upper_tail(kendall: Floats, last: int, v: Floats) -> Floats:
    """K above `NU[last]`, with 1 - K a power of 1 - v.

    The power is 1 for Gumbel and Joe, between 1 and 2 for a positive Gaussian, and 2 for Clayton
    and Frank. Only 2 gives a finite density in the corner.
    """
    ends = [last - _REACH, last]
    rest, left = np.maximum(1 - kendall[ends], 1e-300), 1 - NU[ends]
    power = np.log(rest[0] / rest[1]) / np.log(left[0] / left[1])
    power = 2 if power > _SQUARE else max(power, 1)
    return np.asarray(1 - rest[1] * ((1 - v) / left[1]) ** power)


def _log_mean(one: Floats, other: Floats) -> Floats:
    """The harmonic mean of a straight line between two positive values."""
    return np.asarray(np.maximum(one, other) * exprel(-np.abs(np.log(other / one))))
