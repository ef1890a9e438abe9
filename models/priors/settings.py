"""The priors as users give them, and as they are saved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError


@dataclass(frozen=True, init=False)
class Prior:
    """A prior of your own: a continuous PyMC distribution, by its name.

    Parameters
    ----------
    name : str
        The distribution's name in PyMC, such as "Normal" or "Gamma".
    **parameters : float
        Its parameters, by PyMC's names, in the units of your data.

    Examples
    --------
    >>> print(ab.Prior("StudentT", nu=3, sigma=0.1))
    StudentT(nu=3, sigma=0.1)
    """

    name: str
    parameters: dict[str, Any]

    def __init__(self, name: str, /, **parameters: ArrayLike) -> None:
        values = {key: np.asarray(value) for key, value in parameters.items()}
        if not isinstance(name, str) or any(v.dtype.kind not in "iuf" for v in values.values()):
            raise InputError(
                "Give Prior a name and plain numbers, as in Prior('Normal', mu=0, sigma=1)."
            )
        object.__setattr__(self, "name", name)
        plain = {key: value.astype(float).tolist() for key, value in values.items()}
        object.__setattr__(self, "parameters", plain)

    def __hash__(self) -> int:
        return hash((self.name, str(sorted(self.parameters.items()))))

    def __str__(self) -> str:
        values = self.parameters.items()
        shown = (f"{k}={v:g}" if isinstance(v, float) else f"{k}=[...]" for k, v in values)
        return f"{self.name}({', '.join(shown)})"


@dataclass(frozen=True)
class Priors:
    """The widths of the default priors, which are centred on 0, and any priors of your own.

    Each log time is first standardised by a Weibull fit without covariates, and each covariate by
    its mean and standard deviation.

    Parameters
    ----------
    intercept : float
        Of the intercepts of log scale and log shape.
    scale : float
        Of a covariate's effect on log scale.
    shape : float
        Of a covariate's effect on log shape.
    tail : float
        Of the tail parameter.
    strength : float
        Of the strength of dependence, about atanh(sin(pi tau / 2)). In the paper's model, of the
        effects of the partner's time.
    form : float
        Of the terms that make one copula differ from another at equal strength.
    interaction : float
        Of a covariate's effect on the dependence, as a share of `strength` and `form`.
    smooth : float
        Of the wiggles of a smooth term, as a share of the prior of its straight line. It is the
        scale of a half-t prior on their standard deviation.
    group : float
        The same for the effects of a group, as a share of the prior of a covariate's effect.
    clock : float
        Of each step in the log of a clock's slope.
    terms : dict
        A `Prior` for each of some terms, in your own units, by names such as "log_scale: age".
        `print(model)` shows the names.

    Examples
    --------
    >>> sceptical = ab.Priors(strength=0.5)
    >>> print(ab.Model(eyes, **columns, priors=sceptical))
    """

    intercept: float = 2.0
    scale: float = 1.0
    shape: float = 0.3
    tail: float = 0.5
    strength: float = 1.2
    form: float = 0.5
    interaction: float = 0.3
    smooth: float = 0.5
    group: float = 1.0
    clock: float = 0.5
    terms: Mapping[str, Prior] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        terms = {}
        for key, prior in dict[str, Any](self.terms).items():
            if isinstance(prior, Mapping) and set(prior) == {"name", "parameters"}:  # as saved
                prior = Prior(prior["name"], **prior["parameters"])
            if not isinstance(key, str) or not isinstance(prior, Prior):
                raise InputError(
                    f"The prior for {key!r} is a {type(prior).__name__}. Give a distribution by "
                    "name, as in archibayes.Prior('StudentT', nu=3, sigma=0.1), so that it can be "
                    "saved."
                )
            terms[key] = prior
        object.__setattr__(self, "terms", terms)
        for width in fields(self)[:-1]:
            value = getattr(self, width.name)
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(
                    f"The prior {width.name!r} is {value!r}. It is a standard deviation: give a "
                    "positive, finite number."
                )
