"""Any two-parameter family with a tail parameter q, as the flexible model uses it.

For q > 0 the base hazard H becomes log(1 + q H) / q: a gamma frailty of variance q, which turns
a Weibull into a Burr. For q < 0 it becomes ((1 - q H / 3)^4 - 1) / (-4 q / 3), a lighter tail.
Both are H - q H^2 / 2 near q = 0. So the base family lies inside the parameter space and not on
its edge, where NUTS would diverge and the posterior would never become Gaussian.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.numerics.elementary import array_expm1, array_log1p
from ..ops import NUMPY, Ops, Tensor
from .contract import Family


def with_tail(family: Family) -> Family:
    """The family itself if it has a tail parameter, else the family with one added."""
    return family if family.has_tail else Tailed(family)


@dataclass(frozen=True)
class Tailed:
    base: Family
    name = "tailed"
    has_tail = True

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        hazard, rate = self.base.cumulative_hazard(ops, z, None), _rate(ops, tail)
        step = rate * hazard
        light = hazard * (1 + step * (1.5 + step * (1 + step / 4)))
        return ops.where(tail > 0, ops.log1p(step) / rate, light)

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        change = ops.log1p(_rate(ops, tail) * self.base.cumulative_hazard(ops, z, None))
        return self.base.log_hazard(ops, z, None) + ops.where(tail > 0, -1.0, 3.0) * change

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        rate = _rate(NUMPY, tail)
        step = rate * hazard
        power = np.where(tail > 0, np.minimum(step, 700), array_log1p(4 * step) / 4)
        return self.base.inverse_hazard(array_expm1(power) / rate, None)


def _rate(ops: Ops, tail: Tensor) -> Tensor:
    """q, or -q / 3 where it is negative; just off zero, so that 0 / 0 never arises."""
    return ops.maximum(-tail / 3, tail) + 1e-7
