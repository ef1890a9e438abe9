"""exp, log and erfc as plain arithmetic, accurate to a few units in the last place.

A loop that calls the C library's versions cannot be vectorised. With these the likelihood's loop
is, and runs several times faster.
"""

import math
from collections.abc import Callable
from typing import cast

import numba
import numpy as np
from scipy.special import erfcx

_LOG2_HIGH = 0.693145751953125  # log 2 in two parts, the first exact when multiplied
_LOG2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a whole number in the lowest bits
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, 0, -1))
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))


def _inline[F: Callable[..., object]](function: F) -> F:
    jit = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})
    return cast(F, jit(function))


@_inline
def select(condition: float, yes: float, no: float) -> float:
    return yes if condition else no


@_inline
def _split_exp(x: float) -> tuple[float, float]:
    """(2^k, expm1(r)) for x = k log 2 + r."""
    x = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LOG2_HIGH - k * _LOG2_LOW
    c = _EXP_SERIES
    total = (((((c[0] * r + c[1]) * r + c[2]) * r + c[3]) * r + c[4]) * r + c[5]) * r + c[6]
    total = (((((total * r + c[7]) * r + c[8]) * r + c[9]) * r + c[10]) * r + c[11]) * r + c[12]
    bits = (np.float64(shifted).view(np.int64) + 1023) << 52
    return np.int64(bits).view(np.float64), total * r


@_inline
def exp(x: float) -> float:
    power, rest = _split_exp(x)
    return 0.0 if x < -708.0 else power * rest + power


@_inline
def expm1(x: float) -> float:
    power, rest = _split_exp(x)
    return power * rest + (power - 1.0)


@_inline
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    t, c = s * s, _LOG_SERIES
    total = ((((c[0] * t + c[1]) * t + c[2]) * t + c[3]) * t + c[4]) * t + c[5]
    total = ((((total * t + c[6]) * t + c[7]) * t + c[8]) * t + c[9]) * t + c[10]
    result = float(total * s + np.int32(exponent) * math.log(2))
    result = result if x < math.inf else x
    return result if x > 0.0 else -math.inf if x == 0.0 else math.nan


@_inline
def log1p(x: float) -> float:
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@_inline
def softplus(x: float) -> float:
    return (x if x > 0.0 else 0.0) + log1p(exp(-abs(x)))


def _erfc_series() -> tuple[float, ...]:
    """erfc(x) exp(x^2) / t as a polynomial in 2 t - 1, for t = 3 / (3 + x)."""
    smooth = np.polynomial.Chebyshev.interpolate(lambda y: erfcx(6 / (y + 1) - 3) * 2 / (y + 1), 21)
    return tuple(np.polynomial.chebyshev.cheb2poly(smooth.coef)[::-1].tolist())


_ERFC_SERIES = _erfc_series()


@_inline
def erfc(x: float) -> float:
    t, c = 3.0 / (3.0 + abs(x)), _ERFC_SERIES
    y = 2.0 * t - 1.0
    total = (((((c[0] * y + c[1]) * y + c[2]) * y + c[3]) * y + c[4]) * y + c[5]) * y + c[6]
    total = ((((total * y + c[7]) * y + c[8]) * y + c[9]) * y + c[10]) * y + c[11]
    total = ((((total * y + c[12]) * y + c[13]) * y + c[14]) * y + c[15]) * y + c[16]
    total = ((((total * y + c[17]) * y + c[18]) * y + c[19]) * y + c[20]) * y + c[21]
    result = t * total * exp(-x * x)
    return result if x >= 0.0 else 2.0 - result
