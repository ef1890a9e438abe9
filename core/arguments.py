"""Checks of the plain arguments that many functions take."""

import secrets
from numbers import Integral, Real
from typing import Literal

from .errors import InputError
from .limits import usable_cores

type Orientation = Literal["cdf", "survival"]  # which functions the copula joins


def check_choice(name: str, value: object, *choices: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(choices)}.")


def check_count(name: str, value: object, least: int, most: float = float("inf")) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    if int(value) > most:
        raise InputError(f"{name} is {value:,}, and the limit is {most:,}. Give a smaller number.")


def check_ci(ci: object) -> None:
    if not isinstance(ci, Real) or not 0 < float(ci) < 1:
        raise InputError(f"ci is {ci!r}. Give a probability between 0 and 1, such as 0.95.")


def seed_or_new(seed: int | None) -> int:
    """The seed, or a fresh one that can be recorded so that the run can be repeated."""
    if seed is None:
        return secrets.randbelow(2**31)
    check_count("seed", seed, 0, 2**63 - 1)
    return int(seed)


def cores_or_all(cores: int | None) -> int:
    if cores is None:
        return usable_cores()
    check_count("cores", cores, 1, 1024)
    return int(cores)
