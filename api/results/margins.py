"""Each time's own law."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.display import Shown, percent, unit_note
from ...core.errors import InputError
from ...data.levels.groupings import Level
from ...inference.state import State
from ...postprocess.censoring.horizons import horizon_of, start_of
from ...postprocess.estimands.margins import fitted_curves, observed_curves
from ...postprocess.law.extrapolation import before_entry, beyond, margin_unseen
from ...postprocess.law.points import spaced
from ...postprocess.summary import interval
from ..arguments import check_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 12  # times of one curve; of more, the first, the middle and the last
_NONE_LEFT = 1e-250  # a survival near the least that a float can hold


@dataclass(frozen=True, eq=False, repr=False)
class Margins(Shown):
    """Fitted survival and hazard beside the nonparametric estimates, from `Fit.margins`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `name` (of the time), `curve` (survival or hazard), `time`, `mean`,
        `lower`, `upper`, and `nonparametric`: Kaplan-Meier, or its mean hazard in bins of time.
        That is empty where the data allow no such estimate. `latent` is true for a time that a
        terminal event can cut off: its curves are of a world without that event. `extrapolated` is
        true where follow-up does not reach.
    ci : float
        The probability of the pointwise bands.

    Examples
    --------
    >>> margins = fit.margins()
    >>> margins.table.query("curve == 'survival'")
    """

    table: pd.DataFrame
    ci: float
    _unit: str | None

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Draw survival above and hazard below, with a column for each time.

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
        >>> margins.plot().axes[0].get_xlabel()
        'time1 (months)'
        """
        from ...report.margins import plot_marginal_curves

        return plot_marginal_curves(self.table, ci=self.ci, unit=unit or self._unit)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        keys = ["level", "name", "curve"]
        few = pd.concat(
            rows if len(rows) <= _MOST_SHOWN else rows.iloc[spaced(len(rows), 3)]
            for _, rows in self.table.groupby(keys, sort=False)
        )
        title = "Each time's survival and hazard"
        if len(few) < len(self.table):
            title += " at a few times"
        if few["lower"].notna().any():
            title += f", with {percent(self.ci)} intervals"
        note = " ".join(
            f"The curves of {name} are latent: they are of a world without the terminal event. "
            "For what happens, use states()."
            for name in self.table["name"][self.table["latent"]].unique()
        )
        return title, few.drop(columns="latent").set_index(keys), unit_note(self._unit, note)


def margins(
    state: State, levels: Sequence[Level], ci: float, times: ArrayLike | None = None
) -> Margins:
    state.regressions("a fitted margin")
    grid = None if times is None else np.atleast_1d(check_times(times, "times", state.pairs))
    if grid is not None and (grid.ndim > 1 or np.isinf(grid).any()):
        raise InputError("times must be a list of finite times.")
    tables = [_curves(state, level, member, ci, grid) for level, member in product(levels, (0, 1))]
    table = pd.concat(tables, ignore_index=True).drop(columns="sd")
    # Kaplan-Meier allows for a member's own entry, and not for its partner's having lasted too.
    table.attrs["given_entry"] = bool(state.pairs.entries.any())
    return Margins(table, ci, state.pairs.shown_unit)


def _curves(
    state: State, level: Level, member: int, ci: float, asked: Floats | None
) -> pd.DataFrame:
    pairs, rows = state.pairs, level.rows
    start, horizon = start_of(pairs, rows)[member], horizon_of(pairs, rows)[member]
    if asked is None:
        ends, survival, hazard = fitted_curves(state, rows, member)
        times = ends
    else:  # as recorded, so a rounded time stands for the end of its step
        times = np.unique(asked)
        ends = times + pairs.step_end
        _, survival, hazard = fitted_curves(state, rows, member, np.where(ends > 0, ends, horizon))
        survival[:, ends == 0] = 1.0
    seen = observed_curves(pairs, rows, member, ends)
    outside = beyond(ends, horizon)
    if start > 0:  # what came before is the fit's
        entered = fitted_curves(state, rows, member, np.array([start])).survival.mean()
        seen[0][:] *= entered
        at = np.searchsorted(ends, start)
        curve = np.insert(ends, at, start), np.insert(survival.mean(axis=0), at, entered)
        outside |= np.delete(before_entry(start, *curve), at)
    seen[0][ends > pairs.times[rows, member].max() + pairs.resolution] = np.nan
    marks = {"latent": pairs.latent[member], "extrapolated": outside | margin_unseen(pairs, member)}
    first, second = (
        pd.DataFrame(
            {"level": level.name, "name": pairs.names[member], "curve": curve, "time": times}
            | interval(draws, ci)
            | {"nonparametric": own}
            | marks
        )
        for curve, draws, own in (("survival", survival, seen[0]), ("hazard", hazard, seen[1]))
    )
    # There is no hazard at the origin, or once no one is left.
    return pd.concat([first, second[(ends > 0) & (survival > _NONE_LEFT).all(axis=0)]])
