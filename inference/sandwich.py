"""Godambe's sandwich covariance, for pairs in clusters.

The sum of pairs' log-likelihoods is no likelihood where pairs share a cluster, so its curvature H
is no precision. The covariance is H^-1 J H^-1, where J is the variance of the clusters' scores, and
the priors' precision is added to both.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.compiled.fast import scores
from ..models.rows import Rows
from ..models.subsets import take
from .directions import Fitted

_CHUNK = 50_000


class Sandwich(NamedTuple):
    root: Floats  # of the covariance, in the whitened coordinates of the mode's Gaussian
    freedom: float  # Satterthwaite's, as J is itself an estimate
    # How much the clusters multiply the variance of the scores on average, as in Rao and Scott's
    # correction of a likelihood ratio; and the most that they multiply any posterior variance.
    mean_design_effect: float
    largest_design_effect: float


def sandwich(fitted: Fitted, direction: int, pairs: Pairs) -> Sandwich:
    assert pairs.clusters is not None
    mode, labels = fitted.modes[direction], np.unique(pairs.clusters, return_inverse=True)[1]
    root, squares = mode.gaussian.root, 0.0
    totals = np.zeros((labels.max() + 1, len(root)))
    for rows in np.array_split(np.arange(len(labels)), -(-len(labels) // _CHUNK)):
        own = Rows.of(fitted.specification, direction, take(pairs, rows, pairs.weights[rows]))
        whitened = scores(own, mode.rule, mode.point, range(len(root))) @ root
        np.add.at(totals, labels[rows], whitened * own.weights[:, None])
        squares += float(own.weights @ (whitened**2).sum(axis=1))
    totals -= totals.mean(axis=0)
    sizes = (totals**2).sum(axis=1)
    # The estimate leans toward a cluster by its share of the information, which shrinks its score.
    totals /= (1 - np.minimum(sizes / sizes.sum(), 0.5))[:, None]
    variances, axes = np.linalg.eigh(
        totals.T @ totals + root.T @ mode.density.prior_precision @ root
    )
    return Sandwich(
        root=axes * np.sqrt(np.maximum(variances, 0)) @ axes.T,
        freedom=max(sizes.sum() ** 2 / (sizes**2).sum() - 1, 5),
        mean_design_effect=float((totals**2).sum() / squares),
        largest_design_effect=float(variances.max()),
    )
