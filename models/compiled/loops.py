"""What surrounds a kernel: linear predictors, the clocks, and sums over the rows.

These loops are the same for every model, and call its kernel by address. `load` and `store` move
a row of a tile, and arithmetic on such rows is lane by lane.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.jit import compiled
from .elementary import RECORD, SLOTS, TILE, exp, expm1, log
from .lanes import across, call, load, store, where
from .tiles import Tiles

_STEP = 1e-5  # in a predictor, for second derivatives


@compiled
def _evaluate(tiles: Tiles, t: int, eta: Floats, work: Floats, slopes: Floats) -> None:
    """The slopes of tile t's log-likelihoods in each predictor, with their values as a last row."""
    size, knots, bases = tiles.sizes[1], tiles.bases.shape[1] // 4, tiles.bases
    out, value, flat = size + RECORD, len(eta), work.reshape(-1)
    for k in range(size):
        store(work, k, load(eta, k))
    for k in range(RECORD):
        store(work, size + k, load(tiles.record, t * RECORD + k))

    # Beyond the kernel's slots lie both clocks' slopes at the knots, and then each one's at a time.
    for role in range(2 if knots else 0):
        own, steps = SLOTS + role * knots, size + role * (knots - 1)
        walk = total = load(eta, 0) * 0.0
        for k in range(knots):
            walk = walk + load(eta, steps + k - 1) if k else walk
            total = total + walk
            store(work, own + k, walk)
        for k in range(knots):
            store(work, own + k, load(work, own + k) - total / knots)
    for i in range(np.uint64(SLOTS * TILE), np.uint64((SLOTS + 2 * knots) * TILE)):
        flat[i] = exp(flat[i])
    for role in range(2 if knots else 0):
        time, first = size + 5 * role, (4 * t + 2 * role) * knots
        lower = second = load(eta, 0) * 0.0
        for k in range(knots):
            height = load(work, SLOTS + role * knots + k)
            lower = lower + height * load(bases, first + k)
            second = second + height * load(bases, first + knots + k)
        store(work, time, lower)
        store(work, time + 1, where(load(work, time + 4), second, lower + 1.0))
        store(work, SLOTS + 2 * knots + role, where(load(work, time + 2), second, 1.0))

    rule = np.int64(tiles.rules.ctypes.data) + 8 * tiles.plan[t, 0]
    call(tiles.sizes[0], np.int64(work.ctypes.data), rule, tiles.plan[t, 1])
    for k in range(size):
        store(slopes, k, load(work, out + k))
    store(slopes, value, load(work, out + size + 2))

    for role in range(2 if knots else 0):
        own, first, upper = (
            SLOTS + role * knots,
            (4 * t + 2 * role) * knots,
            load(work, out + size + role),
        )
        # To move both bounds is to move the location the other way, which gives the lower's slope.
        lower = 0.0 - load(slopes, 3 * role) - upper
        second = where(
            load(work, size + 5 * role + 2), 1.0 / load(work, SLOTS + 2 * knots + role), upper
        )
        total = later = lower * 0.0
        for k in range(knots):
            change = lower * load(bases, first + k) + second * load(bases, first + knots + k)
            store(work, own + k, change * load(work, own + k))
            total = total + load(work, own + k)
        for k in range(knots - 1, 0, -1):
            later = later + load(work, own + k) - total / knots
            store(slopes, size + role * (knots - 1) + k - 1, later)
    if knots:
        store(work, 0, load(work, SLOTS + 2 * knots) * load(work, SLOTS + 2 * knots + 1))
        for i in range(TILE):
            flat[i] = log(flat[i])
        store(slopes, value, load(slopes, value) + load(work, 0))

    if tiles.plan[t, 2]:
        store(work, 0, load(slopes, value))
        for i in range(TILE):
            flat[i] = max(-expm1(flat[i]), 1e-300)
            flat[TILE + i] = log(flat[i])
        for k in range(value):
            store(slopes, k, load(slopes, k) * (1.0 - 1.0 / load(work, 0)))
        store(slopes, value, load(work, 1))


@compiled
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
def _buffers(tiles: Tiles) -> tuple[Floats, Floats, Floats]:
    """For the predictors, the kernel, and the slopes."""
    count, spare = tiles.sizes[2], tiles.bases.shape[1] // 2 + 2
    return np.empty((count, TILE)), np.empty((SLOTS + spare, TILE)), np.empty((count + 1, TILE))


@compiled
def total_and_gradient(tiles: Tiles, coefficients: Floats, gradient: Floats) -> float:
    eta, work, slopes = _buffers(tiles)
    placement, count = tiles.placement, tiles.placement.shape[1]
    sums = np.zeros((count + 1, TILE))
    gradient[:] = 0.0
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        _evaluate(tiles, t, eta, work, slopes)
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
    eta, work, slopes = _buffers(tiles)
    skipped = len(slopes) - result.shape[1]
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        for i in range(TILE if len(shifts) else 0):
            for k in range(len(eta)):
                eta[k, i] += shifts[tiles.sources[t, i], k]
        _evaluate(tiles, t, eta, work, slopes)
        for i in range(TILE):
            pair, sign = tiles.sources[t, i], np.sign(tiles.weights[t, i])
            for k in range(result.shape[1] if pair >= 0 else 0):
                result[pair, k] += sign * slopes[skipped + k, i]


@compiled
def information(tiles: Tiles, coefficients: Floats, outer: bool, result: Floats) -> None:
    """Add minus the Hessian, or the outer product of the scores, to the upper triangle of `result`.

    A row's Hessian is found in its predictors, so more covariates take no more calls of the kernel.
    """
    eta, work, slopes = _buffers(tiles)
    design, placement, effects, moved = tiles.design, tiles.placement, tiles.effects, tiles.moved
    count, change = placement.shape[1], np.empty(slopes.shape)
    products = np.empty((count, TILE))
    for t in range(len(tiles.weights)):
        _predictors(tiles, t, coefficients, eta)
        _evaluate(tiles, t, eta, work, slopes)
        weights, first = load(tiles.weights, t), t * design.shape[1]
        for k in range(count):  # coefficients are in the order of their predictors
            own = placement[0, k]
            if k == 0 or own != placement[0, k - 1]:
                if outer:
                    for other in range(len(eta)):
                        store(change, other, load(slopes, other) * load(slopes, own) * weights)
                else:
                    kept = load(eta, own)
                    store(eta, own, kept + _STEP)
                    _evaluate(tiles, t, eta, work, change)
                    store(eta, own, kept)
                    for other in range(len(eta)):
                        fall = load(slopes, other) - load(change, other)
                        store(change, other, fall * (weights * (1 / _STEP)))
                for other in range(k, count):
                    column = load(design, first + placement[1, other])
                    store(products, other, load(change, placement[0, other]) * column)
                for one in range(len(moved)):
                    for two in range(len(moved) if moved[one] == own else 0):
                        for i in range(TILE):
                            result[effects[t, one, i], effects[t, two, i]] += change[moved[two], i]
            column = load(design, first + placement[1, k])
            for other in range(k, count):
                result[k, other] += across(column * load(products, other))
            for part in range(len(moved)):
                for i in range(TILE):
                    result[k, effects[t, part, i]] += (
                        design[t, placement[1, k], i] * change[moved[part], i]
                    )
