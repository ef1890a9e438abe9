"""The simplifying assumption: is the copula the same at every level?"""

from dataclasses import dataclass, field

import pandas as pd

from ...core.wording import tail_probability
from ...postprocess.analysis import Analysis
from ...postprocess.contrasts.differences import against_simplifying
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
    fixed = named_of(analysis.state) is not None
    strength, form = _bonferroni(strength, form, fixed)
    subject = "the strength of dependence at fixed covariates"
    sentences = _evidence(strength, form, subject, "levels", fixed)
    sentences.append(
        "So the simplifying assumption, one copula for all levels, does not hold."
        if min(strength, form) < _LEVEL
        else "That does not show that one copula holds for all: the data may be too few to tell."
    )
    sentence = " ".join(sentences) + analysis.state.refit_note()
    table = pd.DataFrame({"tau_within": tau, "tilt": tilt}, analysis.names[analysis.compared])
    return Verdict(strength < _LEVEL, form < _LEVEL, strength, form, sentence, table)


def one_generator_verdict(
    strength: float, form: float, table: pd.DataFrame, fixed: bool
) -> Verdict:
    strength, form = _bonferroni(strength, form, fixed)
    sentences = _evidence(strength, form, "the strength of dependence", "the pairs of times", fixed)
    sentences.append(
        "So one generator cannot serve them all."
        if min(strength, form) < _LEVEL
        else "One generator could serve them all, as far as these data can tell."
    )
    return Verdict(strength < _LEVEL, form < _LEVEL, strength, form, " ".join(sentences), table)


def _bonferroni(strength: float, form: float, fixed: bool) -> tuple[float, float]:
    """Either difference decides a verdict, so each gets half of the chance of a false alarm.

    Where a named copula has `fixed` the shape, only the strength can differ.
    """
    return (strength, 1.0) if fixed else (min(1.0, 2 * strength), min(1.0, 2 * form))


def _evidence(strength: float, form: float, subject: str, between: str, fixed: bool) -> list[str]:
    found = [
        f"There is {'' if chance < _LEVEL else 'no '}evidence that {what} differs between "
        f"{between} (tail probability {tail_probability(chance)})."
        for what, chance in ((subject, strength), ("its shape, at equal strength,", form))
    ]
    return (
        [found[0], "The named copula fixes its shape, so that is not tested."] if fixed else found
    )
