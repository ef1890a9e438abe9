"""The law of one time, and the censored log-likelihood of what is known of it."""

from typing import NamedTuple, Protocol

import numpy as np

from ..core.arrays import Floats
from .families import Family
from .ops import Ops, Tensor

TINY = 1e-100


class Distribution(Protocol):
    """Of a standardised log time, with parameters that may differ by row."""

    def cumulative_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        """Minus the log of the survival function."""

    def log_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        """The log of its derivative."""

    def quantile(self, hazard: Floats) -> Floats:
        """The log time at which the cumulative hazard is reached, on NumPy arrays."""


class Law(NamedTuple):
    """The parameters of a family, for standardised log time."""

    location: Tensor
    log_shape: Tensor
    tail: Tensor

    def standardise(self, ops: Ops, log_time: Tensor) -> Tensor:
        return ops.exp(self.log_shape) * (log_time - self.location)

    def quantile(self, family: Family, hazard: Floats) -> Floats:
        """The log time at which the cumulative hazard is reached."""
        z = family.inverse_hazard(hazard, self.tail)
        return np.asarray(self.location + z * np.exp(-self.log_shape))


class Parametric(NamedTuple):
    """A family with its parameters, as a `Distribution`."""

    family: Family
    law: Law

    def cumulative_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        z = self.law.standardise(ops, log_time)
        return self.family.cumulative_hazard(ops, z, self.law.tail)

    def log_hazard(self, ops: Ops, log_time: Tensor) -> Tensor:
        z = self.law.standardise(ops, log_time)
        return self.family.log_hazard(ops, z, self.law.tail) + self.law.log_shape

    def quantile(self, hazard: Floats) -> Floats:
        return self.law.quantile(self.family, hazard)


class Observed(NamedTuple):
    """What is known of a time: standardised log bounds, and flags as 0 or 1.

    An absent bound holds a harmless number. Flags multiply it away, since a branch on an
    infinite bound would put a NaN into the gradient.
    """

    lower: Tensor
    upper: Tensor
    exact: Tensor
    has_lower: Tensor
    has_upper: Tensor  # 0 for exact times too


def censored(
    ops: Ops, distribution: Distribution, time: Observed, intervals: bool
) -> tuple[Tensor, Tensor, Tensor]:
    """The log-likelihood, the hazard at the lower bound, and P(T <= upper | T > lower)."""
    start = distribution.cumulative_hazard(ops, time.lower)
    event = time.exact * distribution.log_hazard(ops, time.lower)
    if not intervals:
        return event - start, start, 1 - time.exact
    start = start * time.has_lower
    end = distribution.cumulative_hazard(ops, time.upper)
    within = -ops.expm1(-ops.maximum(end - start, TINY))
    share = time.has_upper * within + (1 - time.has_upper) * (1 - time.exact)
    return event - start + time.has_upper * ops.log(within), start, share
