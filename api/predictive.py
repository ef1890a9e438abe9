"""The checks that hold a fit against the data: margins and concordance."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..data.arrays import Floats, Integers
from ..data.levels import levels_of
from ..inference.kaplan_meier import kaplan_meier
from ..postprocess.bands import interval
from ..postprocess.laws import LevelLaw, cube
from ..postprocess.measure import POINTS
from ..postprocess.replicates import (
    Followed,
    censor,
    censoring_times,
    followed,
    observed_concordance,
)
from .analysis import Analysis, parametric_law
from .checks import Check, judged

_REPLICATES, _MOST_PAIRS = 200, 1000


def fitted_margins(analysis: Analysis) -> Check:
    """Each time's fitted survival, averaged over the covariates, against Kaplan-Meier."""
    pairs, data = analysis.state.pairs, followed(analysis.state.pairs)
    if data is None or analysis.state.estimate is None:
        return _skipped("margins", data)
    draws = analysis.draws[analysis.spaced(_REPLICATES)]
    samples = _whole_law(analysis).sample(draws, cube(0, POINTS))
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
        ordered = np.sort(samples[member])
        fitted = (
            1 - np.array([np.searchsorted(row, np.log(events[shown])) for row in ordered]) / POINTS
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
    levels, laws = analysis.levels, analysis.laws
    if analysis.curve:  # no rows belong to an exact value
        levels, laws = levels_of(pairs, ()), [_whole_law(analysis)]
    rng, rows = analysis.state.rng(None, "concordance"), []
    draws = np.resize(analysis.draws[analysis.spaced(_REPLICATES)], _REPLICATES)
    for level, law in zip(levels, laws, strict=True):
        chosen = sample_rows(level.rows, pairs.weights, _MOST_PAIRS, rng)
        seen = Followed(data.times[chosen], data.seen[chosen])
        limits, simulated = censoring_times(seen, rng), []
        for draw in draws:
            points = rng.uniform(1e-12, 1 - 1e-12, (len(chosen), 3))
            logs = np.concatenate(law.sample(np.array([draw]), points)).T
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


def _whole_law(analysis: Analysis) -> LevelLaw:
    if analysis.curve is None:
        return analysis.laws[0]
    state = analysis.state
    return parametric_law(state, state.pairs.covariates, state.pairs.weights)


def _skipped(name: str, data: Followed | None) -> Check:
    reason = "right-censored or rounded times" if data is None else "a fitted regression"
    return Check(name, "skipped", f"This check needs {reason}.")
