"""The Burr distribution: S(t) = (1 + q (t / scale)^shape)^(-1 / q), with q = exp(tail).

It is Weibull as q goes to 0, and log-logistic at q = 1.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..ops import Ops, Tensor


@dataclass(frozen=True)
class Burr:
    name = "burr"
    has_tail = True

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return ops.softplus(z + tail) * ops.exp(-tail)

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return z - ops.softplus(z + tail)

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        scaled = hazard * np.exp(tail)
        return np.asarray(scaled + np.log(-np.expm1(-scaled)) - tail)
