"""One direction's log posterior under a Gaussian prior, and Gaussian approximations to it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from ..core.arrays import Floats
from ..core.numerics.arrow import Matrix, cholesky_root, inverse_root
from ..models.coefficients.priors import CoefficientPriors
from ..models.compiled.fast import FastLikelihood

type Density = Callable[[Floats], tuple[float, Floats]]  # a log density, and its gradient

MANY_COEFFICIENTS = 300  # from here eigenvectors cost twenty times a Cholesky factor


class Gaussian(NamedTuple):
    """mean + root @ (standard normals). The normals are its whitened coordinates."""

    mean: Floats
    root: Matrix  # sparse where groups are many

    def at(self, whitened: Floats) -> Floats:
        return np.asarray(self.mean + whitened @ self.root.T)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of the sampled coefficients: standardised, or in user units where the prior is theirs.

    `mean`, `sd` and `correlations` are the Gaussian prior's. `sites.py` says how it is chosen
    where the true prior is another.

    Many small groups have a false joint mode, where the shared coefficients let their effects fit
    noise. So the search takes the mean log-likelihood over those effects' own uncertainty, as
    variational Bayes does, from two points: the coefficients plus and minus `jitter`.
    """

    likelihood: FastLikelihood
    priors: CoefficientPriors
    mean: Floats
    sd: Floats
    correlations: Floats
    jitter: Floats | None = None

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.log_likelihood(point)
        pull = self.prior_precision @ (point - self.mean)
        return float(value - pull @ (point - self.mean) / 2), gradient - pull

    @cached_property
    def prior_precision(self) -> Matrix:
        return self.priors.precision(self.sd, self.correlations)

    @property
    def hyperparameters(self) -> Floats:
        """The sd of each smooth and group, and then the correlations."""
        return np.append([self.sd[p.places[0]] for p in self.priors.pooled], self.correlations)

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        values, gradients = zip(*map(self.likelihood, self._points(point)), strict=True)
        value, gradient = sum(values) / len(values), np.mean(gradients, axis=0)
        return value, gradient if self.priors.basis is None else gradient @ self.priors.basis[0]

    def gaussian_at(self, point: Floats, exact: bool) -> Gaussian:
        """With the Hessian there, or its estimate by the outer product of the scores (BHHH).

        Many groups take the mean of the two. A small group's own Hessian can be near 0, and its
        outer product is so noisy that it hides the correlation of its effects, and raises tau.
        """
        outer = [not exact] if self.jitter is None else [True, False]
        each = list(product(self._points(point), outer))
        information = sum(self.likelihood.information(*one) for one in each) / len(each)
        if basis := self.priors.basis:
            information = basis[0].T @ information @ basis[0]
        sd = diags_array(self.sd)
        scaled = sd @ (information + self.prior_precision) @ sd
        return Gaussian(point, sd @ inverse_root(scaled, self.priors.by_group, _bounded_root))

    @property
    def plain(self) -> "Posterior":
        return replace(self, jitter=None)

    def _points(self, point: Floats) -> list[Floats]:
        points = [point] if self.jitter is None else [point + self.jitter, point - self.jitter]
        return [self.priors.standardised(x) for x in points]


def _bounded_root(precision: Floats) -> Floats:
    """Away from a mode curvature can be negative: take its size, and at least half the prior's."""
    precision = np.nan_to_num(precision, posinf=1e100, neginf=-1e100)
    if precision.shape[-1] > MANY_COEFFICIENTS:
        with suppress(np.linalg.LinAlgError):
            return cholesky_root(precision)
    values, vectors = np.linalg.eigh(precision)
    # The symmetric root, unlike the eigenvectors, moves smoothly with the data.
    return np.asarray(vectors / np.sqrt(np.maximum(np.abs(values), 0.5))[..., None, :] @ vectors.mT)
