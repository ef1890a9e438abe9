"""Which family is nearest to samples simulated from estimated generators."""

from collections.abc import Iterable
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from ...core.arguments import check_count
from ...core.arrays import Floats
from ...core.errors import InputError
from ...models.copulas import ARCHIMEDEAN
from ...models.copulas.numerics import Values
from ..analysis import Analysis
from ..kendall.distribution import KNOTS, NU, concordance, kendall_distribution, kendall_tau
from .samplers import sample_pairs

_CHUNK = 2**17  # pairs at a time
_SIZES = 20, 5000  # of a sample, unless it is given
_MAX_TAU = 0.999  # a small sample can reach +-1, where no family has a parameter


class Selection(NamedTuple):
    """The outcome of one simulated sample from each generator."""

    shares: dict[str, float]  # of the samples nearest to each family; they add up to 1
    tau: Floats  # (samples,)
    lambdas: Floats  # (samples, len(NU)), each sample's v - K(v)

    @property
    def best(self) -> str:
        return max(self.shares, key=self.shares.__getitem__)


def select_in_levels(
    analysis: Analysis, samples: int, n: int | None, lower: float, seed: int | None
) -> Iterable[Selection]:
    places = np.resize(analysis.spaced(samples), samples)
    rngs = analysis.state.rng(seed, "select").spawn(len(analysis.levels))
    counts, tasks = analysis.state.pairs.counts, []
    for index, level in enumerate(analysis.levels):
        size = int(np.clip(counts[level.rows].sum(), *_SIZES)) if n is None else n
        kendall = analysis.measures.kendall[places, index]
        tasks.append(partial(select_family, kendall, size, lower=lower, rng=rngs[index]))
    return analysis.workers.map(call, tasks)


def select_family(kendall: Floats, n: int, *, lower: float, rng: np.random.Generator) -> Selection:
    """Simulate n pairs from each row of K, and find the family nearest to each sample.

    Each family takes the sample's tau, or the nearest it can. The distance is the integral, from
    `lower` to 1, of the squared difference in K. Families that tie share the sample equally, as
    Gumbel and Joe do at negative tau, where both are independence.
    """
    check_count("n", n, 3)
    if not 0 <= lower < 1:
        raise InputError(f"lower is {lower}. Give a limit in [0, 1), such as 0.")
    weights = _trapezoid_weights(lower)
    tau, lambdas = np.empty(len(kendall)), np.empty(kendall.shape)
    wins = np.zeros(len(ARCHIMEDEAN))
    rows = max(_CHUNK // max(n, len(NU)), 1)
    for start in range(0, len(kendall), rows):
        part = slice(start, start + rows)
        pairs = sample_pairs(kendall[part], n, rng=rng)
        counts = concordance(pairs[..., 0], pairs[..., 1])
        tau[part], lambdas[part] = kendall_tau(counts), NU - kendall_distribution(counts, "cdf")
        gaps = np.array([lambdas[part] - family_lambda(name, tau[part]) for name in ARCHIMEDEAN])
        distance = gaps**2 @ weights
        nearest = distance <= distance.min(axis=0) * (1 + 1e-9)
        wins += (nearest / nearest.sum(axis=0)).sum(axis=1)
    shares = dict(zip(ARCHIMEDEAN, (wins / len(kendall)).tolist(), strict=True))
    return Selection(shares, tau, lambdas)


def family_lambda(name: str, tau: Values) -> Floats:
    """lambda on `NU`, along a new last axis, for the family's member whose tau is nearest."""
    copula = ARCHIMEDEAN[name]
    theta = copula.parameter(np.clip(tau, max(copula.min_tau, -_MAX_TAU), _MAX_TAU))
    return NU - copula.kendall(theta[..., None], NU)


def _trapezoid_weights(lower: float) -> Floats:
    """Weights that integrate, from `lower` to 1, a function on `NU` that is 0 at both ends."""
    left, right = np.maximum(KNOTS[:-1], lower), np.maximum(KNOTS[1:], lower)
    to_right = ((left + right) / 2 - KNOTS[:-1]) / np.diff(KNOTS)
    return np.asarray(((right - left) * to_right)[:-1] + ((right - left) * (1 - to_right))[1:])
