"""One direction's log posterior under a Gaussian prior, and Gaussian approximations to it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack

from ..core.arrays import Floats
from ..models.coefficients.priors import CoefficientPriors
from ..models.compiled.fast import FastLikelihood

type Density = Callable[[Floats], tuple[float, Floats]]  # a log density, and its gradient

_MANY_COEFFICIENTS = 300  # from here eigenvectors cost twenty times a Cholesky factor


class Gaussian(NamedTuple):
    """mean + root @ (standard normals). The normals are its whitened coordinates."""

    mean: Floats
    root: Floats

    def at(self, whitened: Floats) -> Floats:
        return self.mean + whitened @ self.root.T


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of the sampled coefficients: standardised, or in user units where the prior is theirs.

    `mean`, `sd` and `correlations` are the Gaussian prior's. `sites.py` says how it is chosen
    where the true prior is another.
    """

    likelihood: FastLikelihood
    priors: CoefficientPriors
    mean: Floats
    sd: Floats
    correlations: Floats

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.log_likelihood(point)
        pull = self.prior_precision @ (point - self.mean)
        return float(value - pull @ (point - self.mean) / 2), gradient - pull

    @cached_property
    def prior_precision(self) -> Any:
        return self.priors.precision(self.sd, self.correlations)

    @property
    def hyperparameters(self) -> Floats:
        """The sd of each smooth and group, and then the correlations."""
        return np.append([self.sd[p.places[0]] for p in self.priors.pooled], self.correlations)

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood(self.priors.standardised(point))
        return value, gradient if self.priors.basis is None else gradient @ self.priors.basis[0]

    def gaussian_at(self, point: Floats, exact: bool) -> Gaussian:
        """With the Hessian there, or its estimate by the outer product of the scores (BHHH).

        Away from a mode the curvature can be zero or have the wrong sign, so the Gaussian is kept
        from being far wider than the prior.
        """
        information = self.likelihood.information(self.priors.standardised(point), not exact)
        if basis := self.priors.basis:
            information = basis[0].T @ information @ basis[0]
        scaled = (information + self.prior_precision) * self.sd * self.sd[:, None]
        scaled = np.nan_to_num(scaled, posinf=1e100, neginf=-1e100)
        if len(point) > _MANY_COEFFICIENTS:
            with suppress(np.linalg.LinAlgError):
                return Gaussian(point, self.sd[:, None] * lapack.dtrtri(cholesky(scaled))[0])
        values, vectors = np.linalg.eigh(scaled)
        # The symmetric root, unlike the eigenvectors, moves smoothly with the data.
        root = vectors / np.sqrt(np.maximum(np.abs(values), 0.5)) @ vectors.T
        return Gaussian(point, self.sd[:, None] * root)
