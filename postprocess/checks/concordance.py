"""Concordance in the data, against that in data simulated from the fit and censored alike."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...data.levels.groupings import Level, levels_of
from ..analysis import Analysis
from ..censoring.replicates import observed_concordance, sample_rows
from ..kendall.bands import interval
from ..simulation.data_sets import Replicator
from .contract import Finding, judged, without_replicates

_REPLICATES, _MOST_PAIRS = 200, 1000


def check(analysis: Analysis) -> Finding:
    pairs = analysis.state.pairs
    if skipped := without_replicates(analysis.state):
        return skipped
    levels = levels_of(pairs, ()) if analysis.curve else analysis.levels  # no rows have a value
    if pairs.clusters is not None and len(analysis.draws) == 1:
        return Finding("skipped", "With clusters, this check needs draws.")
    count, strata = _REPLICATES if len(levels) <= 20 else _REPLICATES // 5, analysis.strata
    draws = np.resize(analysis.draws[analysis.spaced(count)], count)

    def compared(level: Level, rng: np.random.Generator) -> dict[str, object]:
        chosen = sample_rows(level.rows, pairs.weights, _MOST_PAIRS, rng)
        replicator = Replicator(analysis.state, strata.labels, chosen, rng)
        simulated = [observed_concordance(replicator.of_draw(draw)) for draw in draws]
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
        "may be wrong there. Use the flexible model, and let the dependence vary with more terms.",
    )
