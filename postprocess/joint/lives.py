"""Two lives that are known to be event-free at given ages: their chances, and annuities on them."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...data.regions import Region
from ...inference.state import State
from ...models.design.pair import Frames
from .direction import Joint
from .survival import by_subject

STATUSES = ("both", "either", "first", "second")
_MOST_PAYMENTS, _NEGLIGIBLE = 2400, 1e-5


def chances(
    state: State, subject: Frames, ages: Floats, times: Floats, alone: bool = False
) -> Floats:
    """(draws, times, statuses) for one subject, at exact times from the ages.

    `alone` takes the two lives as independent.
    """

    def of(joint: Joint) -> list[Floats]:
        def free(first: float, second: float) -> Floats:
            (a, _), (b, _) = state.pairs.history(Region.beyond(first, second)).spans
            if alone:
                return joint.chance([Region.beyond(a, 0.0)]) * joint.chance([Region.beyond(0.0, b)])
            return joint.chance([Region.beyond(a, b)])

        (x, y), result = ages, list[Floats]()
        start = free(x, y)
        for time in times:
            first, second, both = (
                free(x + a, y + b) / start for a, b in ((time, 0), (0, time), (time, time))
            )
            result += [both, first + second - both, first, second]
        return result

    (found,) = by_subject(state, subject, of, len(STATUSES) * len(times))
    return found.reshape(len(found), len(times), len(STATUSES))


def annuities_due(
    state: State, subject: Frames, ages: Floats, *, interest: float, period: float, term: int | None
) -> Floats:
    """(draws, 2, 2): the value of 1 a period; as fitted and alone, for both and for either."""
    total: Any = 0.0
    for start in range(0, term or _MOST_PAYMENTS, 20):
        payments = np.arange(start, min(start + 20, term or _MOST_PAYMENTS))
        paid = np.stack(
            [
                chances(state, subject, ages, period * payments, alone)[..., :2]
                for alone in (False, True)
            ],
            1,
        )
        paid *= (1 + interest) ** -payments[:, None].astype(float)
        total = total + paid.sum(axis=2)
        if paid[:, :, -1].mean(axis=0).max() < _NEGLIGIBLE:
            return np.asarray(total)
    if term is None:
        raise InputError(
            f"The payments have not died away after {_MOST_PAYMENTS:,} periods. Give period in the "
            "unit of the data's times, such as 365.25 for days, or give a term."
        )
    return np.asarray(total)
