"""Warnings for categories and levels in which a time has no events."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...core.cautions import Doubt
from ...core.wording import listed
from ..formulas.formula import Formula
from ..pairs import Pairs
from .groupings import Level, format_number


def eventless_categories(pairs: Pairs) -> list[str]:
    """For the covariates that hold categories, or just two numbers."""
    return _warnings(pairs, [_in_columns(pairs, _categorical(pairs), j) for j in range(2)])


def eventless_levels(
    pairs: Pairs, levels: Sequence[Level], formulas: Iterable[Formula]
) -> list[str]:
    """For the levels, and for numbers that C() makes categories, unless already warned of."""
    factors = [factor for formula in formulas for term in formula.terms for factor in term]
    coded = [x.arguments[0] for x in factors if x.kind == "C"]
    names = list(dict.fromkeys(x.word for x in coded if x.kind == "column"))
    found = []
    for j in range(2):
        told = _in_columns(pairs, _categorical(pairs), j)
        empty = [level.name for level in levels if not pairs.seen[level.rows, j].any()]
        found.append(
            [x for x in dict.fromkeys(_in_columns(pairs, names, j) + empty) if x not in told]
        )
    return _warnings(pairs, found)


def _categorical(pairs: Pairs) -> list[str]:
    frame = pairs.covariates[0]
    return [name for name in frame if frame[name].dtype != float or frame[name].nunique() == 2]


def _in_columns(pairs: Pairs, names: Sequence[str], j: int) -> list[str]:
    found = []
    for name in names:
        codes, values = pd.factorize(pairs.covariates[j][name], sort=True)
        for value in values[np.bincount(codes, pairs.seen[:, j]) == 0]:
            shown = value if isinstance(value, str) else format_number(value)
            found.append(f"{pairs.called(name)} = {shown}")
    return found


def _warnings(pairs: Pairs, found: Sequence[Sequence[str]]) -> list[str]:
    return [
        Doubt(
            f"{time} has no events where {listed(where, quote=False, most=20)}. The data give only "
            "a lower bound for that time there, so its effect and its dependence cannot be "
            "estimated. Merge such a category with another. Without its rows, results for all "
            "would describe only the rest.",
            "no events",
        )
        for time, where in zip(pairs.names, found, strict=True)
        if where
    ]
