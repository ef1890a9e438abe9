"""Draws that allow for clusters.

The sum of pairs' log-likelihoods is no likelihood where pairs share a cluster, so its curvature H
is no precision. The covariance is H^-1 J H^-1, where J is the variance of the clusters' scores, and
the priors' precision is added to both.
"""

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.compiled.fast import scores
from ..models.rows import Rows, Rule
from ..models.specification import Specification
from ..models.subsets import take
from .mode import Gaussian

_CHUNK = 50_000


def cluster_scores(
    specification: Specification, direction: int, pairs: Pairs, rule: Rule, point: Floats
) -> Floats:
    """(clusters, coefficients)."""
    assert pairs.clusters is not None
    labels = np.unique(pairs.clusters, return_inverse=True)[1]
    result = np.zeros((labels.max() + 1, len(point)))
    for rows in np.array_split(np.arange(len(labels)), -(-len(labels) // _CHUNK)):
        own = Rows.of(specification, direction, take(pairs, rows, pairs.weights[rows]))
        np.add.at(
            result, labels[rows], scores(own, rule, point, range(len(point))) * own.weights[:, None]
        )
    return result


def sandwich_draws(
    gaussian: Gaussian, prior_sd: Floats, by_cluster: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The draws, and the most that clusters multiply any variance by.

    J is itself uncertain, as a sample variance is, so the draws are Student's t.
    """
    whitened = (by_cluster - by_cluster.mean(axis=0)) @ gaussian.root
    sizes = (whitened**2).sum(axis=1)
    # The estimate leans toward a cluster by its share of the information, which shrinks its score.
    whitened /= (1 - np.minimum(sizes / sizes.sum(), 0.5))[:, None]
    prior = gaussian.root / prior_sd[:, None]
    variances, axes = np.linalg.eigh(whitened.T @ whitened + prior.T @ prior)
    freedom = max(sizes.sum() ** 2 / (sizes**2).sum() - 1, 5)  # Satterthwaite's
    normals = rng.normal(size=(count, len(prior_sd))) / np.sqrt(
        rng.chisquare(freedom, (count, 1)) / freedom
    )
    return gaussian.at(normals @ (axes * np.sqrt(np.maximum(variances, 0)) @ axes.T)), float(
        variances.max()
    )
