"""Dependence at given times: Oakes's (1989) cross-ratio, and the casewise concordance."""

import numpy as np

from ...core.arrays import Floats
from ...data.pairs import Pairs
from ...data.regions import Region
from ..censoring.horizons import start_of
from ..law.average import average
from ..law.direction import Joint
from ..law.model_error import ModelError
from ..law.target import Target

MEASURES = ("cross_ratio", "casewise_concordance")
_STEP = 1e-5  # in log time, for derivatives; a clock's slope is then no special case
_POINTS = 12
_FEWEST_AT_RISK = 5  # pairs beyond the last default point; under negative dependence they soon end
_LOG_RATIO_ERROR = ModelError(0.083, 0.032, 1.5)
_CONCORDANCE_ERROR = ModelError(0.004, 0.002, 0.13)


def local_measures(target: Target, points: Floats, within: bool) -> Floats:
    """(MEASURES, draws, points). With `within`, the cross-ratio is a mean of the rows' own."""
    law, draws, pairs = target.law, target.draws, target.follow_up.pairs

    def parts(joint: Joint) -> list[Floats]:
        result = list[Floats]()
        for point in points:
            survival, density, one, other = _derivatives(joint, point)
            if within:  # weighted as Mantel and Haenszel weigh odds ratios
                one, other, survival = one * other / np.maximum(survival, 1e-300), *np.ones((2, 1))
            both = joint.chance(pairs.regions(Region.by(*point)))
            each = (pairs.regions(Region.of(k, (0.0, point[k]))) for k in (0, 1))
            result += [survival, density, one, other, both, np.add(*map(joint.chance, each)) / 2]
        return result

    (found,) = law.mixed(average([target], parts))
    survival, density, one, other, both, mean = np.moveaxis(found.reshape(len(draws), -1, 6), 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, concordance = survival * density / (one * other), both / mean
    ratio *= np.exp(_LOG_RATIO_ERROR.draws(law, len(draws), pairs))[:, None]
    concordance += _CONCORDANCE_ERROR.draws(law, len(draws), pairs)[:, None]
    return np.array([ratio, np.clip(concordance, 0, 1)])


def _derivatives(joint: Joint, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The joint survival, its derivative in both log times, and minus that in each."""
    partner, response = point[joint.direction], point[1 - joint.direction]
    ends = response, response * (1 + _STEP)
    (survival,) = joint.beyond(partner, [response])
    # Not a difference of two survivals, which far off the diagonal are equal to the last digit.
    ending = joint.chance(Region.beyond(*point).meet(Region.of(1 - joint.direction, ends)))
    start, end = joint.partner_hazard(partner), joint.partner_hazard(partner * (1 + _STEP))
    density = np.exp(-start) * -np.expm1(start - end) / _STEP
    at = np.exp(joint.log_probability(start[None], response, ends[1])[0])
    after = np.exp(joint.log_probability(start[None], response, np.inf)[0])
    slopes = density * after, ending / _STEP
    first, second = slopes[:: 1 - 2 * joint.direction]
    return survival, density * at / _STEP, first, second


def diagonal(pairs: Pairs, horizon: Floats) -> Floats:
    """(points, 2): equal times, over the stretch in which both members' events are seen.

    Where there is none, or time 2 follows time 1, equal quantiles of each member's events. They
    stop where too few pairs outlast both times.
    """
    events = [pairs.times[pairs.seen[:, k], k] for k in (0, 1)]
    early, late = np.transpose([np.quantile(own, [0.05, 0.95]) for own in events])
    start = start_of(pairs, np.arange(len(pairs.weights)))
    low, high = max(*early, *start), min(*late, *horizon)
    both = np.concatenate(events)
    both = both[(both >= low) & (both <= high)]

    def path(shares: Floats) -> Floats:
        if pairs.concurrent and len(both) > _POINTS:
            return np.column_stack([np.quantile(both, shares)] * 2)
        return np.column_stack([np.quantile(times, 0.05 + 0.85 * shares) for times in events])

    shares = np.linspace(0, 1, 101)
    at_risk = np.array([pairs.weights @ (pairs.times >= x).all(axis=1) for x in path(shares)])
    return path(np.linspace(0, shares[at_risk >= _FEWEST_AT_RISK].max(initial=0), _POINTS))
