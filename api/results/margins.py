"""Each time's own law."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.display import Shown, percent
from ...data.levels.groupings import Level
from ...inference.state import State
from ...postprocess.censoring.horizons import start_of
from ...postprocess.joint.marginal import fitted_curves, observed_curves
from ...postprocess.joint.points import spaced
from ...postprocess.kendall.bands import interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Margins(Shown):
    """Fitted survival and hazard beside the nonparametric estimates.

    Attributes:
        table: Columns level, name (of the time), curve (survival or hazard), time, mean, lower,
            upper, and nonparametric: Kaplan-Meier, or its mean hazard in bins of time. That is
            empty where the data allow no such estimate. `latent` is true for a time that a
            terminal event can cut off: its curves are of a world without that event.
        ci: The probability of the pointwise bands.
    """

    table: pd.DataFrame
    ci: float

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Survival above and hazard below, a column for each time. `unit` goes on the axes."""
        from ...report.margins import plot_marginal_curves

        return plot_marginal_curves(self.table, ci=self.ci, unit=unit)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        keys = ["level", "name", "curve"]
        few = pd.concat(
            rows.iloc[spaced(len(rows), 3)] for _, rows in self.table.groupby(keys, sort=False)
        )
        title = f"Each time's survival and hazard at a few times, with {percent(self.ci)} intervals"
        note = " ".join(
            f"The curves of {name} are latent: they are of a world without the terminal event. "
            "For what happens, use states()."
            for name in self.table["name"][self.table["latent"]].unique()
        )
        return title, few.drop(columns="latent").set_index(keys), note


def margins(state: State, levels: Sequence[Level], ci: float) -> Margins:
    state.regressions("a fitted margin")
    tables = []
    for level, (member, name) in product(levels, enumerate(state.pairs.names)):
        times, *fitted = fitted_curves(state, level.rows, member)
        seen = observed_curves(state.pairs, level.rows, member, times)
        if (
            start := start_of(state.pairs, level.rows)[member]
        ) > 0:  # what came before is the fit's
            seen[0][:] *= np.interp(start, times, fitted[0].mean(axis=0))
        for curve, draws, own in zip(("survival", "hazard"), fitted, seen, strict=True):
            labels = {"level": level.name, "name": name, "curve": curve, "time": times}
            more = {"nonparametric": own, "latent": state.pairs.latent[member]}
            tables.append(pd.DataFrame(labels | interval(draws, ci) | more))
    return Margins(pd.concat(tables, ignore_index=True).drop(columns="sd"), ci)
