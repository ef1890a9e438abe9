"""Concordance in the data, against that in data simulated from the fit and censored alike.

Interval-censored data are completed instead, and their tau is held against that of simulated data.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.arrays import Floats, Integers
from ...data.levels.groupings import Level, levels_of
from ..analysis import Analysis
from ..censoring.replicates import followed, observed_concordance, sample_rows
from ..kendall.distribution import concordance, kendall_tau, untied
from ..simulation.completed import compare_completed
from ..simulation.data_sets import Replicator
from ..summary import interval
from .contract import Finding, judged, without_replicates

_REPLICATES, _MOST_PAIRS = 200, 1000


def check(analysis: Analysis) -> Finding:
    pairs = analysis.state.pairs
    if skipped := without_replicates(analysis.state):
        return skipped
    levels = levels_of(pairs, ()) if analysis.curve else analysis.levels  # no rows have a value
    if pairs.clusters is not None and len(analysis.draws) == 1:
        return Finding("skipped", f"With {pairs.sandwich_for}, this check needs draws.")
    count = _REPLICATES if len(levels) <= 20 else _REPLICATES // 5
    intervals = followed(pairs) is None
    draws = np.resize(analysis.draws[analysis.spaced(count)], count)

    def compared(level: Level, rng: np.random.Generator) -> dict[str, object]:
        chosen = sample_rows(level.rows, pairs.weights, _MOST_PAIRS, rng)
        if intervals:
            return {"level": level.name, **_completed(analysis, chosen, draws, rng)}
        replicator = Replicator(analysis.state, chosen, rng)
        simulated = [observed_concordance(data) for data in replicator.of_draws(draws)]
        found = {key: float(v) for key, v in interval(np.array(simulated), analysis.ci).items()}
        return {"level": level.name, "observed": observed_concordance(replicator.observed), **found}

    rows = analysis.for_each(levels, compared, "concordance")
    table = pd.DataFrame(rows).rename(columns={"mean": "predicted"})
    allowed = -ndtri(0.025 / len(table)) * table.pop("sd")
    return judged(
        table,
        pd.Index(table["level"][(table["observed"] - table["predicted"]).abs() > allowed]),
        "Data simulated from the fit are about as concordant as the real data.",
        "Data simulated from the fit do not have the concordance of the real data in {}, so tau "
        "may be wrong there. Look for a term that the formulas lack. If the fit has a named "
        "copula or the paper's model, use the default in its place.",
    )


def _completed(
    analysis: Analysis, rows: Integers, draws: Integers, rng: np.random.Generator
) -> dict[str, float]:
    def tau(times: Floats) -> Floats:
        return kendall_tau(concordance(*untied(times, rng).T[:, None]))

    found = compare_completed(analysis.state, rows, tau, draws, rng)
    mean, sd = float(found.simulated.mean()), float(found.sd[0])
    reach = sd * float(ndtri((1 + analysis.ci) / 2))
    spread = {"sd": sd, "lower": mean - reach, "upper": mean + reach}
    return {"observed": float(found.completed[0]), "mean": mean, **spread}
