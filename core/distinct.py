"""Merging identical rows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .arrays import Floats, Integers


def row_codes(columns: Iterable[Floats | pd.Series], size: int) -> Integers:
    """Each row's place among the distinct rows, in sorted order."""
    group = np.zeros(size, dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        group, found = pd.factorize(group * len(values) + codes, sort=True)
        if len(found) == size:  # no later column can part or reorder them
            break
    return group


def distinct(columns: Iterable[Floats | pd.Series], weights: Floats) -> tuple[Integers, Floats]:
    """One index for each distinct row, in sorted order, and the weight that it carries."""
    group = row_codes(columns, len(weights))
    example = np.empty(group.max() + 1, dtype=np.intp)
    example[group] = np.arange(len(group))
    total = np.bincount(group, weights)
    return example[total > 0], total[total > 0]
