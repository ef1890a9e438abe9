"""Draws from a law known only by its Laplace transform: RLAPTRANS (Ridout 2009).

Euler summation gives the CDF and the density. Ridout repeats it at every Newton step of every
draw. Here it fills one table, refined until cubics between its points match it, and Newton's
method runs on those cubics, so a draw costs no call of the transform.
"""

from collections.abc import Callable
from functools import cache
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arguments import check_count
from ...core.arrays import Floats
from ...core.errors import InputError

type Complexes = NDArray[np.complexfloating[Any, Any]]
type Transform = Callable[[Complexes], Complexes]
type Law = Callable[[Floats], tuple[Floats, Floats]]  # from log x to the CDF and its slope

_A = 19.0  # Euler summation is off by exp(-A), and magnifies rounding by exp(A / 2)
_TERMS = (38, 152, 608, 2432)  # Ridout's 38 first; narrow laws need more
_AVERAGED = 11
_TOLERANCE = 1e-7  # in the CDF, for the summation and for the table
_TAIL = 1e-9  # about the mass left off each end of the table
_MOST_POINTS = 20_000
_CHUNK = 2**14


def rlaptrans(
    transform: Transform, n: int, *, seed: int | np.random.Generator | None = None
) -> Floats:
    """Draw values of X >= 0 from its Laplace transform, E exp(-s X), as in Ridout (2009).

    Each draw solves F(x) = u for a uniform u, where F is the CDF found by inverting the transform.
    F is right to 1e-6 or better. Values below 1e-300 are returned as 0.

    Parameters
    ----------
    transform : callable
        A function from an array of complex s, with positive real parts, to the array of E exp(-s
        X). Write it with NumPy: `lambda s: (1 + s) ** -2.5` is a gamma law, and `lambda s:
        np.exp(-s**0.5)` a positive stable one. Above 0, X must have a smooth density: atoms and
        jumps cannot be inverted to this accuracy.
    n : int
        The number of draws.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draws.

    Returns
    -------
    numpy.ndarray
        The draws.

    Raises
    ------
    InputError
        If the function cannot take complex arrays, is not the Laplace transform of a probability
        law, or cannot be inverted accurately. Nothing is drawn.

    Examples
    --------
    >>> gamma = ab.rlaptrans(lambda s: (1 + s) ** -2.5, 100_000, seed=1)
    >>> print(gamma.mean().round(1))
    2.5
    """
    check_count("n", n, 1)
    table = invert(transform)
    law, draws = table.interpolated(), np.random.default_rng(seed).random(n)
    for start in range(0, n, _CHUNK):
        u = draws[start : start + _CHUNK]
        x = np.exp(log_quantile(law, table, u))
        u[:] = np.where(u < table.cdf[0], 0.0, x) if table.cdf[0] > _TOLERANCE else x
    return draws


class Table(NamedTuple):
    """A CDF and its slope against log x, at rising points."""

    log_x: Floats
    cdf: Floats
    slope: Floats

    def interpolated(self) -> Law:
        """By cubic Hermite interpolation, and held beyond the ends."""
        from scipy.interpolate import CubicHermiteSpline

        cubics, ends = CubicHermiteSpline(*self), self.log_x[[0, -1]]
        return lambda log_x: (cubics(held := np.clip(log_x, *ends)), cubics(held, 1))


def log_quantile(law: Law, guide: Table, u: Floats) -> Floats:
    """Solve F(x) = u for log x by Newton's method, bisecting where a step leaves its bracket.

    `guide` holds F at points that bracket and start it.
    """
    unsolved = np.argsort(u)  # searches run faster on sorted points
    u = np.clip(u[unsolved], guide.cdf[0], guide.cdf[-1])
    left = np.searchsorted(guide.cdf[1:-1], u)
    low, high = guide.log_x[left], guide.log_x[left + 1]
    rise = np.maximum(guide.cdf[left + 1] - guide.cdf[left], 1e-300)
    root = low + (high - low) * (u - guide.cdf[left]) / rise
    result = np.empty_like(u)
    for attempt in range(200):
        cdf, slope = law(root)
        result[unsolved] = root
        miss = cdf - u
        keep = (np.abs(miss) > _TAIL) & (high - low > 1e-14 * np.abs(root))
        if not keep.any():
            return result
        low, high = np.where(miss < 0, root, low)[keep], np.where(miss < 0, high, root)[keep]
        root = root[keep] - miss[keep] / np.maximum(slope[keep], 1e-300)
        # Newton's method can circle inside its bracket, so late steps always bisect.
        root = np.where((low < root) & (root < high) & (attempt < 20), root, (low + high) / 2)
        u, unsolved = u[keep], unsolved[keep]
    raise FloatingPointError("A quantile of the inverted transform did not converge.")


def invert(transform: Transform) -> Table:
    """Tabulate the CDF that has this Laplace transform, or say why there is none."""
    low, high = _support(transform)
    log_x = np.linspace(low, high, int(2 * (high - low)) + 2)
    table = Table(log_x, *_euler(transform, log_x))
    left, right = log_x[:-1], log_x[1:]
    while len(left):
        fall = np.maximum.accumulate(np.append(0, table.cdf)) - np.append(table.cdf, 1)
        if fall.max() > 5 * _TOLERANCE:
            raise _not_a_transform("its inverse has a negative density")
        if len(table.log_x) > _MOST_POINTS or (right - left).min() < 1e-9:
            raise _too_rough()
        middle = (left + right) / 2
        exact, guess = _euler(transform, middle), table.interpolated()(middle)
        miss = np.abs(exact[0] - guess[0]) + np.abs(exact[1] - guess[1]) * (right - left) / 8
        order = np.argsort(np.append(table.log_x, middle))
        columns = zip(table, (middle, *exact), strict=True)
        table = Table(*(np.append(old, new)[order] for old, new in columns))
        split = miss > _TOLERANCE
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
    table = table._replace(cdf=np.maximum.accumulate(np.clip(table.cdf, 0, 1)))
    _check_round_trip(transform, table)
    return table


