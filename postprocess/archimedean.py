"""How far a law's copula lies from the Archimedean one that has the same K."""

import numpy as np

from ..data.arrays import Floats
from .counting import ranks
from .generator import log_generator
from .kendall import NU, Orientation, concordance, kendall_distribution, valid_kendall
from .measure import Samples

_PLACES = np.arange(25, 66, 4)  # in NU; they are symmetric about 1/2
GRID = NU[_PLACES]


def archimedean_gaps(samples: Samples) -> dict[Orientation, Floats]:
    """(draws, GRID, GRID) in each orientation: the copula, less the one its generator implies."""
    draws, parts, points = samples.first.shape
    first, second = samples.first.reshape(-1, points), samples.second.reshape(-1, points)
    counts, size = concordance(first, second), len(GRID) + 1
    cell = np.searchsorted(GRID, (np.arange(points) + 0.5) / points)
    codes = (np.arange(len(first))[:, None] * size + cell[ranks(first)]) * size + cell[
        ranks(second)
    ]
    masses = np.bincount(codes.ravel(), minlength=len(first) * size**2) / points
    masses = (samples.shares @ masses.reshape(draws, parts, -1)).reshape(draws, size, size)
    sides: dict[Orientation, Floats] = {"cdf": masses, "survival": masses[:, ::-1, ::-1]}
    result = {}
    for orientation, mass in sides.items():
        kendall = kendall_distribution(counts, orientation).reshape(draws, parts, -1)
        implied = [implied_copula(own) for own in valid_kendall(samples.shares @ kendall)]
        result[orientation] = mass.cumsum(axis=1).cumsum(axis=2)[:, :-1, :-1] - implied
    return result


def implied_copula(kendall: Floats) -> Floats:
    """psi(phi(u) + phi(v)) on the grid, for the generator that has this K."""
    log_phi = log_generator(kendall)
    total = np.logaddexp.outer(log_phi[_PLACES], log_phi[_PLACES])
    beyond = NU[0] * np.exp(np.minimum(log_phi[0] - total, 0) * (kendall[0] / NU[0] - 1))
    return np.where(total > log_phi[0], beyond, np.interp(-total, -log_phi, NU))


def sure_gap(gaps: Floats, noise: float, deviations: float) -> float:
    """The largest mean gap that lies so many standard deviations from zero; 0 if none does."""
    mean = np.abs(gaps.mean(axis=0))
    return float((mean * (mean > deviations * np.hypot(gaps.std(axis=0), noise))).max())
