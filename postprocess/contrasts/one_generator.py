"""Whether one generator could serve every two of several times.

Each two have a posterior of their own, but they come from the same rows. Each row's influence on
each estimate gives their correlations, and so a joint Gaussian for the differences.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...models.coefficients.priors import default_sd
from ...models.compiled.fast import scores
from ...models.rows import Rows
from ..analysis import Analysis
from ..summary import tail_probability
from .differences import shape_coordinates

_DRAWS = 4000


def influences(analysis: Analysis, values: Floats) -> Floats:
    """(rows, levels, 3): from the draws of tau and the two coordinates of shape, in each level.

    A row moves a posterior mean by the covariance of the quantity with its log-likelihood.
    """
    specification, estimate = analysis.state.regressions("this verdict")
    pairs = analysis.state.pairs
    result = np.zeros((len(pairs.weights), values[0].size))
    for direction, draws in enumerate(estimate.draws):
        own = analysis.directions == direction + 1
        size = specification.size(direction, groups=False)
        rows, rule = Rows.of(specification, direction, pairs), estimate.rules[direction]
        slopes = scores(rows, rule, draws.mean(axis=0), range(size))
        # By regression and not by covariance, whose Monte Carlo error would swamp what is shared.
        used = draws[analysis.draws[own] - direction * len(draws), :size]
        changes = (values[own] - values[own].mean(axis=0)).reshape(len(used), -1)
        gradient = np.linalg.lstsq(used - used.mean(axis=0), changes)[0]
        prior = np.diag(default_sd(specification, direction)[:size] ** -2)
        result += slopes @ np.linalg.solve((slopes.T * pairs.weights) @ slopes + prior, gradient)
    return result.reshape(-1, *values.shape[1:])


def tail_probabilities(
    mean: Floats, sd: Floats, by_unit: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """Of no difference between the fits, in tau and in shape.

    `mean` and `sd` are (fits, levels, 3), and `by_unit` has that for each independent unit.
    """
    flat = by_unit.reshape(len(by_unit), -1)
    flat = flat - flat.mean(axis=0)
    flat /= np.maximum(np.linalg.norm(flat, axis=0), 1e-300)
    normals = rng.multivariate_normal(np.zeros(mean.size), flat.T @ flat, _DRAWS, method="eigh")
    draws = mean + sd * normals.reshape(-1, *mean.shape)
    first, second = np.triu_indices(len(mean), 1)
    differences = draws[:, second] - draws[:, first]
    changes = differences.reshape(_DRAWS, -1, 3)
    return tail_probability(changes[..., 0]), tail_probability(changes[..., 1:].reshape(_DRAWS, -1))


def against_one_generator(analyses: Sequence[Analysis]) -> tuple[float, float]:
    measures = (analysis.measures for analysis in analyses)
    values = [np.dstack([one.tau, shape_coordinates(one.tau, one.kendall)]) for one in measures]
    found = list(map(influences, analyses, values))
    mean, sd = np.array([x.mean(axis=0) for x in values]), np.array([x.std(axis=0) for x in values])
    sets = [analysis.state.pairs for analysis in analyses]
    units = [
        pairs.origins[:, 0] if pairs.clusters is None else pairs.clusters
        for pairs in sets
        if pairs.origins is not None
    ]
    by_unit = np.zeros((max(own.max() for own in units) + 1, *mean.shape))
    for at, (by_row, pairs, own) in enumerate(zip(found, sets, units, strict=True)):
        # A weighted row stands for that many independent pairs, unless a cluster holds them.
        weights = np.sqrt(pairs.weights) if pairs.clusters is None else pairs.weights
        np.add.at(by_unit[:, at], own, by_row * weights[:, None, None])
    return tail_probabilities(mean, sd, by_unit, analyses[0].state.rng(None, "one generator"))
