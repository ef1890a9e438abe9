"""Predicted delays by the paper's four approaches, censored as the observed ones were."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ...core.arguments import check_count
from ...core.display import Shown, unit_note
from ...core.errors import InputError
from ...postprocess.analysis import Analysis
from ...postprocess.censoring.replicates import (
    followed,
)
from ...postprocess.simulation.approaches import simulate_delays
from ...postprocess.summary import interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTE = (
    "Simulated delays are censored and rounded as the observed ones were, and means are of the "
    "delays seen. Each interval is for a sample of {:,} pairs."
)


@dataclass(frozen=True, eq=False, repr=False)
class Delays(Shown):
    """Predicted delays beside the observed ones, from `Dependence.predict_delays`.

    Attributes
    ----------
    table : pandas.DataFrame
        By quantity and approach, the mean and its predictive interval. The copula does not move
        either time's own mean; it shows in the gap and in the share with both seen.
    densities : pandas.DataFrame
        The density of each seen delay under each approach.
    families : dict
        The best family of each level.
    note : str
        How the comparison was made.

    Examples
    --------
    >>> delays = dependence.predict_delays(draws=10)
    >>> delays.table.loc["share both seen"]
    """

    table: pd.DataFrame
    densities: pd.DataFrame = field(repr=False)
    families: dict[str, str]
    note: str
    _unit: str | None

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Draw the density of each delay under each approach, beside that of the data.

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
        >>> delays.plot()
        """
        from ...report.data_plots import plot_delays

        return plot_delays(self.densities, unit=unit or self._unit)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return "Predicted and observed delays", self.table, unit_note(self._unit, self.note)


def predict_delays(analysis: Analysis, draws: int, seed: int | None) -> Delays:
    check_count("draws", draws, 2, 1000)
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if data is None or analysis.curve or analysis.within:
        raise InputError(
            "Predicted delays need right-censored or rounded times, and the pooled dependence of "
            "levels. Ask for the dependence without at and without within."
        )
    if altered := [scheme.keyword for scheme in pairs.schemes if scheme.alters_margins]:
        raise InputError(
            f"A generator gives delays of the whole population, which {altered[0]} keeps from "
            "being compared with the observed ones. Use simulate for them, and checks for the "
            "comparison."
        )
    results, edges, families, size = simulate_delays(analysis, data, draws, seed)
    quantities = (
        *(f"{name}, if seen" for name in pairs.names),
        "gap, if both seen",
        "share both seen",
    )
    table = pd.concat(
        {
            name: pd.DataFrame(interval(means, analysis.ci), quantities)
            for name, (means, _) in results.items()
        },
        names=["approach", "quantity"],
    )
    table = table.swaplevel().loc[list(quantities)].drop(columns="sd")
    shift = pairs.resolution * (0.5 - pairs.count_from)  # from a step to its recorded value
    densities = pd.concat(
        pd.DataFrame({"name": name, "approach": approach, "density": found[k]}).assign(
            time=(edges[k][1:] + edges[k][:-1]) / 2 - shift
        )
        for k, name in enumerate(pairs.names)
        for approach, (_, found) in results.items()
    )
    return Delays(
        table,
        densities.reset_index(drop=True),
        dict(zip(analysis.names, families, strict=True)),
        _NOTE.format(size),
        pairs.shown_unit,
    )
