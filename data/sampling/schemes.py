"""The ways of sampling, and reading those that the options ask for."""

from itertools import combinations

from ...core.errors import InputError
from ...core.spelling import spelled
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..scheme import Scheme
from .competing import Competing
from .composite import Composite
from .cure import Cure
from .entry import Entry
from .selected import Selected
from .sequential import Sequential
from .terminal import Terminal
from .weighted import Weighted

SCHEMES: tuple[type[Scheme], ...] = (
    Entry,
    Terminal,
    Composite,
    Sequential,
    Selected,
    Cure,
    Competing,
    Weighted,
)


def read_schemes(recorded: Recorded, options: DataOptions) -> list[Scheme]:
    """Each has a row for each recorded pair."""
    found = [scheme for kind in SCHEMES if (scheme := kind.read(recorded, options))]
    for one, other in combinations(found, 2):
        for keyword in {one.keyword, *one.implies} & set(other.conflicts):
            raise InputError(
                f"{spelled(keyword)} and {spelled(other.keyword)} do not go together: "
                + other.conflicts[keyword]
            )
    return found
