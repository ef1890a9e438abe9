"""The log-logistic distribution: S(t) = 1 / (1 + (t / scale)^shape)."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..ops import Ops, Tensor


@dataclass(frozen=True)
class Loglogistic:
    name = "loglogistic"
    has_tail = False

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return ops.softplus(z)

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return -ops.softplus(-z)

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        return np.asarray(hazard + np.log(-np.expm1(-hazard)))
