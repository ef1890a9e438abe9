"""Bases in one number: polynomials, regression splines and the penalised smooth.

Each is learnt from distinct, sorted values and their weights, so a weight acts exactly as a
repeated row. SciPy's splines are imported only where a formula has one: that takes a second.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions of x, as coefficients on powers or cubic B-splines of (x - origin) / unit."""

    origin: float
    unit: float
    coefficients: Floats  # (powers or B-splines, functions)
    knots: Floats | None = None  # on [0, 1]; None for polynomials

    def __call__(self, values: Floats) -> Floats:
        """One column a function. Splines are held constant outside the data's range."""
        position = (values - self.origin) / self.unit
        if self.knots is None:
            powers = np.vander(position, len(self.coefficients), increasing=True)
            return np.asarray(powers @ self.coefficients)
        from scipy.interpolate import BSpline

        return np.asarray(BSpline(self.knots, self.coefficients, 3)(np.clip(position, 0, 1)))


def polynomial(values: Floats, weights: Floats, degree: int) -> Basis:
    """Polynomials of degree 1 and up, uncorrelated and of unit variance over the data."""
    share = weights / weights.sum()
    mean = float(share @ values)
    sd = float(np.sqrt(share @ (values - mean) ** 2))
    powers = np.vander((values - mean) / sd, degree + 1, increasing=True)
    triangle = np.linalg.qr(powers * np.sqrt(share)[:, None], mode="r")
    return Basis(mean, sd, (np.linalg.inv(triangle) * np.sign(np.diag(triangle)))[:, 1:])


def b_spline(values: Floats, weights: Floats, size: int) -> Basis:
    """Cubic B-splines with knots at quantiles, less the first, which the intercept replaces."""
    knots = _clamped(_quantile_knots(values, weights, size - 1))
    return Basis(values[0], float(np.ptp(values)), np.eye(len(knots) - 4)[:, 1:], knots)


def natural_spline(values: Floats, weights: Floats, size: int) -> Basis:
    """Natural cubic splines: a coefficient is the value at a knot, less that at the first."""
    from scipy.interpolate import make_interp_spline

    knots = _quantile_knots(values, weights, size + 1)
    spline = make_interp_spline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    return Basis(values[0], float(np.ptp(values)), np.array(spline.c), np.array(spline.t))


def smooth(values: Floats, weights: Floats, size: int) -> Basis:
    """The wiggly part of a smooth that has `size` dimensions with its constant and its slope.

    The columns are uncorrelated with x and each other. The integrated squared second derivative
    is proportional to the sum of squared coefficients, and independent N(0, 1) coefficients give
    a function whose variance over the data is 1 on average.
    """
    from scipy.interpolate import BSpline

    position, share = (values - values[0]) / np.ptp(values), weights / weights.sum()
    breaks = np.linspace(0, 1, max(24, 2 * size) + 1)
    knots = _clamped(breaks)
    count = len(knots) - 4

    # Two Gauss points a piece integrate products of second derivatives exactly.
    nodes = (breaks[:-1, None] + breaks[1] * (1 + np.array([-1, 1]) / np.sqrt(3)) / 2).ravel()
    curvature = BSpline(knots, np.eye(count), 3)(nodes, nu=2)
    roughness, modes = np.linalg.eigh(curvature.T @ curvature)
    wiggles = modes[:, 2:] / np.sqrt(roughness[2:])  # the two smallest are the straight lines

    splines = BSpline.design_matrix(position, knots, 3)
    gram = (splines.T @ splines.multiply(share[:, None])).toarray()
    identity = (knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3  # x itself, in B-splines
    lines = np.column_stack([np.ones(count), identity])
    wiggles -= lines @ np.linalg.solve(lines.T @ gram @ lines, lines.T @ gram @ wiggles)

    # A rotation keeps the penalty, and puts the variance in the first few columns.
    variance, rotation = np.linalg.eigh(wiggles.T @ gram @ wiggles)
    kept = np.flatnonzero(variance > 1e-7 * variance[-1])[::-1][: size - 2]
    wiggles = wiggles @ rotation[:, kept] / np.sqrt(variance[kept].sum())

    # An eigenvector's sign is arbitrary, and saved coefficients depend on it.
    large = np.abs(wiggles) > 0.1 * np.abs(wiggles).max(axis=0)
    signs = np.sign(wiggles[large.argmax(axis=0), np.arange(len(kept))])
    return Basis(values[0], float(np.ptp(values)), wiggles * signs, knots)


def _quantile_knots(values: Floats, weights: Floats, count: int) -> Floats:
    # The nudge keeps rounding from choosing the knot where a quantile falls between two values.
    shares = np.arange(1, count - 1) / (count - 1) - 1e-9
    inner = np.searchsorted(np.cumsum(weights) / weights.sum(), shares)
    chosen = np.unique(np.concatenate([[0], inner, [len(values) - 1]]))
    knots: Floats = (values[chosen] - values[0]) / np.ptp(values)
    return knots


def _clamped(breaks: Floats) -> Floats:
    return np.pad(breaks, 3, mode="edge")
