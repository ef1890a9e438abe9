"""A result as the contents of the HTML report."""

from collections.abc import Sequence

import pandas as pd

from ...core.display import time_label
from ...core.wording import length, share
from ...data.levels.groupings import Level, levels_of
from ...data.overview import overview
from ...postprocess.analysis import Analysis
from ...postprocess.law.points import spaced
from ...report.content import PageContent
from . import by_level, coefficients
from .checks import Check
from .copulas import comparison, parameter
from .margins import margins
from .paragraph import paragraph
from .sections import Section
from .selection import family_selection
from .states import states


def page_content(
    analysis: Analysis,
    *,
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    findings: Sequence[str],
    checks: Sequence[Check],
    warnings: Sequence[str],
    unit: str | None,
    copulas: pd.DataFrame | None,
    sections: Sequence[Section] = (),
) -> PageContent:
    from ...report.plots import landmarks

    state, pairs = analysis.state, analysis.state.pairs
    along, contrasts = by_level.along(analysis), None
    compared = None if copulas is None else (copulas, comparison.curves(copulas))
    named, selection = parameter.named_of(state), None
    if not named:  # it would only find the family that was assumed
        chosen = family_selection(analysis, samples=1000, n=None, lower=0.0, seed=None)
        shown = (
            summary.index[spaced(len(summary), 13)] if along is None else landmarks(summary.index)
        )
        selection = (
            chosen.shares,
            chosen.sentence,
            chosen.curves[chosen.curves["level"].isin(shown)],
        )
    if along is None:
        contrasts = by_level.tau_contrasts(analysis), by_level.lambda_contrasts(analysis)
    unit = unit or pairs.shown_unit
    read, levels = overview(pairs, []), levels_of(pairs, ())
    if not analysis.curve and len(analysis.levels) <= 4:
        levels = analysis.levels[1:] or levels
    data = pd.DataFrame(
        {
            "Members" if pairs.exchangeable else "Pairs": read.n,
            "Events": read.events,
            "Censored": list(map(share, read.censored)),
            time_label("Followed to", unit): list(map(length, analysis.horizon)),
        },
        pd.Index(pairs.names, name="Time"),
    )
    settings = coefficients.settings(state)
    settings |= {"ci": analysis.ci, "orientation": analysis.orientation, "within": analysis.within}
    for name in ("by", "at", "horizon", "unit"):  # the tables show those that hold here
        del settings[name]
    settings["names"] = [f"{column} as “{name}”" for column, name in pairs.column_names.items()]
    return PageContent(
        names=pairs.names,
        ci=analysis.ci,
        orientation=analysis.orientation,
        within=analysis.within,
        summary=summary,
        curves=curves,
        data=data.iloc[: 1 if pairs.exchangeable else 2],
        counted=pairs.counted,
        scope=pairs.scope(),
        unit=unit,
        paragraph=paragraph(analysis, summary, findings, warnings, sections, unit),
        sections=sections,
        margins=None if state.estimate is None else margins(state, levels, analysis.ci).table,
        states=_states(analysis, levels),
        settings=settings,
        selection=selection,
        assumed=[f"The fit assumes a {named.title}.", *parameter.in_words(state, analysis.ci)]
        if named
        else (),
        copulas=compared,
        contrasts=contrasts,
        tau_curve=along,
        findings=findings,
        checks=checks,
        notes=[*pairs.notes, *state.notes],
        warnings=warnings,
        diagnostics=by_level.diagnostics(analysis, summary),
        coefficients=None if state.estimate is None else coefficients.summary(state, analysis.ci),
    )


def _states(
    analysis: Analysis, levels: Sequence[Level]
) -> tuple[pd.DataFrame, tuple[str, str]] | None:
    if analysis.state.pairs.window().terminal is None:
        return None
    found = states(analysis.state, levels, None, analysis.ci)
    return found.table, found.names
