"""One direction's log posterior under Normal priors, which stand in for any others."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.arrays import Floats
from ..models.coefficients.priors import CoefficientPriors
from ..models.compiled.fast import FastLikelihood


class Density(Protocol):
    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        """The log density, up to a constant, and its gradient."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of the sampled coefficients: standardised, or in user units where the prior is theirs."""

    likelihood: FastLikelihood
    priors: CoefficientPriors
    mean: Floats
    sd: Floats

    def __call__(self, point: Floats, /) -> tuple[float, Floats]:
        value, gradient = self.log_likelihood(point)
        z = (point - self.mean) / self.sd
        return float(value - z @ z / 2), gradient - z / self.sd

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood(self.priors.standardised(point))
        return value, gradient if self.priors.basis is None else gradient @ self.priors.basis[0]

    def precision(self, point: Floats, outer: bool = False) -> Floats:
        """Minus the Hessian, or with `outer` the quick estimate of it from the scores."""
        result = self.likelihood.information(self.priors.standardised(point), outer)
        if basis := self.priors.basis:
            result = basis[0].T @ result @ basis[0]
        result[np.diag_indices(len(point))] += self.sd**-2
        return result
