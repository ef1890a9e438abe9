"""Two lives that are known to be event-free at given ages: their chances, and annuities on them."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...data.regions import Region
from ...inference.state import State
from ...models.design.pair import Frames
from ..law.direction import Joint
from .survival import shares_of_first

STATUSES = ("both", "either", "first", "second")
_MOST_PAYMENTS, _NEGLIGIBLE = 2400, 1e-5


def chances(
    state: State, subject: Frames | None, ages: Floats, times: Floats, alone: bool = False
) -> Floats:
    """(draws, times, statuses) for one subject or the population, at exact times from the ages.

    `alone` takes the two lives as independent, given the covariates.
    """

    def of(joint: Joint) -> list[Floats]:
        def free(first: float, second: float) -> Floats:
            (a, _), (b, _) = state.pairs.history(Region.beyond(first, second)).spans
            if alone:
                return joint.chance([Region.beyond(a, 0.0)]) * joint.chance([Region.beyond(0.0, b)])
            return joint.chance([Region.beyond(a, b)])

        (x, y), gains = ages, [(0, 0), *(g for t in times for g in ((t, t), (t, 0), (0, t)))]
        return [free(x + a, y + b) for a, b in gains]

    (found,) = shares_of_first(state, subject, of, 3 * len(times))
    both, first, second = np.moveaxis(found.reshape(len(found), -1, 3), 2, 0)
    return np.stack([both, np.clip(first + second - both, 0, 1), first, second], axis=2)


def annuities_due(
    state: State,
    subject: Frames | None,
    ages: Floats,
    *,
    interest: float,
    period: float,
    term: int | None,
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
