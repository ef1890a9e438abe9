"""The two clocks of `models/clock.py` on a tile: from their steps to readings, and back.

Each clock has two readings a row: at the lower bound, and at the upper bound or, where the time is
exact, the slope. They are the last `READINGS` rows of the predictors, and so of their slopes.
`clock` is scratch: the two clocks' slopes at the knots, and then a basis for each reading.
"""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.jit import inner
from ...core.numerics.elementary import exp
from .lanes import RECORD, TILE, across, larger, load, smaller, store, where
from .tiles import Tiles

READINGS = 4


@inner
def set_bases(tiles: Tiles, t: int, clock: Floats) -> None:
    """As `Clock.basis` and `Clock.slope_basis`. To find them is faster than to keep them."""
    count = tiles.clocks.shape[2]
    for role in range(2):
        time, first = t * RECORD + 5 * role, (2 + 2 * role) * count
        _basis(tiles.clocks[role], load(tiles.record, time), clock, first)
        exact, second = load(tiles.record, time + 2), first + count
        if across(load(tiles.record, time + 4)):
            _basis(tiles.clocks[role], load(tiles.record, time + 1), clock, second)
        if across(exact):
            knots, x = tiles.clocks[role, 0], load(tiles.record, time)
            passed = running = where(x - knots[count - 1], tiles.clocks[role, 2, 0], 1.0)
            for k in range(count - 1):
                share = _share(x, knots[k], knots[k + 1]) * running
                store(clock, second + k, where(exact, passed - share, load(clock, second + k)))
                passed = share
            store(clock, second + count - 1, where(exact, passed, load(clock, second + count - 1)))


@inner
def _basis(described: Floats, x: Any, clock: Floats, first: int) -> None:
    knots, origin, last = described[0], described[1], described.shape[1] - 1
    carried = 0.0 - larger(knots[0] - x, 0.0)
    for k in range(last):
        share, width = _share(x, knots[k], knots[k + 1]), knots[k + 1] - knots[k]
        part = share * share * (width / 2)
        store(clock, first + k, carried + share * width - part - origin[k])
        carried = part
    beyond = larger(x - knots[last], 0.0) * described[2, 0]
    store(clock, first + last, carried + beyond - origin[last])


@inner
def _share(x: Any, left: float, right: float) -> Any:
    """Of the stretch between two knots, that x has passed."""
    return smaller(larger((x - left) * (1 / (right - left)), 0.0), 1.0)


@inner
def read(size: int, eta: Floats, clock: Floats) -> None:
    """Fill in the readings from the steps, which follow the kernel's `size` predictors."""
    count, flat = len(clock) // (2 + READINGS), clock.reshape(-1)
    for role in range(2):
        own, steps = role * count, size + role * (count - 1)
        walk = total = load(eta, 0) * 0.0
        for k in range(count):
            walk = walk + load(eta, steps + k - 1) if k else walk
            total = total + walk
            store(clock, own + k, walk)
        mean = total * (1 / count)
        for k in range(count):
            store(clock, own + k, load(clock, own + k) - mean)
    for i in range(np.uint64(2 * count * TILE)):
        flat[i] = exp(flat[i])
    for reading in range(READINGS):
        own, first, total = reading // 2 * count, (2 + reading) * count, load(eta, 0) * 0.0
        for k in range(count):
            total = total + load(clock, own + k) * load(clock, first + k)
        store(eta, len(eta) - READINGS + reading, total)


@inner
def to_steps(tiles: Tiles, t: int, eta: Floats, clock: Floats, slopes: Floats) -> None:
    """The chain rule, from the slopes in the readings to those in the steps."""
    count = tiles.clocks.shape[2]
    for role in range(2):
        own, first = role * count, (2 + 2 * role) * count
        at, steps = len(eta) - READINGS + 2 * role, tiles.sizes[1] + role * (count - 1)
        exact = load(tiles.record, t * RECORD + 5 * role + 2)
        lower = load(slopes, at)
        second = where(exact, 1.0 / load(eta, at + 1), load(slopes, at + 1))
        later = load(eta, 0) * 0.0
        for k in range(count - 1, -1, -1):
            change = lower * load(clock, first + k) + second * load(clock, first + count + k)
            later = later + change * load(clock, own + k)
            if k:
                store(slopes, steps + k - 1, later)
        for k in range(1, count):  # the walk is centred, so a step also lowers every knot
            store(slopes, steps + k - 1, load(slopes, steps + k - 1) - later * (1 - k / count))
