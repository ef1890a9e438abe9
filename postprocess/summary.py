"""Intervals and bands from draws along the first axis. A lone draw, a point estimate, has none."""

import numpy as np

from ..core.arrays import Floats
from ..inference.diagnostics import convergence

RESOLUTION = 5e-4  # of K from the Sobol points; a smaller spread is not real


def interval(draws: Floats, ci: float, ratio: bool = False) -> dict[str, Floats]:
    """The mean, sd and equal-tailed interval.

    A ratio's mean is geometric, so that its inverse is that of the reverse ratio.
    """
    with np.errstate(divide="ignore"):
        mean = np.exp(np.log(draws).mean(axis=0)) if ratio else draws.mean(axis=0)
    if len(draws) == 1:
        return {"mean": mean} | dict.fromkeys(("sd", "lower", "upper"), np.full(mean.shape, np.nan))
    lower, upper = np.quantile(draws, [(1 - ci) / 2, (1 + ci) / 2], axis=0)
    return {"mean": mean, "sd": draws.std(axis=0, ddof=1), "lower": lower, "upper": upper}


def chain_interval(draws: Floats, ci: float, chained: bool) -> dict[str, Floats]:
    """The same for (chains, draws, quantities), with R-hat and the ESS of Markov chains."""
    found = interval(draws.reshape(-1, draws.shape[-1]), ci)
    if chained:
        found["r_hat"], found["ess"] = convergence(draws)
    return found


def median_interval(draws: Floats, ci: float) -> dict[str, Floats]:
    """The same with the median for the mean, for draws of which some may be infinite."""
    ranks = [0.5, (1 - ci) / 2, (1 + ci) / 2]
    middle, lower, upper = np.quantile(draws, ranks, axis=0, method="inverted_cdf")
    found = interval(np.nan_to_num(draws, posinf=0.0), ci) | {"mean": middle}
    if len(draws) == 1:
        return found
    sd = np.where(np.isinf(draws).any(0), np.inf, found["sd"])
    return {"mean": middle, "sd": sd, "lower": lower, "upper": upper}


def bands(draws: Floats, ci: float) -> dict[str, Floats]:
    """For curves (draws, points): the pointwise band, and one that holds whole curves.

    The second stretches each side of the first by one factor, the smallest that holds a share `ci`
    of the curves everywhere at once. So it leans as the draws do, as they must near K's bounds.
    """
    result = interval(draws, ci)
    mean, sd = result["mean"], result.pop("sd")
    # A side that a bound squeezes keeps half of the usual width, or its few outliers would decide.
    below, above = (
        np.hypot(np.maximum(np.abs(end - mean) / 2, sd / 2), RESOLUTION)
        for end in np.quantile(draws, [0.023, 0.977], axis=0)
    )
    reach = np.quantile(np.maximum((mean - draws) / below, (draws - mean) / above).max(axis=1), ci)
    lower = np.minimum(mean - reach * below, result["lower"])
    upper = np.maximum(mean + reach * above, result["upper"])
    return result | {"band_lower": lower, "band_upper": upper}


def chance_positive(draws: Floats) -> Floats:
    return (1 + np.sign(draws).mean(axis=0)) / 2 + (np.nan if len(draws) == 1 else 0)


def tail_probability(differences: Floats) -> float:
    """For (draws, differences): the share of draws further from the mean than zero is.

    Distance is the largest standardised difference, so looking at many makes up nothing.
    """
    mean, sd = differences.mean(axis=0), np.hypot(differences.std(axis=0), 2 * RESOLUTION)
    return float((np.abs((differences - mean) / sd).max(axis=1) >= np.abs(mean / sd).max()).mean())
