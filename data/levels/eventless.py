"""Warnings for categories and levels in which a time has no events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.cautions import Doubt
from ...core.wording import listed
from ..pairs import Pairs
from .groupings import Level, format_number


def eventless(pairs: Pairs, levels: Sequence[Level]) -> list[str]:
    """For the levels, and the covariates that hold categories, codes or just two numbers."""
    frame, found = pairs.covariates[0], list[str]()
    names = [name for name in frame if frame[name].dtype != float or frame[name].nunique() == 2]
    for j, time in enumerate(pairs.names):
        where = _in_columns(pairs, [*names, *pairs.decisions["codes"]], j)
        where += [level.name for level in levels if not pairs.seen[level.rows, j].any()]
        if where:
            text = (
                f"{time} has no events where {listed(dict.fromkeys(where), quote=False, most=20)}. "
                "The data give only a lower bound for that time there, so its effect and its "
                "dependence cannot be estimated. Merge such a category with another. Without its "
                "rows, results for all would describe only the rest."
            )
            found.append(Doubt(text, "no events"))
    return found


def _in_columns(pairs: Pairs, names: Sequence[str], j: int) -> list[str]:
    found = []
    for name in names:
        codes, values = pd.factorize(pairs.covariates[j][name], sort=True)
        for value in values[np.bincount(codes, pairs.seen[:, j]) == 0]:
            shown = value if isinstance(value, str) else format_number(value)
            found.append(f"{pairs.called(name)} = {shown}")
    return found
