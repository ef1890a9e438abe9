"""Concordance in the data, against that in data simulated from the fit and censored alike."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...data.levels.groupings import levels_of
from ..analysis import Analysis
from ..censoring.replicates import (
    Followed,
    censor,
    censoring_times,
    followed,
    observed_concordance,
    sample_rows,
)
from ..joint.of_fit import law_at_rows
from ..kendall.bands import interval
from .contract import Finding, judged, without_replicates

_REPLICATES, _MOST_PAIRS = 200, 1000


def check(analysis: Analysis) -> Finding:
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if skipped := without_replicates(analysis.state):
        return skipped
    assert data is not None
    levels = levels_of(pairs, ()) if analysis.curve else analysis.levels  # no rows have a value
    rng, rows = analysis.state.rng(None, "concordance"), []
    draws = np.resize(analysis.draws[analysis.spaced(_REPLICATES)], _REPLICATES)
    for level in levels:
        chosen = sample_rows(level.rows, pairs.weights, _MOST_PAIRS, rng)
        seen = Followed(data.times[chosen], data.seen[chosen])
        limits = censoring_times(data, pairs.weights, analysis.strata.labels, chosen, rng)
        law, simulated = law_at_rows(analysis.state, chosen), []
        for draw in draws:
            points = rng.uniform(1e-12, 1 - 1e-12, (len(chosen), 3))
            logs = np.concatenate(law.sample(np.array([draw]), points, np.arange(len(chosen)))).T
            times = np.exp(np.minimum(logs, 700))
            simulated.append(observed_concordance(censor(times, limits, pairs.resolution)))
        found = {key: float(v) for key, v in interval(np.array(simulated), analysis.ci).items()}
        rows.append({"level": level.name, "observed": observed_concordance(seen), **found})
    table = pd.DataFrame(rows).rename(columns={"mean": "predicted"})
    allowed = -ndtri(0.025 / len(table)) * table.pop("sd")
    return judged(
        table,
        pd.Index(table["level"][(table["observed"] - table["predicted"]).abs() > allowed]),
        "Data simulated from the fit are about as concordant as the real data.",
        "Data simulated from the fit do not have the concordance of the real data in {}, so tau "
        "may be wrong there. Use the flexible model, and let the dependence vary with more terms.",
    )
