"""Checks of the arguments that only this layer takes."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import Orientation, check_choice
from ..core.arrays import Floats
from ..core.errors import InputError
from ..data.durations import in_data_unit
from ..data.formulas.formula import match_column
from ..data.pairs import Pairs
from ..inference.choosing.clock import Warp
from ..models.choices import CHOICES
from ..models.conditionals import CONDITIONALS, Conditional, Named
from ..models.design.matrix import Design
from ..models.families.contract import Family
from ..models.families.lookup import family_of
from ..models.priors.settings import Prior, Priors
from ..postprocess.estimands.survival import Known

type Families = str | Family | Sequence[str | Family]


def check_horizon(horizon: object, pairs: Pairs) -> tuple[float, float] | None:
    if (horizon := in_data_unit(horizon, pairs, "horizon")) is None:
        return None
    values = np.asarray(horizon)
    if values.shape != (2,) or values.dtype.kind not in "iuf" or not (values > 0).all():
        raise InputError(f"horizon is {horizon!r}. Give two positive times, one for each member.")
    return float(values[0]), float(values[1])


def check_weight(weight: object, method: str) -> None:
    if weight != "variance" and not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
        raise InputError(f"direction_weight is {weight!r}. Give a share in [0, 1], or 'variance'.")
    if (method == "nonparametric" and weight != 0.5) or (method, weight) == ("mle", "variance"):
        raise InputError(f"Method {method} cannot take direction_weight={weight!r}. Leave it out.")


def check_times(times: ArrayLike, name: str, pairs: Pairs) -> Floats:
    values = np.asarray(in_data_unit(times, pairs, name))
    if values.dtype.kind not in "iuf" or not values.size or not (values >= 0).all():
        raise InputError(f"{name} must hold times: numbers, none of them negative or missing.")
    return values.astype(float)


def list_of_times(times: ArrayLike, pairs: Pairs) -> Floats:
    found = np.atleast_1d(check_times(times, "times", pairs))
    if found.ndim > 1 or np.isinf(found).any():
        raise InputError("times must be a list of finite times.")
    return found


def read_condition(
    pairs: Pairs,
    given: str | int | None,
    happened_at: ArrayLike | None,
    not_by: float | None,
    alive_at: ArrayLike | None = None,
) -> Known | None:
    """The history that a prediction is given, if it is given one."""
    known = [time for time in (happened_at, not_by) if time is not None]
    if given is None and not known:
        return None
    names = pairs.names
    column = match_column(str(given), list(pairs.column_names)) or ""
    name = match_column(str(given), names) or match_column(pairs.called(column), names)
    if name is None and str(given) not in ("1", "2"):
        raise InputError(f"Name the time that is known, with given: {names[0]} or {names[1]}.")
    if len(known) != 1:
        raise InputError("With given, say what is known by one of happened_at and not_by.")
    member = names.index(name) if name else int(str(given)) - 1
    if not_by is not None:
        after, by = _one_time(not_by, pairs, "The given time"), np.inf
    elif np.shape(known[0]) == (2,):
        after, by = (_one_time(end, pairs, "The given time") for end in np.array(known[0], object))
        if after >= by:
            raise InputError(
                f"happened_at is ({after:g}, {by:g}). Give the last visit without the event, and "
                "then the later one with it."
            )
    else:
        after = by = _one_time(known[0], pairs, "The given time")
    if by + pairs.step_end == 0:
        raise InputError("No event happens at time 0 in these data. Give a positive time.")
    if alive_at is None:
        return Known(member, after, by)
    if np.ndim(alive_at):
        raise InputError(
            f"With given, alive_at is one time, which {names[1 - member]} is known to outlast. For "
            "two lives, leave out given."
        )
    alive = _one_time(alive_at, pairs, "alive_at")
    own, other = names[member], names[1 - member]
    if pairs.window().terminal == member and by <= alive:
        raise InputError(
            f"The event of {own} ended follow-up by {by:g}, so nothing is left to predict of "
            f"{other} after {alive:g}. Check the two times."
        )
    if not pairs.concurrent and member == 0 and by == np.inf:
        raise InputError(
            f"{other} starts when {own} ends, so it has not run for {alive:g} yet. Leave out "
            "alive_at, or give happened_at."
        )
    return Known(member, after, by, alive)


def _one_time(given: object, pairs: Pairs, name: str) -> float:
    time = in_data_unit(given, pairs, name)
    if not isinstance(time, Real) or not 0 <= float(time) < np.inf:
        raise InputError(f"{name} is {time!r}. Give a finite time, 0 or more.")
    return float(time)


def read_families(family: Families) -> list[Family | None]:
    choices: Any = family.split(",") if isinstance(family, str) else family
    choices = list(choices) if isinstance(choices, list | tuple) else [choices]
    if len(choices) not in (1, 2):
        raise InputError(f"family has {len(choices)} entries. Give one, or one for each time.")
    return [family_of(choice) for choice in (choices[0], choices[-1])]


def read_priors(priors: Priors | Mapping[str, Prior] | None) -> Priors:
    if priors is not None and not isinstance(priors, Priors | Mapping):
        raise InputError(f"priors is {priors!r}. Give archibayes.Priors(strength=0.5) or the like.")
    return priors if isinstance(priors, Priors) else Priors(terms=priors or {})


def read_conditional(model: str, copula: str, orientation: Orientation) -> Conditional:
    check_choice("model", model, *CHOICES["model"])
    check_choice("copula", copula, *CHOICES["copula"])
    check_choice("orientation", orientation, "cdf", "survival")
    if copula == "free":
        return CONDITIONALS[model]()
    if model == "paper":
        raise InputError(
            f"The paper's model has no copula family, so it cannot be {copula}. Leave out model or "
            "copula."
        )
    return Named(copula, orientation)


def refuse_nonparametric(copula: str, method: str) -> None:
    if copula != "free" and method == "nonparametric":
        raise InputError(
            f"The nonparametric estimator has no copula family, so it cannot be {copula}. Leave "
            "out method or copula."
        )


def refuse_formulas(model: str, warp: Warp, dependence: object, clock: object) -> None:
    if model == "paper" and dependence is not None:
        raise InputError(
            "In the paper's model the partner's effect does not change with covariates, so it "
            "takes no dependence formula. Leave it out, or use the flexible model."
        )
    clocked = warp == "on" or clock is not None
    if clocked and (model == "paper" or warp == "off"):
        cause = "The paper's model has" if model == "paper" else "With warp off there is"
        raise InputError(
            f"{cause} no clock. Leave out warp and clock, or use the flexible model with warp on."
        )


def refuse_competing(pairs: Pairs, result: str) -> None:
    if pairs.competing is not None:
        raise InputError(
            f"{result} is of those who are free of the competing event too, and a fit under "
            "`competing=` has no hazard for that. Use predict, margins or joint_cdf."
        )


def refuse_combinations(
    pairs: Pairs,
    designs: Mapping[str, Design],
    *,
    model: str,
    warp: Warp,
    families: Sequence[Family | None],
    priors: Priors,
) -> None:
    for scheme in pairs.schemes:
        if model == "paper":
            raise InputError(
                "The paper's model fits a conditional only where the partner was seen, so it has "
                f"no joint likelihood for {scheme.keyword} to act on. Use the flexible model."
            )
        if None in families:
            raise InputError(
                f"Family auto judges each time by itself, which misleads under {scheme.keyword}. "
                "Name a family: the learnt clock mends what it misses."
            )
    if warp == "off" and any(pairs.cured):
        raise InputError(
            "Under cure it is the clock that stops, so warp cannot be off. Leave warp out."
        )
    if pairs.clusters is not None and (priors.terms or any(d.groups for d in designs.values())):
        raise InputError(
            "Group effects and priors of your own need a full posterior, and with "
            f"{pairs.sandwich_for} there is a sandwich estimate in its place. Use one or the other."
        )
