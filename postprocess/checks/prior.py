"""Power-scale the prior on the dependence, and see how far tau's posterior moves."""

import numpy as np
import pandas as pd

from ..analysis import Analysis
from .contract import NO_DRAWS, Finding, judged

_SENSITIVE = 0.1


def check(analysis: Analysis) -> Finding:
    from arviz_stats.base import array_stats

    if analysis.state.pairs.clusters is not None:
        return Finding(
            "skipped", "This check needs a full posterior, and clusters have a sandwich."
        )
    directions = analysis.directions
    if min((directions == 1).sum(), (directions == 2).sum()) < 100:
        return Finding("skipped", NO_DRAWS)
    _, estimate = analysis.state.regressions("this check")
    alphas, sensitivity = (0.99, 1 / 0.99), np.zeros(len(analysis.levels))
    for k, logs in enumerate(estimate.log_prior):
        own, logs = directions == k + 1, logs[..., 1].ravel()
        log_prior = logs[analysis.draws[own] - k * len(logs)]
        weights = [np.exp(array_stats.power_scale_lw(log_prior[None], a, (0, 1))) for a in alphas]
        weights = [weight / weight.sum() for weight in weights]
        for index, tau in enumerate(analysis.measures.tau[own].T):
            sensitivity[index] += array_stats.power_scale_sense(tau[None], *weights, *alphas) / 2
    table = pd.DataFrame({"sensitivity": sensitivity}, analysis.names)
    return judged(
        table,
        table.index[sensitivity > _SENSITIVE],
        "Tau hardly moves when the prior on the dependence is made stronger or weaker.",
        "The prior drives tau in {}: it moves when the prior on the dependence is made stronger "
        "or weaker. Fit again with other priors, and report how much the answer changes.",
    )
