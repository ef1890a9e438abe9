"""The checks that hold a fit against the data: margins and concordance."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..data.arrays import Floats, Integers
from ..data.levels import levels_of
from ..inference.kaplan_meier import kaplan_meier
from ..postprocess.bands import interval
from ..postprocess.laws import ParametricLaw
from ..postprocess.measure import POINTS
from ..postprocess.points import cube
from ..postprocess.replicates import (
    Followed,
    censor,
    censoring_times,
    expected_kaplan_meier,
    followed,
    observed_concordance,
)
from ..postprocess.representative import pick
from ..postprocess.strata import followed_by_stratum
from .analysis import Analysis, law_at_rows, parametric_law
from .checks import Check, judged

_REPLICATES, _MOST_PAIRS = 200, 1000


def fitted_margins(analysis: Analysis) -> Check:
    """Each time's fitted survival, averaged over the covariates, against Kaplan-Meier."""
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if data is None or analysis.state.estimate is None:
        return _skipped("margins", data)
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
        "margins",
        pd.concat(tables, ignore_index=True),
        pd.Index(failing),
        "The fitted survival curves follow the Kaplan-Meier curves.",
        "The fitted survival of {} strays from the Kaplan-Meier estimate, which can bias tau. "
        "Try another family, or add a covariate that moves the times.",
    )


def predicted_concordance(analysis: Analysis) -> Check:
    """Concordance in the data, against that in data simulated from the fit and censored alike."""
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if data is None or analysis.state.estimate is None:
        return _skipped("concordance", data)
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
        "concordance",
        table,
        pd.Index(table["level"][(table["observed"] - table["predicted"]).abs() > allowed]),
        "Data simulated from the fit are about as concordant as the real data.",
        "Data simulated from the fit do not have the concordance of the real data in {}, so tau "
        "may be wrong there. Use the flexible model, and let the dependence vary with more terms.",
    )


def sample_rows(rows: Integers, weights: Floats, most: int, rng: np.random.Generator) -> Integers:
    """These rows, each as often as its weight, or a sample of `most` of those."""
    ends = np.cumsum(weights[rows])
    total = round(ends[-1])
    picks = np.arange(total) if total <= most else rng.choice(total, most, replace=False)
    return rows[np.searchsorted(ends, picks, side="right")]


def _whole_law(analysis: Analysis) -> ParametricLaw:
    if analysis.curve is None and isinstance(analysis.laws[0], ParametricLaw):
        return analysis.laws[0]
    state = analysis.state
    return parametric_law(state, state.pairs.covariates, state.pairs.weights)


def _skipped(name: str, data: Followed | None) -> Check:
    reason = "right-censored or rounded times" if data is None else "a fitted regression"
    return Check(name, "skipped", f"This check needs {reason}.")
