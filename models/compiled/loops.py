"""What surrounds a kernel: linear predictors, and sums over the rows.

These loops are the same for every model, and call its kernel by address. `load` and `store` move
a row of a tile, and arithmetic on such rows is lane by lane.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.jit import compiled, inner
from ...core.numerics.elementary import exp, expm1, log
from ..rows import COMPLEMENT, STRIP
from .clocks import READINGS, read, set_bases, to_steps
from .lanes import RECORD, SLOTS, TILE, across, call, load, store, where
from .tiles import Tiles

_STEP = 1e-5  # in a predictor, for second derivatives


@inner
def _evaluate(
    tiles: Tiles, t: int, eta: Floats, work: Floats, clock: Floats, slopes: Floats
) -> None:
    """The slopes of tile t's log-likelihoods in each predictor, with their values as a last row."""
    if len(clock):
        set_bases(tiles, t, clock)
        read(tiles.sizes[1], eta, clock)
    _call_kernel(tiles, t, eta, work, slopes)
    if len(clock):
        to_steps(tiles, t, eta, clock, slopes)
        # An exact time's density gains the clock's slope.
        first = where(load(tiles.record, t * RECORD + 2), load(eta, len(eta) - 3), 1.0)
        second = where(load(tiles.record, t * RECORD + 7), load(eta, len(eta) - 1), 1.0)
        store(work, 0, first * second)
        flat = work.reshape(-1)
        for i in range(TILE):
            flat[i] = log(flat[i])
        store(slopes, len(eta), load(slopes, len(eta)) + load(work, 0))
    if tiles.plan[t, 2] == STRIP:
        _add_strips(work, slopes)


@inner
def _add_strips(work: Floats, slopes: Floats) -> None:
    """Give every lane the log of the sum of the lanes' chances, and its slopes."""
    value, most = len(slopes) - 1, -np.inf
    for i in range(TILE):
        most = max(most, slopes[value, i])
    for i in range(TILE):
        work[0, i] = exp(slopes[value, i] - most)
    total = across(load(work, 0))
    for k in range(value):
        store(slopes, k, across(load(slopes, k) * load(work, 0)) / total)
    store(slopes, value, most + log(total))


@inner
def _call_kernel(tiles: Tiles, t: int, eta: Floats, work: Floats, slopes: Floats) -> None:
    """The same with the clocks' readings held: it leaves the slopes in their steps alone."""
    size, value, roles = tiles.sizes[1], len(eta), 2 if tiles.clocks.size else 0
    out = size + RECORD
    for k in range(size):
        store(work, k, load(eta, k))
    for k in range(RECORD):
        store(work, size + k, load(tiles.record, t * RECORD + k))
    for role in range(roles):
        time, at = size + 5 * role, value - READINGS + 2 * role
        store(work, time, load(eta, at))
        store(work, time + 1, where(load(work, time + 4), load(eta, at + 1), load(eta, at) + 1.0))

    rule = np.int64(tiles.rules.ctypes.data) + 8 * tiles.plan[t, 0]
    call(tiles.sizes[0], np.int64(work.ctypes.data), rule, tiles.plan[t, 1])
    for k in range(size):
        store(slopes, k, load(work, out + k))
    store(slopes, value, load(work, out + size + 2))
    for role in range(roles):
        at, upper = value - READINGS + 2 * role, load(work, out + size + role)
        # To move both bounds is to move the location the other way, which gives the lower's slope.
        store(slopes, at, 0.0 - load(slopes, 3 * role) - upper)
        store(slopes, at + 1, upper)

    if tiles.plan[t, 2] == COMPLEMENT:
        store(work, 0, load(slopes, value))
        flat = work.reshape(-1)
        for i in range(TILE):
            flat[i] = max(-expm1(flat[i]), 1e-300)
            flat[TILE + i] = log(flat[i])
        odds = 1.0 - 1.0 / load(work, 0)
        for k in range(size):
            store(slopes, k, load(slopes, k) * odds)
        for k in range(value - READINGS, value):
            store(slopes, k, load(slopes, k) * odds)
        store(slopes, value, load(work, 1))


@inner
def _predictors(tiles: Tiles, t: int, coefficients: Floats, eta: Floats) -> None:
    first, placement = t * tiles.design.shape[1], tiles.placement
    for k in range(len(eta)):
        store(eta, k, 0.0)
    for k in range(placement.shape[1]):
        column = load(tiles.design, first + placement[1, k])
        store(eta, placement[0, k], load(eta, placement[0, k]) + column * coefficients[k])
    for part in range(len(tiles.moved)):
        for i in range(TILE):
            eta[tiles.moved[part], i] += coefficients[tiles.effects[t, part, i]]


@compiled
def _buffers(tiles: Tiles) -> tuple[Floats, Floats, Floats, Floats]:
    """For the predictors, the kernel, the clocks, and the slopes."""
    count, clock = tiles.sizes[2] + READINGS, (2 + READINGS) * tiles.clocks.shape[2]
    eta, slopes = np.empty((count, TILE)), np.zeros((count + 1, TILE))
    return eta, np.empty((SLOTS, TILE)), np.zeros((clock, TILE)), slopes


@compiled
def total_and_gradient(tiles: Tiles, coefficients: Floats, gradient: Floats) -> float:
    eta, work, clock, slopes = _buffers(tiles)
    placement, count = tiles.placement, tiles.placement.shape[1]
    sums = np.zeros((count + 1, TILE))
    gradient[:] = 0.0
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        _evaluate(tiles, t, eta, work, clock, slopes)
        weights, first = load(tiles.weights, t), t * tiles.design.shape[1]
        for k in range(count):
            column = load(tiles.design, first + placement[1, k])
            store(sums, k, load(sums, k) + weights * column * load(slopes, placement[0, k]))
        store(sums, count, load(sums, count) + weights * load(slopes, len(eta)))
        for part in range(len(tiles.moved)):
            for i in range(TILE):
                gradient[tiles.effects[t, part, i]] += (
                    tiles.weights[t, i] * slopes[tiles.moved[part], i]
                )
    for k in range(count):
        gradient[k] = across(load(sums, k))
    return across(load(sums, count))  # type: ignore[no-any-return]


