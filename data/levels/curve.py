"""Exact values of one covariate, which stand in for levels when tau is wanted as a curve."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.limits import check_levels
from ..durations import is_duration
from ..formulas.formula import match_column
from ..pairs import Pairs
from .groupings import format_number, shown_order

type At = str | Mapping[str, ArrayLike | None] | None

_DEFAULT_POINTS = 13


class Curve(NamedTuple):
    covariate: str
    values: list[Any]  # empty until they are chosen from the data
    label: str = ""  # what the user calls the covariate

    @property
    def numeric(self) -> bool:
        return not isinstance(self.values[0], str)

    @property
    def names(self) -> list[str]:
        name = self.label or self.covariate
        return [f"{name} = {format_number(v) if self.numeric else v}" for v in self.values]


def parse_at(at: At, columns: Sequence[str]) -> Curve | None:
    """Read {"age": [10, 20]}, "age:10,20", or "age" alone for values across its range."""
    if at is None:
        return None
    if isinstance(at, str):
        mark = next((mark for mark in ":=" if mark in at and not match_column(at, columns)), None)
        name, _, values = at.rpartition(mark) if mark else (at, "", "")
        at = {name: [value.strip() for value in values.split(",")] if mark else None}
    if not isinstance(at, Mapping) or len(at) != 1:
        raise InputError("at takes one covariate and its values, as in {'age': [10, 20, 30]}.")
    ((name, given),) = at.items()
    if given is not None and not np.size(given):
        raise InputError(f"at has no values for {name!r}. Give some, as in {{'age': [10, 20]}}.")
    if given is not None and any(map(is_duration, np.ravel(given))):
        raise InputError(
            f"at has durations for {name!r}. Give numbers; durations are read in days."
        )
    column = match_column(str(name), columns) or str(name).strip()
    return Curve(column, [] if given is None else np.ravel(given).tolist())


def checked_curve(curve: Curve, pairs: Pairs) -> Curve:
    """The curve with its values chosen, or checked against the covariate's type."""
    name, values = curve.covariate, curve.values
    if name not in pairs.covariates[0]:
        raise InputError(f"Column {name!r} is not among the covariates. Refit with it among them.")
    check_levels(len(values), repr(name))
    column = pairs.covariates[0][name]
    if column.dtype != float:
        known = shown_order(pairs, name)
        names = pairs.value_labels.get(name, {})
        values = [v if str(v) in known else names.get(str(v), v) for v in values]
        if unknown := [value for value in values if str(value) not in known]:
            raise InputError(f"Column {name!r} has no value {unknown[0]!r}. Choose among {known}.")
        return Curve(name, list(dict.fromkeys(map(str, values))) or known, pairs.called(name))
    if not values:
        low, high = np.quantile(column, [0.05, 0.95], weights=pairs.weights, method="inverted_cdf")
        low, high = (low, high) if low < high else (column.min(), column.max())
        digits = 1 - int(np.floor(np.log10((high - low) / _DEFAULT_POINTS or 1)))
        values = np.clip(np.linspace(low, high, _DEFAULT_POINTS).round(digits), low, high).tolist()
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").astype(float)
    if not np.isfinite(numbers).all():
        raise InputError(f"Cannot set {name!r} to {values!r}. Give finite numbers.")
    return Curve(name, sorted(set(numbers)), pairs.called(name))


def refuse_both(grouped: bool, curve: Curve | None) -> None:
    if grouped and curve is not None:
        raise InputError("Both levels (by) and exact values (at) were asked for. Give only one.")
