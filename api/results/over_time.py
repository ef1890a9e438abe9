"""Whether the dependence is early or late."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.display import Shown, unit_note
from ...core.errors import InputError
from ...core.wording import length
from ...postprocess.analysis import Analysis
from ...postprocess.estimands.over_time import MEASURES, diagonal, local_measures
from ...postprocess.law.average import resampling_of
from ...postprocess.law.extrapolation import margin_unseen, outside_window
from ...postprocess.law.laws import ParametricLaw
from ..arguments import check_times
from .sections import Section, estimate, records, summarised, with_intervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS, _MOST_POINTS, _MOST_NAMED = 600, 2500, 3
_NOTE = (
    "The cross-ratio is one member's hazard if the other's event has just happened, over that if "
    "it has not yet; 1 means no dependence. The casewise concordance is the chance that both "
    "events have happened, given that one has."
)


@dataclass(frozen=True, eq=False, repr=False)
class OverTime(Shown):
    """Dependence at given times, from `Dependence.over_time`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `time1`, `time2`, `measure` (cross_ratio or casewise_concordance), `mean`,
        `lower`, `upper` and `extrapolated`.
    draws : xarray.DataArray
        The same by draw, level, measure and point.
    names : two str
        Of the two times.
    ci : float
        The probability of the pointwise intervals.

    Examples
    --------
    >>> over_time = dependence.over_time([12, 24, 48])
    >>> over_time.table.query("measure == 'cross_ratio'")
    """

    table: pd.DataFrame
    draws: xr.DataArray
    names: tuple[str, str]
    ci: float
    _unit: str | None

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Draw both measures along the points, which must lie on one rising or falling path.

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
        >>> over_time.plot()
        """
        from ...report.over_time import plot_over_time

        return plot_over_time(self.table, self.names, ci=self.ci, unit=unit or self._unit)

    def to_dict(self) -> dict[str, Any]:
        """Give what `archibayes over-time --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text.

        Examples
        --------
        >>> len(over_time.to_dict()["rows"])
        18
        """
        return {"ci": self.ci, "rows": records(self.table)}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        title = f"Dependence over time{with_intervals(self.table, self.ci)}"
        return title, self.table.set_index(["level", "measure"]), unit_note(self._unit, _NOTE)


def over_time(analysis: Analysis, points: ArrayLike | None) -> OverTime:
    state, pairs = analysis.state, analysis.state.pairs
    specification, _ = state.regressions("the cross-ratio")
    grid = _points(analysis, points)
    ends, draws = grid + pairs.step_end, analysis.draws[analysis.spaced(_DRAWS)]
    for member, name in enumerate(pairs.names):
        if np.log(ends[:, member].max()) > (last := specification.last_log_time(member)):
            raise InputError(
                f"Under cure, {name} has no events after {np.exp(last) - pairs.step_end:.4g}, and "
                "so no hazard to compare. Give earlier points."
            )
    tables, values, rng = [], [], state.rng(None, "over time")
    each = zip(analysis.levels, analysis.laws, analysis.starts, analysis.horizons, strict=True)
    for level, law, start, horizon in each:
        assert isinstance(law, ParametricLaw)
        resampling = resampling_of(pairs, rng, level.rows)
        values.append(found := local_measures(law, pairs, draws, ends, analysis.within, resampling))
        if len(far := grid[~np.isfinite(found).all(axis=(0, 1))]):
            raise InputError(
                f"In level {level.name!r} the fit has next to no pairs at ({far[0, 0]:g}, "
                f"{far[0, 1]:g}). Give points nearer to the data."
            )
        unseen = outside_window(pairs, ends, start, horizon + pairs.step_end)
        # The concordance counts every event since the origin, and both margins.
        marks = unseen, unseen | start.any() | margin_unseen(pairs, 1)
        place = {"level": level.name, "time1": grid[:, 0], "time2": grid[:, 1]}
        for measure, own, mark in zip(MEASURES, found, marks, strict=True):
            numbers = summarised(own, analysis.ci, measure == "cross_ratio")
            tables.append(
                pd.DataFrame(place | {"measure": measure} | numbers | {"extrapolated": mark})
            )
    labelled = xr.DataArray(
        np.transpose(values, (2, 0, 1, 3)),
        {"draw": draws, "level": list(analysis.names), "measure": list(MEASURES)},
        ("draw", "level", "measure", "point"),
    ).assign_coords(time1=("point", grid[:, 0]), time2=("point", grid[:, 1]))
    return OverTime(
        pd.concat(tables, ignore_index=True), labelled, pairs.names, analysis.ci, pairs.shown_unit
    )


def _points(analysis: Analysis, points: ArrayLike | None) -> Floats:
    """As times are recorded."""
    pairs = analysis.state.pairs
    if points is None:
        found = diagonal(pairs, analysis.starts[0], analysis.horizon + pairs.step_end)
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


def section(result: OverTime) -> Section:
    ratios, sentences = result.table.query("measure == 'cross_ratio'"), []
    unit = result._unit  # noqa: SLF001
    for level, rows in list(ratios.groupby("level", sort=False))[:_MOST_NAMED]:
        ends = rows.sort_values(["time1", "time2"]).iloc[[0, -1]].drop_duplicates()
        parts = [
            f"{estimate(row)} at times {length(row['time1'])} and {length(row['time2'], unit)}"
            for _, row in ends.iterrows()
        ]
        subject = "The cross-ratio" if level == "all" else f"For {level}, the cross-ratio"
        sentences.append(f"{subject} was {', and '.join(parts)}.")
    return Section(
        "over_time",
        result.to_dict(),
        "Is the dependence early or late?",
        sentences,
        result.table.set_index(["level", "measure"]),
        _NOTE,
        lambda unit: _panels(result, unit),
    )


def _panels(result: OverTime, unit: str | None) -> list["Figure"]:
    from ...report.over_time import path_of, plot_over_time

    groups = result.table.groupby("measure", sort=False) if path_of(result.table) else ()
    return [plot_over_time(rows, result.names, ci=result.ci, unit=unit) for _, rows in groups]
