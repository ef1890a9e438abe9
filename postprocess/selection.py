"""Which family is nearest to samples simulated from estimated generators."""

from typing import NamedTuple

import numpy as np

from ..data.arguments import check_count
from ..data.arrays import Floats
from ..data.errors import InputError
from .copulas import COPULAS, Values
from .generator import check_kendall
from .kendall import NU, concordance, kendall_distribution, kendall_tau
from .sampling import sample_pairs

_CHUNK = 2**17  # pairs at a time
_MAX_TAU = 0.999  # a small sample can reach +-1, where no family has a parameter


class Selection(NamedTuple):
    """The outcome of one simulated sample from each generator."""

    shares: dict[str, float]  # of the samples nearest to each family; they add up to 1
    tau: Floats  # (samples,)
    lambdas: Floats  # (samples, len(NU)), each sample's v - K(v)


def select_family(kendall: Floats, n: int, *, lower: float, rng: np.random.Generator) -> Selection:
    """Simulate n pairs from each row of K, and find the family nearest to each sample.

    Each family takes the sample's tau, or the nearest it can. The distance is the integral, from
    `lower` to 1, of the squared difference in K. Families that tie share the sample equally, as
    Gumbel and Joe do at negative tau, where both are independence.
    """
    check_kendall(kendall, 2)
    check_count("n", n, 3)
    if not 0 <= lower < 1:
        raise InputError(f"lower is {lower}. Give a limit in [0, 1), such as 0.")
    weights = _trapezoid_weights(lower)
    tau, lambdas = np.empty(len(kendall)), np.empty(kendall.shape)
    wins = np.zeros(len(COPULAS))
    rows = max(_CHUNK // max(n, len(NU)), 1)
    for start in range(0, len(kendall), rows):
        part = slice(start, start + rows)
        pairs = sample_pairs(kendall[part], n, rng=rng)
        counts = concordance(pairs[..., 0], pairs[..., 1])
        tau[part], lambdas[part] = kendall_tau(counts), NU - kendall_distribution(counts, "cdf")
        distance = np.array(
            [(lambdas[part] - family_lambda(name, tau[part])) ** 2 @ weights for name in COPULAS]
        )
        nearest = distance <= distance.min(axis=0) * (1 + 1e-9)
        wins += (nearest / nearest.sum(axis=0)).sum(axis=1)
    return Selection(dict(zip(COPULAS, (wins / len(kendall)).tolist(), strict=True)), tau, lambdas)


def family_lambda(name: str, tau: Values) -> Floats:
    """lambda on `NU`, along a new last axis, for the family's member whose tau is nearest."""
    if name not in COPULAS:
        raise InputError(f"The family is {name!r}. Choose one of: {', '.join(COPULAS)}.")
    if not np.all(np.abs(tau) <= 1):
        raise InputError("tau must lie between -1 and 1.")
    copula = COPULAS[name]
    theta = copula.parameter(np.clip(tau, max(copula.min_tau, -_MAX_TAU), _MAX_TAU))
    return NU - copula.kendall(theta[..., None], NU)


def _trapezoid_weights(lower: float) -> Floats:
    """Weights that integrate, from `lower` to 1, a function on `NU` that is 0 at both ends."""
    knots = np.concatenate([[0.0], NU, [1.0]])
    left, right = np.maximum(knots[:-1], lower), np.maximum(knots[1:], lower)
    to_right = ((left + right) / 2 - knots[:-1]) / np.diff(knots)
    return np.asarray(((right - left) * to_right)[:-1] + ((right - left) * (1 - to_right))[1:])
