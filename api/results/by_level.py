"""An analysis as labelled draws, tables and JSON."""

from dataclasses import asdict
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


def labelled_draws(analysis: Analysis) -> xr.Dataset:
    tau, kendall, orderable, tau_followup = analysis.measures
    recorded = analysis.recorded_tau
    numbers, curves = ("draw", "level"), ("draw", "level", "nu")
    return xr.Dataset(
        {
            "tau": (numbers, tau),
            "kendall": (curves, kendall),
            "lambda": (curves, NU - kendall),
            "log_phi": (curves, log_generator(kendall)),
            "orderable": (numbers, orderable),
            "tau_followup": (numbers, tau_followup),
            **({} if recorded is None else {"tau_composite": (numbers, recorded)}),
        },
        {
            "draw": analysis.draws,
            "direction": ("draw", analysis.directions),
            "level": list(analysis.names),
            "nu": NU,
        },
        {"orientation": analysis.orientation, "within": int(analysis.within)},
    )


def summary(analysis: Analysis) -> pd.DataFrame:
    measures, counts = analysis.measures, analysis.counts
    tau, followup = (
        interval(measures.tau, analysis.ci),
        interval(measures.tau_followup, analysis.ci),
    )
    columns = {
        "n": [count.n for count in counts],
        "tau": tau.pop("mean"),
        **tau,
        "orderable": measures.orderable.mean(axis=0),
        "tau_followup": followup.pop("mean"),
        **{f"followup_{name}": values for name, values in followup.items()},
        "both_events": [count.both_events for count in counts],
        "horizon1": analysis.horizons[:, 0],
        "horizon2": analysis.horizons[:, 1],
    }
    pairs = analysis.state.pairs
    if pairs.entries.any():
        columns |= {"start1": analysis.starts[:, 0], "start2": analysis.starts[:, 1]}
    if analysis.recorded_tau is not None:
        recorded = interval(analysis.recorded_tau, analysis.ci)
        columns["tau_composite"] = recorded.pop("mean")
        columns |= {f"composite_{name}": values for name, values in recorded.items()}
    for member in (1, 2) if analysis.never is not None else ():
        never = interval(np.asarray(analysis.never)[..., member - 1], analysis.ci)
        columns[f"never{member}"] = never["mean"]
        columns |= {f"never{member}_{end}": never[end] for end in ("lower", "upper")}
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
        for level, kendall in zip(
            analysis.names, analysis.measures.kendall.swapaxes(0, 1), strict=True
        )
        for curve, columns in generator_bands(kendall, analysis.ci).items()
    ]
    return pd.concat(tables, ignore_index=True)


def tidy(analysis: Analysis) -> pd.DataFrame:
    pairs, measures, levels = analysis.state.pairs, analysis.measures, range(len(analysis.levels))
    outside = np.array([analysis.follow_up(at).outside for at in levels])
    found = {"tau": (measures.tau, tau_marks(analysis))}
    if analysis.recorded_tau is not None:
        found = {
            "tau_composite": (analysis.recorded_tau, unreached(analysis, 0.5, True)[:, 1])
        } | found
    found |= {name: (getattr(measures, name), outside) for name in ("tau_followup", "orderable")}
    if analysis.never is not None:
        for member in np.flatnonzero(pairs.cured):  # the share rests on all that came before
            marks = np.array([analysis.follow_up(at).misses(np.zeros((1, 2)))[0] for at in levels])
            found[f"never{member + 1}"] = analysis.never[..., member], marks
    blocks = (Block({"level": analysis.names, "quantity": name}, *x) for name, x in found.items())
    return rows_of(blocks, analysis.ci)


def contrasts_of(analysis: Analysis, of: str) -> pd.DataFrame:
    """Of tau or of lambda."""
    draws = analysis.measures.tau if of == "tau" else -analysis.measures.kendall
    return contrasts(analysis, of, draws, tau_marks(analysis))


def diagnostics(analysis: Analysis, summary: pd.DataFrame) -> dict[str, float | None]:
    """The fit's, over its coefficients, with R-hat over tau as well, and tau's own sample size."""
    found: dict[str, Any] = asdict(coefficients.diagnostics(analysis.state)) | {"tau_ess": None}
    if "r_hat" in summary:
        found["max_rhat"] = max(found["max_rhat"], float(summary["r_hat"].max()))
        found["tau_ess"] = float(summary["ess"].min())
    return found


def as_json(analysis: Analysis, summary: pd.DataFrame, curves: pd.DataFrame) -> dict[str, Any]:
    """The keys that hold numbers. An interval that does not exist is None."""

    def plain(values: Any) -> Any:
        return None if np.isnan(values).any() else np.asarray(values, dtype=float).tolist()

    by_level, levels = curves.groupby(["level", "curve"]), []
    for name, row in summary.iterrows():
        spread = ("sd", "lower", "upper")
        levels.append(
            {
                "level": name,
                "n": int(row["n"]),
                "both_events": int(row["both_events"]),
                "tau": {"mean": plain(row["tau"])} | {key: plain(row[key]) for key in spread},
                "horizon": strict(row[["horizon1", "horizon2"]]),
                "orderable": plain(row["orderable"]),
                "nu": NU.tolist(),
            }
            | {
                f"tau_{kind}": {"mean": plain(row[f"tau_{kind}"])}
                | {key: plain(row[f"{kind}_{key}"]) for key in spread}
                for kind in ("followup", "composite")
                if f"tau_{kind}" in row
            }
            | {key: int(row[key]) for key in ("clusters", "members") if key in row}
            | ({"start": strict(row[["start1", "start2"]])} if "start1" in row else {})
            | {
                key: {"mean": plain(row[key])}
                | {end: plain(row[f"{key}_{end}"]) for end in spread[1:]}
                for key in ("never1", "never2")
                if key in row
            }
            | {
                curve: {key: plain(by_level.get_group((name, curve))[key]) for key in _BANDS}
                for curve in _CURVES
            }
        )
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


def along(analysis: Analysis) -> tuple[Floats, str] | None:
    """The numbers that the levels stand for, and their covariate's name."""
    curve = analysis.curve
    return (np.array(curve.values), curve.label) if curve and curve.numeric else None
