"""The functions that a formula may use, so that it is written once for NumPy and PyTensor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

# A NumPy array or a PyTensor variable: they share operators, but no base class.
type Tensor = Any


@dataclass(frozen=True)
class Ops:
    """Elementwise functions, named as in NumPy and SciPy. softplus(x) is log(1 + exp(x))."""

    exp: Callable[[Tensor], Tensor]
    expm1: Callable[[Tensor], Tensor]
    log: Callable[[Tensor], Tensor]
    log1p: Callable[[Tensor], Tensor]
    sqrt: Callable[[Tensor], Tensor]
    abs: Callable[[Tensor], Tensor]
    softplus: Callable[[Tensor], Tensor]
    log_ndtr: Callable[[Tensor], Tensor]
    minimum: Callable[[Tensor, Tensor], Tensor]
    maximum: Callable[[Tensor, Tensor], Tensor]
    where: Callable[[Tensor, Tensor, Tensor], Tensor]


NUMPY = Ops(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    sqrt=np.sqrt,
    abs=np.abs,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),  # logaddexp is slower
    log_ndtr=special.log_ndtr,
    minimum=np.minimum,
    maximum=np.maximum,
    where=np.where,
)
