"""Delays by the paper's four approaches, censored as the observed ones were."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...data.pairs import Pairs
from ...data.scheme import Followed
from ...models.copulas import ARCHIMEDEAN
from ...models.copulas.numerics import inside
from ..analysis import Analysis
from ..censoring.replicates import Censoring, alike_rows, censor, sample_rows
from ..censoring.strata import all_strata
from ..law.of_fit import law_at_rows
from .from_draws import as_times
from .known_laws import copula_pairs
from .nearest_family import select_in_levels
from .samplers import sample_pairs

_MOST_PAIRS, _BINS = 20_000, 30


class Approaches(NamedTuple):
    # By approach: each sample's four means, and each time's density.
    results: dict[str, tuple[Floats, list[Floats]]]
    edges: list[Floats]  # of the densities' bins
    families: list[str]  # the best in each level
    size: int  # of a sample


def simulate_delays(analysis: Analysis, data: Followed, draws: int, seed: int | None) -> Approaches:
    pairs = analysis.state.pairs
    rng = analysis.state.rng(seed, "delays")
    rows = sample_rows(analysis.levels[0].rows, pairs.weights, _MOST_PAIRS, rng)
    strata = all_strata(pairs).labels
    limits = Censoring(data, pairs.weights, strata).times(rows, rng)
    families = [found.best for found in select_in_levels(analysis, 200, None, 0.0, seed)]
    places = np.resize(analysis.spaced(draws), draws)
    weights = np.broadcast_to(pairs.weights[:, None], data.seen.shape)
    edges = [_edges(data.times[data.seen[:, k], k], pairs.resolution) for k in (0, 1)]

    observed = Followed(data.times[None], data.seen[None])
    results = {"observed": _describe(observed, weights, pairs, edges)}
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
                least = max(ARCHIMEDEAN[families[index]].min_tau, -0.999)
                tau = np.clip(analysis.measures.tau[places, index, None], least, 0.999)
                uniforms = copula_pairs(families[index], tau, n, rng)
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
                    alike = alike_rows(np.log(times[at, members]), logs, rng)
                    ends[at, members] = limits[examples[alike]]
        # Mass beyond follow-up has no time, and so is censored even where nothing else is.
        simulated = censor(times, np.minimum(ends, 1e300), pairs.resolution)
        results[f"{source}, {scope}"] = _describe(simulated, np.ones(limits.shape), pairs, edges)

    return Approaches(results, edges, families, len(rows))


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