def _support(transform: Transform) -> tuple[float, float]:
    """Limits on log x, from F(x) <= e psi(1 / x) and 1 - F(x) <= 1.6 (1 - psi(1 / x))."""
    log_s = np.arange(-690.0, 691.0)
    values = _call(transform, np.exp(log_s).astype(complex))
    whole = np.flatnonzero(np.abs(values - 1) < _TAIL)
    if not len(whole):
        raise _not_a_transform(
            f"it must tend to 1 as s falls to 0, and at s = 1e-300 it is {values[0].real:.9g}"
        )
    first = min(whole[-1], len(log_s) - 2)
    spent = np.flatnonzero(np.abs(values[first:]) < _TAIL)
    last = first + spent[0] if len(spent) else len(log_s) - 1
    used = values[first : last + 1]
    falling = np.all(np.diff(used.real) < _TAIL) and used.real.min() > -_TAIL
    if not (falling and np.all(np.abs(used.imag) < _TAIL)):
        raise _not_a_transform("for real s it must be real, finite, positive and falling")
    return -log_s[last], -log_s[first]


def _euler(transform: Transform, log_x: Floats, level: int = 0) -> tuple[Floats, Floats]:
    """The CDF and its slope against log x, with more terms where the sum has not settled."""
    nodes, weights, shorter = _euler_rule(_TERMS[level])
    cdf, slope, error = np.empty((3, len(log_x)))
    rows = 16 * _CHUNK // len(nodes)
    for start in range(0, len(log_x), rows):
        part = slice(start, start + rows)
        values = _call(transform, np.exp(-log_x[part, None]) * nodes)
        if not np.all(np.abs(values) <= np.abs(values[:, :1]) + _TAIL):
            raise _not_a_transform("at complex s it must be finite, and no larger than at Re s")
        terms = (values / nodes).real
        cdf[part], slope[part] = terms @ weights, values.real @ weights
        error[part] = np.abs(terms @ shorter - cdf[part, None]).max(axis=1)
    unsettled = error > _TOLERANCE / 10
    if unsettled.any():
        if level + 1 == len(_TERMS):
            raise _too_rough()
        cdf[unsettled], slope[unsettled] = _euler(transform, log_x[unsettled], level + 1)
    return cdf, slope


@cache
def _euler_rule(terms: int) -> tuple[Complexes, Floats, Floats]:
    """The points s x, their weights, and the weights of two shorter sums that gauge the error."""
    k = np.arange(terms + _AVERAGED + 1)
    binomial = np.array([comb(_AVERAGED, j) for j in range(_AVERAGED + 1)]) / 2**_AVERAGED
    # Each term's weight is the share of the averaged partial sums that include it.
    shares = [
        (k[:, None] <= n + np.arange(_AVERAGED + 1)) @ binomial
        for n in (terms, terms - 1, 3 * terms // 4)
    ]
    # 1 - exp(-A) takes out the summation's own error in the upper tail.
    weights = np.array(shares) * (-1.0) ** k * np.exp(_A / 2) * -np.expm1(-_A)
    weights[:, 0] /= 2
    return _A / 2 + 1j * np.pi * k, weights[0], weights[1:].T


def _check_round_trip(transform: Transform, table: Table) -> None:
    """A function that is not analytic can invert to a CDF, but not to one that gives it back."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(table.log_x)[:, None] / 2
    log_x = (table.log_x[:-1, None] + half * (1 + nodes)).ravel()
    mass = table.interpolated()(log_x)[1] * (half * weights).ravel()
    log_s = -np.interp(np.linspace(0.02, 0.98, 25), table.cdf, table.log_x)
    log_s = np.minimum(log_s, -table.log_x[0] - 20) if table.cdf[0] > _TOLERANCE else log_s
    again = table.cdf[0] + np.exp(-np.exp(np.minimum(log_s[:, None] + log_x, 10))) @ mass
    if not np.all(np.abs(again - _call(transform, np.exp(log_s).astype(complex))) < 1e-6):
        raise _not_a_transform("the law found by inverting it has a different transform")


def _call(transform: Transform, s: Complexes) -> Complexes:
    remedy = "Write it with NumPy, as in lambda s: np.exp(-np.sqrt(s))."
    try:
        with np.errstate(all="ignore"):  # overflow is judged from the values
            values = np.asarray(transform(s.flatten()))
    except Exception as error:
        raise InputError(
            f"The transform must take an array of complex numbers, but failed ({error}). {remedy}"
        ) from error
    if values.shape != (s.size,) or values.dtype.kind != "c":
        raise InputError(
            f"The transform must return one complex number for each complex s, but gave "
            f"{values.dtype} of shape {values.shape} for {s.size} of them. {remedy}"
        )
    return values.reshape(s.shape)


def _not_a_transform(reason: str) -> InputError:
    return InputError(
        f"This is not the Laplace transform of a probability law on [0, 1e300]: {reason}. "
        "Check that the function is E exp(-s X), with the sign of s as written."
    )


def _too_rough() -> InputError:
    return InputError(
        "The transform cannot be inverted to 1e-6. Either it is not the Laplace transform of a "
        "probability law, or the law has an atom, a jump in its density or a very narrow peak. "
        "Such a law needs a sampler of its own."
    )
