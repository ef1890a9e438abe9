"""What an effect compares, and up to when."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import folded, listed, quoted
from ...data.formulas.formula import match_column
from ...data.levels.curve import Curve, checked_curve, parse_at
from ...data.pairs import Pairs
from ..arguments import check_times


def read_compared(pairs: Pairs, column: str, values: ArrayLike | None) -> Curve | list[int]:
    """A covariate with its values, or the two members; the reference comes first."""
    columns = list(pairs.covariates[0].columns)
    asked = parse_at(column if values is None else {column: values}, columns)
    if asked is None:
        raise InputError("Name the covariate whose effect is wanted, or 'members'.")
    name, given = asked.covariate, asked.values
    if name not in columns:
        if name == "members":
            return _members(pairs, given)
        raise InputError(_unknown(pairs, name, columns))
    known = [frame[name] for frame in pairs.covariates]
    if not given and known[0].dtype == float and len(given := np.unique(known).tolist()) > 2:
        low, high = np.quantile(known, [0.25, 0.75])
        raise InputError(
            f"Column {quoted(name)} is a number, so give the two values to compare, such as "
            f"its quartiles: '{name}:{low:.3g},{high:.3g}'."
        )
    found = checked_curve(Curve(name, given), pairs)
    if found.numeric:  # in the order given
        found = found._replace(values=list(dict.fromkeys(map(float, given))))
    if len(found.values) < 2:
        raise InputError(f"Give two different values of {quoted(name)}, the reference first.")
    return found


def read_horizon(pairs: Pairs, horizon: ArrayLike | None) -> Floats | None:
    """For each time, at the end of its step."""
    if horizon is None:
        return None
    ends = check_times(horizon, "horizon", pairs) + pairs.step_end
    if ends.shape not in ((), (1,), (2,)) or not ((ends > 0) & (ends < np.inf)).all():
        raise InputError("horizon must be a positive, finite time, or one for each of the two.")
    return np.resize(ends, 2)


def _members(pairs: Pairs, given: list[object]) -> list[int]:
    if pairs.exchangeable:
        raise InputError(
            "A cluster's members have no order, so there is no first and second to compare. Make "
            "what tells them apart a covariate, and ask for its effect."
        )
    if pairs.window().terminal is not None:
        raise InputError(
            "One event ends follow-up for the other, so the two times are not of like members. "
            "Use states(), or ask for a covariate's effect."
        )
    places = {"1": 0, "2": 1} | {name: at for at, name in enumerate(pairs.names)}
    order = [places.get(match_column(str(value), list(places)) or "", -1) for value in given]
    if order not in ([], [0, 1], [1, 0]):
        raise InputError(
            f"Give both members, the reference first: 1 and 2, or {listed(pairs.names)}."
        )
    return order or [0, 1]


def _unknown(pairs: Pairs, name: str, columns: list[str]) -> str:
    first, second = pairs.names
    members = f"ask for the effect of 'members', which is {second} against {first}"
    if all(f"({folded(name)} = " in folded(f"({own}") for own in pairs.names):
        return f"Column {quoted(name)} tells the members apart, so {members}."
    known = f"choose among {listed(columns)}, " if columns else ""
    return (
        f"Column {quoted(name)} is not among the covariates. Refit with it among them, {known}or "
        f"{members}."
    )
