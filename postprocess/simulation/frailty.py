"""The frailty nearest to a generator: a mixture of gamma laws, fitted by least squares.

A generator tabulated from K has no values at complex points, and need not be completely monotone.
The Laplace transform of a gamma mixture has both. Means are held as logs, since under strong
dependence they span more than floating point can.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..kendall.distribution import KNOTS, NU, tau_of
from ..kendall.generator import log_generator
from .rlaptrans import Law, Table, invert, log_quantile

# Narrow components can make up wide ones, but not the reverse. One alone has tau = 0.001.
SHAPE = 512.0
# Two thirds and a third of the accuracy promised for a simulated sample: 0.015 and 0.01.
MAX_GAP = 0.01
MAX_TAU_GAP = 0.0033


class Frailty(NamedTuple):
    """A mixture of gamma laws of shape `SHAPE`."""

    weights: Floats
    log_means: Floats

    def psi(self, log_s: Floats) -> Floats:
        """The Laplace transform at real s."""
        return _components(log_s, self.log_means)[0] @ self.weights

    def log_quantile(self, u: Floats) -> Floats:
        """RLAPTRANS: the log of the theta at which the inverted transform equals u."""
        # Inversion is linear and components differ only in scale, so one inversion serves all.
        unit = _unit_gamma()

        def law(log_x: Floats) -> tuple[Floats, Floats]:
            cdf, slope = unit(log_x - self.log_means[:, None])
            return self.weights @ cdf, self.weights @ slope

        spread = np.array([-7, -2, -0.7, 0.7, 2, 7]) / np.sqrt(SHAPE)
        log_x = np.sort(np.add.outer(self.log_means, spread), axis=None)
        return log_quantile(law, Table(log_x, *law(log_x)), u)


class Projection(NamedTuple):
    """A frailty, and how far its copula is from the generator's."""

    frailty: Frailty
    gap: float  # the largest difference in K
    tau_gap: float  # the frailty's tau less the generator's

    @property
    def close(self) -> bool:
        """Whether the frailty can stand in for the generator."""
        return self.gap <= MAX_GAP and abs(self.tau_gap) <= MAX_TAU_GAP


def project(kendall: Floats) -> Projection:
    """Project the generator of this K, given on `NU`, on Laplace transforms of gamma mixtures."""
    projection = _project(kendall, 1)
    if not projection.close and tau_of(kendall) > 0.9:
        # Here log phi leaps between the points of NU, and needs components in between.
        return _project(kendall, 4)
    return projection


def _project(kendall: Floats, pieces: int) -> Projection:
    from scipy.optimize import nnls

    grid = np.interp(np.arange(pieces * (len(NU) - 1) + 1) / pieces, np.arange(len(NU)), NU)
    log_phi, excess = np.interp(grid, NU, log_generator(kendall)), np.interp(grid, NU, kendall - NU)
    widths = np.gradient(np.concatenate([[0], grid, [1]]))[1:-1]
    # A component makes psi fall near s = 1 / mean, so one is offered at each point of the grid.
    outer = np.array([0.5, 1, 2, 4, 8])
    log_means = -np.concatenate([log_phi[0] + outer[::-1], log_phi, log_phi[-1] - outer])
    # At s = phi(v), psi is v and -s psi' is K(v) - v. Both are linear in the weights, and so is
    # tau to first order. Heavy rows hold tau, and the sum of the weights.
    value, fall = _components(log_phi, log_means)
    design = np.vstack([value, fall, 30 * widths @ fall, np.full(len(log_means), 30)])
    target = np.concatenate([grid, excess, [30 * widths @ excess, 30]])
    weights = nnls(design, target, maxiter=100 * len(log_means))[0]
    used = weights > 1e-9
    frailty = Frailty(weights[used] / weights[used].sum(), log_means[used])

    # The frailty's own K, between the points of the fit too, and wherever a component falls.
    around = np.add.outer(-frailty.log_means, np.arange(-4, 2.1, 0.5))
    log_s = np.concatenate([log_phi, (log_phi[1:] + log_phi[:-1]) / 2, around.ravel()])
    v, own = (part @ frailty.weights for part in _components(-np.sort(-log_s), frailty.log_means))
    gap = np.abs(own - np.interp(v, KNOTS, np.pad(kendall - NU, 1))).max()
    tau = 1 - 4 * np.trapezoid(np.pad(own, 1), np.concatenate([[0], v, [1]]))
    return Projection(frailty, float(gap), float(tau - tau_of(kendall)))


def _components(log_s: Floats, log_means: Floats) -> tuple[Floats, Floats]:
    """Each component's psi(s) and -s psi'(s), along a new last axis."""
    # Beyond these limits psi is 1 or 0 to rounding, and subnormal numbers would be slow.
    x = np.exp(np.clip(log_s[..., None] + log_means, -50, 5))
    value = np.exp(-SHAPE * np.log1p(x / SHAPE))
    return value, value * x / (1 + x / SHAPE)


@cache
def _unit_gamma() -> Law:
    return invert(lambda s: np.power(1 + s / SHAPE, -SHAPE)).interpolated()
