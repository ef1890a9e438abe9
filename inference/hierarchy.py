"""The exact posterior for NUTS, with every prior as it is.

Each sd is sampled by its log, each correlation by Fisher's z, and whatever has a prior of the
user's on PyMC's scale. A pooled coefficient is scaled by about the width that it has given its sd:
the sd itself where that is small, and a constant where the data say more. This is the partially
non-centred form (Papaspiliopoulos, Roberts and Skold, 2007), which has no funnel at either end.
"""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.jit import compiled
from ..core.numerics.arrow import dense
from ..models.coefficients.priors import FREEDOM, LKJ_SHAPE
from ..models.priors.distributions import unconstrained
from .posterior import Gaussian, Posterior
from .sites import true_draws

# The rows of `links`. For each coefficient: the place of its log sd or 0, the prior's share of its
# precision, its site's sd, the precision of a fixed prior, and the places of its correlation or 0
# and of the effect that it is correlated with.
_SD, _SHARE, _SITE, _PRECISION, _CORRELATION, _OTHER = range(6)


class Hierarchy:
    """A density over the sampled coefficients, so rescaled, and then the hyperparameters."""

    def __init__(self, density: Posterior, gaussian: Gaussian, rng: np.random.Generator) -> None:
        self.density, size, priors = density, len(density.sd), density.priors
        self.links, self._end = np.zeros((6, size)), size + len(priors.pooled)
        self.links[_SHARE] = np.clip((gaussian.root**2).sum(axis=1) / density.sd**2, 0, 1)
        self.links[_SITE], self.links[_PRECISION] = density.sd, priors.fixed / priors.sd**2
        for at, pooled in enumerate(priors.pooled, size):
            self.links[_SD, pooled.places] = at
        for at, (first, second) in enumerate(priors.correlated, self._end):
            self.links[_CORRELATION, second.places] = at
            self.links[_OTHER, second.places] = first.places
        self.scales = np.array([0.0 if p.prior else p.scale for p in priors.pooled])

        given = {own.place: (own.prior, 1.0) for own in priors.own}
        given |= {size + k: (p.prior, p.unit) for k, p in enumerate(priors.pooled) if p.prior}
        self._given = np.array(list(given), dtype=np.intp)
        self._units = np.array([unit for _, unit in given.values()])
        self.own = unconstrained(*(prior for prior, _ in given.values())) if given else None

        # Laplace's draws tell where the posterior lies on these scales.
        draws = np.hstack(true_draws(density, gaussian, rng.normal(size=(500, size)), rng))
        coefficients, sds, correlations = np.split(draws, [size, self._end], axis=1)
        points = np.hstack([coefficients, np.log(sds), np.arctanh(correlations)])
        if self.own:
            points[:, self._given] = self.own.forward(draws[:, self._given] * self._units)
        mean, root = np.zeros(points.shape[1]), np.eye(points.shape[1])
        mean[:size], root[:size, :size] = gaussian.mean, dense(gaussian.root)
        for at in {*given, *range(size, len(mean))}:
            low, mean[at], high = np.quantile(points[:, at], [0.16, 0.5, 0.84])
            root[at] *= (high - low) / 2 / np.linalg.norm(root[at])
        self.gaussian = Gaussian(mean, root)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        values, slopes, total, gradient = self._with_own_priors(point)
        coefficients, inner = rescaled_coefficients(values, self.links), np.zeros(len(point))
        value, inner[: len(coefficients)] = self.density.log_likelihood(coefficients)
        total += value + add_priors(values, coefficients, self.links, self.scales, inner)
        return float(total), gradient + inner * slopes

    def draws(self, points: Floats) -> tuple[Floats, Floats]:
        """The sampled coefficients and the hyperparameters at points (..., size)."""
        values = np.apply_along_axis(lambda point: self._with_own_priors(point)[0], -1, points)
        _, log_sds, fisher = np.split(values, [self.links.shape[1], self._end], axis=-1)
        coefficients = np.apply_along_axis(rescaled_coefficients, -1, values, self.links)
        return coefficients, np.concatenate([np.exp(log_sds), np.tanh(fisher)], -1)

    def _with_own_priors(self, point: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The values, their derivatives, and the log density of the user's priors with its own."""
        values, slopes, gradient, total = point.copy(), np.ones(len(point)), 0 * point, 0.0
        if self.own:
            own, slope, total, gradient[self._given] = self.own.at(point[self._given])
            is_sd = self._given >= self.links.shape[1]
            values[self._given] = np.log(own / self._units, out=own.copy(), where=is_sd)
            slopes[self._given] = slope / np.where(is_sd, own, 1)
        return values, slopes, total, gradient


@compiled
def _width(values: Floats, links: Floats, k: int) -> float:
    """Of coefficient k under its sd, over that under its site."""
    if not links[_SD, k]:
        return 1.0
    ratio = links[_SITE, k] / np.exp(values[int(links[_SD, k])])
    return 1 / math.sqrt(links[_SHARE, k] * ratio**2 + 1 - links[_SHARE, k])


@compiled
def rescaled_coefficients(values: Floats, links: Floats) -> Floats:
    result = np.empty(links.shape[1])
    for k in range(len(result)):
        result[k] = values[k] * _width(values, links, k)
    return result


@compiled
def add_priors(
    values: Floats, coefficients: Floats, links: Floats, scales: Floats, gradient: Floats
) -> float:
    """The default priors' log density. `gradient` goes from the likelihood's to the whole's."""
    total, size = 0.0, len(coefficients)
    for k in range(size, size + len(scales)):  # half-t, as a density of the log
        if scales[k - size]:
            square = (np.exp(values[k]) / scales[k - size]) ** 2 / FREEDOM
            total += values[k] - (FREEDOM + 1) / 2 * np.log1p(square)
            gradient[k] += 1 - (FREEDOM + 1) * square / (1 + square)
    for k in range(size + len(scales), len(values)):  # LKJ, as a density of Fisher's z
        total -= 2 * LKJ_SHAPE * np.log(np.cosh(values[k]))
        gradient[k] -= 2 * LKJ_SHAPE * np.tanh(values[k])
    for k in range(size):  # a bivariate Normal, over its two margins
        j, at = int(links[_OTHER, k]), int(links[_CORRELATION, k])
        if not at:
            continue
        of_j, of_k = int(links[_SD, j]), int(links[_SD, k])
        cosh, sinh = np.cosh(values[at]), np.sinh(values[at])
        a, b = coefficients[j] / np.exp(values[of_j]), coefficients[k] / np.exp(values[of_k])
        residual = b * cosh - a * sinh
        total += np.log(cosh) + (b * b - residual * residual) / 2
        gradient[at] += sinh / cosh - residual * (b * sinh - a * cosh)
        gradient[j] += residual * sinh / np.exp(values[of_j])
        gradient[k] += (b - residual * cosh) / np.exp(values[of_k])
        gradient[of_j] -= residual * sinh * a
        gradient[of_k] -= (b - residual * cosh) * b
    for k in range(size):
        own, at = coefficients[k], int(links[_SD, k])
        total -= links[_PRECISION, k] * own * own / 2
        gradient[k] -= links[_PRECISION, k] * own
        if at:
            sd, width = np.exp(values[at]), _width(values, links, k)
            power = links[_SHARE, k] * (width * links[_SITE, k] / sd) ** 2  # d log width / d log sd
            total += np.log(width / sd) - (own / sd) ** 2 / 2
            gradient[k] -= own / sd**2
            gradient[at] += gradient[k] * own * power + (own / sd) ** 2 + power - 1
            gradient[k] *= width
    return total
