"""The Archimedean generator that has a given Kendall distribution.

With lambda(v) = v - K(v), log phi(v) is the integral of 1 / lambda from 1/2 to v. K is taken as
linear between the points of `NU`, from (0, 0) to (1, 1), and the integral is then exact. So phi
is decreasing because lambda < 0, convex because K never falls, and gives back K without error.
"""

import numpy as np
from scipy.special import exprel

from ...core.arrays import Floats
from ...core.jit import compiled
from .distribution import KNOTS, NU


def log_generator(kendall: Floats) -> Floats:
    """log phi on `NU`, with phi(1/2) = 1, for K on `NU` along the last axis."""
    lam = NU - kendall
    # The mean of 1 / lambda over a step is one over the logarithmic mean of its two ends.
    steps = np.diff(NU) / (lam[..., :-1] * exprel(np.diff(np.log(-lam))))
    total = np.concatenate([np.zeros_like(lam[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)
    result: Floats = total - total[..., [len(NU) // 2]]
    return result


def split_level(kendall: Floats, cube: Floats) -> Floats:
    """Turn uniforms (p, S), of shape (draws, n, 2), into pairs from each draw's generator.

    The level W = K^-1(p) is split as psi(S phi(W)) and psi((1 - S) phi(W)).
    """
    whole = np.pad(kendall, ((0, 0), (1, 1)), constant_values=(0, 1))
    return _split_level(KNOTS, whole, -log_generator(kendall), cube)


@compiled
def _split_level(knots: Floats, kendall: Floats, depth: Floats, cube: Floats) -> Floats:
    # depth is -log phi at the inner knots. Its slope is 1 / (K(v) - v), and K is linear on each
    # step. Steps are measured from their left knot, except the first, where depth is -inf.
    pairs = np.empty_like(cube)
    for draw in range(len(cube)):
        excess = kendall[draw] - knots
        slope = (excess[1:] - excess[:-1]) / (knots[1:] - knots[:-1])
        inner, depths = kendall[draw, 1:-1], depth[draw]
        for point in range(cube.shape[1]):
            p, share = cube[draw, point, 0], cube[draw, point, 1]
            step = int(np.searchsorted(inner, p))
            knot = max(step, 1)
            run = (p - kendall[draw, knot]) / max(1 + slope[step], 1e-300) / excess[knot]
            bend = max(slope[step] * run, -1 + 1e-16)
            level = depths[knot - 1] + run * (np.log1p(bend) / bend if bend else 1.0)
            for member in range(2):
                target = level - (np.log1p(-share) if member else np.log(share))
                step = int(np.searchsorted(depths, target))
                knot = max(step, 1)
                run = target - depths[knot - 1]
                bend = slope[step] * run
                rise = excess[knot] * run * (np.expm1(bend) / bend if bend else 1.0)
                pairs[draw, point, member] = knots[knot] + rise
    return pairs
