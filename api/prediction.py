"""Survival curves for subjects with given covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.arguments import check_ci, check_count
from ..data.arrays import Floats
from ..data.columns import Table
from ..data.errors import InputError
from ..data.formula import match_column
from ..data.read import read_covariates
from ..data.tables import Source, read_table
from ..data.wording import listed
from ..models.pair_design import differing_columns
from ..postprocess.bands import interval
from ..postprocess.follow_up import horizon_of
from ..postprocess.joint import Joint
from ..postprocess.points import spaced
from ..report.text import html_table
from .analysis import parametric_law
from .state import State, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS, _MOST_SUBJECTS = 1000, 10_000
_FILE_OPTIONS = ("sheet", "header_row", "separator", "decimal", "encoding")


@dataclass(frozen=True, eq=False)
class Prediction:
    """Survival probabilities with pointwise intervals.

    Attributes:
        table: Columns subject (the row of the new data, from 1), time, survival, lower and upper.
            For pairs of times, time1 and time2 take the place of time.
        quantity: What was predicted, such as "P(time2 > t | time1 = 12)".
        ci: The probability of the intervals.
    """

    table: pd.DataFrame
    quantity: str
    ci: float

    def plot(self) -> "Figure":
        """Each subject's curve and its band."""
        from ..report.plots import plot_prediction

        if "time" not in self.table:
            raise InputError("Pairs of times make no curve. Predict at a list of single times.")
        table = self.table.assign(subject="subject " + self.table["subject"].astype(str))
        return plot_prediction(table, ci=self.ci, ylabel=self.quantity, xlabel="t")

    def _repr_html_(self) -> str:
        return html_table(
            self.table.head(60), self.quantity, note=f"{len(self.table):,} rows in all."
        )


def predict(
    state: State,
    new: Source | Mapping[str, Any] | None,
    second: Source | Mapping[str, Any] | None,
    times: ArrayLike | None,
    given: str | int | None,
    happened_at: float | None,
    not_by: float | None,
    ci: float | None,
    options: Mapping[str, Any],
) -> Prediction:
    state.regressions("a prediction for one subject")
    ci = state.settings.ci if ci is None else ci
    check_ci(ci)
    if unknown := set(options) - set(_FILE_OPTIONS):
        raise InputError(f"predict has no keyword {unknown.pop()!r}. See help(fit.predict).")
    pairs, subjects = state.pairs, _subjects(state, new, options)
    others = subjects if second is None else _second_members(state, subjects, second, options)
    member, known = _condition(pairs.names, given, happened_at, not_by)
    horizon = horizon_of(pairs, np.arange(len(pairs.weights))) - pairs.step_end
    step, end = pairs.resolution, known + pairs.step_end
    if happened_at is not None and end == 0:
        raise InputError("No event happens at time 0 in these data. Give a positive time.")
    if times is None:
        times = np.linspace(0, horizon.min() if member is None else horizon[1 - member], 25)
        times = np.unique(np.round(times / step) * step) if step else times
    grid = np.atleast_1d(check_times(times, "times"))
    if np.isinf(grid).any():
        raise InputError("times must be finite.")
    if grid.ndim > 1 and (member is not None or grid.shape[1:] != (2,)):
        raise InputError("times must be a list of times or, for joint survival, of pairs of times.")

    def curve(joint: Joint) -> list[Floats]:
        ends = grid + pairs.step_end
        if member is None:
            return [joint.survival(*np.broadcast_to(time, 2)) for time in ends]
        span = (end, np.inf) if happened_at is None else (max(end - step, 0), end)
        return [joint.survival_given(member, span, time) for time in ends]

    draws = spaced(state.settings.draws, _DRAWS)
    columns = {"time": grid} if grid.ndim == 1 else {"time1": grid[:, 0], "time2": grid[:, 1]}
    tables, done = [], dict[tuple[Any, ...], dict[str, Floats]]()
    for number, (one, two) in enumerate(
        zip(subjects.itertuples(), others.itertuples(), strict=True)
    ):
        if (key := (*one[1:], *two[1:])) not in done:
            law = parametric_law(
                state, (subjects.iloc[[number]], others.iloc[[number]]), np.ones(1)
            )
            with np.errstate(all="ignore"):
                survival = law.average(draws, curve, len(grid))
            if np.isnan(survival).any():
                raise InputError(
                    f"Subject {number + 1} is too far from the data for a prediction. Check its "
                    "covariates, and the given time."
                )
            found = interval(np.clip(survival, 0, 1), ci)
            done[key] = {
                "survival": found["mean"],
                "lower": found["lower"],
                "upper": found["upper"],
            }
        tables.append(pd.DataFrame({"subject": number + 1, **columns, **done[key]}))

    if member is None:
        t1, t2 = ("t", "t") if grid.ndim == 1 else ("t1", "t2")
        quantity = f"P({pairs.names[0]} > {t1}, {pairs.names[1]} > {t2})"
    else:
        relation = ">" if happened_at is None else "="
        quantity = f"P({pairs.names[1 - member]} > t | {pairs.names[member]} {relation} {known:g})"
    return Prediction(pd.concat(tables, ignore_index=True), quantity, float(ci))


