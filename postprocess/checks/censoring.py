"""Kaplan-Meier needs censoring that is unrelated to the covariates within each level."""

import pandas as pd

from ...core.wording import listed
from ...data.scheme import Followed
from ..analysis import Analysis
from ..censoring.replicates import followed
from ..censoring.strata import UNEQUAL_FOLLOW_UP, follow_up_gap, strata_of
from .contract import Finding, judged


def check(analysis: Analysis) -> Finding:
    if analysis.state.estimate is not None:
        return Finding("pass", "The regressions let censoring depend on the covariates.")
    pairs = analysis.state.pairs
    data, causes, rows = followed(pairs), dict[str, None](), []
    assert data is not None
    for level in analysis.levels:
        strata = strata_of(pairs, level.rows)
        own = Followed(data.times[level.rows], data.seen[level.rows])
        gap = follow_up_gap(own, pairs.weights[level.rows], strata.labels)
        rows.append({"strata": strata.labels.max() + 1, "gap": gap})
        causes |= dict.fromkeys(strata.causes if gap > UNEQUAL_FOLLOW_UP else ())
    table = pd.DataFrame(rows, analysis.names)
    return judged(
        table,
        table.index[table["gap"] > UNEQUAL_FOLLOW_UP],
        "Within each level, censoring does not depend on the covariates that were given.",
        f"Censoring depends on {listed(list(causes))} within {{}}. If the times do too, the "
        "nonparametric tau is biased there. Part the level further with `by=`, or use another "
        "method.",
    )
