"""Each time's fitted survival, averaged over the covariates, against Kaplan-Meier."""

import numpy as np
import pandas as pd

from ...inference.nonparametric.kaplan_meier import kaplan_meier
from ..analysis import Analysis
from ..censoring.replicates import expected_kaplan_meier, followed
from ..censoring.strata import followed_by_stratum
from ..joint.laws import ParametricLaw
from ..joint.of_fit import parametric_law
from ..joint.points import cube
from ..joint.representative import pick
from ..kendall.bands import interval
from ..kendall.measure import POINTS
from .contract import Finding, judged, without_replicates

_REPLICATES = 200


def check(analysis: Analysis) -> Finding:
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if skipped := without_replicates(analysis.state):
        return skipped
    assert data is not None
    draws = analysis.draws[analysis.spaced(_REPLICATES)]
    law, points, strata = _whole_law(analysis), cube(0, POINTS), analysis.strata.labels
    samples, labels = law.sample(draws, points), strata[law.sources[pick(law.shares, points[:, 2])]]
    tables, failing = [], []
    for member, name in enumerate(pairs.names):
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
        off = np.abs(mean - observed) > np.maximum(3 * np.sqrt(variance), 0.025)
        if (off & (at_risk[shown] >= 10) & (pairs.n * (1 - observed) >= 10)).any():
            failing.append(name)
        columns = {"kaplan_meier": observed, "fitted": mean}
        columns |= {end: found[end] for end in ("lower", "upper")}
        tables.append(pd.DataFrame({"name": name, "time": events[shown], **columns}))
    return judged(
        pd.concat(tables, ignore_index=True),
        pd.Index(failing),
        "The fitted survival curves follow the Kaplan-Meier curves.",
        "The fitted survival of {} strays from the Kaplan-Meier estimate, which can bias tau. "
        "Try another family, or add a covariate that moves the times.",
    )


def _whole_law(analysis: Analysis) -> ParametricLaw:
    if analysis.curve is None and isinstance(analysis.laws[0], ParametricLaw):
        return analysis.laws[0]
    state = analysis.state
    return parametric_law(state, state.pairs.covariates, state.pairs.weights)
