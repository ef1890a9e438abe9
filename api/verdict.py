"""The simplifying assumption: is the copula the same at every level?"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..postprocess.bands import tail_probability
from ..postprocess.shape import shape_coordinates
from ..report.text import html_sentence
from .analysis import Analysis

_DRAWS, _LEVEL = 800, 0.05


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


def obstacle(analysis: Analysis) -> str | None:
    """Why no verdict can be given, if none can."""
    state = analysis.state
    if len(analysis.compared) < 2:
        return "A verdict needs two levels or more. Ask for levels with by, or values with at."
    if state.specification is None or state.settings.method == "mle":
        return "A verdict needs a posterior of the regressions. Use method nuts or laplace."
    known = state.specification.designs["dependence"].formula.columns
    if any(grouping.column not in known for grouping in analysis.groupings):
        return (
            "This model's dependence lacks the levels' covariate, so it cannot test the "
            "simplifying assumption. Use the flexible model, with it in the dependence."
        )
    return None


def simplifying_assumption(analysis: Analysis) -> Verdict:
    if reason := obstacle(analysis):
        raise InputError(reason)
    measures, levels = analysis.compared_within(_DRAWS), analysis.names[analysis.compared]
    shape = shape_coordinates(measures.tau, measures.kendall)
    first, second = np.transpose(list(combinations(range(len(levels)), 2)))
    strength, form = (
        tail_probability((values[:, second] - values[:, first]).reshape(len(values), -1))
        for values in (measures.tau, shape)
    )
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
    columns = {"tau_within": measures.tau.mean(axis=0), "tilt": shape[..., 0].mean(axis=0)}
    table = pd.DataFrame(columns, levels)
    return Verdict(strength < _LEVEL, form < _LEVEL, strength, form, sentence, table)