def check_times(times: ArrayLike, name: str) -> Floats:
    values = np.asarray(times)
    if values.dtype.kind not in "iuf" or not values.size or not (values >= 0).all():
        raise InputError(f"{name} must hold times: numbers, none of them negative or missing.")
    return values.astype(float)


def _subjects(
    state: State, new: Source | Mapping[str, Any] | None, options: Mapping[str, Any]
) -> pd.DataFrame:
    like = state.pairs.covariates[0]
    if new is None or (isinstance(new, Mapping) and not new):
        if len(like.columns):
            raise InputError(f"Give each subject's covariates: {', '.join(map(repr, like))}.")
        return pd.DataFrame(index=[0])
    return _read(state, _table(new, options), like)


def _second_members(
    state: State,
    first: pd.DataFrame,
    second: Source | Mapping[str, Any],
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """Member 1's covariates, with those that `second` gives in their place."""
    table, differing = _table(second, options), differing_columns(state.pairs.covariates)
    given = [name for name in first if match_column(name, table.columns)]
    if not set(given) & set(differing):
        raise InputError(
            "second is for covariates that differ between the members in the fit's data, which "
            + (
                f"are {listed(differing)}. Give one of them."
                if differing
                else "none do. Leave it out."
            )
        )
    own = _read(state, table, state.pairs.covariates[0][given])
    if len(own) not in (1, len(first)):
        raise InputError(
            f"second has {len(own)} rows. Give one, or one for each of the {len(first)} subjects."
        )
    own = own.iloc[np.resize(own.index, len(first))].set_axis(first.index)
    if shared := [
        name for name in given if name not in differing and not own[name].equals(first[name])
    ]:
        raise InputError(
            f"In the fit's data both members share {listed(shared)}, so it cannot tell what a "
            "difference would do. Give both the same value."
        )
    return pd.concat([first.drop(columns=given), own], axis=1)[first.columns]


def _table(new: Source | Mapping[str, Any], options: Mapping[str, Any]) -> Table:
    if isinstance(new, Mapping):
        if len({len(values) for values in new.values() if np.ndim(values)}) > 1:
            raise InputError("The subjects' covariates are lists of unequal length. Even them up.")
        new = pd.DataFrame(dict(new), index=None if any(map(np.ndim, new.values())) else [0])
    return read_table(new, **options)


def _read(state: State, table: Table, like: pd.DataFrame) -> pd.DataFrame:
    subjects = read_covariates(table, like)
    check_count("The number of subjects", len(subjects), 1, _MOST_SUBJECTS)
    for name in like.select_dtypes(float):
        warn(outside_data(state, name, subjects[name].to_numpy()))
    return subjects


def outside_data(state: State, name: str, values: Floats) -> list[str]:
    """A warning if some of a covariate's values lie where the fit has seen no pair."""
    known = np.concatenate([frame[name] for frame in state.pairs.covariates])
    low, high = known.min(), known.max()
    if ((values >= low) & (values <= high)).all():
        return []
    return [
        f"The data have {name} from {low:g} to {high:g}. Results beyond that are extrapolation."
    ]


def _condition(
    names: tuple[str, str], given: str | int | None, happened_at: float | None, not_by: float | None
) -> tuple[int | None, float]:
    """The member that something is known of, and the time in question."""
    known = [time for time in (happened_at, not_by) if time is not None]
    if given is None and not known:
        return None, 0.0
    name = match_column(str(given), names)
    if name is None and str(given) not in ("1", "2"):
        raise InputError(f"Name the time that is known, with given: {names[0]} or {names[1]}.")
    if len(known) != 1:
        raise InputError("With given, say what is known by one of happened_at and not_by.")
    time = known[0]
    if not isinstance(time, Real) or not 0 <= float(time) < np.inf:
        raise InputError(f"The given time is {time!r}. Give a finite time, 0 or more.")
    return names.index(name) if name else int(str(given)) - 1, float(time)
