"""The other member's value of a covariate, as a column that a formula can use."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..pairs import Pairs


def partner_columns(pairs: Pairs, groups: Collection[str]) -> dict[str, str]:
    """A new name for each covariate whose other member's value is news, with that covariate.

    It is none if the member's own columns add up to it: where the members share the covariate,
    where just one of each pair is treated, or where the pair's mean is a column.
    """
    frames = [frame.drop(columns=list(groups)) for frame in pairs.covariates]
    found: dict[str, str] = {}
    for name in frames[0].columns:
        if frames[0][name].equals(frames[1][name]):
            continue
        if not all(_explains(frames[k], frames[1 - k][[name]]) for k in (0, 1)):
            new = f"other_{name}"
            while new in pairs.covariates[0].columns or new in found:
                new += "_"
            found[new] = name
    return found


def with_partners(pairs: Pairs, partners: Mapping[str, str]) -> Pairs:
    if not partners:
        return pairs
    first, second = (frame.copy() for frame in pairs.covariates)
    for new, name in partners.items():
        first[new], second[new] = second[name].array, first[name].array
    return replace(pairs, covariates=(first, second))


def _explains(known: pd.DataFrame, wanted: pd.DataFrame) -> bool:
    x, y = (pd.get_dummies(frame).to_numpy(dtype=float) for frame in (known, wanted))
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    x = x[:, x.any(axis=0)]
    x /= np.linalg.norm(x, axis=0)
    return bool(np.linalg.norm(y - x @ np.linalg.lstsq(x, y)[0]) <= 1e-6 * np.linalg.norm(y))
