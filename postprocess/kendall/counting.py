"""Compiled loops for ranks and dominance counts, the inner work of the Kendall stage."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.jit import compiled, inner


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

    Points are met in the order of the first rank, and their second ranks become bits in a set.
    The count is then of the bits below: in the point's own word, in lower words as they stood
    before its batch of 64, and in lower words from that batch. Unlike a Fenwick tree, this has no
    branch to mispredict, and is five times as fast on 4,096 points.
    """
    u, (samples, points) = np.uint64, rank1.shape
    words = (points + 63) // 64
    result = np.empty((samples, points), dtype=np.int32)
    second, counts = np.empty(64 * words, dtype=np.int32), np.empty(64 * words, dtype=np.int32)
    before, lower = np.empty(words, dtype=np.int32), np.empty(words + 1, dtype=np.uint64)
    met, second[:] = np.empty(words, dtype=np.uint64), 0
    for sample in range(samples):
        for point in range(points):
            second[u(rank1[sample, point])] = rank2[sample, point]
        met[:] = 0
        for start in range(0, 64 * words, 64):
            lower[:] = 0  # for each word, which of the batch's points lie in lower words
            for i in range(64):
                lower[(u(second[u(start + i)]) >> u(6)) + u(1)] |= u(1) << u(i)
            total, members = 0, u(0)
            for at in range(words):
                before[at], total = total, total + int(_ones(met[at]))
                members |= lower[at]
                lower[at] = members
            for i in range(64):
                rank = u(second[u(start + i)])
                word, bit = rank >> u(6), u(1) << (rank & u(63))
                earlier = _ones(lower[word] & ((u(1) << u(i)) - u(1)))
                counts[u(start + i)] = before[word] + _ones(met[word] & (bit - u(1))) + earlier
                met[word] |= bit
        for point in range(points):
            result[sample, point] = counts[u(rank1[sample, point])]
    return result


@inner
def _ones(word: np.uint64) -> np.int32:
    """The number of set bits, in the form that LLVM turns into one instruction."""
    u = np.uint64
    word -= word >> u(1) & u(0x5555555555555555)
    word = (word & u(0x3333333333333333)) + (word >> u(2) & u(0x3333333333333333))
    word = (word + (word >> u(4))) & u(0x0F0F0F0F0F0F0F0F)
    return np.int32(word * u(0x0101010101010101) >> u(56))


@compiled
def spread_on_grid(counts: Integers, grid: Floats) -> Floats:
    """The CDF on `grid` of counts / points, each count spread evenly over its own step."""
    samples, points = counts.shape
    result = np.empty((samples, len(grid)))
    below = np.empty(points + 1)  # how many counts lie under each whole number
    for sample in range(samples):
        below[:] = 0
        for count in counts[sample]:
            below[count + 1] += 1
        for count in range(points):
            below[count + 1] += below[count]
        for index, value in enumerate(grid):
            step = int(value * points)
            part = value * points - step
            result[sample, index] = (below[step] + part * (below[step + 1] - below[step])) / points
    return result
