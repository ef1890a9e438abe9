"""Merging identical rows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .arrays import Floats, Integers


def row_codes(columns: Iterable[Floats | pd.Series], size: int) -> Integers:
    """Each row's place among the distinct rows, in sorted order."""
    group, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        if count * len(values) >= 2**63:
            group, count = pd.factorize(group, sort=True)[0], size
        group, count = group * len(values) + codes, count * len(values)
        if len(values) == size:  # no later column can part or reorder them
            break
    return np.asarray(pd.factorize(group, sort=True)[0])


def distinct(columns: Iterable[Floats | pd.Series], weights: Floats) -> tuple[Integers, Floats]:
    """One index for each distinct row, in sorted order, and the weight that it carries."""
    group = row_codes(columns, len(weights))
    example = np.empty(group.max() + 1, dtype=np.intp)
    example[group] = np.arange(len(group))
    total = np.bincount(group, weights)
    return example[total > 0], total[total > 0]
