"""Compiled loops for ranks and dominance counts, the inner work of the Kendall stage."""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np

from ..data.arrays import Floats, Integers


def compiled[F: Callable[..., object]](function: F) -> F:
    """Compile with numba, cached on disk and free of the GIL so that threads run it together."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def ranks(values: Floats) -> Integers:
    """Ranks from 0 along the last axis of a matrix. Position breaks ties."""
    # Sorting integers that carry their position is several times faster than argsort.
    mask = (1 << (values.shape[-1] - 1).bit_length()) - 1
    keys = _sort_keys(np.ascontiguousarray(values, dtype=np.float64).view(np.int64), mask)
    keys.sort(axis=-1)
    return _ranks_of_sorted(keys, mask)


@compiled
def _sort_keys(bits: Integers, mask: int) -> Integers:
    keys = np.empty_like(bits)
    for sample in range(bits.shape[0]):
        for point in range(bits.shape[1]):
            value = bits[sample, point]
            value ^= (value >> 63) & 0x7FFFFFFFFFFFFFFF  # negative floats sort backwards
            keys[sample, point] = (value & ~mask) | point
    return keys


@compiled
def _ranks_of_sorted(keys: Integers, mask: int) -> Integers:
    result = np.empty(keys.shape, dtype=np.int32)
    for sample in range(keys.shape[0]):
        for rank in range(keys.shape[1]):
            result[sample, keys[sample, rank] & mask] = rank
    return result


@compiled
def count_below(rank1: Integers, rank2: Integers) -> Integers:
    """For each point, the number of points of lower rank in both coordinates.

    Points are met in the order of the first rank, and their second ranks are tallied in a tree
    with 32 branches a node. Unlike a Fenwick tree's, its updates have no branch to mispredict.
    """
    samples, points = rank1.shape
    depth = 1
    while 32**depth < points:
        depth += 1
    result = np.empty((samples, points), dtype=np.int32)
    order = np.empty(points, dtype=np.int32)
    later = np.triu(np.ones((32, 32), dtype=np.int32), 1)
    for sample in range(samples):
        for index in range(points):
            order[rank1[sample, index]] = index
        result[sample] = 0
        for level in range(depth):
            tally = np.zeros(((points >> (5 * level + 5)) + 1, 32), dtype=np.int32)
            for point in order:
                path = np.uint32(rank2[sample, point] >> (5 * level))
                node, branch = np.uint32(path >> 5), np.uint32(path & 31)
                result[sample, point] += tally[node, branch]
                for other in range(32):
                    tally[node, other] += later[branch, other]
    return result


@compiled
def spread_on_grid(counts: Integers, grid: Floats) -> Floats:
    """The CDF on `grid` of counts / points, each count spread evenly over its own step."""
    samples, points = counts.shape
    result = np.empty((samples, len(grid)))
    for sample in range(samples):
        tally = np.zeros(points + 1)
        for count in counts[sample]:
            tally[count + 1] += 1
        cumulative = np.cumsum(tally)
        for index, value in enumerate(grid):
            step = int(value * points)
            part = value * points - step
            result[sample, index] = (cumulative[step] + part * tally[step + 1]) / points
    return result
