"""The chances of two lives, and annuities on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import check_count
from ...core.arrays import Flags, Floats
from ...core.display import percent, time_label
from ...core.errors import InputError, warn
from ...core.wording import length
from ...data.durations import LENGTHS
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.censoring.horizons import horizon_of, start_of
from ...postprocess.estimands.lives import STATUSES, annuities_due, chances
from ...postprocess.law.extrapolation import beyond, margin_unseen
from ...postprocess.summary import interval
from ..arguments import check_times
from ..subjects import described
from .prediction import Prediction, reading, some_of, tabled
from .sections import estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SUBJECTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class TwoLives(Prediction):
    """A `Prediction` for two lives, from `Fit.predict` with `alive_at`.

    Its `table` also has `status`: whether both, either, the first or the second survives.

    Examples
    --------
    >>> prediction = fit.predict({"age": 30}, alive_at=(6, 6), times=[0, 12, 24])
    >>> list(prediction.table["status"].unique())
    ['both', 'either', 'first', 'second']
    """

    _curves: "_Lives"

    def annuities(
        self, interest: float, *, period: float | None = None, term: int | None = None
    ) -> pd.DataFrame:
        """Value 1 paid at the start of each period: while both live, and while either does.

        Parameters
        ----------
        interest : float
            The rate for one period, such as 0.05.
        period : float, optional
            The time between payments, in the unit of the data. By default a year where the data are
            dates or durations, and otherwise 1, whatever `unit` calls it.
        term : int, optional
            The most payments; by default for life.

        Returns
        -------
        pandas.DataFrame
            By subject and annuity: `value`, `lower`, `upper`, `period`, and `independent`, the
            value with this fit's margins and no dependence. With `entry`, a separate fit of each
            life has other margins. `attrs["basis"]` says the interest and the period in words.

        Examples
        --------
        >>> prediction.annuities(0.05, period=12, term=4)
        """
        period = payment_period(period, self._curves.state.pairs)
        if (
            not isinstance(interest, Real)
            or not -0.5 < float(interest) < 1
            or not 0 < period < np.inf
        ):
            raise InputError("Give interest as a rate, such as 0.05 for 5%, and a positive period.")
        check_count("term", 1 if term is None else term, 1, 100_000)
        tables = {}
        for at, ages in enumerate(self._curves.ages):
            values = annuities_due(
                self._curves.state,
                some_of(self._curves.members, slice(at, at + 1)),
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
            tables[self._curves.subjects[at]] = pd.DataFrame(
                columns, ["joint life", "last survivor"]
            )
        result = pd.concat(tables, names=["subject", "annuity"])
        result.attrs["basis"] = basis(interest, period, self._curves.state.pairs)
        return result

    def plot(self, *, unit: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw each status's curve and its intervals, a panel a subject.

        Parameters
        ----------
        unit : str, optional
            What to call the unit of time; by default the fit's.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw on, if the figure has one panel.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> prediction.plot()
        """
        from ...report.data_plots import plot_lives

        xlabel = time_label("further time", unit or self._unit)
        table = self.table.assign(
            subject=self.table["subject"].map(self._called),
            status=self.table["status"].replace(self._names),
        )
        return plot_lives(table, ci=self.ci, xlabel=xlabel, ax=ax)

    def _sentence(self, whom: str, rows: pd.DataFrame) -> str:
        rows = rows.drop_duplicates("status")
        *others, last = (
            f"{estimate(row, 'survival')} for {self._names.get(row['status'], row['status'])}"
            for _, row in rows.iterrows()
        )
        more = length(rows["time"].iloc[0], self._unit)
        chances = f"{', '.join(others)}, and {last}"
        return f"For a pair ({whom}), the chance of lasting {more} more was {chances}."

    @property
    def _names(self) -> dict[str, str]:
        return dict(zip(("first", "second"), self._curves.state.pairs.names, strict=True))

    @cached_property
    def _called(self) -> dict[int | str, str]:
        lives = self._curves
        ages = [f"having reached {length(a)} and {length(b, self._unit)}" for a, b in lives.ages]
        texts = described(lives.state.pairs, lives.members, ages)
        return dict(zip(lives.subjects, texts, strict=True))


@dataclass(frozen=True, eq=False)
class _Lives:
    state: State
    members: Frames | None
    ages: Floats  # (subjects, 2)
    start: Floats  # of follow-up
    horizon: Floats
    statuses, origin = STATUSES, 0.0

    @property
    def subjects(self) -> Sequence[int | str]:
        alone = self.members is None and len(self.ages) == 1
        return ["population"] if alone else range(1, len(self.ages) + 1)

    def at(self, times: Floats, subjects: slice) -> Iterator[Floats]:
        ends = times + self.state.pairs.step_end
        for at in range(len(self.ages))[subjects]:
            subject = some_of(self.members, slice(at, at + 1))
            yield chances(self.state, subject, self.ages[at], ends).swapaxes(1, 2)

    def extrapolated(self, times: Floats, subject: int) -> Flags:
        ages, pairs = self.ages[subject], self.state.pairs
        late = beyond(ages + times[:, None] + pairs.step_end, self.horizon).any(axis=1)
        return np.asarray(late | (ages < self.start).any() | margin_unseen(pairs, 0))


def two_lives(
    state: State, members: Frames | None, *, alive_at: ArrayLike, times: ArrayLike | None, ci: float
) -> TwoLives:
    pairs, ages = state.pairs, np.atleast_2d(check_times(alive_at, "alive_at", state.pairs))
    if not pairs.concurrent:
        raise InputError(
            "alive_at and annuities are for two times that run side by side, and here time 2 "
            "starts when time 1 ends. Predict time 2 with given and happened_at."
        )
    named = 1 if members is None else len(members[0])
    count = max(len(ages), named)
    if ages.shape[1:] != (2,) or {len(ages), named} - {1, count} or np.isinf(ages).any():
        raise InputError(
            "alive_at takes two finite times, or two for each subject; or one, with given."
        )
    check_count("The number of subjects", count, 1, _MOST_SUBJECTS)
    ages, rows = np.broadcast_to(ages, (count, 2)), np.resize(np.arange(named), count)
    members = members and (members[0].iloc[rows], members[1].iloc[rows])
    every = np.arange(len(pairs.weights))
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
    curves = _Lives(state, members, ages, start_of(pairs, every), horizon_of(pairs, every))
    known = " and ".join(
        f"{name} > {age:g}" for name, age in zip(pairs.names, ages[0], strict=True)
    )
    known = known if (ages == ages[0]).all() else "both are event-free at alive_at"
    quantity = f"P(survival for t more | {known})"
    return TwoLives(tabled(curves, grid, ci), quantity, ci, reading(pairs), curves, grid)


def payment_period(period: float | None, pairs: Pairs) -> float:
    """In the unit of the data."""
    if period is None:
        return 1.0 if pairs.unit is None else LENGTHS["year"] / LENGTHS[pairs.unit]
    return float(check_times(period, "period", pairs).item())


def basis(interest: float, period: float, pairs: Pairs) -> str:
    """Such as "5% a year"."""
    rate = percent(interest)
    if pairs.unit is None and pairs.unit_name:
        return f"{rate} a period of {length(period, pairs.unit_name)}"
    if pairs.unit is None:
        return f"{rate} a period of {period:g} in the unit of the data's times"
    names = [name for name, span in LENGTHS.items() if span == period * LENGTHS[pairs.unit]]
    return f"{rate} a {names[0]}" if names else f"{rate} a period of {period:g} {pairs.unit}s"
