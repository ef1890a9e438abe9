"""The chances of two lives."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import check_count
from ...core.display import time_label
from ...core.errors import InputError, warn
from ...core.wording import length
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.estimands.annuities import annuity_values
from ...postprocess.estimands.lives import STATUSES, BothAlive, unfollowed
from ..arguments import check_times, list_of_times
from .annuities import read_terms, valued
from .base import Axes, Figure, as_table, estimate
from .prediction import Prediction, Subjects, reading

_MOST_SUBJECTS = 1000
_TIMES = 25  # unless others are asked for


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoLives(Prediction):
    """A `Prediction` for two lives, from `Fit.predict` with `alive_at`.

    Its `table` also has `status`: whether both, either, the first or the second survives.

    Examples
    --------
    >>> prediction = fit.predict({"age": 30}, alive_at=(6, 6), times=[0, 12, 24])
    >>> list(prediction.table["status"].unique())
    ['both', 'either', 'first', 'second']
    """

    _RENAMED: ClassVar = {"mean": "survival", "quantity": "status"}
    _LEFT_OUT = ("sd",)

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
            value if each life kept its own survival from today, whatever the other did.
            `attrs["basis"]` says the interest and the period in words.

        Examples
        --------
        >>> prediction.annuities(0.05, period=12, term=4)
        """
        subjects = self._subjects
        terms = read_terms(pairs := subjects.state.pairs, interest, period, term)
        each = {x: annuity_values(target, np.array(ages), terms) for x, target, ages in subjects}
        found = replace(valued(each, pairs, terms, self.ci), warnings=self.warnings)
        return as_table(found, basis=found.basis)

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.data_plots import plot_lives

        rows = rows.assign(status=rows["status"].replace(self._names))
        return plot_lives(rows, ci=self.ci, xlabel=time_label("further time", unit), ax=ax)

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
        return dict(zip(("first", "second"), self._subjects.state.pairs.names, strict=True))

    def _reached(self, question: BothAlive) -> str:
        return f"having reached {length(question.first)} and {length(question.second, self._unit)}"


def two_lives(
    state: State, members: Frames | None, alive_at: ArrayLike, times: ArrayLike | None, ci: float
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
    last = pairs.reached.max(axis=0)
    usual = np.linspace(0, max((last - ages).max(), 0), _TIMES)
    grid = usual if times is None else list_of_times(times, pairs)
    if unfollowed(pairs, ages).any():
        warn(["The ages lie outside the times of follow-up, so the result is extrapolation."])
    known = " and ".join(f"{name} > {x:g}" for name, x in zip(pairs.names, ages[0], strict=True))
    known = known if (ages == ages[0]).all() else "both are event-free at alive_at"
    subjects = Subjects(state, members, [BothAlive(*both) for both in ages])
    return TwoLives(
        quantity=f"P(survival for t more | {known})",
        note=reading(pairs),
        ci=ci,
        _rows=subjects.rows(grid, STATUSES, ci),
        _subjects=subjects,
        _times=grid,
        _unit=pairs.shown_unit,
    )
