"""The weighted Kaplan-Meier estimator.

A row's *reach* is the number of event times at which it is at risk. A row censored at an event
time is still at risk there.
"""

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.errors import InputError


def kaplan_meier(times: Floats, seen: Flags, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct event times, and the probability of surviving beyond each."""
    check_rows(times, seen, weights, ())
    seen = seen.astype(bool) & (weights > 0)
    event_times = np.unique(times[seen])
    reach = np.searchsorted(event_times, times, side="right")
    return event_times, product_limit(2 * reach + seen, weights, len(event_times))


def survival_at(
    at: Floats, times: Floats, seen: Flags, weights: Floats, entry: Floats | float = 0.0
) -> Floats:
    """Kaplan-Meier at these times, for rows that are at risk only after their entry."""
    entry = np.broadcast_to(entry, times.shape)
    kept = times > entry
    times, seen, weights, entry = times[kept], seen[kept], weights[kept], entry[kept]
    events = np.unique(times[seen])

    def reaching(values: Floats, counted: Floats) -> Floats:
        return np.bincount(np.searchsorted(events, values, "right"), counted, len(events) + 1)[1:]

    at_risk = np.cumsum((reaching(times, weights) - reaching(entry, weights))[::-1])[::-1]
    survival = np.cumprod(np.maximum(1 - reaching(times, weights * seen) / at_risk, 0))
    return np.asarray(np.append(1.0, survival)[np.searchsorted(events, at, "right")])


def incidence_at(at: Floats, times: Floats, seen: Flags, other: Flags, weights: Floats) -> Floats:
    """Aalen and Johansen's cumulative incidence of the events `seen`, beside the `other` ones."""
    events, free = kaplan_meier(times, either := seen | other, weights)
    places, counts = np.searchsorted(events, times[either]), weights[either]
    shares = np.bincount(places, counts * seen[either]) / np.bincount(places, counts)
    incidence = np.append(0.0, np.cumsum(-np.diff(free, prepend=1.0) * shares))
    return np.asarray(incidence[np.searchsorted(events, at, "right")])


def product_limit(exits: Integers, weights: Floats, steps: int) -> Floats:
    """Survival beyond each of `steps` event times, for rows coded as 2 reach + seen."""
    events, at_risk = risk_sets(np.bincount(exits, weights, 2 * steps + 2).astype(float))
    return np.cumprod(1 - events / at_risk)


def risk_sets(tally: Floats) -> tuple[Floats, Floats]:
    """The weight that fails and that is at risk at each event time, from weight by exit code."""
    events = tally[..., 3::2]
    return events, np.cumsum((events + tally[..., 2::2])[..., ::-1], axis=-1)[..., ::-1]


def check_rows(times: Floats, seen: Flags, weights: Floats, row: tuple[int, ...]) -> None:
    """Refuse arrays that are not censored times, with shape `row` and one weight a row."""
    if weights.ndim != 1 or not times.shape == seen.shape == (len(weights), *row):
        raise InputError(
            f"times, seen and weights have shapes {times.shape}, {seen.shape} and "
            f"{weights.shape}. Give a flag for each time, and a weight for each row."
        )
    for name, values in (("times", times), ("weights", weights)):
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(f"Some {name} are missing, infinite or negative. Correct those rows.")
    if not np.all((seen == 0) | (seen == 1)):
        raise InputError("seen must be 1 where the event was seen, and 0 where it was censored.")
