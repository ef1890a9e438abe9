"""An analysis as labelled draws, tables and JSON."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.display import strict
from ...data.overview import overview
from ...inference.diagnostics import convergence
from ...postprocess.analysis import Analysis
from ...postprocess.contrasts.measures import tau_marks, unreached
from ...postprocess.kendall.bands import generator_bands
from ...postprocess.kendall.distribution import NU
from ...postprocess.kendall.generator import log_generator
from ...postprocess.summary import interval
from . import coefficients, named_copula
from .base import Block, rows_of
from .measures import contrasts

_CURVES = ("kendall", "lambda", "log_phi")
_BANDS = ("mean", "lower", "upper", "band_lower", "band_upper")
_COUNTS = ("n", "both_events", "clusters", "members")
# Each estimate of a summary, and what stands before "sd", "lower" and "upper" in its columns.
_PREFIXES = {"tau": "", "tau_followup": "followup_", "tau_composite": "composite_"}
_PREFIXES |= {name: f"{name}_" for name in ("never1", "never2")}


def labelled_draws(analysis: Analysis) -> xr.Dataset:
    tau, kendall, orderable, tau_followup = analysis.measures
    recorded = analysis.recorded_tau
    numbers, curves = ("draw", "level"), ("draw", "level", "nu")
    variables = {
        "tau": (numbers, tau),
        "kendall": (curves, kendall),
        "lambda": (curves, NU - kendall),
        "log_phi": (curves, log_generator(kendall)),
        "orderable": (numbers, orderable),
        "tau_followup": (numbers, tau_followup),
        **({} if recorded is None else {"tau_composite": (numbers, recorded)}),
    }
    by_draw = {"draw": analysis.draws, "direction": ("draw", analysis.directions)}
    attrs = {"orientation": analysis.orientation, "within": int(analysis.within)}
    return xr.Dataset(variables, by_draw | {"level": list(analysis.names), "nu": NU}, attrs)


def summary(analysis: Analysis) -> pd.DataFrame:
    measures, counts = analysis.measures, analysis.counts

    def summarised(name: str, draws: Floats) -> dict[str, Floats]:
        found = interval(draws, analysis.ci)
        return {name: found.pop("mean")} | {_PREFIXES[name] + k: v for k, v in found.items()}

    columns = {
        "n": [count.n for count in counts],
        **summarised("tau", measures.tau),
        "orderable": measures.orderable.mean(axis=0),
        **summarised("tau_followup", measures.tau_followup),
        "both_events": [count.both_events for count in counts],
        "horizon1": analysis.horizons[:, 0],
        "horizon2": analysis.horizons[:, 1],
    }
    pairs = analysis.state.pairs
    if pairs.entries.any():
        columns |= {"start1": analysis.starts[:, 0], "start2": analysis.starts[:, 1]}
    if analysis.recorded_tau is not None:
        columns |= summarised("tau_composite", analysis.recorded_tau)
    if analysis.never is not None:
        for member, name in enumerate(("never1", "never2")):
            columns |= summarised(name, analysis.never[..., member])
            del columns[f"{name}_sd"]
    if pairs.nested:
        columns["clusters"] = [count.clusters for count in counts]
    if pairs.exchangeable:
        columns["members"] = columns["n"]
    settings = analysis.state.settings
    estimate = analysis.state.estimate
    if estimate and estimate.diagnostics.max_rhat and len(analysis.draws) == settings.draws:
        # Chains are judged within each direction.
        by_chain = measures.tau.reshape(2, len(estimate.coefficients[0]), -1, len(counts))
        rhat, ess = zip(*map(convergence, by_chain), strict=True)
        columns |= {"r_hat": np.max(rhat, axis=0), "ess": np.sum(ess, axis=0)}
    return pd.DataFrame(columns, index=analysis.names)


def curves(analysis: Analysis) -> pd.DataFrame:
    tables = [
        pd.DataFrame({"level": level, "curve": curve, "nu": NU, **columns})
        for at, level in enumerate(analysis.names)
        for curve, columns in generator_bands(analysis.measures.kendall[:, at], analysis.ci).items()
    ]
    return pd.concat(tables, ignore_index=True)


def tidy(analysis: Analysis) -> pd.DataFrame:
    pairs, measures, levels = analysis.state.pairs, analysis.measures, range(len(analysis.levels))
    outside = np.array([analysis.follow_up(at).outside for at in levels])
    found = {}
    if analysis.recorded_tau is not None:
        found["tau_composite"] = analysis.recorded_tau, unreached(analysis, 0.5, True)[:, 1]
    found["tau"] = measures.tau, tau_marks(analysis)
    found |= {name: (getattr(measures, name), outside) for name in ("tau_followup", "orderable")}
    if analysis.never is not None:
        for member in np.flatnonzero(pairs.cured):  # the share rests on all that came before
            marks = np.array([analysis.follow_up(at).misses(np.zeros((1, 2)))[0] for at in levels])
            found[f"never{member + 1}"] = analysis.never[..., member], marks
    blocks = (Block({"level": analysis.names, "quantity": name}, *x) for name, x in found.items())
    return rows_of(blocks, analysis.ci)


def leading(analysis: Analysis) -> str:
    """Which tau a report or a paragraph gives first."""
    pairs, window = analysis.state.pairs, analysis.state.pairs.window()
    if analysis.recorded_tau is not None and not pairs.cured[window.terminal or 0]:
        return "tau_composite"
    # Pairs that never have an event are tied, and some designs hide a whole region of the law.
    hidden = any(pairs.cured) or pairs.competing is not None or any(pairs.latent)
    unseen = window.selected or not pairs.concurrent or analysis.state.estimate is None
    return "tau_followup" if hidden or (unseen and tau_marks(analysis).any()) else "tau"


def compared(analysis: Analysis) -> str:
    """The tau by which they compare levels."""
    return "tau_followup" if leading(analysis) == "tau_followup" else "tau"


def contrasts_of(analysis: Analysis, of: str) -> pd.DataFrame:
    """Of either tau, or of lambda."""
    if of == "tau_followup":
        marks = np.array([analysis.follow_up(at).outside for at in range(len(analysis.levels))])
        return contrasts(analysis, of, analysis.at_one_horizon.tau_followup, marks)
    draws = analysis.measures.tau if of == "tau" else -analysis.measures.kendall
    return contrasts(analysis, of, draws, tau_marks(analysis))


def diagnostics(analysis: Analysis, summary: pd.DataFrame) -> dict[str, float | None]:
    """The fit's, over its coefficients, with R-hat over tau as well, and tau's own sample size."""
    found: dict[str, Any] = coefficients.diagnostics(analysis.state) | {"tau_ess": None}
    if "r_hat" in summary:
        found["max_rhat"] = max(found["max_rhat"], float(summary["r_hat"].max()))
        found["tau_ess"] = float(summary["ess"].min())
    return found


def as_json(analysis: Analysis, summary: pd.DataFrame, curves: pd.DataFrame) -> dict[str, Any]:
    """The keys that hold numbers. An interval that does not exist is None."""
    by_level = curves.groupby(["level", "curve"])
    levels = [_level_json(name, row, by_level) for name, row in summary.iterrows()]
    settings = analysis.state.settings
    return {
        "n": overview(analysis.state.pairs, []).n,
        "names": list(analysis.state.pairs.names),
        "unit": analysis.state.pairs.shown_unit,
        "sampling": analysis.state.pairs.keywords,
        "model": settings.model,
        "copula": named_copula.as_json(analysis.state, analysis.ci),
        "method": settings.method,
        "ci": analysis.ci,
        "orientation": analysis.orientation,
        "within": analysis.within,
        "horizon": strict(analysis.horizon),
        "seed": settings.seed,
        "family": coefficients.settings(analysis.state).get("family"),
        "levels": levels,
        "contrasts": [
            {"levels": [row.pop("first"), row.pop("second")]} | row
            for row in strict(contrasts_of(analysis, "tau"))
        ],
        "diagnostics": diagnostics(analysis, summary),
    }


def _level_json(level: str, row: pd.Series, curves: Any) -> dict[str, Any]:
    found: dict[str, Any] = {"level": level}
    found |= {key: int(count) for key, count in row.filter(_COUNTS).items()}
    for name, prefix in _PREFIXES.items():
        if name in row:
            spread = (key for key in ("sd", "lower", "upper") if prefix + key in row)
            found[name] = strict({"mean": row[name]} | {key: row[prefix + key] for key in spread})
    for name in ("horizon", "start"):
        if f"{name}1" in row:
            found[name] = strict(row[[f"{name}1", f"{name}2"]])
    found |= {"orderable": strict(row["orderable"]), "nu": NU.tolist()}
    for curve in _CURVES:
        rows = curves.get_group((level, curve))
        found[curve] = {key: None if rows[key].hasnans else rows[key].tolist() for key in _BANDS}
    return found


def along(analysis: Analysis) -> tuple[Floats, str] | None:
    """The numbers that the levels stand for, and their covariate's name."""
    curve = analysis.curve
    return (np.array(curve.values), curve.label) if curve and curve.numeric else None
