"""Each time's fitted survival, averaged over the covariates, against the data's own."""

from itertools import compress

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...data.kaplan_meier import kaplan_meier, survival_at
from ..analysis import Analysis
from ..censoring.horizons import horizon_of, start_of
from ..censoring.replicates import expected_kaplan_meier, followed, sample_rows
from ..censoring.strata import all_strata, followed_by_stratum
from ..censoring.turnbull import turnbull
from ..kendall.measure import POINTS
from ..law.laws import ParametricLaw
from ..law.of_fit import population_law
from ..law.points import cube
from ..law.representative import pick
from ..simulation.completed import compare_completed
from ..simulation.data_sets import Replicator
from ..summary import interval
from .contract import Finding, judged, without_replicates

_REPLICATES, _MOST_PAIRS = 200, 5000


def check(analysis: Analysis) -> Finding:
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if skipped := without_replicates(analysis.state):
        return skipped
    if data is None:
        return _against_completed(analysis)
    if any(scheme.alters_margins for scheme in pairs.schemes):
        return _against_replicates(analysis)
    draws = analysis.draws[analysis.spaced(_REPLICATES)]
    law, points, strata = _whole_law(analysis), cube(0, POINTS), all_strata(pairs).labels
    samples, labels = law.sample(draws, points), strata[law.sources[pick(law.shares, points[:, 2])]]

    def compared(member: int) -> tuple[pd.DataFrame, bool]:
        times, seen = data.times[:, member], data.seen[:, member]
        events, survival = kaplan_meier(times, seen, pairs.weights)
        # Greenwood's sum, from the weight at risk at each event time.
        order = np.argsort(times)
        at_risk = np.cumsum(pairs.weights[order][::-1])[::-1][np.searchsorted(times[order], events)]
        before = np.append(1.0, survival[:-1])
        greenwood = np.cumsum((before - survival) / np.maximum(survival * at_risk, 1e-12))
        shown = np.unique(np.searchsorted(-survival, -np.linspace(1, survival[-1], 100)))
        at = events[shown]
        middles = events[(shown + np.append(0, shown[:-1] + 1)) // 2]
        followed_to = followed_by_stratum(data, pairs.weights, strata, member, middles)
        fitted = np.array(
            [expected_kaplan_meier(row, labels, followed_to, np.log(at)) for row in samples[member]]
        )
        found = interval(fitted, analysis.ci)
        mean, observed = found["mean"], survival[shown]
        variance = np.maximum(mean * observed * greenwood[shown], mean * (1 - mean) / pairs.n)
        if pairs.clusters is not None:  # Greenwood's takes the pairs as independent
            variance = np.maximum(variance, found["sd"] ** 2 if len(draws) > 1 else np.inf)
        off = np.abs(mean - observed) > np.maximum(3 * np.sqrt(variance), 0.025)
        off &= (at_risk[shown] >= 10) & (pairs.n * (1 - observed) >= 10)
        return _table(pairs.names[member], at, observed, found), bool(off.any())

    tables, strays = zip(*analysis.workers.on_threads(compared, (0, 1)), strict=True)
    return _judged(list(tables), list(compress(pairs.names, strays)))


def _whole_law(analysis: Analysis) -> ParametricLaw:
    if analysis.curve is None and isinstance(analysis.laws[0], ParametricLaw):
        return analysis.laws[0]
    return population_law(analysis.state, np.arange(len(analysis.state.pairs.weights)))


def _against_replicates(analysis: Analysis) -> Finding:
    """Kaplan-Meier is not the margin here, but simulated data show what it should be."""
    state, rng = analysis.state, analysis.state.rng(None, "margins")
    every = np.arange(len(state.pairs.weights))
    rows = sample_rows(every, state.pairs.weights, _MOST_PAIRS, rng)
    replicator = Replicator(state, rows, rng)
    places = np.resize(analysis.spaced(40), 40)
    sets = [replicator.observed, *replicator.of_draws(analysis.draws[places])]
    sides = [analysis.directions[places] == k for k in np.unique(analysis.directions[places])]
    starts, ends = start_of(state.pairs, every), horizon_of(state.pairs, every)
    tables, failing = [], []
    for member, name in enumerate(state.pairs.names):
        entered = np.maximum(state.pairs.entries[rows, member], starts[member])
        events = sets[0].times[sets[0].seen[:, member], member]
        at = np.quantile(events, np.linspace(0, 1, 60), method="inverted_cdf")
        at, ones = np.unique(np.clip(at, starts[member], ends[member])), np.ones(len(rows))
        observed, *curves = (
            survival_at(at, x.times[:, member], x.seen[:, member], ones, entered) for x in sets
        )
        simulated = np.array(curves)
        found = interval(simulated, analysis.ci)
        # Within each direction: where the two disagree, their gap is misfit and not noise.
        squares = sum(simulated[side].var(axis=0) * side.sum() for side in sides)
        noise = np.sqrt(squares / (len(places) - len(sides)))
        if (np.abs(found["mean"] - observed) > np.maximum(3 * noise, 0.025)).any():
            failing.append(name)
        tables.append(_table(name, at, observed, found))
    return _judged(tables, failing)


def _against_completed(analysis: Analysis) -> Finding:
    """For interval-censored times. Turnbull's curve is shown where it estimates the margin."""
    state, pairs, rng = analysis.state, analysis.state.pairs, analysis.state.rng(None, "margins")
    if pairs.clusters is not None and len(analysis.draws) == 1:
        return Finding("skipped", f"With {pairs.sandwich_for}, this check needs draws.")
    rows = sample_rows(np.arange(len(pairs.weights)), pairs.weights, _MOST_PAIRS, rng)
    visits = [pairs.upper[pairs.seen[:, k], k] for k in (0, 1)]
    ranks = np.linspace(0.01, 0.99, 40)
    at = [np.unique(np.quantile(own, ranks, method="inverted_cdf")) for own in visits]

    def survival(times: Floats) -> Floats:
        come = [np.searchsorted(np.sort(times[:, k]), at[k], "right") for k in (0, 1)]
        return 1 - np.concatenate(come) / len(times)

    draws = np.resize(analysis.draws[analysis.spaced(_REPLICATES)], _REPLICATES)
    found = compare_completed(state, rows, survival, draws, rng)
    off = (np.abs(found.scores) > 3) & (np.abs(found.error) > 0.025)
    tables, failing = [], []
    for member, own in enumerate(np.split(np.arange(len(off)), [len(at[0])])):
        name, fitted = pairs.names[member], interval(found.simulated[:, own], analysis.ci)
        table = _table(name, at[member], found.completed[own], fitted, "completed")
        if not any(scheme.alters_margins for scheme in pairs.schemes):
            bounds = pairs.lower[rows, member], pairs.upper[rows, member]
            table.insert(2, "turnbull", turnbull(*bounds, np.ones(len(rows)), at[member]))
        tables.append(table)
        if off[own].any():
            failing.append(name)
    return _judged(tables, failing, "what the intervals show")


def _table(
    name: str, times: Floats, observed: Floats, fitted: dict[str, Floats], by: str = "kaplan_meier"
) -> pd.DataFrame:
    columns = {"name": name, "time": times, by: observed, "fitted": fitted["mean"]}
    return pd.DataFrame(columns | {end: fitted[end] for end in ("lower", "upper")})


def _judged(
    tables: list[pd.DataFrame], failing: list[str], data: str = "the Kaplan-Meier curves"
) -> Finding:
    return judged(
        pd.concat(tables, ignore_index=True),
        pd.Index(failing),
        f"The fitted survival curves follow {data}.",
        f"The fitted survival of {{}} strays from {data}, which can bias tau. "
        "Try the flexible model with `warp='on'`, or add a covariate that moves the times.",
    )
