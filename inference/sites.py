"""Gaussian site approximations of priors that are not Normal, as in expectation propagation.

Those are a user's own, and those of smooths and groups, whose sds and correlations are unknown.
Dividing a site out of the posterior's Gaussian leaves a Gaussian likelihood, the cavity. Under it
the true prior gives a posterior in one dimension, found on a grid. That sets the next site, and in
the end gives Laplace's draws their shape.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array, issparse
from scipy.special import ndtr, softmax

from ..core.arrays import Floats
from ..core.numerics.arrow import Matrix, cholesky_root, dense, inverse_root
from ..models.coefficients.priors import (
    CoefficientPriors,
    Correlated,
    Own,
    Pooled,
    correlation_log_prior,
)
from ..models.priors.distributions import log_density, prior_quantiles
from .posterior import MANY_COEFFICIENTS, Gaussian, Posterior

type Quantiles = Callable[[Floats], Floats]

_POINTS, _PROPOSALS = 1000, 8192  # of a grid, and of importance sampling
_RANKS = (np.arange(_POINTS) + 0.5) / _POINTS
# Each set of hyperparameters that is drawn costs a factorisation, so a large model gets fewer.
_FACTORING, _FEWEST_SETS = 5e9, 40
_SETTLED = 0.1  # the change in a site's log sd, in its mean over its sd, and in Fisher's z
# Under too wide a prior, many small groups fit their own noise and the search finds no mode. So
# their sd starts small, and grows by at most this factor a round.
_FIRST_GROUP_SD, _GROWTH = 0.1, 2.5


def first_sites(priors: CoefficientPriors) -> tuple[Floats, Floats, Floats]:
    """The Gaussian prior's means, sds and correlations, before any data are seen."""
    mean, sd = np.zeros(len(priors.sd)), priors.sd.copy()
    for own in priors.own:
        low, mean[own.place], high = np.quantile(prior_quantiles(own.prior), [0.16, 0.5, 0.84])
        sd[own.place] = (high - low) / 2
    for pooled in priors.pooled:
        if pooled.prior is not None:
            sd[pooled.places] = np.median(prior_quantiles(pooled.prior)) / pooled.unit
        if pooled.block.part.group:
            sd[pooled.places] = np.minimum(sd[pooled.places], _FIRST_GROUP_SD)
    return mean, sd, np.zeros(len(priors.correlated))


def jitter_of(priors: CoefficientPriors, root: Matrix) -> Floats:
    """One sd of each of many groups' effects, given the other coefficients, with random signs."""
    signs, places = np.zeros(len(priors.sd)), priors.by_group
    signs[places] = np.random.default_rng(0).choice([-1, 1], places.shape)
    return np.asarray(root @ signs)


def updated_sites(density: Posterior, gaussian: Gaussian) -> Posterior | None:
    """Those that give each posterior its mean and, if they can, its variance. None if settled."""
    priors, mean, sd = density.priors, density.mean.copy(), density.sd.copy()
    for own in priors.own:
        precision, pull = _cavity(density, gaussian, own.place)
        values = _own_marginal(own, density, gaussian)(_RANKS)
        centre, variance = values.mean(), values.var()
        added = max(1 / variance - precision, 0.05 / variance)
        mean[own.place], sd[own.place] = (centre * (precision + added) - pull) / added, added**-0.5
    found = hyperparameter_draws(density, gaussian, _POINTS, np.random.default_rng(0)).mean(axis=0)
    for pooled, new in zip(priors.pooled, found, strict=False):
        most = _GROWTH * sd[pooled.places] if pooled.block.part.group else np.inf
        sd[pooled.places] = np.minimum(new, most)
    correlations = found[len(priors.pooled) :]
    turned = np.arctanh(correlations) - np.arctanh(density.correlations)
    changes = [np.log(sd / density.sd), (mean - density.mean) / sd, turned]
    new = replace(density, mean=mean, sd=sd, correlations=correlations)
    if density.jitter is not None:
        change = new.prior_precision - density.prior_precision
        root = gaussian.root @ _under_another_prior(gaussian, change, priors).root
        step = jitter_of(priors, root) - density.jitter
        changes.append((step / sd)[priors.by_group].std(axis=0))
        # Half way, as the sds and the jitter would otherwise overshoot each other in turn.
        new = replace(new, sd=np.sqrt(sd * density.sd), jitter=density.jitter + step / 2)
    return None if np.abs(np.concatenate(changes)).max() < _SETTLED else new


