"""The simplifying assumption: is the copula the same at every level?"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from ...core.wording import tail_probability
from ...postprocess.analysis import Analysis
from ...postprocess.contrasts.differences import against_simplifying
from ...postprocess.contrasts.one_generator import against_one_generator
from . import by_level
from .base import Result
from .named_copula import named_of

_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Result):
    """Whether the dependence differs: between levels, or between pairs of times.

    Attributes
    ----------
    strength_differs : bool
        Whether there is evidence that tau differs. False is not evidence that it is the same.
    shape_differs : bool
        The same, for the shape at equal strength.
    strength_probability : float
        How far out in the posterior "no difference in tau" lies, as a tail probability over all the
        contrasts together, and doubled as the shape is tested too. Under 0.05 counts as evidence.
    shape_probability : float
        The same, for the shape; 1 where a named copula fixes it.
    sentence : str
        The verdict in words.
    table : pandas.DataFrame
        By level, the within tau, and the tilt of the dependence from the lower tail (about -0.5 for
        Clayton) to the upper (about 0.5 for Joe).

    Examples
    --------
    >>> dependence.simplifying_assumption().sentence
    """

    _KEY, _HEADING = "verdicts", "Is the dependence the same throughout?"

    strength_differs: bool
    shape_differs: bool
    strength_probability: float
    shape_probability: float
    sentence: str
    table: pd.DataFrame = field(repr=False)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return self.sentence, None, ""


def simplifying_assumption(analysis: Analysis) -> Verdict:
    strength, form, tau, tilt = against_simplifying(analysis)
    table = pd.DataFrame({"tau_within": tau, "tilt": tilt}, analysis.names[analysis.compared])
    subject = "the strength of dependence at fixed covariates"
    found = _verdict(analysis, strength, form, table, subject, "levels")
    conclusion = (
        "So the simplifying assumption, one copula for all levels, does not hold."
        if found.strength_differs or found.shape_differs
        else "That does not show that one copula holds for all: the data may be too few to tell."
    )
    if by_level.compared(analysis) == "tau_followup":
        conclusion += " This test is of whole lifetimes; tau_followup can show what it misses."
    return replace(found, sentence=f"{found.sentence} {conclusion}{analysis.state.refit_note()}")


def one_generator_verdict(analyses: Sequence[Analysis], table: pd.DataFrame) -> Verdict:
    strength, form = against_one_generator(analyses)
    subject = "the strength of dependence"
    found = _verdict(analyses[0], strength, form, table, subject, "the pairs of times")
    conclusion = (
        "So one generator cannot serve them all."
        if found.strength_differs or found.shape_differs
        else "One generator could serve them all, as far as these data can tell."
    )
    return replace(found, sentence=f"{found.sentence} {conclusion}")


def _verdict(
    analysis: Analysis, strength: float, form: float, table: pd.DataFrame, subject: str, among: str
) -> Verdict:
    """Either difference decides a verdict, so each gets half of the chance of a false alarm."""

    def evidence(what: str, chance: float) -> str:
        return (
            f"There is {'' if chance < _LEVEL else 'no '}evidence that {what} differs between "
            f"{among} (tail probability {tail_probability(chance)})."
        )

    if named_of(analysis.state):
        form, of_shape = 1.0, "The named copula fixes its shape, so that is not tested."
    else:
        strength, form = min(1.0, 2 * strength), min(1.0, 2 * form)
        of_shape = evidence("its shape, at equal strength,", form)
    sentence = f"{evidence(subject, strength)} {of_shape}"
    return Verdict(strength < _LEVEL, form < _LEVEL, strength, form, sentence, table)
