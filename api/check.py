"""Reading data as a fit would, and stopping there."""

from collections.abc import Sequence
from typing import Unpack

from ..data.errors import InputError
from ..data.formula import parse_formula
from ..data.levels import By, levels_of, parse_by
from ..data.options import DataOptions
from ..data.overview import Overview, overview
from ..data.read import read_pairs
from ..data.tables import Source, read_table


def check(
    data: Source,
    *,
    covariates: str | Sequence[str] | None = None,
    by: By = None,
    **options: Unpack[DataOptions],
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
    table = read_table(data, **options)
    groupings = parse_by(by, table.columns)
    columns = [*parse_formula(covariates, table.columns).columns, *(g.column for g in groupings)]
    pairs = read_pairs(table, list(dict.fromkeys(columns)), **options)
    for grouping in groupings:
        if grouping.auto and pairs.covariates[0][grouping.column].dtype != float:
            raise InputError(
                f"Column {grouping.column!r} holds text, so it cannot be cut. Leave out ':auto'."
            )
    # A cut that is still to be found has no levels until the fit.
    return overview(pairs, levels_of(pairs, [g for g in groupings if not g.auto]))
