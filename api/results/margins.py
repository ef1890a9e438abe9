"""Each time's own law."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.workers import Workers
from ...data.levels.groupings import Level
from ...inference.state import State
from ...postprocess.estimands.margins import MarginalCurves, marginal_curves
from ...postprocess.law.target import Target
from .base import Axes, Block, Curves, Figure, draws_of, rows_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Margins(Curves):
    """Fitted survival and hazard beside the nonparametric estimates, from `Fit.margins`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `level`, `name` (of the time), `curve` (survival or hazard), `time`, `mean`,
        `lower`, `upper`, and `nonparametric`: Kaplan-Meier, or its mean hazard in bins of time.
        That is empty where the data allow no such estimate. `latent` is true for a time that a
        terminal event can cut off: its curves are of a world without that event. `extrapolated` is
        true where follow-up does not reach. Under `competing` the first curve is
        cumulative_incidence, beside Aalen-Johansen's, and the hazard is the subdistribution's.
    draws : xarray.DataArray
        By draw and row of the table.

    Examples
    --------
    >>> fit.margins().table.query("curve == 'survival'")
    """

    _KEY, _HEADING = "margins", "Each time by itself"
    _KEYS, _INDEX = ("level", "name", "quantity", "time"), ("level", "name", "curve")
    _RENAMED: ClassVar = {"quantity": "curve"}

    draws: xr.DataArray
    _exchangeable: bool

    def _described(self) -> tuple[str, str]:
        twice = self._exchangeable and self.table["name"].nunique() > 1
        alike = " Members are exchangeable, so both names have one law: report the first." * twice
        if self._rows.attrs["competing"]:
            return "Each time's cumulative incidence and subdistribution hazard", (
                "An event counts only if it comes before the competing one. The nonparametric "
                "incidence, where the data allow one, is Aalen and Johansen's." + alike
            )
        return "Each time's survival and hazard", alike.strip() or " ".join(
            f"The curves of {name} are latent: they are of a world without the terminal event. "
            "Its cumulative incidence, among the states, is what happens."
            for name in self.table["name"][self.table["latent"]].unique()
        )

    def _plotted(self) -> pd.DataFrame:
        names = self.table["name"]
        return self.table[names == names.iloc[0]] if self._exchangeable else self.table

    def _sentences(self) -> list[str]:
        found, rows = [], self._plotted().query("curve != 'hazard'")
        for (name, curve, latent), own in rows.groupby(["name", "curve", "latent"], sort=False):
            whose = "" if self._exchangeable else f" for {name}"
            found += self._told(own, "latent " * bool(latent) + curve.replace("_", " ") + whose)
        return found

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.margins import plot_marginal_curves

        return plot_marginal_curves(rows, ci=self.ci, unit=unit, ax=ax)

    def _figures(self, unit: str | None) -> list[Figure]:
        from ...report.margins import marginal_panels

        return marginal_panels(self._plotted(), ci=self.ci, unit=unit)


def margins(
    state: State,
    workers: Workers,
    levels: Sequence[Level],
    times: Floats | None,
    ci: float,
    members: Sequence[int] = (0, 1),
) -> Margins:
    state.regressions("a fitted margin")
    pairs, blocks = state.pairs, []
    targets = {level.name: Target.of_level(state, level) for level in levels}

    def curves(task: tuple[Level, int]) -> MarginalCurves:
        return marginal_curves(targets[task[0].name], task[0].rows, task[1], times)

    tasks = list(product(levels, members))
    for (level, member), found in zip(tasks, workers.on_threads(curves, tasks), strict=True):
        for curve, fitted, observed in zip(found.names, found.fitted, found.observed, strict=True):
            kept = np.isfinite(fitted).all(axis=0)
            whose = {"level": level.name, "name": pairs.names[member]}
            keys = whose | {"quantity": curve, "time": found.times[kept]}
            more = {"nonparametric": observed[kept], "latent": pairs.latent[member]}
            blocks.append(Block(keys, fitted[:, kept], found.extrapolated[kept], more))
    rows = rows_of(blocks, ci)
    # Kaplan-Meier allows for a member's own entry, and not for its partner's having lasted too.
    rows.attrs["given_entry"] = bool(pairs.entries.any())
    rows.attrs["competing"] = pairs.competing is not None
    draws, unit = draws_of(blocks, rows), pairs.shown_unit
    return Margins(draws=draws, ci=ci, _rows=rows, _unit=unit, _exchangeable=pairs.exchangeable)
