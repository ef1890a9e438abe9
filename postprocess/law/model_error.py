"""The flexible model's own error, which no number of pairs removes, as part of a result's draws.

The model holds independence exactly and other copulas only nearly, so its error grows with tau.
A clock also frees the shape of the conditional law, and leaves about a third of the error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats
from ...data.regions import Region
from ...models.conditionals.flexible import Flexible
from .laws import LevelLaw, ParametricLaw


class ModelError(NamedTuple):
    """A result's root mean square error over the root of tau, from benchmarks/derived_error.py."""

    plain: float
    with_clock: float

    def draws(self, law: LevelLaw, count: int) -> Floats:
        """Normal scores of mean 0, in a fixed order. So a point estimate stays as it is.

        They are 0 for the other models too, whose error depends on how wrong their form is.
        """
        if not (
            isinstance(law, ParametricLaw) and isinstance(law.specification.conditional, Flexible)
        ):
            return np.zeros(count)
        sd = (self.with_clock if law.specification.clocks else self.plain) * np.sqrt(_tau(law))
        return np.asarray(sd * ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count))


NO_ERROR = ModelError(0.0, 0.0)
# In the log of a cumulative hazard.
_GIVEN_NOTHING = ModelError(0.008, 0.005)
_GIVEN_NO_EVENT = ModelError(0.023, 0.010)
_GIVEN_AN_EVENT = ModelError(0.058, 0.015)


def with_error(survival: Floats, law: ParametricLaw, history: Region) -> Floats:
    """(..., draws, times), with one factor on each draw's whole hazard.

    That is the one rule for every probability. It keeps their order, so curves still fall.
    """
    survival, (since, by) = law.mixed(survival), np.transpose(history.spans)
    error = _GIVEN_NO_EVENT if since.any() else _GIVEN_NOTHING
    error = _GIVEN_AN_EVENT if (by < np.inf).any() else error
    return np.asarray(survival ** np.exp(error.draws(law, survival.shape[-2]))[:, None])


def _tau(law: ParametricLaw) -> float:
    """About the mean size of the rows' own taus."""
    mean = law.coefficients[0].mean(axis=0)
    strength = law.specification.parameters(0, mean, law.matrices[0]).terms[0]
    return float((law.shares * np.arcsin(np.tanh(np.abs(strength)))).sum() * 2 / np.pi)
