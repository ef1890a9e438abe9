"""The laws that synthetic data are drawn from."""

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ...core.arrays import Floats
from ...models.copulas import COPULAS
from ...models.copulas.numerics import inside

# log T = location + spread Z. These are the CDF and the quantile function of Z.
MARGINS = {
    "weibull": (lambda z: -np.expm1(-np.exp(z)), lambda u: np.log(-np.log1p(-u))),
    "lognormal": (ndtr, ndtri),
    "loglogistic": (expit, logit),
}


def copula_pairs(name: str, tau: Floats, n: int, rng: np.random.Generator) -> Floats:
    """(..., n, 2), from a tau that broadcasts to (..., n)."""
    u, p = inside(rng.random((2, *np.shape(tau)[:-1], n)))
    copula = COPULAS[name]
    return np.stack([u, copula.conditional_quantile(copula.parameter(tau), u, p)], axis=-1)


def censoring_limit(margins: str, shape: float, shift: Floats, share: float, random: bool) -> float:
    """The end of study, or the mean censoring time, that censors `share` of a unit-scale time."""
    from scipy.optimize import brentq

    nodes = (np.arange(500) + 0.5) / 500
    shifts = np.quantile(shift, nodes, method="inverted_cdf") if shift.ndim else shift
    offsets = np.subtract.outer(np.log(-np.log(nodes)) if random else 0.0, shifts)

    def excess(log_limit: float) -> float:
        z = np.minimum(shape * (log_limit + offsets), 700)
        return float(1 - MARGINS[margins][0](z).mean() - share)

    return float(np.exp(brentq(excess, shift.min() - 100, shift.max() + 100, xtol=1e-9)))
