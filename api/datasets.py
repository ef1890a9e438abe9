"""Data to try the library on: one real study, and synthetic pairs whose truth is known."""

from importlib import resources
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arguments import Orientation, check_choice, check_count
from ..core.arrays import Floats
from ..core.errors import InputError
from ..models.copulas import COPULAS
from ..models.copulas.numerics import inside
from ..postprocess.simulation.known_laws import MARGINS, censoring_limit, copula_pairs

__all__ = ["censored_pairs", "claims", "retinopathy"]

_SCALES, _SHAPES = np.array([10.0, 15.0]), np.array([1.5, 1.1])

_COHORTS = {"1969 or before": 0.18, "1970-1989": 0.34, "1990 or after": 0.19}
# Solved numerically so that 23% and 55% of the delays, in whole days, outlast settlement.
_CLAIM_SCALES, _CLAIM_SHAPES = np.array([110.0, 300.0]), np.array([1.1, 1.2])
_SETTLEMENT_SCALE, _SETTLEMENT_SHAPE = 241.9, 1.678


def retinopathy() -> pd.DataFrame:
    """Months to loss of vision in both eyes of 197 patients with diabetic retinopathy.

    From the Diabetic Retinopathy Study: Huster, Brookmeyer and Self (1989), Biometrics 45, as
    shipped in the R package survival 3.5-3 (LGPL >= 2).

    Returns
    -------
    pandas.DataFrame
        A row a patient. Time 1 is the treated eye (73% censored) and time 2 the untreated eye
        (49%). An event column is 1 where the loss was seen. `age` is the age at onset of diabetes.

    Examples
    --------
    >>> len(ab.datasets.retinopathy())
    197
    """
    package = __name__.rsplit(".", 2)[0]
    with resources.files(f"{package}.data").joinpath("retinopathy.csv").open("rb") as file:
        return pd.read_csv(file)


