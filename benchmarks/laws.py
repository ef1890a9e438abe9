"""Synthetic pairs from copulas and margins that the model does not have built in."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri

from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.models.copulas.numerics import inside
from archibayes.postprocess.kendall.distribution import (
    NU,
    concordance,
    kendall_distribution,
    kendall_tau,
)

_GRID = np.linspace(-14, 16, 30_001)


def _from_cdf(cdf):
    return lambda u, k: np.exp(np.interp(u, cdf(_GRID, k), _GRID))


def _humps(x, k):
    share, first, second = ((0.35, (1.5, 0.8), (5.3, 0.8)), (0.2, (2.5, 1.0), (5.7, 0.6)))[k]
    return share * stats.norm.cdf(x, *first) + (1 - share) * stats.norm.cdf(x, *second)


def _bathtub(x, k):
    return -np.expm1(-0.35 * np.exp((0.5 + 0.2 * k) * (x - 2.3)) - np.exp((4 - k) * (x - 2.5)))


# Member k's time at rank u.
MARGINS = {
    "weibull": lambda u, k: (10 + 5 * k) * (-np.log1p(-u)) ** (1 / (1.5 - 0.4 * k)),
    "lognormal": lambda u, k: (10 + 5 * k) * np.exp(ndtri(u) / (1.5 - 0.4 * k)),
    "two humps": _from_cdf(_humps),
    "bathtub": _from_cdf(_bathtub),
    "delayed start": lambda u, k: 5 + 3 * k + 5 * stats.gamma.ppf(u, 2.5 - 0.5 * k),
    "heavy tail": lambda u, k: 10 * np.exp(np.sinh(0.5 * ndtri(u) + 0.6 * k + 0.4) * 1.6),
}


def uniforms(copula, tau, cube):
    """From points (n, 3) of the unit cube. The mixture is half Clayton and half Gumbel."""
    u, p, which = inside(cube).T
    rho = np.sin(np.pi * tau / 2)
    if copula == "gaussian":
        v = ndtr(rho * ndtri(u) + np.sqrt(1 - rho**2) * ndtri(p))
    elif copula == "t":
        x = stats.t.ppf(u, 4)
        v = stats.t.cdf(rho * x + np.sqrt((4 + x**2) * (1 - rho**2) / 5) * stats.t.ppf(p, 5), 4)
    elif copula == "mixture":
        v = np.where(
            which < 0.5, *(uniforms(name, tau, cube)[:, 1] for name in ("clayton", "gumbel"))
        )
    else:
        v = ARCHIMEDEAN[copula].conditional_quantile(
            ARCHIMEDEAN[copula].parameter(np.array(tau)), u, p
        )
    return inside(np.column_stack([u, v]))


@cache
def truth(copula, tau):
    """Tau, and K on NU: in closed form where there is one, else from 2^19 Sobol points."""
    if copula in ARCHIMEDEAN:
        return tau, ARCHIMEDEAN[copula].kendall(ARCHIMEDEAN[copula].parameter(np.array(tau)), NU)
    counts = concordance(*uniforms(copula, tau, stats.qmc.Sobol(3, rng=1).random(2**19)).T[:, None])
    return kendall_tau(counts).item() if copula == "mixture" else tau, kendall_distribution(
        counts, "cdf"
    )[0]


def times(n, rng, copula, tau, margins="weibull", orientation="cdf"):
    u = uniforms(copula, tau, rng.random((n, 3)))
    u = u if orientation == "cdf" else inside(1 - u)
    return np.column_stack([MARGINS[margins](u[:, k], k) for k in (0, 1)])


def ends(times, rng, kind):
    """No censoring, 30% at random, or 62% at the end of the study, for each time."""
    if kind != "random":
        return np.full(2, np.inf) if kind == "none" else np.quantile(times, 0.38, axis=0)
    typical = np.quantile(times / rng.exponential(size=times.shape), 0.7, axis=0)
    return typical * rng.exponential(size=times.shape)


def frame(times, ends=np.inf, **columns):
    (time1, time2), (event1, event2) = np.minimum(times, ends).T, (times <= ends).T.astype(int)
    return pd.DataFrame(
        {"time1": time1, "time2": time2, "event1": event1, "event2": event2, **columns}
    )
