"""Priors that are not Normal: a user's own, and those on the sd of a smooth or a group.

The mode is found under Normal stand-ins. Dividing one out of the Gaussian leaves a Gaussian
likelihood, under which the true prior gives a posterior in one dimension, found on a grid. That
sets the next stand-in, and in the end gives Laplace's draws their shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.special import ndtr

from ..core.arrays import Floats
from ..models.coefficients.priors import FREEDOM, CoefficientPriors, Own, Pooled
from ..models.priors.distributions import log_density, prior_quantiles
from .density import Posterior
from .mode import Gaussian

_POINTS = 1000
# Under too wide a prior, many small groups fit their own noise and the search finds no mode. So
# their sd starts small, and grows by at most this factor a round.
_FIRST_GROUP_SD, _GROWTH = 0.1, 2.5


class Marginal(NamedTuple):
    """A posterior in one dimension, as the masses between rising edges."""

    edges: Floats
    masses: Floats

    @classmethod
    def of(cls, edges: Floats, log_density: Callable[[Floats], Floats]) -> "Marginal":
        logs = log_density((edges[1:] + edges[:-1]) / 2) + np.log(np.diff(edges))
        masses = np.exp(logs - logs.max())
        return cls(edges, masses / masses.sum())

    def quantile(self, p: Floats) -> Floats:
        return np.asarray(np.interp(p, np.append(0, np.cumsum(self.masses)), self.edges))

    def moments(self) -> tuple[float, float]:
        """The mean and variance, without the far tails, in which a heavy prior has neither."""
        values = self.quantile(ndtr(np.linspace(-3.2, 3.2, 129)))
        weights = np.exp(-(np.linspace(-3.2, 3.2, 129) ** 2) / 2)
        mean = np.average(values, weights=weights)
        return float(mean), float(np.average((values - mean) ** 2, weights=weights))


def sd_log_prior(pooled: Pooled, sd: Floats) -> Floats:
    """Of a standardised sd."""
    if pooled.prior is not None:
        return log_density(pooled.prior, sd * pooled.unit) + float(np.log(pooled.unit))
    constant = np.log(4 / (np.pi * np.sqrt(FREEDOM) * pooled.scale))  # for 3 degrees of freedom
    return np.asarray(constant - (FREEDOM + 1) / 2 * np.log1p((sd / pooled.scale) ** 2 / FREEDOM))


def first_stand_ins(priors: CoefficientPriors) -> tuple[Floats, Floats]:
    mean, sd = np.zeros(len(priors.sd)), priors.sd.copy()
    for own in priors.own:
        low, mean[own.place], high = np.quantile(prior_quantiles(own.prior), [0.16, 0.5, 0.84])
        sd[own.place] = (high - low) / 2
    for pooled in priors.pooled:
        if pooled.prior is not None:
            sd[pooled.places] = np.median(prior_quantiles(pooled.prior)) / pooled.unit
        if pooled.block.part.group:
            sd[pooled.places] = np.minimum(sd[pooled.places], _FIRST_GROUP_SD)
    return mean, sd


def better_stand_ins(density: Posterior, gaussian: Gaussian) -> tuple[Floats, Floats]:
    """Those that give each posterior its mean and, as far as a Normal can, its variance."""
    mean, sd = density.mean.copy(), density.sd.copy()
    for own in density.priors.own:
        precision, pull = _likelihood(density, gaussian, own.place)
        centre, variance = _own_marginal(own, density, gaussian).moments()
        added = max(1 / variance - precision, 0.05 / variance)
        mean[own.place], sd[own.place] = (centre * (precision + added) - pull) / added, added**-0.5
    for pooled in density.priors.pooled:
        most = _GROWTH * sd[pooled.places] if pooled.block.part.group else np.inf
        sd[pooled.places] = np.minimum(_sd_marginal(pooled, density, gaussian).moments()[0], most)
    return mean, sd


def true_draws(
    density: Posterior, gaussian: Gaussian, normals: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the sampled coefficients, and of each standardised sd, under the true priors."""
    priors, count = density.priors, len(normals)
    draws, sds = gaussian.at(normals), np.empty((count, len(priors.pooled)))
    if priors.pooled:
        # Each set of sds costs a factorisation, so a large model gets fewer.
        sets = int(np.clip(5e9 / len(gaussian.mean) ** 3, 8, min(count, 500)))
        chosen = np.column_stack(
            [
                _sd_marginal(pooled, density, gaussian).quantile(
                    (rng.permutation(sets) + 0.5) / sets
                )
                for pooled in priors.pooled
            ]
        )
        shrunk = np.concatenate([pooled.places for pooled in priors.pooled])
        sizes, labels = [len(p.places) for p in priors.pooled], rng.permutation(count) % sets
        root, centre = gaussian.root[shrunk], gaussian.mean[shrunk]
        for label, own_sds in enumerate(chosen):  # in whitened coordinates, which stay well scaled
            factor, change = _factor(root, own_sds.repeat(sizes) ** -2 - density.sd[shrunk] ** -2)
            shift = cho_solve((factor, False), -(change * centre) @ root, check_finite=False)
            noise = solve_triangular(factor, normals[labels == label].T, check_finite=False)
            draws[labels == label], sds[labels == label] = gaussian.at(shift + noise.T), own_sds
    if places := [own.place for own in priors.own]:
        # Each keeps its rank and takes its true marginal. The others follow by regression.
        covariance = gaussian.root @ gaussian.root[places].T
        ranks = ndtr(
            (draws[:, places] - gaussian.mean[places]) / np.sqrt(np.diag(covariance[places]))
        )
        true = np.column_stack(
            [
                _own_marginal(own, density, gaussian).quantile(p)
                for own, p in zip(priors.own, ranks.T, strict=True)
            ]
        )
        draws += (true - draws[:, places]) @ np.linalg.solve(covariance[places], covariance.T)
        draws[:, places] = true
    return draws, sds


