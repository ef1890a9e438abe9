"""Uniforms from the Archimedean copula that has a given Kendall distribution."""

from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...models.copulas.numerics import inside
from ..kendall.distribution import tau_of
from ..kendall.generator import split_level
from .frailty import MAX_GAP, MAX_TAU_GAP, Frailty, Projection, project

type Sampler = Literal["auto", "rlaptrans", "kendall"]

_CHUNK = 2**12  # uniforms at a time, since each meets every component of the frailty


class Sample(NamedTuple):
    """A sample from one generator, and how it was made."""

    uniforms: Floats  # (n, dim), strictly inside (0, 1)
    used_rlaptrans: bool
    gap: float  # in K, to the nearest frailty; 0 for sampler="kendall", which seeks none


def sample_generator(
    kendall: Floats, n: int, *, dim: int = 2, sampler: Sampler = "auto", rng: np.random.Generator
) -> Sample:
    """Draw n points from the generator of this K, given on `NU`.

    "rlaptrans" draws the nearest frailty by Laplace inversion, then applies Marshall-Olkin.
    "kendall" is exact for any generator, but only for pairs. "auto" is the first where a frailty
    is close, and the second elsewhere.
    """
    if sampler == "kendall":
        if dim > 2:
            raise InputError(
                f"The kendall sampler draws only pairs, and dim is {dim}. Use sampler='auto'."
            )
        return Sample(sample_pairs(kendall[None], n, rng=rng)[0], False, 0.0)
    projection = project(kendall)
    if projection.close:
        return Sample(_marshall_olkin(projection.frailty, n, dim, rng), True, projection.gap)
    if sampler == "rlaptrans" or dim > 2:
        raise _no_frailty(float(tau_of(kendall)), projection, dim)
    return Sample(sample_pairs(kendall[None], n, rng=rng)[0], False, projection.gap)


def sample_pairs(kendall: Floats, n: int, *, rng: np.random.Generator) -> Floats:
    """Exact pairs, of shape (draws, n, 2), from each row of K, of shape (draws, len(NU))."""
    pairs = rng.random((len(kendall), n, 2))
    size = 16 * _CHUNK
    rows = max(size // max(n, kendall.shape[1]), 1)
    for row in range(0, len(kendall), rows):
        for start in range(0, n, size):
            block = pairs[row : row + rows, start : start + size]
            block[:] = inside(split_level(kendall[row : row + rows], inside(block)))
    return pairs


def _marshall_olkin(frailty: Frailty, n: int, dim: int, rng: np.random.Generator) -> Floats:
    uniforms = np.empty((n, dim))
    rows = max(_CHUNK // dim, 1)
    for start in range(0, n, rows):
        cube = inside(rng.random((min(rows, n - start), dim + 1)))
        log_s = np.log(-np.log(cube[:, 1:])) - frailty.log_quantile(cube[:, 0])[:, None]
        uniforms[start : start + rows] = inside(frailty.psi(log_s))
    return uniforms


def _no_frailty(tau: float, projection: Projection, dim: int) -> InputError:
    need = "RLAPTRANS" if dim == 2 else f"Simulation in {dim} dimensions"
    cause = (
        f"its tau is {tau:.3f}, and a shared frailty cannot give negative dependence"
        if tau < 0
        else f"the nearest Laplace transform is off by {projection.gap:.4f} in K and "
        f"{abs(projection.tau_gap):.4f} in tau, where {MAX_GAP} and {MAX_TAU_GAP} are allowed"
    )
    return InputError(
        f"{need} needs a frailty, and this generator has none: {cause}. "
        "Pairs can be drawn exactly, with dim=2 and sampler='auto' or 'kendall'."
    )
