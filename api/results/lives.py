"""The chances of two lives, and annuities on them."""

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import check_count
from ...core.arrays import Floats
from ...core.display import percent, time_label
from ...core.errors import InputError, warn
from ...data.durations import LENGTHS
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.censoring.horizons import start_of
from ...postprocess.joint.lives import STATUSES, annuities_due, chances
from ...postprocess.kendall.bands import interval
from ..arguments import check_times
from .prediction import Prediction, reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SUBJECTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class TwoLives(Prediction):
    """A `Prediction` whose table also has status: both, either, first or second survives.

    Attributes:
        draws: The same by draw, subject, status and time.
    """

    draws: xr.DataArray
    _state: State
    _members: Frames
    _ages: Floats  # (subjects, 2)

    def annuities(
        self, interest: float, *, period: float | None = None, term: int | None = None
    ) -> pd.DataFrame:
        """The value of 1 paid at the start of each period: while both live, and while either does.

        `independent` is the value if each life followed its own fitted law, whatever the other did.
        `period` is the time between payments, and `attrs["basis"]` says it in words.

        Args:
            interest: The rate for one period, such as 0.05.
            period: The time between payments, in the unit of the data. By default a year where
                the data give their unit, as dates do, and otherwise 1.
            term: The most payments; by default for life.
        """
        period = payment_period(period, self._state.pairs)
        if (
            not isinstance(interest, Real)
            or not -0.5 < float(interest) < 1
            or not 0 < period < np.inf
        ):
            raise InputError("Give interest as a rate, such as 0.05 for 5%, and a positive period.")
        check_count("term", 1 if term is None else term, 1, 100_000)
        tables = {}
        for at, ages in enumerate(self._ages):
            values = annuities_due(
                self._state,
                _subject(self._members, at),
                ages,
                interest=interest,
                period=period,
                term=term,
            )
            found, alone = interval(values[:, 0], self.ci), values[:, 1].mean(axis=0)
            columns = {
                "value": found["mean"],
                "lower": found["lower"],
                "upper": found["upper"],
                "independent": alone,
                "period": period,
            }
            tables[at + 1] = pd.DataFrame(columns, ["joint life", "last survivor"])
        result = pd.concat(tables, names=["subject", "annuity"])
        result.attrs["basis"] = basis(interest, period, self._state.pairs)
        return result

    def plot(self, *, unit: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Each status's curve and its band, a panel a subject."""
        from ...report.data_plots import plot_lives

        return plot_lives(self.table, ci=self.ci, xlabel=time_label("time from then", unit), ax=ax)


def two_lives(
    state: State, members: Frames, *, alive_at: ArrayLike, times: ArrayLike | None, ci: float
) -> TwoLives:
    pairs, ages = state.pairs, np.atleast_2d(check_times(alive_at, "alive_at", state.pairs))
    if not pairs.concurrent:
        raise InputError(
            "alive_at and annuities are for two times that run side by side, and here time 2 "
            "starts when time 1 ends. Predict time 2 with given and happened_at."
        )
    count = max(len(ages), len(members[0]))
    if ages.shape[1:] != (2,) or {len(ages), len(members[0])} - {1, count} or np.isinf(ages).any():
        raise InputError("alive_at takes two finite times, or two for each subject.")
    check_count("The number of subjects", count, 1, _MOST_SUBJECTS)
    ages, rows = np.broadcast_to(ages, (count, 2)), np.resize(np.arange(len(members[0])), count)
    members, every = (members[0].iloc[rows], members[1].iloc[rows]), np.arange(len(pairs.weights))
    last = np.where(pairs.seen, pairs.upper, pairs.lower).max(axis=0)
    grid = (
        np.linspace(0, max((last - ages).max(), 0), 25)
        if times is None
        else np.atleast_1d(check_times(times, "times", pairs))
    )
    if grid.ndim > 1 or np.isinf(grid).any():
        raise InputError("With alive_at, times must be a list of finite times.")
    if (ages > last).any() or (ages < start_of(pairs, every) / 2).any():
        warn(
            [
                "alive_at lies outside the times at which the pairs were followed, so the result "
                "is extrapolation."
            ]
        )
    values = np.stack(
        [
            chances(state, _subject(members, at), own, grid + pairs.step_end)
            for at, own in enumerate(ages)
        ],
        1,
    )
    coords = {"subject": np.arange(1, count + 1), "status": list(STATUSES), "time": grid}
    draws = xr.DataArray(values.swapaxes(2, 3), coords, ("draw", *coords), "survival")
    found = interval(draws.to_numpy().reshape(len(values), -1), ci)
    columns = {"survival": found["mean"], "lower": found["lower"], "upper": found["upper"]}
    table = pd.DataFrame(
        columns, pd.MultiIndex.from_product(list(coords.values()), names=list(coords))
    )
    known = " and ".join(
        f"{name} > {age:g}" for name, age in zip(pairs.names, ages[0], strict=True)
    )
    known = known if (ages == ages[0]).all() else "both are event-free at alive_at"
    quantity = f"P(survival for t more | {known})"
    return TwoLives(table.reset_index(), quantity, ci, reading(pairs), draws, state, members, ages)


def payment_period(period: float | None, pairs: Pairs) -> float:
    """In the unit of the data."""
    if period is None:
        return 1.0 if pairs.unit is None else LENGTHS["year"] / LENGTHS[pairs.unit]
    return float(check_times(period, "period", pairs).item())


def basis(interest: float, period: float, pairs: Pairs) -> str:
    """Such as "5% a year"."""
    rate = percent(interest)
    if pairs.unit is None:
        return f"{rate} a period of {period:g} in the unit of the data's times"
    names = [name for name, length in LENGTHS.items() if length == period * LENGTHS[pairs.unit]]
    return f"{rate} a {names[0]}" if names else f"{rate} a period of {period:g} {pairs.unit}s"


def _subject(members: Frames, at: int) -> Frames:
    return members[0].iloc[[at]], members[1].iloc[[at]]
