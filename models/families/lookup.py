"""From what a user passes as a family to one that meets the contract."""

import numpy as np

from ...core.arguments import check_choice
from ...core.errors import InputError
from ..ops import NUMPY
from . import FAMILIES
from .contract import Family


def family_of(choice: str | Family) -> Family | None:
    """The family of this name, a user's own once it has passed its checks, or None for "auto"."""
    if isinstance(choice, str):
        name = choice.strip().casefold().replace("-", "")
        check_choice("family", name, *FAMILIES, "auto")
        return FAMILIES.get(name)
    if isinstance(choice, type) or not isinstance(choice, Family):
        raise InputError(
            f"family is {choice!r}. Give one of {', '.join(FAMILIES)} or auto, or an instance with "
            "name, has_tail, cumulative_hazard, log_hazard and inverse_hazard."
        )
    if choice.name in (*FAMILIES, "auto") and choice != FAMILIES.get(choice.name):
        raise InputError(f"The name {choice.name!r} is a built-in family's. Give yours another.")
    try:
        _check_consistent(choice)
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError) as error:
        raise unusable(choice, error) from error
    return choice


def unusable(family: Family, cause: object) -> InputError:
    return InputError(
        f"The family {family.name!r} cannot be used: {cause}. Write it with the functions of ops, "
        "arithmetic, and the comparisons <, <=, > and >=, with ops.where in place of if."
    )


def _check_consistent(family: Family) -> None:
    """The three methods must describe one law, or the fit and its draws would differ unseen."""
    hazard, tail, step = np.array([0.01, 0.3, 1.0, 5.0]), np.array(0.2), 1e-5
    z = family.inverse_hazard(hazard, tail)
    low, middle, high = (family.cumulative_hazard(NUMPY, z + k * step, tail) for k in (-1, 0, 1))
    slope = np.exp(family.log_hazard(NUMPY, z, tail))
    for fault, found, wanted in (
        ("inverse_hazard does not invert", middle, hazard),
        ("log_hazard is not the log of the slope of", slope, (high - low) / (2 * step)),
    ):
        if not np.allclose(found, wanted, rtol=1e-4, atol=0):
            raise InputError(f"In family {family.name!r}, {fault} cumulative_hazard. Correct it.")
    with np.errstate(all="ignore"):
        beyond = family.cumulative_hazard(NUMPY, z + 1, tail)
    if not np.isfinite(beyond).all():
        raise InputError(
            f"In family {family.name!r}, cumulative_hazard is {beyond[-1]} at z = {z[-1] + 1:.3g}. "
            "A law with a largest time cannot be fitted. Give one whose hazard stays finite."
        )


def is_built_in(family: Family) -> bool:
    return type(family) is type(FAMILIES.get(family.name))
