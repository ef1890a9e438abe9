"""Predicted delays by the paper's four approaches, censored as the observed ones were."""

from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.arguments import check_count
from ..data.arrays import Floats
from ..data.errors import InputError
from ..data.pairs import Pairs
from ..postprocess.bands import interval
from ..postprocess.copulas import COPULAS, inside
from ..postprocess.replicates import Followed, alike_rows, censor, censoring_times, followed
from ..postprocess.sampling import sample_pairs
from ..report.text import html_table
from .analysis import Analysis, law_at_rows
from .predictive import sample_rows
from .selection import select_family
from .simulation import as_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PAIRS, _BINS = 20_000, 30
_NOTE = (
    "Simulated delays are censored and rounded as the observed ones were, and means are of the "
    "delays seen. Each interval is for a sample of {:,} pairs."
)


@dataclass(frozen=True, eq=False)
class Delays:
    """Predicted delays beside the observed ones.

    Attributes:
        table: By quantity and approach, the mean and its predictive interval. The copula does not
            move either time's own mean; it shows in the gap and in the share with both seen.
        densities: The density of each seen delay under each approach.
        families: The best family of each level.
        note: How the comparison was made.
    """

    table: pd.DataFrame
    densities: pd.DataFrame = field(repr=False)
    families: dict[str, str]
    note: str

    def plot(self) -> "Figure":
        """The density of each delay under each approach, beside that of the data."""
        from ..report.plots import plot_delays

        return plot_delays(self.densities)

    def _repr_html_(self) -> str:
        return html_table(self.table, "Predicted and observed delays", note=self.note)


def predict_delays(analysis: Analysis, draws: int, seed: int | None) -> Delays:
    check_count("draws", draws, 2, 1000)
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if data is None or analysis.curve or analysis.within:
        raise InputError(
            "Predicted delays need right-censored or rounded times, and the pooled dependence of "
            "levels. Ask for the dependence without at and without within."
        )
    rng = analysis.state.rng(seed, "delays")
    rows = sample_rows(analysis.levels[0].rows, pairs.weights, _MOST_PAIRS, rng)
    strata = analysis.strata.labels
    limits = censoring_times(data, pairs.weights, strata, rows, rng)
    families = select_family(analysis, 200, None, 0.0, seed).shares["best"]
    places = np.resize(analysis.spaced(draws), draws)
    weights = np.broadcast_to(pairs.weights[:, None], data.seen.shape)
    edges = [_edges(data.times[data.seen[:, k], k], pairs.resolution) for k in (0, 1)]

    results = {
        "observed": _describe(Followed(data.times[None], data.seen[None]), weights, pairs, edges)
    }
    scopes = {"pooled": [0]} | ({"by level": list(analysis.compared)} if analysis.compared else {})
    for source, (scope, levels) in product(("best family", "generator"), scopes.items()):
        times, ends = np.empty((draws, len(rows), 2)), np.tile(limits, (draws, 1, 1))
        for index in levels:
            members = np.isin(rows, analysis.levels[index].rows)
            if not (n := int(members.sum())):
                continue
            if source == "generator":
                uniforms = sample_pairs(analysis.measures.kendall[places, index], n, rng=rng)
            else:
                uniforms = _from_family(
                    families.iloc[index], analysis.measures.tau[places, index], n, rng
                )
            law, orientation = analysis.laws[index], analysis.orientation
            times[:, members] = as_times(law, analysis.draws[places], uniforms, orientation)
            if analysis.state.estimate is not None and np.ptp(strata[rows[members]]):
                # A generator knows no covariates. Each pair is censored as a row that is likely
                # to have such times.
                examples = np.resize(np.flatnonzero(members), _MOST_PAIRS)
                own = law_at_rows(analysis.state, rows[examples])
                for at, draw in enumerate(analysis.draws[places, None]):
                    points = inside(rng.random((len(examples), 3)))
                    logs = np.vstack(own.sample(draw, points, np.arange(len(examples)))).T
                    ends[at, members] = limits[
                        examples[alike_rows(np.log(times[at, members]), logs, rng)]
                    ]
        # Mass beyond follow-up has no time, and so is censored even where nothing else is.
        simulated = censor(times, np.minimum(ends, 1e300), pairs.resolution)
        results[f"{source}, {scope}"] = _describe(simulated, np.ones(limits.shape), pairs, edges)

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
        table, densities.reset_index(drop=True), families.to_dict(), _NOTE.format(len(rows))
    )


def _from_family(name: str, tau: Floats, n: int, rng: np.random.Generator) -> Floats:
    copula, (u, p) = COPULAS[name], inside(rng.random((2, len(tau), n)))
    theta = copula.parameter(np.clip(tau, max(copula.min_tau, -0.999), 0.999))
    return np.stack([u, copula.conditional_quantile(theta[:, None], u, p)], axis=-1)


def _edges(times: Floats, resolution: float) -> Floats:
    """Bins over most of the seen delays. Each holds the same number of rounded values."""
    width = np.quantile(times, 0.98) / min(_BINS, max(5, len(times) ** 0.5))
    width = np.ceil(width / resolution) * resolution if resolution else width
    return np.asarray(np.arange(0, np.quantile(times, 0.98) + width, width))


def _describe(
    data: Followed, weights: Floats, pairs: Pairs, edges: list[Floats]
) -> tuple[Floats, list[Floats]]:
    """Each sample's four means (0 where nothing is seen), and each time's density over them all."""

    def mean(values: Floats, counted: Floats) -> Floats:
        return np.asarray((values * counted).sum(-1) / np.maximum(counted.sum(-1), 1))

    times, counted = np.where(data.seen, data.times, 0), data.seen * weights
    recorded = times - pairs.step_end
    both = counted.min(axis=-1)
    means = [mean(recorded[..., k], counted[..., k]) for k in (0, 1)]
    means += [mean(np.ptp(times, axis=-1), both), both.sum(-1) / weights[:, 0].sum()]
    densities = [
        np.histogram(times[..., k] - pairs.resolution / 2, edges[k], weights=counted[..., k])[0]
        / (np.maximum(counted[..., k].sum(), 1) * np.diff(edges[k]))
        for k in (0, 1)
    ]
    return np.column_stack(means), densities
