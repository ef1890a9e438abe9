"""Tables in memory: pandas, polars and Arrow."""

from typing import Any, Protocol

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa

from ...core.errors import InputError
from ..table import Stored, Table
from .arrow import to_cells


class ArrowStream(Protocol):
    """A polars DataFrame, an Arrow table, or any other that exports itself to Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


type Frame = pd.DataFrame | ArrowStream


def read_frame(source: object) -> Table:
    """Rows go by a pandas index, and otherwise by position from 0, as their owner counts them."""
    if isinstance(source, pd.DataFrame):
        return _pandas(source)
    if nw.dependencies.is_polars_dataframe(source):
        return _polars(nw.from_native(source, eager_only=True))
    if nw.dependencies.is_polars_lazyframe(source):
        raise InputError("The data are a LazyFrame. Give the result of its collect().")
    refusal = InputError(
        f"The data are a {type(source).__name__}. Give a pandas or polars DataFrame, "
        "an Arrow table, or a file's path."
    )
    if not hasattr(source, "__arrow_c_stream__"):
        raise refusal
    try:
        table = source if isinstance(source, pa.Table) else pa.table(source)
    except (pa.ArrowException, TypeError, ValueError):
        raise refusal from None
    index = pd.RangeIndex(table.num_rows, name="index")
    return Table(table.column_names, index, lambda i: Stored(to_cells(table[i])), typed=True)


def _pandas(frame: pd.DataFrame) -> Table:
    def load(position: int) -> Stored:
        cells = frame.iloc[:, position]
        if isinstance(cells.dtype, pd.ArrowDtype):
            cells = to_cells(cells.array.__arrow_array__(), categories=False)
        return Stored(cells)

    index = frame.index.to_flat_index().rename("index")
    return Table(list(frame.columns), index, load, typed=True)


def _polars(frame: nw.DataFrame[Any]) -> Table:
    names = frame.columns

    def load(position: int) -> Stored:
        column = frame.get_column(names[position])
        if column.dtype in (nw.Object, nw.Int128, nw.UInt128):  # which Arrow lacks
            return Stored(pd.Series(column.to_list(), dtype=object))
        # An Enum's order is its owner's, and a Categorical's an accident of what came first.
        array = pa.chunked_array([column.to_arrow()])
        return Stored(to_cells(array, categories=column.dtype == nw.Enum))

    return Table(names, pd.RangeIndex(len(frame), name="index"), load, typed=True)