def censored_pairs(
    n: int,
    *,
    copula: str = "clayton",
    tau: ArrayLike = 0.5,
    orientation: Orientation = "cdf",
    margins: Literal["weibull", "lognormal", "loglogistic"] = "weibull",
    censoring: float = 0.3,
    censoring_kind: Literal["random", "end"] = "random",
    log_scale: ArrayLike = 0.0,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Make synthetic right-censored pairs, whose copula is known.

    log T = log(scale) + log_scale + Z / shape, with scales 10 and 15 and shapes 1.5 and 1.1.

    Parameters
    ----------
    n : int
        The number of rows.
    copula : {"clayton", "frank", "gumbel", "joe", "gaussian"}
        The family.
    tau : float or array
        Kendall's tau, one number or one a row. Gumbel and Joe allow no negative one.
    orientation : {"cdf", "survival"}
        Whether the copula joins the CDFs or the survival functions.
    margins : {"weibull", "lognormal", "loglogistic"}
        The law of both times, which makes Z extreme-value, normal or logistic.
    censoring : float
        The expected censored share of each time, over all rows.
    censoring_kind : {"random", "end"}
        "random" gives each time its own independent exponential censoring time; "end" gives each of
        the two columns one fixed end of study.
    log_scale : float or array
        A shift of both log times, one number or one a row. Censoring does not move.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same rows.

    Returns
    -------
    pandas.DataFrame
        Columns time1, event1, time2 and event2. The truth is kept in its `attrs`.

    Examples
    --------
    >>> ab.datasets.censored_pairs(500, copula="frank", tau=0.4, seed=1).attrs["tau"]
    0.4
    """
    check_count("n", n, 1)
    check_choice("copula", copula, *COPULAS)
    check_choice("orientation", orientation, "cdf", "survival")
    check_choice("margins", margins, *MARGINS)
    check_choice("censoring_kind", censoring_kind, "random", "end")
    taus, shift = _by_row("tau", tau, n), _by_row("log_scale", log_scale, n)
    lowest = COPULAS[copula].min_tau
    if np.any((taus < lowest) | (np.abs(taus) >= 1)):
        allowed = "0 <= tau < 1" if lowest == 0 else "-1 < tau < 1"
        raise InputError(f"The {copula} copula needs {allowed}. Change tau or the copula.")
    if not 0 <= censoring < 1:
        raise InputError(f"censoring is {censoring}. Give a share in [0, 1), such as 0.3.")

    rng = np.random.default_rng(seed)
    uniforms = copula_pairs(copula, taus, n, rng)
    if orientation == "survival":
        uniforms = inside(1 - uniforms)
    times = _SCALES * np.exp(shift[..., None] + MARGINS[margins][1](uniforms) / _SHAPES)
    limits = np.full((n, 2), np.inf)
    if censoring > 0:
        random = censoring_kind == "random"
        units = [censoring_limit(margins, shape, shift, censoring, random) for shape in _SHAPES]
        typical = _SCALES * units
        limits = typical * (rng.exponential(size=(n, 2)) if random else np.ones((n, 2)))
    frame = _observe(times, limits)
    frame.attrs = {
        "synthetic": True,
        "copula": copula,
        # pandas copies attrs at every step, so values by row are summed up, not kept.
        "tau": float(taus) if taus.ndim == 0 else {"min": taus.min(), "max": taus.max()},
        "orientation": orientation,
        "margins": margins,
        "scales": _SCALES.tolist(),
        "shapes": _SHAPES.tolist(),
        "censoring": censoring,
        "censoring_kind": censoring_kind,
    }
    return frame


def claims(n: int = 10_000, seed: int | np.random.Generator | None = None) -> pd.DataFrame:
    """Make synthetic insurance claims: the delays, in days, until two coverages are activated.

    No row is a real claim. Days are whole, and the day of the claim is day 1. One settlement day,
    independent of both delays, censors about 23% of the first and 55% of the second; a delay that
    ends on that day is seen.

    Before rounding up, the delays are Weibull with scales 110 and 300 and shapes 1.1 and 1.2 (means
    of 106 and 282 days) in every cohort. A Joe copula joins their CDFs, with tau 0.18 for "1969 or
    before", 0.34 for "1970-1989" and 0.19 for "1990 or after". The three birth cohorts are equally
    likely.

    Parameters
    ----------
    n : int
        The number of claims.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same rows.

    Returns
    -------
    pandas.DataFrame
        Columns time1, event1, time2, event2 and cohort. The truth is kept in its `attrs`.

    Examples
    --------
    >>> list(ab.datasets.claims(1000, seed=1))
    ['time1', 'event1', 'time2', 'event2', 'cohort']
    """
    check_count("n", n, 1)
    rng = np.random.default_rng(seed)
    cohort = rng.integers(len(_COHORTS), size=n)
    uniforms = copula_pairs("joe", np.array(list(_COHORTS.values()))[cohort], n, rng)
    delays = _CLAIM_SCALES * (-np.log1p(-uniforms)) ** (1 / _CLAIM_SHAPES)
    settlement = _SETTLEMENT_SCALE * rng.weibull(_SETTLEMENT_SHAPE, size=(n, 1))
    frame = _observe(np.ceil(delays), np.ceil(settlement)).astype("int64")
    frame["cohort"] = pd.Categorical.from_codes(cohort, list(_COHORTS))
    frame.attrs = {
        "synthetic": True,
        "copula": "joe",
        "tau": dict(_COHORTS),
        "orientation": "cdf",
        "margins": "weibull",
        "scales": _CLAIM_SCALES.tolist(),
        "shapes": _CLAIM_SHAPES.tolist(),
    }
    return frame


def _observe(times: Floats, limits: Floats) -> pd.DataFrame:
    (time1, time2), (event1, event2) = np.minimum(times, limits).T, (times <= limits).T.astype(int)
    return pd.DataFrame({"time1": time1, "event1": event1, "time2": time2, "event2": event2})


def _by_row(name: str, values: ArrayLike, n: int) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.shape not in ((), (n,)):
        raise InputError(f"{name} must be one number, or one for each of the {n} rows.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite values. Give finite numbers.")
    return array.astype(float)
