"""Find one direction's posterior: its mode, its quadrature rule and its smoothing.

Every method starts here. At large n all but the last few steps work on a subsample.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs
from ..models.rows import Rows, Rule, thinned
from ..models.specification import Specification
from .density import Posterior
from .mode import Gaussian, curvature, find_mode

_SUBSAMPLE = 20_000
_MOST_NODES, _LEAST_WIDTH = 256, 1e-3
_SHIFT = 0.5  # how far a finer rule may move the mode, in posterior sd over all coefficients
_FLAT = 1e4  # a prior sd that moves no log-likelihood by 1e-6, and keeps curvature positive


class Located(NamedTuple):
    density: Posterior
    gaussian: Gaussian
    prior_sd: Floats
    rule: Rule
    converged: bool
    integrated: bool = True  # whether the rule is fine enough

    @property
    def evidence(self) -> float:
        """Laplace's log marginal likelihood, up to a constant that the pairs decide."""
        mean, root = self.gaussian
        volume = np.linalg.slogdet(root)[1] + len(mean) * np.log(2 * np.pi) / 2
        return float(self.density(mean)[0] + volume)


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
    rows = partial(Rows.of, specification, direction, sample)
    density = Posterior(rows(Rule()), prior_sd)
    start = Gaussian(np.zeros(len(prior_sd)), np.diag(prior_sd) / np.sqrt(sample.n))
    gaussian, converged = find_mode(density, curvature(density, start, prior_sd), prior_sd)
    found = _refined(Located(density, gaussian, prior_sd, Rule(), converged), rows, 0.01)

    if smooths := specification.smooths(direction):
        for _ in range(4):
            sd = _smoothed(found.prior_sd, prior_sd, smooths, found.gaussian)
            found = _moved(found._replace(prior_sd=sd), rows, 0.01)
    if maximum_likelihood:
        sd = np.where(specification.penalised(direction), found.prior_sd, _FLAT)
        found = _moved(found._replace(prior_sd=sd), rows, 1e-3)
    if sample is pairs:
        return found
    rows = partial(Rows.of, specification, direction, pairs)
    mean, root = found.gaussian
    found = found._replace(gaussian=Gaussian(mean, root * np.sqrt(sample.n / pairs.n)))
    return _refined(_moved(found, rows, 0.05), rows, 0.05)


def _moved(found: Located, rows: Callable[[Rule], Rows], tolerance: float) -> Located:
    density = Posterior(rows(found.rule), found.prior_sd)
    gaussian, converged = find_mode(density, found.gaussian, found.prior_sd, tolerance)
    return found._replace(density=density, gaussian=gaussian, converged=converged)


def _refined(found: Located, rows: Callable[[Rule], Rows], tolerance: float) -> Located:
    """Strong dependence makes the integrand sharp. Refine the rule until the mode stays put."""

    def slope(rule: Rule) -> Floats:
        return Posterior(rows(rule), found.prior_sd)(found.gaussian.mean)[1] @ found.gaussian.root

    while True:
        rule, finer = found.rule, slope(found.rule.doubled)
        own = found.density(found.gaussian.mean)[1] @ found.gaussian.root
        if not np.linalg.norm(finer - own) >= _SHIFT:
            return found
        # Of the two ways to refine it, take the one that accounts for more of the error.
        longer = slope(rule._replace(nodes=2 * rule.nodes))
        if np.linalg.norm(longer - own) > np.linalg.norm(finer - longer):
            rule = rule._replace(nodes=2 * rule.nodes)
        else:
            rule = rule._replace(width=rule.width / 2)
        if rule.nodes > _MOST_NODES or rule.width < _LEAST_WIDTH:
            return found._replace(integrated=False)
        found = _moved(found._replace(rule=rule), rows, tolerance)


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