@compiled
def by_pair(tiles: Tiles, coefficients: Floats, shifts: Floats, result: Floats) -> None:
    """Add each pair's slopes in the predictors, and last its log-likelihood, to `result`.

    That may hold the last alone. `shifts`, if it has any rows, is added to the pairs' predictors.
    """
    eta, work, clock, slopes = _buffers(tiles)
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        for i in range(TILE if len(shifts) else 0):
            for k in range(shifts.shape[1]):
                eta[k, i] += shifts[tiles.sources[t, i], k]
        _evaluate(tiles, t, eta, work, clock, slopes)
        for i in range(TILE):
            pair, sign = tiles.sources[t, i], np.sign(tiles.weights[t, i])
            if pair >= 0:
                for k in range(result.shape[1] - 1):
                    result[pair, k] += sign * slopes[k, i]
                result[pair, -1] += sign * slopes[-1, i]


@compiled
def information(
    tiles: Tiles, coefficients: Floats, outer: bool, result: Floats, among: Floats
) -> None:
    """Minus the Hessian, or the outer product of the scores.

    `result` gets its upper triangle, in the rows of the coefficients that are no group's. `among`,
    (tiles, parts, parts, TILE), gets what each row adds between its own groups' effects.
    A row's Hessian is found in its predictors, so more covariates take no more calls of the kernel.
    """
    eta, work, clock, slopes = _buffers(tiles)
    design, placement, effects, moved = tiles.design, tiles.placement, tiles.effects, tiles.moved
    count, change = placement.shape[1], np.zeros(slopes.shape)
    products, by_reading = np.empty((count, TILE)), np.zeros((READINGS, len(slopes), TILE))
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        _evaluate(tiles, t, eta, work, clock, slopes)
        weights, first = load(tiles.weights, t), t * design.shape[1]
        for at in range(READINGS if len(clock) and not outer else 0):
            _nudged(tiles, t, len(eta) - READINGS + at, eta, work, by_reading[at])
        for k in range(count):  # coefficients are in the order of their predictors
            own = placement[0, k]
            if k == 0 or own != placement[0, k - 1]:
                if outer:
                    for other in range(len(eta)):
                        store(change, other, load(slopes, other) * load(slopes, own) * weights)
                else:
                    if tiles.plan[t, 2] == STRIP:  # a lane's slopes depend on the others
                        kept = load(eta, own)
                        store(eta, own, kept + _STEP)
                        _evaluate(tiles, t, eta, work, clock, change)
                        store(eta, own, kept)
                    elif own >= tiles.sizes[1]:
                        _step_nudged(tiles, t, own, eta, clock, slopes, by_reading, change)
                    else:
                        _nudged(tiles, t, own, eta, work, change)
                        if len(clock):
                            to_steps(tiles, t, eta, clock, change)
                    for other in range(len(eta)):
                        fall = load(slopes, other) - load(change, other)
                        store(change, other, fall * (weights * (1 / _STEP)))
                for other in range(k, count):
                    column = load(design, first + placement[1, other])
                    store(products, other, load(change, placement[0, other]) * column)
                for one in range(len(moved)):
                    for two in range(len(moved) if moved[one] == own else 0):
                        place = (t * len(moved) + one) * len(moved) + two
                        store(among, place, load(change, moved[two]))
            column = load(design, first + placement[1, k])
            row = result[k]
            for other in range(np.uint64(k), np.uint64(count)):  # unsigned indices need no check
                row[other] += across(column * load(products, other))
            for part in range(len(moved)):
                for i in range(TILE):
                    result[k, effects[t, part, i]] += (
                        design[t, placement[1, k], i] * change[moved[part], i]
                    )


@inner
def _nudged(tiles: Tiles, t: int, own: int, eta: Floats, work: Floats, result: Floats) -> None:
    """The kernel's slopes after a small step in one of its predictors, or in a reading."""
    kept = load(eta, own)
    store(eta, own, kept + _STEP)
    _call_kernel(tiles, t, eta, work, result)
    store(eta, own, kept)


@inner
def _step_nudged(
    tiles: Tiles,
    t: int,
    own: int,
    eta: Floats,
    clock: Floats,
    slopes: Floats,
    by_reading: Floats,
    result: Floats,
) -> None:
    """The same for a clock's step. The kernel feels it through two readings, so needs no call.

    It leaves the clocks' slopes nudged, so the kernel's own predictors must come first.
    """
    size, last = tiles.sizes[1], len(eta) - READINGS
    at = 2 * (2 * (own - size) // (last - size))
    kept, lower, second = load(eta, own), load(eta, last + at), load(eta, last + at + 1)
    store(eta, own, kept + _STEP)
    read(size, eta, clock)
    first_share = (load(eta, last + at) - lower) * (1 / _STEP)
    second_share = (load(eta, last + at + 1) - second) * (1 / _STEP)
    for k in range(len(eta)):
        slope = load(slopes, k)
        first_part = (load(by_reading, at * len(slopes) + k) - slope) * first_share
        second_part = (load(by_reading, (at + 1) * len(slopes) + k) - slope) * second_share
        store(result, k, slope + first_part + second_part)
    to_steps(tiles, t, eta, clock, result)
    store(eta, own, kept)
    store(eta, last + at, lower)
    store(eta, last + at + 1, second)
