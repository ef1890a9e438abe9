"""The exact posterior for NUTS, where some priors are not Normal.

Each sd is sampled by its log, or on PyMC's scale for a prior of the user's. A pooled coefficient
is scaled by a power of its sd: 1 where the data say nothing of it, and 0 where they say all. That
takes out the funnel at either end.
"""

import numpy as np

from ..core.arrays import Floats
from ..models.coefficients.priors import FREEDOM
from ..models.priors.distributions import unconstrained
from .density import Posterior
from .mode import Gaussian


class Hierarchy:
    """A density over the sampled coefficients, so rescaled, and then the sds."""

    def __init__(self, density: Posterior, gaussian: Gaussian, draws: Floats, sds: Floats) -> None:
        """`draws` and `sds` are Laplace's, which tell where the posterior lies."""
        self._density, self._size, priors = density, len(density.sd), density.priors
        self._pooled, size = priors.pooled, self._size
        self._powers = np.clip((gaussian.root**2).sum(axis=1) / density.sd**2, 0, 1)
        self._precision = priors.fixed / priors.sd**2

        given = {own.place: (own.prior, 1.0) for own in priors.own}
        given |= {size + k: (p.prior, p.unit) for k, p in enumerate(self._pooled) if p.prior}
        self._given = np.array(list(given), dtype=np.intp)
        self._units = np.array([unit for _, unit in given.values()])
        self._plain = np.setdiff1d(np.arange(size, size + len(self._pooled)), self._given)
        self._scales = np.array([self._pooled[at - size].scale for at in self._plain])
        self._own = unconstrained([prior for prior, _ in given.values()]) if given else None

        points = np.hstack([draws, sds])
        points[:, self._plain] = np.log(points[:, self._plain])
        if self._own:
            points[:, self._given] = self._own.forward(points[:, self._given] * self._units)
        mean, root = np.append(gaussian.mean, np.zeros(len(self._pooled))), np.eye(points.shape[1])
        root[:size, :size] = gaussian.root
        for at in (*self._given, *self._plain):
            low, mean[at], high = np.quantile(points[:, at], [0.16, 0.5, 0.84])
            root[at] *= (high - low) / 2 / np.linalg.norm(root[at])
        self.gaussian = Gaussian(mean, root)

    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        values, slopes, total, gradient = self._constrained(point)
        coefficients = self._coefficients(values)
        value, inner = self._density.log_likelihood(coefficients)
        total += value - float(self._precision @ coefficients**2) / 2
        inner = np.append(inner - self._precision * coefficients, np.zeros(len(self._pooled)))
        for at, pooled in enumerate(self._pooled, self._size):
            sd, own, powers = values[at], coefficients[pooled.places], self._powers[pooled.places]
            ratio, z = sd / self._density.sd[pooled.places[0]], own / sd
            total += float((powers - 1).sum() * np.log(sd) - z @ z / 2)
            whole = inner[pooled.places] - z / sd
            inner[at] = ((whole * own) @ powers + z @ z + (powers - 1).sum()) / sd
            inner[pooled.places] = whole * ratio**powers
        return float(total), gradient + inner * slopes

    def draws(self, points: Floats) -> tuple[Floats, Floats]:
        """The sampled coefficients and the standardised sds at points (..., size)."""
        values = np.apply_along_axis(lambda point: self._constrained(point)[0], -1, points)
        return np.apply_along_axis(self._coefficients, -1, values), values[..., self._size :]

    def _constrained(self, point: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The values, their slopes, and the log density of the priors that are not Normal."""
        values, slopes, gradient = point.copy(), np.ones(len(point)), np.zeros(len(point))
        values[self._plain] = slopes[self._plain] = np.exp(point[self._plain])
        squares = (values[self._plain] / self._scales) ** 2 / FREEDOM
        total = (point[self._plain] - (FREEDOM + 1) / 2 * np.log1p(squares)).sum()
        gradient[self._plain] = 1 - (FREEDOM + 1) * squares / (1 + squares)
        if self._own:
            own, slope, density, gradient[self._given] = self._own.at(point[self._given])
            values[self._given], slopes[self._given] = own / self._units, slope / self._units
            total += density
        return values, slopes, total, gradient

    def _coefficients(self, values: Floats) -> Floats:
        result = values[: self._size].copy()
        for sd, pooled in zip(values[self._size :], self._pooled, strict=True):
            ratio = sd / self._density.sd[pooled.places[0]]
            result[pooled.places] *= ratio ** self._powers[pooled.places]
        return result
