"""Cumulative incidence, and the chance of each state, under a terminal event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.display import Shown, percent, unit_note
from ...core.errors import InputError
from ...data.levels.groupings import Level
from ...inference.state import State
from ...postprocess.censoring.horizons import horizon_of
from ...postprocess.estimands.states import CURVES, state_curves
from ...postprocess.law.of_fit import population_law
from ...postprocess.law.points import spaced
from ...postprocess.summary import interval
from ..arguments import check_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS, _TIMES, _SHOWN = 400, 41, 5


@dataclass(frozen=True, eq=False, repr=False)
class States(Shown):
    """What has become of a pair by each time, where one event ends follow-up for the other.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `curve`, `time`, `mean`, `lower`, `upper`, and `extrapolated`, which is
        true beyond the level's follow-up. The curves are cumulative_incidence, of the other event
        before the terminal one; and the states event_free, alive_after and dead.
    names : two str
        Of the other time and of the terminal one.
    ci : float
        The probability of the pointwise bands.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(200, censoring=0, seed=1)
    >>> rows["event1"] = rows["time1"] < rows["time2"]
    >>> rows["time1"] = rows[["time1", "time2"]].min(axis=1)
    >>> states = ab.fit(rows, **columns, terminal="time2", seed=1).states()
    >>> states.names
    ('time1', 'time2')
    """

    table: pd.DataFrame
    names: tuple[str, str]
    ci: float
    _unit: str | None

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Draw a panel for each curve, with the levels together.

        Parameters
        ----------
        unit : str, optional
            What to call the unit of time; by default the fit's.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> states.plot()
        """
        from ...report.states import plot_states

        return plot_states(self.table, self.names, ci=self.ci, unit=unit or self._unit)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        keys = ["level", "curve"]
        few = pd.concat(
            rows.iloc[spaced(len(rows), _SHOWN)] for _, rows in self.table.groupby(keys, sort=False)
        )
        title = "Cumulative incidence of {} before {}, and the states".format(*self.names)
        note = unit_note(
            self._unit, "" if len(few) == len(self.table) else "The table has more times."
        )
        return f"{title}, with {percent(self.ci)} intervals", few.set_index(keys), note


def states(state: State, levels: Sequence[Level], times: ArrayLike | None, ci: float) -> States:
    pairs = state.pairs
    if (terminal := pairs.window().terminal) is None:
        raise InputError(
            "States are for a fit in which one event ends follow-up for the other. Name that "
            "time in terminal, or use predict and joint_cdf for two events that can both come."
        )
    ends = [horizon_of(pairs, level.rows)[terminal] - pairs.step_end for level in levels]
    if times is None:
        grid = np.linspace(0, ends[0], _TIMES)
        if step := pairs.resolution:
            grid = np.unique(np.round(grid / step) * step)
    else:
        grid = np.atleast_1d(check_times(times, "times", pairs))
        if grid.ndim > 1 or np.isinf(grid).any():
            raise InputError("times must be a list of finite times.")
    tables, draws = [], spaced(state.settings.draws, _DRAWS)
    for level, end in zip(levels, ends, strict=True):
        law = population_law(state, level.rows)
        found = state_curves(law, draws, terminal, grid + pairs.step_end)
        for curve, values in zip(CURVES, found.swapaxes(0, 1), strict=True):
            labels = {"level": level.name, "curve": curve, "time": grid}
            beyond = {"extrapolated": grid > end * (1 + 1e-9)}
            tables.append(pd.DataFrame(labels | interval(values, ci) | beyond))
    table = pd.concat(tables, ignore_index=True).drop(columns="sd")
    return States(table, (pairs.names[1 - terminal], pairs.names[terminal]), ci, pairs.shown_unit)
