"""Chances averaged over a population's rows, for every draw.

Each draw is taken at the means of a few clusters of rows, which move with the coefficients as the
whole does. A few draws also go over many rows, and correct the rest, as control variates.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...data.regions import Region
from .direction import Joint
from .laws import ParametricLaw, Reweighting
from .representative import at_most, clusters

type Chances = Callable[[Joint], list[Floats]]
type Resampling = tuple[float, np.random.Generator]  # with the number of independent rows

_CLUSTERS = (12, 48, 192)  # the first that needs only a small correction is taken
_SMALL = 0.25  # in the log of each chance that is not negligible beside the largest
_NEGLIGIBLE = 1e-3
ROWS = 2048  # over all the correcting draws of a direction


def averaged(
    laws: Sequence[ParametricLaw],
    draws: Integers,
    chances: Chances,
    size: int,
    resampling: Resampling | None = None,
    rows: int = ROWS,
) -> Floats:
    """(laws, draws, size), for laws that have the same rows and differ in their covariates.

    With `resampling`, the mix of rows is uncertain too, by the Bayesian bootstrap.
    """
    first = laws[0]

    def at(
        own: Sequence[ParametricLaw], places: Integers, part: tuple[int, float] | None
    ) -> Floats:
        over = None if part is None else at_most(first.shares, *part)
        with np.errstate(all="ignore"):
            return np.array([law.average(places, chances, size, over) for law in own])

    if first.mixture is not None:
        return at(laws, draws, (4 * rows, 0.5))
    if len(first.shares) <= _CLUSTERS[0]:
        return at(_resampled(laws, resampling), draws, None)

    sides, fine = list(first.controls(draws)), []
    for _, controls in sides:
        most, offsets = rows // len(controls), (np.arange(len(controls)) + 0.5) / len(controls)
        each = zip(controls[:, None], offsets, strict=True)
        fine.append(np.mean([at(laws, one, (most, offset)) for one, offset in each], axis=0))
    exact = np.concatenate(fine, axis=1)
    features = np.hstack([first.features(), laws[-1].features()])
    for count in _CLUSTERS:
        labels = clusters(features, first.shares, count)
        few = [law.gathered(labels) for law in laws]
        rough = np.stack([at(few, controls, None).mean(axis=1) for _, controls in sides], axis=1)
        ratios = np.maximum(exact, 1e-300) / np.maximum(rough, 1e-300)
        if (np.abs(np.log(ratios[exact > _NEGLIGIBLE * exact.max()])) < _SMALL).all():
            break
    # A large ratio would blow up a draw's far tail, so what it leaves is added.
    ratios = np.minimum(ratios, 2.0)
    left = np.maximum(exact - ratios * rough, 0)
    result = at(_resampled(few, resampling), draws, None)
    for side, (places, _) in enumerate(sides):
        result[:, places] = result[:, places] * ratios[:, [side]] + left[:, [side]]
    return result


def resampling_of(
    pairs: Pairs, rng: np.random.Generator, rows: Integers | slice = slice(None)
) -> Resampling:
    if pairs.clusters is None:
        return float(pairs.weights[rows].sum()), rng
    return float(len(np.unique(pairs.clusters[rows]))), rng


def is_own_margin(pairs: Pairs, member: int) -> bool:
    """Whether this member's outcome is the model's time, which no other event cuts off."""
    event = Region.of(member, (0.0, 1.0))
    return pairs.regions(event) == [event]


def outlasting(joint: Joint, pairs: Pairs, member: int, times: Floats) -> list[Floats]:
    """The chance that the member's event has not happened by each of these positive times."""
    if not is_own_margin(pairs, member):
        return [1 - joint.chance(pairs.regions(Region.of(member, (0.0, t)))) for t in times]
    if joint.direction == member:
        return [np.exp(-joint.partner_hazard(time)) for time in times]
    return joint.beyond(0.0, times)


def _resampled(
    laws: Sequence[ParametricLaw], resampling: Resampling | None
) -> Sequence[ParametricLaw]:
    first = laws[0]
    if resampling is None or len(first.shares) == 1:
        return laws
    (count, rng), shape = resampling, (sum(map(len, first.coefficients)), len(first.shares))
    factors = rng.gamma(count * first.shares, size=shape) / (count * first.shares)
    if first.reweighting:
        factors *= first.reweighting.factors[:, first.reweighting.strata]
    moved = Reweighting(np.arange(len(first.shares)), factors)
    return [replace(law, reweighting=moved) for law in laws]