def log_priors(priors: CoefficientPriors, sampled: Floats, sds: Floats) -> Floats:
    """(..., 2): the whole log prior, and that of the dependence without what is pooled."""

    def normal(values: Floats, sd: Floats) -> Floats:
        return np.asarray(-((values / sd) ** 2) / 2 - np.log(sd * (2 * np.pi) ** 0.5))

    terms = normal(sampled, priors.sd) * priors.fixed
    for own in priors.own:
        terms[..., own.place] = log_density(own.prior, sampled[..., own.place])
    places = [b.places.ravel() for b in priors.blocks if b.part.design == "dependence"]
    if not places:  # the paper's model: its slopes are the last terms of two regressions
        places = [b.places[:, -1] for b in priors.blocks if b.part.conditional and b.part.design]
    whole, dependence = terms.sum(axis=-1), terms[..., np.concatenate(places)].sum(axis=-1)
    for pooled, sd in zip(priors.pooled, np.moveaxis(sds, -1, 0), strict=True):
        own_prior = sd_log_prior(pooled, sd)
        whole += own_prior + normal(sampled[..., pooled.places], sd[..., None]).sum(axis=-1)
        dependence += own_prior * (pooled.block.part.design == "dependence")
    return np.stack([whole, dependence], axis=-1)


def _factor(root: Floats, change: Floats) -> tuple[Floats, Floats]:
    """Of the whitened precision after this change in the priors', and the change that was made.

    Where the likelihood's own curvature is negative, a wider prior is taken only part way.
    """
    while True:
        try:
            precision = np.eye(root.shape[1]) + root.T @ (change[:, None] * root)
            return cholesky(precision, check_finite=False), change
        except np.linalg.LinAlgError:
            if change.min() > -1e-9:
                raise
            change = np.maximum(change, 0.8 * change)


def _likelihood(density: Posterior, gaussian: Gaussian, place: int) -> tuple[float, float]:
    """(a, b), where a coefficient's log-likelihood is b x - a x^2 / 2 without its own stand-in."""
    whole, prior = 1 / (gaussian.root[place] ** 2).sum(), density.sd[place] ** -2
    if whole <= prior * (1 + 1e-6):
        return 0.0, 0.0
    return float(whole - prior), float(whole * gaussian.mean[place] - prior * density.mean[place])


def _own_marginal(own: Own, density: Posterior, gaussian: Gaussian) -> Marginal:
    a, b = _likelihood(density, gaussian, own.place)
    points = prior_quantiles(own.prior)
    near = gaussian.mean[own.place] + np.linalg.norm(gaussian.root[own.place]) * np.linspace(
        -10, 10, _POINTS
    )
    wide = b / a + np.linspace(-6, 6, _POINTS) / np.sqrt(a) if a else []
    edges = np.unique(np.concatenate([points[:: len(points) // _POINTS], points[-1:], near, wide]))
    # A step that crosses the end of the support must not put draws beyond it.
    edges = edges[np.isfinite(log_density(own.prior, edges))]
    return Marginal.of(edges, lambda x: log_density(own.prior, x) + x * (b - a * x / 2))


def _sd_marginal(pooled: Pooled, density: Posterior, gaussian: Gaussian) -> Marginal:
    root, now = gaussian.root[pooled.places], density.sd[pooled.places[0]]
    variances, axes = np.linalg.eigh(root @ root.T)
    a = np.maximum(1 / variances - now**-2, 0)
    b = gaussian.mean[pooled.places] @ axes / variances * (a > 0)

    def log_posterior(sd: Floats) -> Floats:
        square = sd[:, None] ** 2
        marginal = (b**2 * square / (1 + a * square) - np.log1p(a * square)).sum(axis=1) / 2
        return np.asarray(marginal + sd_log_prior(pooled, sd))

    edges = now * np.geomspace(1e-3, 50, 2 * _POINTS)
    if pooled.prior is not None:
        edges = np.union1d(edges, prior_quantiles(pooled.prior)[::8] / pooled.unit)
        edges = edges[np.isfinite(sd_log_prior(pooled, edges))]
    return Marginal.of(edges, log_posterior)
