"""Power-scale the prior on the dependence, and see how far tau's posterior moves."""

import numpy as np
import pandas as pd

from ..analysis import Analysis
from .contract import NO_DRAWS, Finding, judged

_SENSITIVE = 0.1


def check(analysis: Analysis) -> Finding:
    from arviz_stats.base import array_stats

    directions = analysis.directions
    if min((directions == 1).sum(), (directions == 2).sum()) < 100:
        return Finding("skipped", NO_DRAWS)
    specification, estimate = analysis.state.regressions("this check")
    alphas, sensitivity = (0.99, 1 / 0.99), np.zeros(len(analysis.levels))
    for k, draws in enumerate(estimate.coefficients):
        own = directions == k + 1
        draws = draws.reshape(-1, draws.shape[-1])
        scaled = draws[analysis.draws[own] - k * len(draws)] / estimate.prior_sd[k]
        log_prior = -(scaled[:, specification.layout(k)["dependence"]] ** 2).sum(axis=1) / 2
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
