"""Chances averaged over a target's rows, for every draw. It is the only way to average them.

Each draw is taken at the means of a few clusters of rows, which move with the coefficients as the
whole does. A few draws also go over many rows, and correct the rest, as control variates.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers
from .direction import Joint
from .laws import ParametricLaw, Reweighting
from .representative import at_most, clusters
from .target import Resampling, Target

type Chances = Callable[[Joint], list[Floats]]

_CLUSTERS = (12, 48, 192)  # the first that needs only a small correction is taken
_SMALL = 0.25  # in the log of each chance that is not negligible beside the largest
_NEGLIGIBLE = 1e-3
_ROWS = 2048  # over all the correcting draws of a direction
_BATCH = 512  # draws times rows at once, which keeps their nodes in the processor's cache


def average(targets: Sequence[Target], chances: Chances) -> Floats:
    """(targets, draws, chances), for targets that have the same rows and differ in covariates."""
    laws, draws, resampling = [one.law for one in targets], targets[0].draws, targets[0].resampling
    first = laws[0]

    def over(laws: Sequence[ParametricLaw], draws: Integers, *part: float) -> Floats:
        """At most so many rows, from this offset; by default all."""
        rows = at_most(laws[0].shares, int(part[0]), part[1]) if part else None
        return np.array([weighted_sum(law, draws, chances, rows) for law in laws])

    if first.mixture is not None:
        return over(laws, draws, 4 * _ROWS, 0.5)
    if len(first.shares) <= _CLUSTERS[0]:
        return over(_resampled(laws, resampling), draws)

    sides, fine = list(first.controls(draws)), []
    for _, controls in sides:
        most, offsets = _ROWS // len(controls), (np.arange(len(controls)) + 0.5) / len(controls)
        each = zip(controls[:, None], offsets, strict=True)
        fine.append(np.mean([over(laws, one, most, offset) for one, offset in each], axis=0))
    exact = np.concatenate(fine, axis=1)
    features = np.hstack([first.features(), laws[-1].features()])
    for count in _CLUSTERS:
        labels = clusters(features, first.shares, count)
        few = [law.gathered(labels) for law in laws]
        rough = np.stack([over(few, controls).mean(axis=1) for _, controls in sides], axis=1)
        ratios = np.maximum(exact, 1e-300) / np.maximum(rough, 1e-300)
        if (np.abs(np.log(ratios[exact > _NEGLIGIBLE * exact.max()])) < _SMALL).all():
            break
    # A large ratio would blow up a draw's far tail, so what it leaves is added.
    ratios = np.minimum(ratios, 2.0)
    left = np.maximum(exact - ratios * rough, 0)
    result = over(_resampled(few, resampling), draws)
    for side, (places, _) in enumerate(sides):
        result[:, places] = result[:, places] * ratios[:, [side]] + left[:, [side]]
    return result


def weighted_sum(
    law: ParametricLaw,
    draws: Integers,
    chances: Chances,
    over: tuple[Integers, Floats] | None = None,
) -> Floats:
    """(draws, chances): the plain sum over all rows, or over (rows, their shares)."""
    rows = np.arange(len(law.shares)) if over is None else over[0]
    sums = []
    for part in batches(draws, len(rows)):
        values, shares = by_row(law, part, chances, rows), law.shares_by_draw(part, over)
        sums.append(np.einsum("drc,dr->dc", values, shares))
    return np.vstack(sums)


def batches(draws: Integers, rows: int) -> list[Integers]:
    step = max(1, _BATCH // rows)
    return np.split(draws, range(step, len(draws), step))


@np.errstate(all="ignore")
def by_row(law: ParametricLaw, draws: Integers, chances: Chances, rows: Integers) -> Floats:
    """(draws, rows, chances). A point estimate has its two directions here, as two draws."""
    apart = law.mixture is not None
    result = np.zeros((2 if apart else len(draws), len(rows), 1))
    for places, joint in law.joints(draws, rows, np.dtype(float)):
        values = np.stack(np.broadcast_arrays(*chances(joint)), axis=-1)
        result = result + np.zeros(values.shape[-1])
        result[[joint.direction] if apart else places] = values
    return result


def _resampled(
    laws: Sequence[ParametricLaw], resampling: Resampling | None
) -> Sequence[ParametricLaw]:
    first = laws[0]
    if resampling is None or len(first.shares) == 1:
        return laws
    (count, seed), shape = resampling, (sum(map(len, first.coefficients)), len(first.shares))
    factors = np.random.default_rng(seed).gamma(count * first.shares, size=shape)
    factors /= count * first.shares
    if first.reweighting:
        factors *= first.reweighting.factors[:, first.reweighting.strata]
    moved = Reweighting(np.arange(len(first.shares)), factors)
    return [replace(law, reweighting=moved) for law in laws]
