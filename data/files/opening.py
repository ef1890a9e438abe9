"""Opening a file or a DataFrame as a table. The content tells the format, not the file's name."""

import io
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd
import pyarrow as pa

from ...core.errors import InputError
from ...core.wording import folded, quoted, tidy
from ..options import DataOptions, checked
from ..table import Table
from .decoding import decode
from .delimited import read_delimited
from .workbook import read_workbook

__all__ = ["MAX_BYTES", "MAX_ROWS", "Source", "Table", "read_table"]

type Source = pd.DataFrame | str | PathLike[str]

MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(source: Source, **options: Unpack[DataOptions]) -> Table:
    """A DataFrame, or a CSV, TSV, Excel or Parquet file, with its header found and cleaned.

    Takes every data option, and uses those that describe the file.
    """
    options = checked(options)
    if isinstance(source, pd.DataFrame):
        table = Table(source.set_axis(source.index.to_flat_index().rename("index")), typed=True)
    elif isinstance(source, str | PathLike):
        table = _read_file(_contents(Path(source)), options)
    else:
        raise InputError(
            f"The data are a {type(source).__name__}. Give a pandas DataFrame or a file's path."
        )
    _check_length(len(table.cells))
    names = [tidy(name) for name in table.cells.columns]
    # Columns with no name, such as R's row numbers, cannot be asked for.
    cells = table.cells.set_axis(names, axis=1).loc[:, [bool(name) for name in names]]
    if cells.empty:
        raise InputError("The table has no rows of data under its header. Export the data again.")
    if not table.typed:
        _refuse_totals(cells)
    return replace(table, cells=cells, decimal=options.get("decimal"))


def _contents(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"The file is larger than the limit of {MAX_BYTES / 1e9:g} GB. "
                "Export only the columns that are needed."
            )
        return path.read_bytes()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read '{tidy(path)}': {reason}. Give the path of a CSV, Excel or Parquet file."
        ) from None


def _read_file(raw: bytes, options: DataOptions) -> Table:
    if raw.startswith(b"PAR1") and b"\x00" in raw[:4096]:
        return _read_parquet(raw)
    if raw.startswith(_WORKBOOKS):
        return read_workbook(raw, options.get("sheet"), options.get("header_row"))
    text, notes = decode(raw, options.get("encoding"))
    _check_length(text.count("\n") - 1)
    table = read_delimited(text, options.get("separator"), options.get("header_row"))
    return replace(table, notes=notes + table.notes)


def _read_parquet(raw: bytes) -> Table:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(io.BytesIO(raw))
        _check_length(file.metadata.num_rows)
        cells = file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise InputError("The Parquet file is damaged or cut short. Export it again.") from None
    return Table(cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), typed=True)


def _check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Count identical rows into a column for --weights, or take a sample."
        )


def _refuse_totals(cells: pd.DataFrame) -> None:
    """A row of sums under a table would pass for one very long pair."""
    for position, cell in enumerate(cells.iloc[-1]):
        word = folded(tidy(cell)).rstrip(":")
        total = word in ("total", "totals", "grand total", "sum", "average", "mean")
        if total and (cells.iloc[:, position] == cell).sum() == 1:
            raise InputError(
                f"Column {quoted(cells.columns[position])} has {quoted(cell)} in the last row, "
                f"row {cells.index[-1]}, which looks like a summary and not data. Delete that row."
            )
