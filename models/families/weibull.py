"""The Weibull distribution: S(t) = exp(-(t / scale)^shape)."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..ops import Ops, Tensor

_LARGEST = 100.0  # log S is -3e43 here; stopping keeps gradients finite at a wild trial point


@dataclass(frozen=True)
class Weibull:
    name = "weibull"
    has_tail = False

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return ops.exp(ops.minimum(z, _LARGEST))

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        # It falls again beyond, or a steep clock could raise the density there without bound.
        return ops.where(z > _LARGEST, 2 * _LARGEST - z, z)

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        return np.log(hazard)
