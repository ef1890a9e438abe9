"""The simplifying assumption: is the copula the same at every level?"""

from dataclasses import dataclass, field

import pandas as pd

from ...core.display import html_sentence
from ...postprocess.analysis import Analysis
from ...postprocess.contrasts.differences import against_simplifying

_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether the dependence at fixed covariates differs between levels.

    Attributes:
        strength_differs: Whether there is evidence that tau differs. False is not evidence that
            it is the same.
        shape_differs: The same, for the shape at equal strength.
        strength_probability: How far out in the posterior "no difference in tau" lies, as a tail
            probability over all the contrasts together. Under 0.05 counts as evidence.
        shape_probability: The same, for the shape.
        sentence: The verdict in words.
        table: By level, the within tau, and the tilt of the dependence from the lower tail (about
            -0.5 for Clayton) to the upper (about 0.5 for Joe).
    """

    strength_differs: bool
    shape_differs: bool
    strength_probability: float
    shape_probability: float
    sentence: str
    table: pd.DataFrame = field(repr=False)

    def __str__(self) -> str:
        return self.sentence

    def _repr_html_(self) -> str:
        return html_sentence(self.sentence)


def simplifying_assumption(analysis: Analysis) -> Verdict:
    strength, form, tau, tilt = against_simplifying(analysis)
    sentences = [
        f"There is {'' if chance < _LEVEL else 'no '}evidence that {what} differs between levels "
        f"(tail probability {f'{chance:.2g}' if chance >= 0.005 else 'under 0.005'})."
        for what, chance in (
            ("the strength of dependence at fixed covariates", strength),
            ("its shape, at equal strength,", form),
        )
    ]
    sentences.append(
        "So the simplifying assumption, one copula for all levels, does not hold."
        if min(strength, form) < _LEVEL
        else "That does not show that one copula holds for all: the data may be too few to tell."
    )
    sentence = " ".join(sentences) + analysis.state.mending()
    table = pd.DataFrame({"tau_within": tau, "tilt": tilt}, analysis.names[analysis.compared])
    return Verdict(strength < _LEVEL, form < _LEVEL, strength, form, sentence, table)
