"""Whether the margins' formulas miss a step, a bend, or the other member's covariate."""

import pandas as pd

from ...core.cautions import Doubt
from ...inference.choosing.misfit import Misfit
from ...inference.state import State
from ...models.design.pair import differing_columns
from ..analysis import Analysis
from .contract import Finding

_GAIN = 0.002  # in log-likelihood a pair; a shared term that gains this moves tau by about 0.005


def check(analysis: Analysis) -> Finding:
    return _finding(analysis.state)


def other_member_warnings(state: State) -> list[str]:
    """For effects, which are read without `checks()`, and which this fault can halve."""
    if state.settings.method == "prior" or not differing_columns(state.pairs.covariates):
        return []
    found = _finding(state)
    return [found.sentence] if found.verdict == "warn" and state.misfit.partners else []


def _finding(state: State) -> Finding:
    if state.specification is None or not state.specification.conditional.is_copula:
        return Finding("skipped", "This check needs the flexible model.")
    if not len(state.pairs.covariates[0].columns):
        return Finding("skipped", "The fit has no covariates.")
    misfit = state.misfit
    advised = {name: _advised(misfit, name) for name in ("scale", "shape")}
    table = pd.DataFrame({"advised": advised}).rename_axis("formula") if misfit.terms else None
    if misfit.gain < _GAIN:
        sentence = "The margins miss no step or bend in a covariate that is large enough to matter."
        return Finding("pass", sentence, table)
    harm = (
        "Each time depends on both members' values but sees only its own, so tau and the effects "
        "may be wrong."
        if misfit.partners
        else "What both times owe to it passes for dependence, so tau may be wrong."
    )
    refit = f"Fit again with `scale={advised['scale']!r}` and `shape={advised['shape']!r}`."
    sentences = [f"The margins' formulas lack {misfit.lacking}.", harm, *_to_add(misfit), refit]
    return Finding("warn", Doubt(" ".join(sentences), "covariates"), table)


def _advised(misfit: Misfit, part: str) -> str:
    """Where the table has a column for each member, those two stand in for own and other.

    Left beside them, the member's own would share its slope with one of them, and spoil its effect.
    """
    formula = misfit.specification.designs[part].formula
    for new, name in misfit.partners.items():
        if both := misfit.pairs.member_columns.get(name):
            formula = formula.for_each(name, both).for_each(new, both)
    return formula.text


def _to_add(misfit: Misfit) -> list[str]:
    """The columns that a table with a row a member needs first."""
    pairs, sentences = misfit.pairs, []
    for new, name in misfit.partners.items():
        if name in pairs.member_columns:
            continue
        if not pairs.exchangeable:
            value = f"the other member's {name}"
        elif pairs.covariates[0][name].dtype == float:
            value = f"the cluster's mean {name}"
        else:
            value = f"the cluster's share of one category of {name} (with more, a column for each)"
        sentences.append(f"Add a column {new} that holds, in each row, {value}.")
    return sentences
