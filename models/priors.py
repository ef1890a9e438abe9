"""Priors: independent Normals on standardised coefficients, so that they have no units."""

import math
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from .design.matrix import Design
from .design.pair import PairDesign
from .structure import Structure

# The prior sd of each bend, spread and tail term, as a share of the first bend's. That one tilts
# dependence between the lower and the upper tail, and is wide so that what follow-up hides shows
# in the interval. The rest are about the sizes that Archimedean copulas need.
_FORM = np.array([1.0, 0.36, 0.07, 0.45, 0.17, 0.09, 0.33, 0.13])


@dataclass(frozen=True)
class Priors:
    """Standard deviations of the Normal priors, which are all centred on 0.

    Each log time is first standardised by a Weibull fit without covariates, and each covariate
    by its mean and standard deviation.

    Attributes:
        intercept: Of the intercepts of log scale and log shape.
        scale: Of a covariate's effect on log scale.
        shape: Of a covariate's effect on log shape.
        tail: Of the tail parameter.
        strength: Of the strength of dependence, about atanh(sin(pi tau / 2)). In the paper's
            model, of the effects of the partner's time.
        form: Of the terms that make one copula differ from another at equal strength.
        interaction: Of a covariate's effect on the dependence, as a share of `strength` and `form`.
        smooth: Of the wiggles of a smooth term, as a share of the prior of its straight line.
            The data then adjust it.
    """

    intercept: float = 2.0
    scale: float = 1.0
    shape: float = 0.3
    tail: float = 0.5
    strength: float = 1.2
    form: float = 0.5
    interaction: float = 0.3
    smooth: float = 0.5

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(
                    f"The prior {field.name!r} is {value!r}. It is a standard deviation: give a "
                    "positive, finite number."
                )


def prior_sd(
    priors: Priors, structure: Structure, scale: Design, shape: Design, dependence: PairDesign
) -> Floats:
    """The prior sd of each coefficient, in the order of `Structure.layout`."""

    def spread(design: Design | PairDesign, intercept: float, slope: float) -> Floats:
        sd = np.array([intercept] + [slope] * (len(design.names) - 1))
        for columns in design.smooths.values():
            sd[list(columns)] *= priors.smooth
        return sd

    regression = [
        spread(scale, priors.intercept, priors.scale),
        spread(shape, priors.intercept, priors.shape),
    ]
    # Burr's own tail is a logarithm, which ranges more widely than the added one.
    tails = [
        [priors.tail * (3 if own.has_tail else 1)] * used.has_tail
        for own, used in (
            (structure.margin_family, structure.margin),
            (structure.response_family, structure.conditional),
        )
    ]
    others = priors.form * _FORM if structure.flexible else [priors.strength]
    terms = np.outer([priors.strength, *others], spread(dependence, 1.0, priors.interaction))
    return np.concatenate([*regression, tails[0], *regression, tails[1], terms.ravel()])
