"""The data of a saved fit, as arrays and the header's entries."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data.pairs import Pairs
from ..data.sampling.schemes import SCHEMES

_ARRAYS = ("lower", "upper", "weights", "clusters", "origins", "open", "ages")
# Every other field is plain data. One that a file lacks takes its default.
_PLAIN = [f.name for f in fields(Pairs) if f.name not in (*_ARRAYS, "covariates", "schemes")]


def stored_pairs(pairs: Pairs) -> tuple[xr.Dataset, dict[str, Any]]:
    arrays = {name: getattr(pairs, name) for name in _ARRAYS}
    arrays |= {scheme.keyword: scheme.times for scheme in pairs.schemes}
    columns = []
    for index, (name, column) in enumerate(pairs.covariates[0].items()):
        text = isinstance(column.dtype, pd.CategoricalDtype)
        members = [frame[name].cat.codes if text else frame[name] for frame in pairs.covariates]
        arrays[f"covariate{index}"] = np.column_stack(members)
        columns.append([name, list(column.cat.categories) if text else None])
    data = {name: (("row", "member")[: v.ndim], v) for name, v in arrays.items() if v is not None}
    return xr.Dataset(data), {
        "pairs": {name: getattr(pairs, name) for name in _PLAIN},
        "schemes": {scheme.keyword: scheme.members for scheme in pairs.schemes},
        "covariates": columns,
    }


def restored_pairs(data: Any, header: dict[str, Any]) -> Pairs:
    def stored(name: str) -> Any:
        return data[name].to_numpy() if name in data else None

    frames = [pd.DataFrame(index=pd.RangeIndex(data.sizes["row"])) for _ in range(2)]
    for index, (name, categories) in enumerate(header["covariates"]):
        for frame, values in zip(frames, stored(f"covariate{index}").T, strict=True):
            frame[name] = pd.Categorical.from_codes(values, categories) if categories else values
    kinds = {kind.keyword: kind for kind in SCHEMES}
    saved = header.get("schemes", {})
    schemes = tuple(kinds[name](stored(name), tuple(members)) for name, members in saved.items())
    others = {name: stored(name) for name in _ARRAYS} | tuples(header["pairs"])
    return Pairs(covariates=(frames[0], frames[1]), schemes=schemes, **others)


def tuples(entries: dict[str, Any]) -> dict[str, Any]:
    """JSON gives lists where the frozen classes hold tuples."""
    return {name: tuple(v) if isinstance(v, list) else v for name, v in entries.items()}
