"""The Archimedean generator that has a given Kendall distribution.

With lambda(v) = v - K(v), log phi(v) is the integral of 1 / lambda from 1/2 to v. K is taken as
linear between the points of `NU`, from (0, 0) to (1, 1), and the integral is then exact. So phi
is decreasing because lambda < 0, convex because K never falls, and gives back K without error.
"""

import numpy as np
from scipy.special import exprel

from ..data.arrays import Floats
from .kendall import NU


def log_generator(kendall: Floats) -> Floats:
    """log phi on `NU`, with phi(1/2) = 1, for K on `NU` along the last axis."""
    lam = NU - kendall
    # The mean of 1 / lambda over a step is one over the logarithmic mean of its two ends.
    steps = np.diff(NU) / (lam[..., :-1] * exprel(np.diff(np.log(-lam))))
    total = np.concatenate([np.zeros_like(lam[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)
    result: Floats = total - total[..., [len(NU) // 2]]
    return result
