"""What a distribution for a time must provide."""

from typing import Protocol, runtime_checkable

from ...core.arrays import Floats
from ..ops import Ops, Tensor


@runtime_checkable
class Family(Protocol):
    """The law of Z = shape (log T - log scale). Any object with these members is a family.

    Write the first two methods with the functions of `ops` (exp, expm1, log, log1p, sqrt,
    abs, softplus, log_ndtr, minimum, maximum, where), arithmetic, and the comparisons <, <=, >
    and >=, since they run on NumPy arrays and in the compiled likelihood alike.
    Use closed forms that hold far into the tails: the law must have no largest time.
    If `has_tail` is true, `tail` is a third parameter that may be any real number, with a prior
    centred near 0. Otherwise ignore it.
    """

    name: str
    has_tail: bool

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        """H(z) = -log P(Z > z)."""

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        """log H'(z)."""

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        """The z with H(z) = hazard, on NumPy arrays."""
