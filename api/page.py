"""A result as the contents of the HTML report."""

import warnings
from typing import TYPE_CHECKING

import pandas as pd

from ..data.errors import ArchibayesWarning
from ..report.page import PageContent, render_page
from ..report.plots import landmarks
from . import coefficients

if TYPE_CHECKING:
    from .dependence import Dependence


def page(dependence: "Dependence") -> str:
    analysis, summary = dependence._analysis, dependence.summary()
    state, pairs = analysis.state, analysis.state.pairs
    along, contrasts = dependence._along, None
    with warnings.catch_warnings(action="ignore", category=ArchibayesWarning):  # the page shows it
        chosen = dependence.select_family()
    shown = summary.index if along is None else landmarks(summary.index)
    selection = chosen.shares, chosen.sentence, chosen.curves[chosen.curves["level"].isin(shown)]
    if along is None:
        contrasts = dependence.contrasts(), dependence.contrasts("lambda")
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
    content = PageContent(
        names=pairs.names,
        ci=analysis.ci,
        orientation=analysis.orientation,
        within=analysis.within,
        summary=summary,
        curves=dependence.curves(),
        data=data,
        settings=settings,
        selection=selection,
        contrasts=contrasts,
        tau_curve=along,
        findings=dependence._findings(),
        checks=list(dependence.checks().values()),
        notes=[*pairs.notes, *state.notes],
        warnings=dependence.warnings,
        diagnostics=dependence._diagnostics(),
        coefficients=None if state.estimate is None else coefficients.summary(state, analysis.ci),
    )
    return render_page(content)
