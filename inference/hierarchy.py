"""The exact posterior for NUTS, with every prior as it is.

Each sd is sampled by its log, or on PyMC's scale for a prior of the user's. A pooled coefficient
is scaled by about the width that it has given its sd: the sd itself where that is small, and a
constant where the data say more. That takes out the funnel at either end.
"""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.jit import compiled
from ..models.coefficients.priors import FREEDOM
from ..models.priors.distributions import unconstrained
from .density import Posterior
from .mode import Gaussian


class Hierarchy:
    """A density over the sampled coefficients, so rescaled, and then the sds."""

    def __init__(self, density: Posterior, gaussian: Gaussian, draws: Floats, sds: Floats) -> None:
        """`draws` and `sds` are Laplace's, which tell where the posterior lies."""
        self.density, size, priors = density, len(density.sd), density.priors
        owners = np.zeros(size)
        for at, pooled in enumerate(priors.pooled, size):
            owners[pooled.places] = at
        shares = np.clip((gaussian.root**2).sum(axis=1) / density.sd**2, 0, 1)
        # For each coefficient: the place of its sd or 0, the prior's share of its precision, the
        # stand-in's sd, and the precision of a fixed prior.
        self.links = np.array([owners, shares, density.sd, priors.fixed / priors.sd**2])
        self.scales = np.array([pooled.scale for pooled in priors.pooled], dtype=float)

        given = {own.place: (own.prior, 1.0) for own in priors.own}
        given |= {size + k: (p.prior, p.unit) for k, p in enumerate(priors.pooled) if p.prior}
        self._given = np.array(list(given), dtype=np.intp)
        self._units = np.array([unit for _, unit in given.values()])
        self._plain = np.setdiff1d(np.arange(size, size + len(self.scales)), self._given)
        self.own = unconstrained([prior for prior, _ in given.values()]) if given else None

        points = np.hstack([draws, sds])
        points[:, self._plain] = np.log(points[:, self._plain])
        if self.own:
            points[:, self._given] = self.own.forward(points[:, self._given] * self._units)
        mean, root = np.append(gaussian.mean, np.zeros(len(self.scales))), np.eye(points.shape[1])
        root[:size, :size] = gaussian.root
        for at in (*self._given, *self._plain):
            low, mean[at], high = np.quantile(points[:, at], [0.16, 0.5, 0.84])
            root[at] *= (high - low) / 2 / np.linalg.norm(root[at])
        self.gaussian = Gaussian(mean, root)

    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        values, slopes, total, gradient = self._constrained(point)
        coefficients = rescaled_coefficients(values, self.links)
        value, inner = self.density.log_likelihood(coefficients)
        inner = np.append(inner, np.zeros(len(self.scales)))
        total += value + add_normal_priors(values, coefficients, self.links, inner)
        return float(total), gradient + inner * slopes

    def draws(self, points: Floats) -> tuple[Floats, Floats]:
        """The sampled coefficients and the standardised sds at points (..., size)."""
        values = np.apply_along_axis(lambda point: self._constrained(point)[0], -1, points)
        coefficients = np.apply_along_axis(rescaled_coefficients, -1, values, self.links)
        return coefficients, values[..., self.links.shape[1] :]

    def _constrained(self, point: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The values, their slopes, and the log density of the priors that are not Normal."""
        values, slopes, gradient = point.copy(), np.ones(len(point)), np.zeros(len(point))
        total = 0.0
        for at in self._plain:
            values[at] = slopes[at] = np.exp(point[at])
            density, gradient[at] = half_t(values[at], self.scales[at - self.links.shape[1]])
            total += density
        if self.own:
            own, slope, density, gradient[self._given] = self.own.at(point[self._given])
            values[self._given], slopes[self._given] = own / self._units, slope / self._units
            total += density
        return values, slopes, total, gradient


@compiled
def half_t(sd: float, scale: float) -> tuple[float, float]:
    """The default prior as a density of log sd, and its slope in that."""
    square = (sd / scale) ** 2 / FREEDOM
    density = np.log(sd) - (FREEDOM + 1) / 2 * np.log1p(square)
    return density, 1 - (FREEDOM + 1) * square / (1 + square)


@compiled
def _width(sd: float, links: Floats, k: int) -> float:
    """Of coefficient k under this sd, over that under the stand-in."""
    return 1 / math.sqrt(links[1, k] * (links[2, k] / sd) ** 2 + 1 - links[1, k])


@compiled
def rescaled_coefficients(values: Floats, links: Floats) -> Floats:
    result = np.empty(links.shape[1])
    for k in range(len(result)):
        owner = int(links[0, k])
        result[k] = values[k] * (_width(values[owner], links, k) if owner else 1.0)
    return result


@compiled
def add_normal_priors(values: Floats, coefficients: Floats, links: Floats, slopes: Floats) -> float:
    """Their log density. `slopes` goes from the likelihood's to the whole's, and to the values."""
    total = 0.0
    for k in range(len(coefficients)):
        own, owner = coefficients[k], int(links[0, k])
        total -= links[3, k] * own * own / 2
        slopes[k] -= links[3, k] * own
        if owner:
            sd = values[owner]
            z, width = own / sd, _width(sd, links, k)
            power = links[1, k] * (width * links[2, k] / sd) ** 2  # d log(width) / d log(sd)
            total += np.log(width / sd) - z * z / 2
            slopes[k] -= z / sd
            slopes[owner] += (slopes[k] * own * power + z * z + power - 1) / sd
            slopes[k] *= width
    return total
