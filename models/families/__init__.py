"""Distributions for a time. Built-in ones go by name, and a user's own by object."""

from .burr import Burr
from .contract import Family
from .loglogistic import Loglogistic
from .lognormal import Lognormal
from .tailed import with_tail
from .weibull import Weibull

__all__ = ["FAMILIES", "Family", "with_tail"]

FAMILIES: dict[str, Family] = {
    family.name: family for family in (Weibull(), Lognormal(), Loglogistic(), Burr())
}