def hyperparameter_draws(
    density: Posterior, gaussian: Gaussian, count: int, rng: np.random.Generator
) -> Floats:
    """(count, hyperparameters), as in a random-effects meta-analysis of the unpooled effects."""
    priors, draws, correlations = density.priors, dict[Pooled, Floats](), []
    for couple in priors.correlated:
        *sds, correlation = _couple_draws(couple, density, gaussian, count, rng)
        draws.update(zip(couple, sds, strict=True))
        correlations.append(correlation)
    for one in (one for one in priors.pooled if one not in draws):
        quantiles = _sd_marginal(one, density, *map(np.ravel, _unpooled(density, gaussian, (one,))))
        draws[one] = quantiles((rng.permutation(count) + 0.5) / count)
    return np.reshape([*(draws[one] for one in priors.pooled), *correlations], (-1, count)).T


def true_draws(
    density: Posterior, gaussian: Gaussian, normals: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the sampled coefficients and of the hyperparameters, under the true priors."""
    priors, normals, count = density.priors, normals.copy(), len(normals)
    sets = int(np.clip(_FACTORING / len(gaussian.mean) ** 3, _FEWEST_SETS, min(count, 500)))
    chosen = hyperparameter_draws(density, gaussian, sets, rng)
    labels = rng.permutation(count) % sets
    for label, values in enumerate(chosen if priors.pooled else ()):
        sd = density.sd.copy()
        for pooled, value in zip(priors.pooled, values, strict=False):
            sd[pooled.places] = value
        change = priors.precision(sd, values[len(priors.pooled) :]) - density.prior_precision
        moved = _under_another_prior(gaussian, change, priors)
        normals[labels == label] = moved.at(normals[labels == label])
    draws = gaussian.at(normals)
    if places := [own.place for own in priors.own]:
        # Each keeps its rank and takes its true marginal. The others follow by regression.
        covariance = gaussian.root @ dense(gaussian.root[places]).T
        ranks = ndtr((draws - gaussian.mean)[:, places] / np.sqrt(np.diag(covariance[places])))
        marginals = [_own_marginal(own, density, gaussian) for own in priors.own]
        true = np.column_stack([quantiles(ranks[:, k]) for k, quantiles in enumerate(marginals)])
        draws += (true - draws[:, places]) @ np.linalg.solve(covariance[places], covariance.T)
        draws[:, places] = true
    return draws, chosen[labels]


def _under_another_prior(gaussian: Gaussian, change: Matrix, priors: CoefficientPriors) -> Gaussian:
    """In whitened coordinates, after this change in the precision of a prior centred on 0.

    Where the likelihood's own curvature is negative, a wider prior is taken only part way.
    """
    blocks = priors.by_group if issparse(gaussian.root) else priors.by_group[:0]
    moved = change @ gaussian.root
    added, pull = gaussian.root.T @ moved, gaussian.mean @ moved
    while True:
        with suppress(np.linalg.LinAlgError):
            root = inverse_root(added + eye_array(len(pull)), blocks, cholesky_root)
            return Gaussian(-root @ (pull @ root), root)
        added, pull = 0.8 * added, 0.8 * pull


def _cavity(density: Posterior, gaussian: Gaussian, place: int) -> tuple[float, float]:
    """(a, b), where a coefficient's log-likelihood is b x - a x^2 / 2 without its own site."""
    whole, prior = 1 / (gaussian.root[place] ** 2).sum(), density.sd[place] ** -2
    if whole <= prior * (1 + 1e-6):
        return 0.0, 0.0
    return float(whole - prior), float(whole * gaussian.mean[place] - prior * density.mean[place])


def _own_marginal(own: Own, density: Posterior, gaussian: Gaussian) -> Quantiles:
    a, b = _cavity(density, gaussian, own.place)
    points = prior_quantiles(own.prior)
    sd = np.sqrt((gaussian.root[own.place] ** 2).sum())
    near = gaussian.mean[own.place] + sd * np.linspace(-10, 10, _POINTS)
    wide = b / a + np.linspace(-6, 6, _POINTS) / np.sqrt(a) if a else []
    edges = np.unique(np.concatenate([points[:: len(points) // _POINTS], points[-1:], near, wide]))
    # A step that crosses the end of the support must not put draws beyond it.
    edges = edges[np.isfinite(log_density(own.prior, edges))]
    return _on_grid(edges, lambda x: log_density(own.prior, x) + x * (b - a * x / 2))


def _unpooled(
    density: Posterior, gaussian: Gaussian, sets: tuple[Pooled, ...]
) -> tuple[Floats, Floats]:
    """The effects as the cavity has them, (effects, sets), and their errors' covariance matrices.

    They are first rotated, which leaves their prior alone, so that their errors are uncorrelated:
    exactly for one set, and nearly for two. Many effects are nearly so as they are.
    """
    places = np.array([one.places for one in sets])
    roots, means = [gaussian.root[own] for own in places], gaussian.mean[places]
    if places.shape[1] <= MANY_COEFFICIENTS:
        axes = np.linalg.eigh(sum(dense(root @ root.T) for root in roots))[1]
        roots, means = [axes.T @ root for root in roots], means @ axes
    precision = np.linalg.inv(np.array([[(a * b).sum(axis=1) for a in roots] for b in roots]).T)
    prior = density.prior_precision[places[:, 0]][:, places[:, 0]].toarray()
    values, vectors = np.linalg.eigh(precision - prior)
    least = 1e-6 * prior.max()  # less information than this is none
    pull = np.einsum("eak,eab,be->ek", vectors, precision, means) * (values > least)
    values = np.maximum(values, least)
    estimates = np.einsum("eak,ek->ea", vectors, pull / values)
    return estimates, vectors / values[:, None] @ vectors.swapaxes(1, 2)


def _sd_marginal(pooled: Pooled, density: Posterior, estimates: Floats, noise: Floats) -> Quantiles:
    def log_posterior(sd: Floats) -> Floats:
        variances = noise + sd[:, None] ** 2
        deviance = (estimates**2 / variances + np.log(variances)).sum(axis=1)
        return np.asarray(pooled.log_prior(sd) - deviance / 2)

    edges = density.sd[pooled.places[0]] * np.geomspace(1e-3, 50, 2 * _POINTS)
    if pooled.prior is not None:
        edges = np.union1d(edges, prior_quantiles(pooled.prior)[::8] / pooled.unit)
        edges = edges[np.isfinite(pooled.log_prior(edges))]
    return _on_grid(edges, log_posterior)


def _couple_draws(
    couple: Correlated, density: Posterior, gaussian: Gaussian, count: int, rng: np.random.Generator
) -> Floats:
    """Both sds and the correlation, by importance resampling from each sd's own posterior."""
    estimates, noise = _unpooled(density, gaussian, couple)
    first, second = (
        _sd_marginal(one, density, estimates[:, k], noise[:, k, k])(rng.random((_PROPOSALS, 1)))
        for k, one in enumerate(couple)
    )
    (x, y), r = estimates.T, np.tanh(rng.uniform(-4, 4, (_PROPOSALS, 1)))
    logs = (correlation_log_prior(r) + np.log1p(-(r**2)))[:, 0]
    for at in np.array_split(np.arange(_PROPOSALS), 1 + len(x) // 8):  # in pieces, for memory
        x_variance, y_variance = first[at] ** 2 + noise[:, 0, 0], second[at] ** 2 + noise[:, 1, 1]
        slope = (r[at] * first[at] * second[at] + noise[:, 0, 1]) / x_variance
        left = y_variance - slope**2 * x_variance
        deviance = (y - slope * x) ** 2 / left - y**2 / y_variance + np.log(left / y_variance)
        logs[at] -= deviance.sum(axis=1) / 2
    return np.hstack([first, second, r])[rng.choice(_PROPOSALS, count, p=softmax(logs))].T


def _on_grid(edges: Floats, log_posterior: Callable[[Floats], Floats]) -> Quantiles:
    masses = softmax(log_posterior((edges[1:] + edges[:-1]) / 2) + np.log(np.diff(edges)))
    return lambda p: np.asarray(np.interp(p, np.append(0, np.cumsum(masses)), edges))
