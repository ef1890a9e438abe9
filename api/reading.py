"""Reading data with the columns that formulas and levels name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from ..core.errors import InputError
from ..core.wording import counted, listed
from ..data.files.opening import Source, read_table
from ..data.formulas.formula import parse_formula
from ..data.levels.curve import At, Curve, checked_curve, parse_at, refuse_both
from ..data.levels.eventless import eventless_levels
from ..data.levels.groupings import By, Grouping, levels_of, parse_by
from ..data.levels.terms import with_levels
from ..data.options import DataOptions
from ..data.overview import Overview, overview
from ..data.pairs import Pairs
from ..data.read import read_pairs
from ..models.design.matrix import Design
from ..models.specification import learn_designs

type Covariates = str | Sequence[str] | None


class Edited(NamedTuple):
    """Data whose pairs are changed once they are read, as a backtest cuts them back."""

    data: Source
    edit: Callable[[Pairs], Pairs]


class Reading(NamedTuple):
    pairs: Pairs
    designs: dict[str, Design]
    groupings: tuple[Grouping, ...]
    curve: Curve | None
    overview: Overview


def check(
    data: Source, *, covariates: Covariates = None, by: By = None, **options: Unpack[DataOptions]
) -> Overview:
    """Say what would be read from the data, without fitting anything.

    Args:
        data: A pandas, polars or Arrow table, or the path of a data file such as CSV or Excel.
        covariates: A formula such as "age + group", or a list of columns.
        by: The levels to count pairs in: "group", "age:20,40", {"age": [20]}, or a list to cross.
        **options: Where the times are and how they are written, as for `fit`: for example
            times=("time1", "time2") and events=("event1", "event2").

    Raises:
        InputError: If the data cannot be used. It names the column, the rows and the remedy.
    """
    return read(data, covariates, by, None, {"scale": None}, options).overview


def read(
    data: Source | Edited,
    covariates: Covariates,
    by: By,
    at: At,
    own: Mapping[str, Covariates],
    options: DataOptions,
) -> Reading:
    """`own` has each parameter's own formula, or None where it takes the covariates."""
    table = read_table(data.data if isinstance(data, Edited) else data, **options)
    groupings, shared = parse_by(by, table.columns), parse_formula(covariates, table.columns)
    curve = parse_at(at, table.columns)
    refuse_both(bool(groupings), curve)
    given = {
        name: parse_formula(text, table.columns) for name, text in own.items() if text is not None
    }
    pooled = any(curve and curve.covariate in formula.groups for formula in given.values())
    shared = shared.with_column(curve.covariate) if curve and not pooled else shared
    columns = [name for formula in (shared, *given.values()) for name in formula.columns]
    columns += [grouping.column for grouping in groupings]
    formulas = [shared, *given.values()]
    groups = [name for formula in formulas for name in formula.groups]
    if numbers := set(groups) & {name for formula in formulas for name in formula.fixed.columns}:
        raise InputError(
            f"Column {numbers.pop()!r} is both a covariate and a group. Keep one of the two terms."
        )
    pairs = read_pairs(table, list(dict.fromkeys(columns)), groups, **options)
    if isinstance(data, Edited):
        pairs = data.edit(pairs)
    for grouping in groupings:
        if grouping.auto and pairs.covariates[0][grouping.column].dtype != float:
            raise InputError(
                f"Column {grouping.column!r} holds text, so it cannot be cut. Leave out ':auto'."
            )
    curve = curve and checked_curve(curve, pairs)
    # A cut that is still to be found has no levels until the fit.
    levels = levels_of(pairs, [grouping for grouping in groupings if not grouping.auto])
    # A column with a group effect somewhere is pooled, and gets no term for its levels.
    shared = with_levels(shared, [g for g in groupings if g.column not in groups], pairs)
    designs = learn_designs({name: given.get(name, shared) for name in own}, pairs)
    eventless = eventless_levels(pairs, levels, [shared, *given.values()])
    pairs = replace(pairs, warnings=(*pairs.warnings, *eventless, *_outliers(designs, pairs)))
    return Reading(pairs, designs, groupings, curve, overview(pairs, levels))


def _outliers(designs: Mapping[str, Design], pairs: Pairs) -> list[str]:
    """A few far values, such as 9999 for "unknown", flatten a covariate's effect on the rest."""
    found = {}
    first, second = pairs.covariates
    for design in dict.fromkeys(designs.values()):  # parameters share one unless told otherwise
        for frame in [first] if first.equals(second) else [first, second]:
            numeric = [name for name in design.formula.fixed.columns if frame[name].dtype == float]
            squares = design.matrix(frame) ** 2 if numeric else np.empty(0)
            for name in numeric:
                own = squares[:, design.columns_using(name)[0]]
                far = own > 25
                if (
                    pairs.weights[far] @ own[far] > 0.8 * pairs.weights @ own > 0
                    and frame[name].nunique() > 2
                ):
                    found[name] = (
                        f"Nearly all the spread of {name!r} comes from "
                        f"{counted(float(pairs.weights[far].sum()), 'pair')} with "
                        f"{listed(frame[name][far].unique(), quote=False)}, which hides its effect "
                        "on the rest. Blank a code for a missing value, or use a log."
                    )
    return list(found.values())
