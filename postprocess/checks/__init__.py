"""The checks of fit. Each is a file with `check(analysis) -> Finding`, and a line in `CHECKS`."""

from collections.abc import Callable, Iterable
from typing import cast

from ...core.cautions import Doubt, kind_of
from ..analysis import Analysis
from . import (
    aftermath,
    archimedean,
    censoring,
    concordance,
    copula,
    covariates,
    directions,
    events,
    follow_up,
    margins,
    precision,
    prior,
)
from .contract import Finding

CHECKS: dict[str, Callable[[Analysis], Finding]] = {
    "margins": margins.check,
    "covariates": covariates.check,
    "concordance": concordance.check,
    "copula": copula.check,
    "precision": precision.check,
    "aftermath": aftermath.check,
    "archimedean": archimedean.check,
    "prior": prior.check,
    "directions": directions.check,
    "events": events.check,
    "follow-up": follow_up.check,
    "censoring": censoring.check,
}
QUICK = ("directions", "events", "follow-up", "censoring")  # run unasked


def check_names(analysis: Analysis) -> list[str]:
    """All of `CHECKS`, but that of a named copula only where there is one."""
    named = analysis.state.settings.model == "named"
    return [name for name in CHECKS if named or name != "copula"]


def finding(analysis: Analysis, name: str) -> Finding:
    """A check is run once for an analysis."""
    if analysis.state.settings.method == "prior":
        return Finding("skipped", "This check needs a fit to the data.")
    if name not in analysis.findings:
        found = CHECKS[name](analysis)
        sentence = Doubt(found.sentence, kind_of(found.sentence) or name)
        analysis.findings[name] = found._replace(sentence=sentence)
    return cast(Finding, analysis.findings[name])


def doubts(analysis: Analysis, names: Iterable[str] = CHECKS) -> list[str]:
    """The sentences of those of these checks that warn."""
    found = (finding(analysis, name) for name in names)
    return [one.sentence for one in found if one.verdict == "warn"]
