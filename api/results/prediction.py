"""Survival curves for subjects with given covariates, or for the population."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats
from ...core.display import time_label
from ...core.errors import InputError, warn
from ...core.wording import length
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.checks.aftermath import aftermath
from ...postprocess.estimands.survival import (
    TOO_FAR,
    BothSurvive,
    Known,
    Question,
    TooFarError,
    time_left,
)
from ...postprocess.law.cautions import weight_warnings
from ...postprocess.law.extrapolation import FollowUp
from ...postprocess.law.target import Target, everyone
from ...postprocess.summary import median_interval
from ..arguments import check_times
from ..subjects import described
from .base import Axes, Block, Drawn, Estimates, Figure, as_table, draws_of, estimate, rows_of

_MOST_NAMED = 4  # subjects in a paragraph
_MOST_KEPT = 256  # answers, for subjects who come again


@dataclass(frozen=True, eq=False)
class Subjects:
    """Whom a prediction is for, and what is asked of each."""

    state: State
    members: Frames | None  # None for the population
    questions: Sequence[Question]

    def __post_init__(self) -> None:
        if self.members is None:
            warn(weight_warnings(self.state, [everyone(self.state)]))

    @property
    def labels(self) -> Sequence[int | str]:
        alone = self.members is None and len(self.questions) == 1
        return ["population"] if alone else range(1, len(self.questions) + 1)

    def __iter__(self) -> Iterator[tuple[int | str, Target, Question]]:
        if self.members is None:
            targets = [Target.of_level(self.state, everyone(self.state))] * len(self.questions)
            return zip(self.labels, targets, self.questions, strict=True)
        subjects = Target.of_subjects(self.state, self.members)
        return zip(self.labels, subjects, self.questions, strict=True)

    def answers(self, times: Floats) -> Iterator[tuple[int | str, Floats, Flags]]:
        """Equal subjects, who share a target, are worked out once."""

        @lru_cache(_MOST_KEPT)
        def answer(target: Target, question: Question) -> tuple[Floats, Flags]:
            return question.chances(target, times), question.marks(target.follow_up, times)

        for label, target, question in self:
            try:
                yield label, *answer(target, question)
            except TooFarError:
                whom = "The history" if label == "population" else f"Subject {label}"
                raise TooFarError(f"{whom} {TOO_FAR}") from None

    def rows(self, times: Floats, quantities: Sequence[str], ci: float) -> pd.DataFrame:
        blocks = (
            Block(
                {"subject": label, "quantity": name, **_columns(times)}, draws[..., k], marks[:, k]
            )
            for label, draws, marks in self.answers(times)
            for k, name in enumerate(quantities)
        )
        return rows_of(blocks, ci)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Drawn, Estimates):
    """Survival probabilities with pointwise intervals, from `Fit.predict`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `subject` (the row of the new data, from 1, or "population"), `time`, `survival`,
        `lower`, `upper` and `extrapolated`. For pairs of times, `time1` and `time2` replace `time`.
    quantity : str
        What was predicted, such as `P(time2 > t | time1 = 12)`.
    note : str
        How the times were read, where that is not plain.

    Examples
    --------
    >>> prediction = fit.predict({"age": [10, 30]}, times=[0, 12, 24])
    >>> prediction.quantity
    'P(time1 > t, time2 > t)'
    """

    _KEY, _LONGEST = "predictions", 60
    _KEYS, _INDEX = ("subject", "quantity", "time", "time1", "time2"), ("subject", "status")
    _RENAMED: ClassVar = {"mean": "survival"}
    _LEFT_OUT: ClassVar[tuple[str, ...]] = ("sd", "quantity")

    quantity: str
    note: str
    _subjects: Subjects
    _times: Floats

    @cached_property
    def draws(self) -> xr.DataArray:
        """The survival by draw, subject, status if there is one, and time or point."""
        times, along = self._times, "time" if self._times.ndim == 1 else "point"
        each = [draws.swapaxes(1, 2) for _, draws, _ in self._subjects.answers(times)]
        coords: dict[str, Any] = {name: (along, at) for name, at in _columns(times).items()}
        coords["subject"] = list(self._subjects.labels)
        dimensions = "draw", "subject", "status", along
        found = xr.DataArray(np.stack(each, 1), coords, dimensions, "survival")
        if "status" in self.table:
            return found.assign_coords(status=list(self.table["status"].unique()))
        return found.squeeze("status")

    def quantiles(self, probabilities: ArrayLike = (0.25, 0.5, 0.75)) -> pd.DataFrame:
        """Give the time left until the event has come with each probability.

        It counts from the last time at which the event is known not to have come. That is
        `alive_at`; or, for a terminal event, the given time; or else the origin. Without `given`
        it is the time to the first event.

        Parameters
        ----------
        probabilities : float or list of float
            0.5 gives the median.

        Returns
        -------
        pandas.DataFrame
            Columns `subject`, `probability`, `time_left`, `lower`, `upper` and `extrapolated`.
            `time_left` is the posterior median, and is infinite where too few ever have the event.
            `since` is the time from which it counts; two lives count from their own ages.

        Examples
        --------
        >>> prediction.quantiles(0.25)
        """
        wanted, pairs = np.atleast_1d(probabilities), self._subjects.state.pairs
        numbers = wanted.ndim == 1 and wanted.dtype.kind == "f" and wanted.size
        if not numbers or not ((wanted > 0) & (wanted < 1)).all():
            raise InputError("Give probabilities between 0 and 1, such as 0.5 for the median.")
        statuses, blocks = self.table.get("status", pd.Series([""])).unique(), []
        for label, target, question in self._subjects:
            each, origin = time_left(target, question, wanted), question.origin(pairs)
            for at, (status, draws) in enumerate(zip(statuses, each, strict=True)):
                keys = {"subject": label} | ({"status": status} if status else {"since": origin})
                found = median_interval(draws, self.ci)
                marks = question.marks(target.follow_up, origin + found["mean"])[:, at]
                keys |= {"probability": wanted, "quantity": "time_left"}
                blocks.append(Block(keys, np.where(draws < np.inf, draws, np.nan), marks, found))
        rows = rows_of(blocks, self.ci)
        left = draws_of(blocks, rows).fillna(np.inf)
        return as_table(
            _TimeLeft(draws=left, ci=self.ci, warnings=self.warnings, _rows=rows, _unit=self._unit)
        )

    def _described(self) -> tuple[str, str]:
        return self.quantity, self.note

    def _heading(self) -> str:
        return f"Prediction: {self.quantity}"

    def _plotted(self) -> pd.DataFrame:
        if "time" not in self.table:
            raise InputError("Pairs of times make no curve. Predict at a list of single times.")
        return self.table.assign(subject=self.table["subject"].map(self._called))

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.data_plots import plot_prediction

        xlabel = time_label("t", unit)
        return plot_prediction(rows, ci=self.ci, title=self.quantity, xlabel=xlabel, ax=ax)

    def _figures(self, unit: str | None) -> list[Figure]:
        return super()._figures(unit) if self._few_curves else []

    @property
    def _few_curves(self) -> bool:
        return "time" in self.table and len(self._called) <= _MOST_NAMED

    @cached_property
    def _called(self) -> dict[int | str, str]:
        subjects, pairs = self._subjects, self._subjects.state.pairs
        more = [text for one in subjects.questions if (text := self._reached(one))]
        return dict(zip(subjects.labels, described(pairs, subjects.members, more), strict=True))

    def _reached(self, question: Any) -> str:
        """What else tells a subject apart."""
        return ""

    @cached_property
    def _medians(self) -> pd.DataFrame | None:
        return self.quantiles(0.5) if self._few_curves and "status" not in self.table else None

    def _included_json(self) -> dict[str, Any]:
        return self._json() | ({} if self._medians is None else {"quantiles": self._medians})

    def _sentences(self) -> list[str]:
        subjects, unit = list(self.table.groupby("subject", sort=False))[:_MOST_NAMED], self._unit
        found = [self._sentence(self._called[label], _quoted(rows)) for label, rows in subjects]
        for _, row in () if self._medians is None else self._medians.iterrows():
            left = f"time left after {length(row['since'], unit)}" if row["since"] else "time"
            left += " to the first event" * isinstance(self._subjects.questions[0], BothSurvive)
            after = f" {unit}" if unit and row["time_left"] < np.inf else ""
            median = f"the median {left} was {estimate(row, 'time_left')}{after}"
            found.append(f"For {self._called[row['subject']]}, {median}.")
        return found

    def _sentence(self, whom: str, rows: pd.DataFrame) -> str:
        """Of one subject at one time."""
        row, times = rows.iloc[0], rows.filter(like="time").iloc[0]
        at = " and ".join(
            f"{name.replace('time', 't')} = {length(time, self._unit)}"
            for name, time in times.items()
        )
        return f"At {at}, {self.quantity} was {estimate(row, 'survival')} for {whom}."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _TimeLeft(Estimates):
    _KEY, _HEADING = "quantiles", "How much time is left?"
    _KEYS, _INDEX = ("subject", "status", "since", "probability", "quantity"), ("subject", "status")
    _RENAMED: ClassVar = {"mean": "time_left"}
    _LEFT_OUT = ("sd", "quantity")

    draws: xr.DataArray

    def _described(self) -> tuple[str, str]:
        return "The time left, until the event has come with each probability", ""


def predict(
    state: State, members: Frames | None, times: ArrayLike | None, known: Known | None, ci: float
) -> Prediction:
    pairs, question = state.pairs, known or BothSurvive()
    if times is None:
        start, member = (question.origin(pairs), 1 - known.member) if known else (0.0, None)
        times = FollowUp.of(pairs, everyone(state).rows).grid(start, member)
    grid = np.atleast_1d(check_times(times, "times", pairs))
    if np.isinf(grid).any():
        raise InputError("times must be finite.")
    if grid.ndim > 1 and (known is not None or grid.shape[1:] != (2,)):
        raise InputError("times must be a list of times or, for joint survival, of pairs of times.")
    if known is None:
        t1, t2 = ("t", "t") if grid.ndim == 1 else ("t1", "t2")
        quantity = f"P({pairs.names[0]} > {t1}, {pairs.names[1]} > {t2})"
    else:
        quantity = f"P({pairs.names[1 - known.member]} > t | {_in_words(pairs, known)})"
        if known.by < np.inf and (found := aftermath(state)).verdict == "warn":
            warn([found.sentence])
    subjects = Subjects(state, members, [question] * (1 if members is None else len(members[0])))
    return Prediction(
        quantity=quantity,
        note=reading(pairs),
        ci=ci,
        _rows=subjects.rows(grid, [quantity], ci),
        _subjects=subjects,
        _times=grid,
        _unit=pairs.shown_unit,
    )


def _quoted(rows: pd.DataFrame) -> pd.DataFrame:
    """A subject's rows at the last time within follow-up, or else where survival is nearest 1/2."""
    followed = rows[~rows["extrapolated"] & (rows["survival"] < 1)]
    at = followed.index[-1] if len(followed) else (rows["survival"] - 0.5).abs().idxmin()
    times = rows.filter(like="time")
    return rows[(times == times.loc[at]).all(axis=1)]


def _columns(times: Floats) -> dict[str, Floats]:
    return {"time": times} if times.ndim == 1 else {"time1": times[:, 0], "time2": times[:, 1]}


def _in_words(pairs: Pairs, known: Known) -> str:
    own, other = pairs.names[known.member], pairs.names[1 - known.member]
    if known.by == np.inf:
        history = f"{own} > {known.after:g}"
    elif known.by == known.after:
        history = f"{own} = {known.by:g}"
    else:
        history = f"{known.after:g} < {own} <= {known.by:g}"
    if known.alive_at is not None:
        history += f", {other} > {known.alive_at:g}"
    if known.history(pairs) == known.seen(pairs):
        return history
    if pairs.window().terminal == known.member:
        return f"{history}, with no event in {own} by then"
    return f"{history}, with no event in {other} before"


def reading(pairs: Pairs) -> str:
    rounded = (
        f"Times are as recorded, rounded down: to outlast t is to reach t + {pairs.step_end:g}, "
        "as with a curtate lifetime. "
    )
    return (rounded * bool(pairs.step_end) + pairs.survivors).strip()
