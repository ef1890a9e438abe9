"""Which results rest on the model alone, because follow-up does not reach them."""

import numpy as np

from ...core.arrays import Flags, Floats
from ...data.pairs import Pairs

_UNSEEN = 0.05  # of the events in question, that may lie where no pair is followed


def margin_unseen(pairs: Pairs, member: int) -> bool:
    """Whether the way of sampling hides part of this time's law, however early."""
    window = pairs.window()
    if window.total is not None and member == 1:  # it is not seen where time 1 is not
        return bool(np.average(~pairs.seen[:, 0], weights=pairs.weights) > _UNSEEN)
    return window.selected


def before_entry(start: float, times: Floats, survival: Floats) -> Flags:
    """At each time, whether more than a few of the events so far came before follow-up began."""
    missed = 1 - np.interp(start, np.append(0.0, times), np.append(1.0, survival))
    return np.asarray((start > 0) & (missed > _UNSEEN * (1 - survival)))


def beyond(times: Floats | float, horizon: Floats | float) -> Flags:
    return np.asarray(times > horizon * (1 + 1e-9))


def outside_window(pairs: Pairs, points: Floats, start: Floats, horizon: Floats) -> Flags:
    """For points (n, 2) of the model's times: whether no pair can be at risk there."""
    window = pairs.window(horizon, start)
    found = (beyond(points, horizon) | (points < start)).any(axis=1)
    if window.terminal is not None:
        found |= beyond(points[:, 1 - window.terminal], points[:, window.terminal])
    if window.total is not None:
        found |= beyond(points.sum(axis=1), window.total)
    return np.asarray(found | window.selected)
