"""exp, log and erfc as plain arithmetic, accurate to a few units in the last place.

A loop that calls the C library's versions cannot be vectorised. With these the likelihood's loop
is, and runs several times faster. Infinities and NaN are as in NumPy. exp is 0 below -708, where
its value would be under 4e-308.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from scipy.special import erfcx

from ..arrays import Floats
from ..jit import compiled

_LOG2_HIGH = 0.693145751953125  # log 2 in two parts, the first exact when multiplied
_LOG2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a whole number in the lowest bits
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, 0, -1))
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))


def _inline[F: Callable[..., object]](function: F) -> F:
    options = {"forceinline": True, "error_model": "numpy", "fastmath": {"contract"}}
    return cast(F, numba.njit(no_cfunc_wrapper=True, **options)(function))


@_inline
def select(condition: float, yes: float, no: float) -> float:
    return yes if condition else no


@_inline
def _split_exp(x: float) -> tuple[float, float]:
    """(2^k / 2, expm1(r)) for x = k log 2 + r. Near the largest float, 2^k itself overflows."""
    x = -708.0 if x < -708.0 else 710.0 if x > 710.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LOG2_HIGH - k * _LOG2_LOW
    c = _EXP_SERIES
    r2 = r * r  # two chains of half the length, which the processor runs side by side
    even = (((((c[0] * r2 + c[2]) * r2 + c[4]) * r2 + c[6]) * r2 + c[8]) * r2 + c[10]) * r2 + c[12]
    odd = ((((c[1] * r2 + c[3]) * r2 + c[5]) * r2 + c[7]) * r2 + c[9]) * r2 + c[11]
    total = odd * r + even
    bits = (np.float64(shifted).view(np.int64) + 1022) << 52
    return np.int64(bits).view(np.float64), total * r


@_inline
def exp(x: float) -> float:
    half, rest = _split_exp(x)
    return 0.0 if x < -708.0 else 2.0 * (half * rest + half)


@_inline
def expm1(x: float) -> float:
    half, rest = _split_exp(x)
    return 2.0 * (half * rest + (half - 0.5))


@_inline
def log(x: float) -> float:
    tiny = x < 2.0**-1022  # such a number has no exponent in its bits
    bits = np.float64(x * 2.0**54 if tiny else x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    t, c = s * s, _LOG_SERIES
    t2 = t * t
    even = ((((c[0] * t2 + c[2]) * t2 + c[4]) * t2 + c[6]) * t2 + c[8]) * t2 + c[10]
    odd = (((c[1] * t2 + c[3]) * t2 + c[5]) * t2 + c[7]) * t2 + c[9]
    total = odd * t + even
    result = float(total * s + np.int32(exponent - 54 if tiny else exponent) * math.log(2))
    result = result if x < math.inf else x
    return result if x > 0.0 else -math.inf if x == 0.0 else math.nan


@_inline
def log1p(x: float) -> float:
    rounded = 1.0 + x
    lost = x - (rounded - 1.0)
    return log(rounded) + (lost / rounded if abs(lost) > 0.0 else 0.0)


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


def array_expm1(x: Any) -> Any:
    """As NumPy's, which on most processors takes one number at a time."""
    return _elementwise(_each_expm1, x)


def array_log1p(x: Any) -> Any:
    return _elementwise(_each_log1p, x)


def _elementwise(loop: Callable[[Floats, Floats], None], x: Any) -> Any:
    x = np.require(x, np.result_type(x, 1.0), ["C", "W"])
    result = np.empty_like(x)
    loop(x.reshape(-1), result.reshape(-1))
    return result[()]


@compiled
def _each_expm1(x: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = expm1(np.float64(x[i]))


@compiled
def _each_log1p(x: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = log1p(np.float64(x[i]))
