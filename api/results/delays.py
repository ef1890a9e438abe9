"""Predicted delays by the paper's four approaches, censored as the observed ones were."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from ...core.arguments import check_count
from ...core.errors import InputError
from ...postprocess.analysis import Analysis
from ...postprocess.censoring.replicates import followed
from ...postprocess.simulation.approaches import simulate_delays
from .base import Axes, Block, Drawn, Estimates, Figure, draws_of, rows_of

_NOTE = (
    "Simulated delays are censored and rounded as the observed ones were, and means are of the "
    "delays seen. Each interval is for a sample of {:,} pairs."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Delays(Drawn, Estimates):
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
    draws : xarray.DataArray
        By draw and row of the table.

    Examples
    --------
    >>> delays = dependence.predict_delays(draws=10)
    >>> delays.table.loc["share both seen"]
    """

    _KEY, _HEADING, _INDEXED = "delays", "How do simulated delays compare with those seen?", True
    _KEYS = _INDEX = ("quantity", "approach")
    _LEFT_OUT, _PLOTTED, _PANELS = ("sd", "extrapolated"), "densities", ("name",)

    densities: pd.DataFrame
    families: dict[str, str]
    note: str
    draws: xr.DataArray

    def _described(self) -> tuple[str, str]:
        return "Predicted and observed delays", self.note

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.data_plots import plot_delays

        return plot_delays(rows, unit=unit, ax=ax)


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
    quantities = [f"{name}, if seen" for name in pairs.names]
    quantities += ["gap, if both seen", "share both seen"]
    blocks = [
        Block({"quantity": quantity, "approach": name}, means[:, [at]], False)
        for at, quantity in enumerate(quantities)
        for name, (means, _) in results.items()
    ]
    shift = pairs.resolution * (0.5 - pairs.count_from)  # from a step to its recorded value
    times = [(ends[1:] + ends[:-1]) / 2 - shift for ends in edges]
    densities = pd.concat(
        pd.DataFrame({"name": name, "approach": approach, "density": found[k], "time": times[k]})
        for k, name in enumerate(pairs.names)
        for approach, (_, found) in results.items()
    )
    rows = rows_of(blocks, analysis.ci)
    return Delays(
        densities=densities.reset_index(drop=True),
        families=dict(zip(analysis.names, families, strict=True)),
        note=_NOTE.format(size),
        draws=draws_of(blocks, rows),
        ci=analysis.ci,
        _rows=rows,
        _unit=pairs.shown_unit,
    )
