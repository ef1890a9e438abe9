"""The contents of the HTML report, and the results that it, a paragraph or the JSON includes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...core.display import result_of, strict, time_label
from ...core.errors import InputError
from ...core.wording import length, share
from ...data.levels.groupings import levels_of
from ...data.overview import overview
from ...postprocess.analysis import Analysis
from ...postprocess.checks import check_names, finding
from ...postprocess.law.points import spaced
from ...report.content import CheckResult, PageContent, Section
from . import by_level, coefficients, copula_comparison, named_copula
from .base import Result
from .checks import Checks
from .margins import margins
from .measures import Measures
from .selection import family_selection
from .states import states

type Included = Result | pd.DataFrame | Sequence[Result | pd.DataFrame]


def page_content(
    analysis: Analysis,
    summary: pd.DataFrame,
    curves: pd.DataFrame,
    unit: str | None,
    copulas: pd.DataFrame | None,
) -> PageContent:
    """All but the wording, and the results that were asked for."""
    from ...report.plots import landmarks

    state, pairs = analysis.state, analysis.state.pairs
    along, contrasts, compared_by = by_level.along(analysis), None, by_level.compared(analysis)
    compared = None if copulas is None else (copulas, copula_comparison.curves(copulas))
    named, selection = named_copula.named_of(state), None
    if not named:  # it would only find the family that was assumed
        chosen = family_selection(analysis, samples=1000, n=None, lower=0.0, seed=None)
        names = summary.index
        shown = names[spaced(len(names), 13)] if along is None else landmarks(names)
        few = replace(chosen, curves=chosen.curves[chosen.curves["level"].isin(shown)])
        selection = _section(few)
    if along is None:
        tau, lambdas = (by_level.contrasts_of(analysis, of) for of in (compared_by, "lambda"))
        contrasts = tau, lambdas
    unit = unit or pairs.shown_unit
    read, levels = overview(pairs, []), levels_of(pairs, ())
    if not analysis.curve and len(analysis.levels) <= 4:
        levels = analysis.levels[1:] or levels
    further = list[Result]()
    if pairs.window().terminal is not None:
        further.append(replace(states(state, levels, None, 0, analysis.ci), _unit=unit))
    if state.estimate is not None:
        members = (0,) if pairs.exchangeable else (0, 1)
        found = margins(state, analysis.workers, levels, None, analysis.ci, members)
        further.append(replace(found, _unit=unit))
    columns = {
        "Members" if pairs.exchangeable else "Pairs": read.n,
        "Events": read.events,
        "Censored": list(map(share, read.censored)),
        time_label("Followed to", unit): list(map(length, analysis.horizon)),
    }
    data = pd.DataFrame(columns, pd.Index(pairs.names, name="Time"))
    settings = coefficients.settings(state)
    settings |= {"ci": analysis.ci, "orientation": analysis.orientation, "within": analysis.within}
    for name in ("by", "at", "horizon", "unit"):  # the tables show those that hold here
        del settings[name]
    settings["names"] = [f"{column} as “{name}”" for column, name in pairs.column_names.items()]
    return PageContent(
        names=pairs.names,
        latent_names=pairs.latent_names,
        ci=analysis.ci,
        orientation=analysis.orientation,
        within=analysis.within,
        summary=summary,
        leading=by_level.leading(analysis),
        curves=curves,
        data=data.iloc[: 1 if pairs.exchangeable else 2],
        counted=pairs.counted,
        scope=pairs.scope(),
        unit=unit,
        further=[one._replace(sentences=[]) for one in sections_of(further)],
        settings=settings,
        selection=selection,
        assumed=[f"The fit assumes a {named.title}.", *named_copula.in_words(state, analysis.ci)]
        if named
        else (),
        copulas=compared,
        contrasts=contrasts,
        tau_curve=along,
        checks=[CheckResult(name, *finding(analysis, name)) for name in check_names(analysis)],
        notes=[*pairs.notes, *state.notes],
        diagnostics=by_level.diagnostics(analysis, summary),
        coefficients=None if state.estimate is None else coefficients.summary(state, analysis.ci),
    )


def sections_of(include: Included) -> list[Section]:
    include = list(include.values()) if isinstance(include, Checks) else include
    return [*map(_section, include if isinstance(include, list | tuple) else [include])]


def json_of(sections: Sequence[Section]) -> dict[str, list[dict[str, Any]]]:
    """Under each kind's key, a list of those of that kind."""
    keys = dict.fromkeys(one.key for one in sections)
    return {key: [strict(one.json()) for one in sections if one.key == key] for key in keys}


def _section(given: object) -> Section:
    if isinstance(result := result_of(given), pd.DataFrame) and "tail" in result.attrs:
        result = Measures.of(result)
    if not isinstance(result, Result):
        raise InputError(
            f"include has a {type(given).__name__}. Give a result, such as what effects, states or "
            "predict returned, whole."
        )
    return result._section()  # noqa: SLF001
