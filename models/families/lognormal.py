"""The lognormal distribution: log T is normal, with mean log scale and sd 1 / shape."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri_exp

from ...core.arrays import Floats
from ..ops import Ops, Tensor


@dataclass(frozen=True)
class Lognormal:
    name = "lognormal"
    has_tail = False

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return -ops.log_ndtr(-z)

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        return -(z * z + np.log(2 * np.pi)) / 2 - ops.log_ndtr(-z)

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        return np.asarray(-ndtri_exp(-hazard))
