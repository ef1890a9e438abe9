"""The order in which categories are shown. The models keep theirs, and so their reference."""

import re

from ..pairs import Pairs

_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)")


def shown_order(pairs: Pairs, name: str) -> list[str]:
    """A covariate's categories in their owner's order, or else with 2 before 10."""
    categories = list(pairs.covariates[0][name].cat.categories)
    # Older saved fits do not say whose order it is, but one that is not sorted is the owner's.
    if name in pairs.own_order or categories != sorted(categories):
        return categories
    return sorted(categories, key=_natural)


def _natural(text: str) -> list[str | float]:
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(text))]
