"""Arrow's columns, and the files that hold them: Parquet and Feather."""

from collections.abc import Callable, Sequence

import pandas as pd
import pyarrow as pa

from ..options import DataOptions
from ..table import Stored, Table, UnreadableColumnError
from .contract import Format, damaged

_FAILURES = (pa.ArrowException, OSError, ValueError, OverflowError)


def to_cells(array: pa.ChunkedArray, categories: bool = True) -> pd.Series:
    """In the types that pandas has without Arrow. A dictionary gives categories, or its values."""
    try:
        chunks = [_plain(chunk, categories) for chunk in array.chunks]
        # As floats, long ids beside a missing one would run together.
        return (pa.chunked_array(chunks) if chunks else array).to_pandas(integer_object_nulls=True)
    except _FAILURES:
        raise UnreadableColumnError(
            f"holds values of type {array.type} that cannot be read. "
            "Convert it to numbers, text or dates."
        ) from None


def _table(names: Sequence[str], rows: int, column: Callable[[int], pa.ChunkedArray]) -> Table:
    """A file's table, whose rows count from 1."""
    index = pd.RangeIndex(1, rows + 1)
    return Table(names, index, lambda position: Stored(to_cells(column(position))), typed=True)


def _plain(array: pa.Array, categories: bool) -> pa.Array:
    kind = array.type
    if pa.types.is_run_end_encoded(kind):
        from pyarrow.compute import run_end_decode

        return _plain(run_end_decode(array), categories)
    if pa.types.is_dictionary(kind):
        values = _plain(array.dictionary, categories)
        if not categories or values.null_count:
            return values.take(array.indices)
        return pa.DictionaryArray.from_arrays(array.indices.cast(pa.int32()), values)
    if pa.types.is_string_view(kind):
        return array.cast(pa.large_string())
    return array.cast(pa.float64()) if pa.types.is_float16(kind) else array


def _read_parquet(raw: bytes, options: DataOptions) -> Table:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(raw))
        names = file.schema_arrow.names
    except _FAILURES:
        raise damaged("Parquet") from None

    def column(position: int) -> pa.ChunkedArray:
        try:
            return file.read([names[position]]).column(names[position])
        except _FAILURES:
            raise damaged("Parquet") from None

    return _table(names, file.metadata.num_rows, column)


def _read_feather(raw: bytes, options: DataOptions) -> Table:
    from pyarrow.dataset import IpcFileFormat

    try:
        file = IpcFileFormat().make_fragment(pa.py_buffer(raw))
        names, rows = file.physical_schema.names, file.count_rows()
    except _FAILURES:
        raise damaged("Feather") from None

    def column(position: int) -> pa.ChunkedArray:
        only = pa.ipc.IpcReadOptions(included_fields=[position])
        try:
            return pa.ipc.open_file(pa.BufferReader(raw), options=only).read_all().column(0)
        except _FAILURES:
            raise damaged("Feather") from None

    return _table(names, rows, column)


PARQUET = Format(lambda raw: raw.startswith(b"PAR1") and b"\x00" in raw[:4096], _read_parquet)
FEATHER = Format(lambda raw: raw.startswith(b"ARROW1\x00\x00"), _read_feather)
