"""Whether the dependence is early or late."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError
from ...postprocess.analysis import Analysis
from ...postprocess.estimands.over_time import MEASURES, diagonal, local_measures
from ..arguments import check_times
from .base import Axes, Block, Curves, Figure, rows_of

_MOST_POINTS = 2500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverTime(Curves):
    """Dependence at given times, from `Dependence.over_time`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `time1`, `time2`, `measure` (cross_ratio or casewise_concordance), `mean`,
        `lower`, `upper` and `extrapolated`.
    draws : xarray.DataArray
        The same by draw, level, measure and point.
    names : two str
        Of the two times, as the cross-ratio takes them.

    Examples
    --------
    >>> over_time = dependence.over_time([12, 24, 48])
    >>> over_time.table.query("measure == 'cross_ratio'")
    """

    _KEY, _HEADING, _PANELS = "over_time", "Is the dependence early or late?", ("measure",)
    _KEYS, _INDEX = ("level", "time1", "time2", "quantity"), ("level", "measure")
    _RENAMED: ClassVar = {"quantity": "measure"}

    draws: xr.DataArray
    names: tuple[str, str]

    def _described(self) -> tuple[str, str]:
        return "Dependence over time, between {} and {}".format(*self.names), (
            "The cross-ratio is one member's hazard if the other's event has just happened, over "
            "that if it has not yet; 1 means no dependence. The casewise concordance is the chance "
            "that a member has had the event, given that its partner has."
        )

    def _sentences(self) -> list[str]:
        rows = dict(list(self.table.groupby("measure")))
        return [
            *self._told(rows["casewise_concordance"], "casewise concordance"),
            *self._told(rows["cross_ratio"], "cross-ratio"),
            "The cross-ratio is that of Oakes (1989).",
        ]

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.over_time import plot_over_time

        return plot_over_time(rows, self.names, ci=self.ci, unit=unit, ax=ax)

    def _figures(self, unit: str | None) -> list[Figure]:
        from ...report.over_time import path_of

        return super()._figures(unit) if path_of(self.table) else []


def over_time(analysis: Analysis, points: ArrayLike | None) -> OverTime:
    state, pairs = analysis.state, analysis.state.pairs
    specification, _ = state.regressions("the cross-ratio")
    grid = _points(analysis, points)
    ends, blocks, values = grid + pairs.step_end, [], []
    for member, name in enumerate(pairs.names):
        if np.log(ends[:, member].max()) > (last := specification.last_log_time(member)):
            raise InputError(
                f"Under cure, {name} has no events after {np.exp(last) - pairs.step_end:.4g}, and "
                "so no hazard to compare. Give earlier points."
            )
    for at, level in enumerate(analysis.names):
        target = analysis.target(at)
        values.append(found := local_measures(target, ends, analysis.within))
        if len(far := grid[~np.isfinite(found).all(axis=(0, 1))]):
            raise InputError(
                f"In level {level!r} the fit has next to no pairs at ({far[0, 0]:g}, "
                f"{far[0, 1]:g}). Give points nearer to the data."
            )
        marks = target.follow_up.none_at_risk(ends), target.follow_up.misses(ends)
        for measure, draws, mark in zip(MEASURES, found, marks, strict=True):
            keys = {"level": level, "time1": grid[:, 0], "time2": grid[:, 1], "quantity": measure}
            blocks.append(Block(keys, draws, mark, ratio=measure == "cross_ratio"))
    labelled = xr.DataArray(
        np.transpose(values, (2, 0, 1, 3)),
        {"draw": target.draws, "level": list(analysis.names), "measure": list(MEASURES)},
        ("draw", "level", "measure", "point"),
    ).assign_coords(time1=("point", grid[:, 0]), time2=("point", grid[:, 1]))
    rows, ci, unit = rows_of(blocks, analysis.ci), analysis.ci, pairs.shown_unit
    return OverTime(draws=labelled, names=pairs.latent_names, ci=ci, _rows=rows, _unit=unit)


def _points(analysis: Analysis, points: ArrayLike | None) -> Floats:
    """As times are recorded."""
    pairs = analysis.state.pairs
    if points is None:
        found = diagonal(pairs, analysis.horizon + pairs.step_end)
        if step := pairs.resolution:
            found = np.maximum(np.round(found / step), 1) * step
        return np.unique(found - pairs.step_end, axis=0)
    grid = np.atleast_1d(check_times(points, "points", pairs))
    if grid.ndim == 1:
        grid = np.column_stack([grid, grid])
    if grid.shape[1:] != (2,) or len(grid) > _MOST_POINTS:
        raise InputError(
            f"points must be up to {_MOST_POINTS:,} rows of (time 1, time 2), or a list of times "
            "on the diagonal."
        )
    if np.isinf(grid).any() or not (grid + pairs.step_end).all():
        raise InputError("points must be positive and finite.")
    return grid
