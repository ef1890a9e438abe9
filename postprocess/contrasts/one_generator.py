"""Whether one generator could serve every two of several times.

Each two have a posterior of their own, but they come from the same rows. Each row's influence on
each estimate gives their correlations, and so a joint Gaussian for the differences.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...models.coefficients.priors import default_sd
from ...models.compiled.fast import scores
from ...models.rows import Rows
from ..analysis import Analysis
from ..summary import tail_probability
from .shape import shape_coordinates

_DRAWS = 4000


class Influences(NamedTuple):
    """Of one fit, on tau and the two coordinates of shape, in each level."""

    mean: Floats  # (levels, 3)
    sd: Floats
    by_row: Floats  # (rows, levels, 3)


def influences(analysis: Analysis) -> Influences:
    """A row moves a posterior mean by the covariance of the quantity with its log-likelihood."""
    specification, estimate = analysis.state.regressions("this verdict")
    pairs, measures = analysis.state.pairs, analysis.measures
    values = np.dstack([measures.tau, shape_coordinates(measures.tau, measures.kendall)])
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
    by_row = result.reshape(-1, *values.shape[1:])
    return Influences(values.mean(axis=0), values.std(axis=0), by_row)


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
    first, second = np.transpose(list(combinations(range(len(mean)), 2)))
    differences = draws[:, second] - draws[:, first]
    changes = differences.reshape(_DRAWS, -1, 3)
    return tail_probability(changes[..., 0]), tail_probability(changes[..., 1:].reshape(_DRAWS, -1))


def against_one_generator(analyses: Sequence[Analysis]) -> tuple[float, float]:
    found = [influences(analysis) for analysis in analyses]
    sets = [analysis.state.pairs for analysis in analyses]
    units = [
        pairs.origins[:, 0] if pairs.clusters is None else pairs.clusters
        for pairs in sets
        if pairs.origins is not None
    ]
    by_unit = np.zeros((max(own.max() for own in units) + 1, len(found), *found[0].mean.shape))
    for at, (one, pairs, own) in enumerate(zip(found, sets, units, strict=True)):
        # A weighted row stands for that many independent pairs, unless a cluster holds them.
        weights = np.sqrt(pairs.weights) if pairs.clusters is None else pairs.weights
        np.add.at(by_unit[:, at], own, one.by_row * weights[:, None, None])
    mean, sd = np.array([one.mean for one in found]), np.array([one.sd for one in found])
    return tail_probabilities(mean, sd, by_unit, analyses[0].state.rng(None, "one generator"))
