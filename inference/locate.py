"""Find one direction's posterior: its mode, its quadrature rule and its smoothing.

Every method starts here. At large n all but the last few steps work on a subsample.
"""

from typing import NamedTuple

import numpy as np

from ..data.arrays import Floats
from ..data.pairs import Pairs
from ..models.rows import Rows, thinned
from ..models.specification import Specification
from .density import Posterior
from .mode import Gaussian, curvature, find_mode

_SUBSAMPLE = 20_000
_NODES = (8, 16, 32, 64, 128)
_FLAT = 1e4  # a prior sd that moves no log-likelihood by 1e-6, and keeps curvature positive


class Located(NamedTuple):
    density: Posterior
    gaussian: Gaussian
    prior_sd: Floats
    nodes: int
    converged: bool


def locate(
    specification: Specification,
    direction: int,
    pairs: Pairs,
    rng: np.random.Generator,
    maximum_likelihood: bool = False,
) -> Located:
    """The mode of the posterior, or with `maximum_likelihood` of the likelihood."""
    sample = thinned(pairs, _SUBSAMPLE, rng)
    prior_sd = specification.prior_sd(direction)
    rows = Rows.of(specification, direction, sample, _NODES[0])
    density = Posterior(rows, prior_sd)
    start = Gaussian(np.zeros(len(prior_sd)), np.diag(prior_sd) / np.sqrt(sample.n))
    gaussian, converged = find_mode(density, curvature(density, start, prior_sd), prior_sd)

    # Strong dependence makes the integrand sharp. Double the rule until the mode stays put.
    nodes = _NODES[0]
    for more in _NODES[1:]:
        finer = Rows.of(specification, direction, sample, more)
        change = Posterior(finer, prior_sd)(gaussian.mean)[1] - density(gaussian.mean)[1]
        if np.linalg.norm(change @ gaussian.root) < 0.5:
            break
        nodes, rows, density = more, finer, Posterior(finer, prior_sd)
        gaussian, converged = find_mode(density, gaussian, prior_sd)

    if smooths := specification.smooths(direction):
        expected = prior_sd
        for _ in range(4):
            prior_sd = _smoothed(prior_sd, expected, smooths, gaussian)
            density = Posterior(rows, prior_sd)
            gaussian, converged = find_mode(density, gaussian, prior_sd)

    if maximum_likelihood:
        prior_sd = np.where(specification.penalised(direction), prior_sd, _FLAT)
    if sample is not pairs:
        rows = Rows.of(specification, direction, pairs, nodes)
        gaussian = Gaussian(gaussian.mean, gaussian.root * np.sqrt(sample.n / pairs.n))
    if sample is not pairs or maximum_likelihood:
        density = Posterior(rows, prior_sd)
        tolerance = 1e-3 if sample is pairs else 0.05
        gaussian, converged = find_mode(density, gaussian, prior_sd, tolerance)
    return Located(density, gaussian, prior_sd, nodes, converged)


def _smoothed(
    prior_sd: Floats, expected: Floats, smooths: list[list[int]], gaussian: Gaussian
) -> Floats:
    """MacKay's update of each smooth's variance, with its prior worth two observations."""
    result, variance = prior_sd.copy(), (gaussian.root**2).sum(axis=1)
    for columns in smooths:
        freedom = np.clip(1 - variance[columns] / prior_sd[columns] ** 2, 0, 1).sum()
        squares = (gaussian.mean[columns] ** 2).sum() + 2 * expected[columns[0]] ** 2
        result[columns] = np.sqrt(squares / (freedom + 2))
    return result
