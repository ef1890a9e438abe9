"""Survival curves for subjects with given covariates, or for the population."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats
from ...core.display import Shown, percent, time_label, unit_note
from ...core.errors import InputError, warn
from ...core.wording import length
from ...data.assumptions import simultaneous
from ...data.levels.groupings import Level
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.censoring.horizons import horizon_of, start_of
from ...postprocess.estimands.survival import Known, default_times, quantile_times, survival_curves
from ...postprocess.law.cautions import weight_warnings
from ...postprocess.law.extrapolation import beyond, margin_unseen
from ...postprocess.summary import interval
from ..arguments import check_times
from ..subjects import described
from .sections import Section, estimate, records

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS, _MOST_NAMED = 60, 4
_SHARED_EVENTS = (
    "Many pairs have both events at once, which the model can only read as one soon after the "
    "other. So it overstates the risk of a member that has outlasted its partner's event."
)


class Curves(Protocol):
    """What is predicted, at any times. They are as recorded."""

    @property
    def state(self) -> State: ...

    @property
    def members(self) -> Frames | None:
        """None for the population."""

    @property
    def subjects(self) -> Sequence[int | str]: ...

    @property
    def statuses(self) -> Sequence[str]:
        """Empty if a subject has one curve."""

    @property
    def origin(self) -> float:
        """The time from which what is left counts."""

    def at(self, times: Floats, subjects: slice) -> Iterator[Floats]:
        """For each of these subjects, (draws, statuses or 1, times)."""

    def extrapolated(self, times: Floats, subject: int) -> Flags: ...


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Shown):
    """Survival probabilities with pointwise intervals, from `Fit.predict`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `subject` (the row of the new data, from 1, or "population"), `time`, `survival`,
        `lower`, `upper` and `extrapolated`. For pairs of times, `time1` and `time2` replace `time`.
    quantity : str
        What was predicted, such as `P(time2 > t | time1 = 12)`.
    ci : float
        The probability of the intervals.
    note : str
        How the times were read, where that is not plain.

    Examples
    --------
    >>> prediction = fit.predict({"age": [10, 30]}, times=[0, 12, 24])
    >>> prediction.quantity
    'P(time1 > t, time2 > t)'
    """

    table: pd.DataFrame
    quantity: str
    ci: float
    note: str
    _curves: Curves
    _times: Floats

    @cached_property
    def draws(self) -> xr.DataArray:
        """The survival by draw, subject, status if there is one, and time or point."""
        curves, times = self._curves, self._times
        values = np.stack(list(curves.at(times, slice(None))), axis=1)
        along = "time" if times.ndim == 1 else "point"
        coords: dict[str, Any] = {name: (along, own) for name, own in _columns(times).items()}
        coords["subject"] = list(curves.subjects)
        found = xr.DataArray(values, coords, ("draw", "subject", "status", along), "survival")
        if curves.statuses:
            return found.assign_coords(status=list(curves.statuses))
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
        wanted, curves = np.atleast_1d(probabilities), self._curves
        numbers = wanted.ndim == 1 and wanted.dtype.kind == "f" and wanted.size
        if not numbers or not ((wanted > 0) & (wanted < 1)).all():
            raise InputError("Give probabilities between 0 and 1, such as 0.5 for the median.")
        pairs, tables = curves.state.pairs, []
        scale = float(np.median(pairs.times[pairs.seen]))
        ranks = [0.5, (1 - self.ci) / 2, (1 + self.ci) / 2]
        for at, subject in enumerate(curves.subjects):

            def survival(left: Floats, at: int = at) -> Floats:
                (values,) = curves.at(curves.origin + left, slice(at, at + 1))
                return values.swapaxes(0, 1).reshape(-1, len(left))

            statuses = curves.statuses or [""]
            each = np.split(quantile_times(survival, scale, wanted), len(statuses))
            for status, found in zip(statuses, each, strict=True):
                middle, *ends = np.quantile(found, ranks, axis=0, method="inverted_cdf")
                lower, upper = ends if len(found) > 1 else (np.nan, np.nan)
                labels = {"subject": subject} | (
                    {"status": status} if status else {"since": curves.origin}
                )
                values = {"time_left": middle, "lower": lower, "upper": upper}
                mark = {"extrapolated": curves.extrapolated(curves.origin + middle, at)}
                tables.append(pd.DataFrame(labels | {"probability": wanted} | values | mark))
        return pd.concat(tables, ignore_index=True)

    def plot(self, *, unit: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw each subject's curve and its intervals. A subject is named by its covariates.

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
        from ...report.data_plots import plot_prediction

        if "time" not in self.table:
            raise InputError("Pairs of times make no curve. Predict at a list of single times.")
        table = self.table.assign(subject=self.table["subject"].map(self._called))
        xlabel = time_label("t", unit or self._unit)
        return plot_prediction(table, ci=self.ci, title=self.quantity, xlabel=xlabel, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """Give what `archibayes predict --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text.

        Examples
        --------
        >>> list(prediction.to_dict())
        ['quantity', 'ci', 'rows']
        """
        return {"quantity": self.quantity, "ci": self.ci, "rows": records(self.table)}

    @property
    def _unit(self) -> str | None:
        return self._curves.state.pairs.shown_unit

    @cached_property
    def _called(self) -> dict[int | str, str]:
        curves = self._curves
        return dict(
            zip(curves.subjects, described(curves.state.pairs, curves.members), strict=True)
        )

    def _sentence(self, whom: str, rows: pd.DataFrame) -> str:
        """Of one subject at one time."""
        row, times = rows.iloc[0], rows.filter(like="time").iloc[0]
        at = " and ".join(
            f"{name.replace('time', 't')} = {length(time, self._unit)}"
            for name, time in times.items()
        )
        return f"At {at}, {self.quantity} was {estimate(row, 'survival')} for {whom}."

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        note = unit_note(self._unit, self.note)
        if len(self.table) > _ROWS:
            note = f"The first {_ROWS} of {len(self.table):,} rows. {note}".strip()
        return f"{self.quantity}, with {percent(self.ci)} intervals", self.table.head(_ROWS), note


@dataclass(frozen=True, eq=False)
class _GivenHistory:
    state: State
    members: Frames | None
    known: Known | None
    statuses = ()

    @property
    def subjects(self) -> Sequence[int | str]:
        return ["population"] if self.members is None else range(1, len(self.members[0]) + 1)

    @property
    def origin(self) -> float:
        if (known := self.known) is None:
            return 0.0
        pairs = self.state.pairs
        return max(known.history(pairs).spans[1 - known.member][0] - pairs.step_end, 0.0)

    def at(self, times: Floats, subjects: slice) -> Iterator[Floats]:
        members = some_of(self.members, subjects)
        return (own[:, None] for own in survival_curves(self.state, members, times, self.known))

    def extrapolated(self, times: Floats, subject: int) -> Flags:
        pairs, known, (start, horizon) = self.state.pairs, self.known, self._follow_up
        ends = times + pairs.step_end
        if known is None:
            late = beyond(ends.reshape(len(ends), -1), horizon).any(axis=1)
            return np.asarray(late | start.any() | margin_unseen(pairs, 1))
        spans, own, other = known.history(pairs).spans, known.member, 1 - known.member
        event = spans[own][1] < np.inf
        reached = spans[own][1] if event else spans[own][0]
        # An event puts a pair in the data, and starts a time that follows it.
        unseen = margin_unseen(pairs, other) and not event
        if pairs.window().total is not None:
            ends = ends + reached
            unseen |= margin_unseen(pairs, own)
        early = any(low < first for (low, _), first in zip(spans, start, strict=True))
        late = beyond(ends, horizon[other]) | beyond(reached, horizon[own])
        return np.asarray(unseen | early | late)

    @cached_property
    def _follow_up(self) -> tuple[Floats, Floats]:
        pairs, every = self.state.pairs, np.arange(len(self.state.pairs.weights))
        return start_of(pairs, every), horizon_of(pairs, every)


def predict(
    state: State,
    members: Frames | None,
    *,
    times: ArrayLike | None,
    known: Known | None,
    ci: float,
) -> Prediction:
    pairs = state.pairs
    grid = np.atleast_1d(
        check_times(default_times(pairs, known) if times is None else times, "times", pairs)
    )
    if np.isinf(grid).any():
        raise InputError("times must be finite.")
    if grid.ndim > 1 and (known is not None or grid.shape[1:] != (2,)):
        raise InputError("times must be a list of times or, for joint survival, of pairs of times.")
    if known is None:
        t1, t2 = ("t", "t") if grid.ndim == 1 else ("t1", "t2")
        quantity = f"P({pairs.names[0]} > {t1}, {pairs.names[1]} > {t2})"
    else:
        quantity = f"P({pairs.names[1 - known.member]} > t | {_in_words(pairs, known)})"
        if known.by < np.inf and simultaneous(pairs):
            warn([_SHARED_EVENTS])
    curves = _GivenHistory(state, members, known)
    return Prediction(tabled(curves, grid, ci), quantity, float(ci), reading(pairs), curves, grid)


def tabled(curves: Curves, times: Floats, ci: float) -> pd.DataFrame:
    if curves.members is None:
        every = Level("all", np.arange(len(curves.state.pairs.weights)))
        warn(weight_warnings(curves.state, [every]))
    tables = []
    for at, draws in enumerate(curves.at(times, slice(None))):
        mark = {"extrapolated": curves.extrapolated(times, at)}
        for place, status in enumerate(curves.statuses or [""]):
            found = interval(draws[:, place], ci)
            labels = {"subject": curves.subjects[at]} | ({"status": status} if status else {})
            numbers = {"survival": found["mean"], "lower": found["lower"], "upper": found["upper"]}
            tables.append(pd.DataFrame(labels | _columns(times) | numbers | mark))
    return pd.concat(tables, ignore_index=True)


def some_of(members: Frames | None, subjects: slice) -> Frames | None:
    return members and (members[0].iloc[subjects], members[1].iloc[subjects])


def section(result: Prediction) -> Section:
    table, called, unit = result.table, result._called, result._unit  # noqa: SLF001
    keys = [name for name in ("subject", "status") if name in table]
    subjects = list(table.groupby("subject", sort=False))
    sentences = [
        result._sentence(called[subject], _quoted(rows))  # noqa: SLF001
        for subject, rows in subjects[:_MOST_NAMED]
    ]
    json, drawn = result.to_dict(), "time" in table and len(subjects) <= _MOST_NAMED
    if drawn and "status" not in table:
        json["quantiles"] = records(medians := result.quantiles(0.5))
        for _, row in medians.iterrows():
            left = f"time left after {length(row['since'], unit)}" if row["since"] else "time"
            sentences.append(
                f"For {called[row['subject']]}, the median {left} was "
                f"{estimate(row, 'time_left')}{f' {unit}' if unit else ''}."
            )
    return Section(
        "predictions",
        json,
        f"Prediction: {result.quantity}",
        sentences,
        table.set_index(keys),
        result.note,
        lambda unit: [result.plot(unit=unit)] if drawn else [],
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
    if not pairs.step_end:
        return ""
    return (
        f"Times are as recorded, rounded down: to outlast t is to reach t + {pairs.step_end:g}, "
        "as with a curtate lifetime."
    )
