"""Survival curves for subjects with given covariates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.display import Shown, percent, time_label
from ...core.errors import InputError
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.design.pair import Frames
from ...postprocess.joint.survival import Known, default_times, survival_curves
from ...postprocess.kendall.bands import interval
from ..arguments import check_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Shown):
    """Survival probabilities with pointwise intervals.

    Attributes:
        table: Columns subject (the row of the new data, from 1), time, survival, lower and upper.
            For pairs of times, time1 and time2 take the place of time.
        quantity: What was predicted, such as "P(time2 > t | time1 = 12)".
        ci: The probability of the intervals.
        note: How the times were read, where that is not plain.
    """

    table: pd.DataFrame
    quantity: str
    ci: float
    note: str

    def plot(self, *, unit: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Each subject's curve and its band. `unit` goes on the axis of time."""
        from ...report.data_plots import plot_prediction

        if "time" not in self.table:
            raise InputError("Pairs of times make no curve. Predict at a list of single times.")
        table = self.table.assign(subject="subject " + self.table["subject"].astype(str))
        return plot_prediction(
            table, ci=self.ci, ylabel=self.quantity, xlabel=time_label("t", unit), ax=ax
        )

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        note = self.note
        if len(self.table) > _ROWS:
            note = f"The first {_ROWS} of {len(self.table):,} rows. {note}".strip()
        return f"{self.quantity}, with {percent(self.ci)} intervals", self.table.head(_ROWS), note


def predict(
    state: State,
    members: Frames,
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
    columns = {"time": grid} if grid.ndim == 1 else {"time1": grid[:, 0], "time2": grid[:, 1]}
    tables = [
        pd.DataFrame(
            {
                "subject": number,
                **columns,
                "survival": found["mean"],
                "lower": found["lower"],
                "upper": found["upper"],
            }
        )
        for number, draws in enumerate(survival_curves(state, members, grid, known), 1)
        for found in [interval(draws, ci)]
    ]
    if known is None:
        t1, t2 = ("t", "t") if grid.ndim == 1 else ("t1", "t2")
        quantity = f"P({pairs.names[0]} > {t1}, {pairs.names[1]} > {t2})"
    else:
        own, other = pairs.names[known.member], pairs.names[1 - known.member]
        history = f"{own} {'=' if known.happened else '>'} {known.time:g}"
        if known.history(pairs) != known.seen(pairs):
            history += f", with no event in {other} before"
        quantity = f"P({other} > t | {history})"
    return Prediction(pd.concat(tables, ignore_index=True), quantity, float(ci), reading(pairs))


def reading(pairs: Pairs) -> str:
    if not pairs.step_end:
        return ""
    return (
        f"Times are as recorded, rounded down: to outlast t is to reach t + {pairs.step_end:g}, "
        "as with a curtate lifetime."
    )
