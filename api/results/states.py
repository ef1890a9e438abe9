"""Cumulative incidence, and the chance of each state, under a terminal event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import length
from ...data.levels.groupings import Level
from ...data.pairs import Pairs
from ...inference.state import State
from ...postprocess.estimands.states import observed_states, state_curves
from ...postprocess.law.target import Target
from .base import Axes, Block, Curves, Figure, draws_of, rows_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class States(Curves):
    """What has become of a pair by each time, where one event ends follow-up for the other.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `curve`, `time`, `mean`, `lower`, `upper`, and `extrapolated`, which is
        true where follow-up does not reach. The curves are cumulative_incidence, of the other event
        before the terminal one; and the states event_free, alive_after and dead. `nonparametric` is
        Aalen-Johansen's estimate, and is empty under `entry` or `selected`, and for intervals.
    names : two str
        Of the other time and of the terminal one.
    draws : xarray.DataArray
        By draw and row of the table.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(200, censoring=0, seed=1)
    >>> rows["event1"] = rows["time1"] < rows["time2"]
    >>> rows["time1"] = rows[["time1", "time2"]].min(axis=1)
    >>> states = ab.fit(rows, **columns, terminal="time2", seed=1).states()
    >>> states.names
    ('time1', 'time2')
    """

    _KEY, _HEADING, _PANELS = "states", "What has happened by each time?", ("curve",)
    _KEYS, _INDEX = ("level", "quantity", "time"), ("level", "curve")
    _RENAMED: ClassVar = {"quantity": "curve"}

    names: tuple[str, str]
    draws: xr.DataArray
    _among: str

    def _described(self) -> tuple[str, str]:
        return f"Cumulative incidence of {self.names[0]}, and the states", (
            "The cumulative incidence counts an event only if it comes before the terminal one. "
            "The chances of the three states add up to 1." + self._among
        )

    def _sentences(self) -> list[str]:
        rows = self.table.query("curve == 'cumulative_incidence'")
        found = self._told(rows, f"cumulative incidence of {self.names[0]}")
        return [*found, self._among.strip()] if self._among else found

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.states import plot_states

        return plot_states(rows, self.names, ci=self.ci, unit=unit, ax=ax)


def among(start: float, pairs: Pairs) -> str:
    reached = length(start, pairs.shown_unit)
    note = f" They are of the pairs that reached {reached} with no event, from then on."
    return note if start > 0 else ""


def states(
    state: State, levels: Sequence[Level], times: Floats | None, start: float, ci: float
) -> States:
    pairs, blocks = state.pairs, []
    if (terminal := pairs.window().terminal) is None:
        raise InputError(
            "States are for a fit in which one event ends follow-up for the other. Name that "
            "time in terminal, or use predict and joint_cdf for two events that can both come."
        )
    for level in levels:
        target = Target.of_level(state, level)
        times = target.follow_up.grid(start, terminal) if times is None else times
        curves = state_curves(target, terminal, ends := times + pairs.step_end, start)
        observed = observed_states(pairs, level.rows, terminal, ends, start)
        for (curve, found), own in zip(curves.items(), observed, strict=True):
            keys = {"level": level.name, "quantity": curve, "time": times}
            blocks.append(Block(keys, *found, {"nonparametric": own}))
    rows = rows_of(blocks, ci)
    return States(
        names=(pairs.latent_names[1 - terminal], pairs.names[terminal]),
        draws=draws_of(blocks, rows),
        ci=ci,
        _rows=rows,
        _among=among(start, pairs),
        _unit=pairs.shown_unit,
    )
