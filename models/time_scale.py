"""Standardising log time, which takes the unit of time out of the priors."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..data.pairs import Pairs


class TimeScale(NamedTuple):
    """How one time is standardised."""

    centre: float  # of log time
    spread: float
    mean: float  # of the seen times; these three serve the paper's model
    sd: float
    last: float

    def standardise(self, times: Floats) -> Floats:
        return np.asarray((np.log(times) - self.centre) / self.spread)

    def times(self, standardised: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(self.centre + self.spread * standardised, 700)))

    def as_partner(self, times: Floats) -> Floats:
        """Held at the last seen event: beyond it the paper's log link would explode."""
        return np.asarray((np.minimum(times, self.last) - self.mean) / self.sd)

    def partner_at(self, standardised: Floats) -> Floats:
        """The same, from a standardised log time."""
        return self.as_partner(self.times(standardised.astype(float)))


def learn_time_scale(pairs: Pairs, member: int) -> TimeScale:
    """Centre and spread come from a Weibull fit, since moments mislead under heavy censoring."""
    from scipy.optimize import minimize_scalar

    used = (pairs.times[:, member] > 0) & (pairs.weights > 0)
    times, inverse = np.unique(pairs.times[used, member], return_inverse=True)
    weights = np.bincount(inverse, pairs.weights[used])
    events = np.bincount(inverse, (pairs.weights * pairs.seen[:, member])[used])
    count, logs = events.sum(), np.log(times / times[-1])

    def log_scale(shape: float) -> float:
        return float(np.log(weights @ np.exp(shape * logs) / count) / shape)  # no log is above 0

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        profile = count * (log_shape - shape * log_scale(shape)) + shape * events @ logs
        return float(log_shape**2 / 8 - profile)  # the penalty serves a handful of events

    shape = np.exp(minimize_scalar(loss, bounds=(-5, 7), options={"xatol": 1e-8}).x)
    mean = events @ times / count
    sd = np.sqrt(events @ (times / mean - 1) ** 2 / count) * mean
    centre, last = np.log(times[-1]) + log_scale(shape), times[events > 0][-1]
    return TimeScale(*map(float, (centre, 1 / shape, mean, sd or mean, last)))
