"""Reading data with the columns that formulas and levels name."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack

from ..data.curve import At, checked_curve, parse_at, refuse_both
from ..data.errors import InputError
from ..data.formula import Formula, parse_formula
from ..data.levels import By, Grouping, levels_of, parse_by
from ..data.options import DataOptions
from ..data.overview import Overview, overview
from ..data.pairs import Pairs
from ..data.read import read_pairs
from ..data.tables import Source, read_table
from ..models.specification import learn_designs

type Covariates = str | Sequence[str] | None


class Reading(NamedTuple):
    pairs: Pairs
    formulas: dict[str, Formula]
    groupings: tuple[Grouping, ...]
    overview: Overview


def check(
    data: Source, *, covariates: Covariates = None, by: By = None, **options: Unpack[DataOptions]
) -> Overview:
    """Say what would be read from the data, without fitting anything.

    Args:
        data: A DataFrame, or the path of a CSV, TSV, Excel or Parquet file.
        covariates: A formula such as "age + group", or a list of columns.
        by: The levels to count pairs in: "group", "age:20,40", {"age": [20]}, or a list to cross.
        **options: Where the times are and how they are written, as for `fit`: for example
            times=("time1", "time2") and events=("event1", "event2").

    Raises:
        InputError: If the data cannot be used. It names the column, the rows and the remedy.
    """
    reading = read(data, covariates, by, None, {"scale": None}, options)
    learn_designs(reading.formulas, reading.pairs)  # it refuses what a fit would
    return reading.overview


def read(
    data: Source,
    covariates: Covariates,
    by: By,
    at: At,
    own: Mapping[str, Covariates],
    options: DataOptions,
) -> Reading:
    """`own` has each parameter's own formula, or None where it takes the covariates."""
    table = read_table(data, **options)
    groupings, shared = parse_by(by, table.columns), parse_formula(covariates, table.columns)
    curve = parse_at(at, table.columns)
    refuse_both(bool(groupings), curve)
    for column in [curve.covariate] if curve else [grouping.column for grouping in groupings]:
        shared = shared.with_column(column)
    formulas = {
        name: shared if text is None else parse_formula(text, table.columns)
        for name, text in own.items()
    }
    columns = [name for formula in (shared, *formulas.values()) for name in formula.columns]
    pairs = read_pairs(table, list(dict.fromkeys(columns)), **options)
    if curve is not None:
        checked_curve(curve, pairs)
    for grouping in groupings:
        if grouping.auto and pairs.covariates[0][grouping.column].dtype != float:
            raise InputError(
                f"Column {grouping.column!r} holds text, so it cannot be cut. Leave out ':auto'."
            )
    # A cut that is still to be found has no levels until the fit.
    levels = levels_of(pairs, [grouping for grouping in groupings if not grouping.auto])
    return Reading(pairs, formulas, groupings, overview(pairs, levels))
