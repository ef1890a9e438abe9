"""A result as the contents of the HTML report."""

from collections.abc import Sequence

import pandas as pd

from ...postprocess.analysis import Analysis
from ...report.content import PageContent
from . import by_level, coefficients
from .checks import Check
from .selection import family_selection


def page_content(
    analysis: Analysis,
    *,
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    findings: Sequence[str],
    checks: Sequence[Check],
    warnings: Sequence[str],
) -> PageContent:
    from ...report.plots import landmarks

    state, pairs = analysis.state, analysis.state.pairs
    along, contrasts = by_level.along(analysis), None
    chosen = family_selection(analysis, samples=1000, n=None, lower=0.0, seed=None)
    shown = summary.index if along is None else landmarks(summary.index)
    selection = chosen.shares, chosen.sentence, chosen.curves[chosen.curves["level"].isin(shown)]
    if along is None:
        contrasts = by_level.tau_contrasts(analysis), by_level.lambda_contrasts(analysis)
    data = pd.DataFrame(
        {
            "Pairs": pairs.n,
            "Events": pairs.events,
            "Censored": [f"{1 - events / pairs.n:.0%}" for events in pairs.events],
            "Horizon": analysis.horizon,
        },
        pd.Index(pairs.names, name="Time"),
    )
    settings = coefficients.settings(state)
    settings |= {"ci": analysis.ci, "orientation": analysis.orientation, "within": analysis.within}
    for name in ("by", "at", "horizon"):  # the tables show those that were asked for here
        del settings[name]
    return PageContent(
        names=pairs.names,
        ci=analysis.ci,
        orientation=analysis.orientation,
        within=analysis.within,
        summary=summary,
        curves=curves,
        data=data,
        settings=settings,
        selection=selection,
        contrasts=contrasts,
        tau_curve=along,
        findings=findings,
        checks=checks,
        notes=[*pairs.notes, *state.notes],
        warnings=warnings,
        diagnostics=by_level.diagnostics(analysis, summary),
        coefficients=None if state.estimate is None else coefficients.summary(state, analysis.ci),
    )
