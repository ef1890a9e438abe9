"""The flexible model's own error, which no number of pairs removes, as part of a result's draws.

The model holds independence exactly and other copulas only nearly, so its error grows with tau.
A clock also frees the shape of the conditional law, and leaves about a third of the error.
Under a competing event the error is larger. Those who never have the event share the last ranks,
but are a mix of early and late ones, so the conditional law jumps there and the model's does not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats
from ...data.pairs import Pairs
from ...data.regions import Region
from ...models.conditionals.flexible import Flexible
from .laws import LevelLaw, ParametricLaw

_FEWEST = 30  # complete pairs; with fewer the posterior's own spread dwarfs the error


class ModelError(NamedTuple):
    """A result's root mean square error over the root of tau, from benchmarks/derived_error.py."""

    plain: float
    with_clock: float
    competing: float = 0.0  # times the cube root of the complete pairs; benchmarks/competing.py

    def draws(self, law: LevelLaw, count: int, pairs: Pairs | None = None) -> Floats:
        """Normal scores of mean 0, in a fixed order. So a point estimate stays as it is.

        They are 0 for the other models too, whose error depends on how wrong their form is.
        """
        if not (
            isinstance(law, ParametricLaw) and isinstance(law.specification.conditional, Flexible)
        ):
            return np.zeros(count)
        size = self.with_clock if law.specification.clocks else self.plain
        if pairs is not None and pairs.competing is not None:
            complete = max(float(pairs.weights @ pairs.seen.all(axis=1)), _FEWEST)
            size = max(size, self.competing / complete ** (1 / 3))
        scores = ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
        return np.asarray(size * np.sqrt(_tau(law)) * scores)


NO_ERROR = ModelError(0.0, 0.0)
# In the log of a cumulative hazard.
_GIVEN_NOTHING = ModelError(0.008, 0.005, 0.15)
BOTH_EVENTS = _GIVEN_NOTHING._replace(competing=0.33)
_GIVEN_NO_EVENT = ModelError(0.023, 0.010, 0.55)
_GIVEN_AN_EVENT = ModelError(0.058, 0.015, 1.12)


def with_error(
    survival: Floats, law: ParametricLaw, history: Region, pairs: Pairs | None = None
) -> Floats:
    """(..., draws, times), with one factor on each draw's whole hazard.

    That is the one rule for every probability. It keeps their order, so curves still fall.
    """
    survival, (since, by) = law.mixed(survival), np.transpose(history.spans)
    error = _GIVEN_NO_EVENT if since.any() else _GIVEN_NOTHING
    error = _GIVEN_AN_EVENT if (by < np.inf).any() else error
    return np.asarray(survival ** np.exp(error.draws(law, survival.shape[-2], pairs))[:, None])


def _tau(law: ParametricLaw) -> float:
    """About the mean size of the rows' own taus."""
    mean = law.coefficients[0].mean(axis=0)
    strength = law.specification.parameters(0, mean, law.matrices[0]).terms[0]
    return float((law.shares * np.arcsin(np.tanh(np.abs(strength)))).sum() * 2 / np.pi)
