"""Arrow's columns, and the files that hold them: Parquet and Feather."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from ...core.wording import quoted
from ..options import DataOptions
from ..table import Stored, Table, UnreadableColumnError
from .contract import Format, damaged, refusing
from .sizes import check_text

_FAILURES = (pa.ArrowException, OSError, ValueError, OverflowError)


def owned_by_arrow(raw: bytes) -> pa.Buffer:
    """A copy for Arrow's readers. If their threads free Python's bytes as it exits, it aborts."""
    buffer = pa.allocate_buffer(len(raw))
    pa.FixedSizeBufferWriter(buffer).write(raw)
    return buffer


def to_cells(array: pa.ChunkedArray, categories: bool = True) -> pd.Series:
    """In the types that pandas has without Arrow. A dictionary gives categories, or its values."""
    with refusing(_FAILURES, _unreadable(array.type)):
        chunks = [_plain(chunk, categories) for chunk in array.chunks]
        # As floats, long ids beside a missing one would run together.
        return (pa.chunked_array(chunks) if chunks else array).to_pandas(integer_object_nulls=True)


def _unreadable(kind: pa.DataType) -> UnreadableColumnError:
    return UnreadableColumnError(
        f"holds values of type {kind} that cannot be read. Convert it to numbers, text or dates."
    )


def _expanded_size(array: pa.Array) -> int:
    """In bytes, once each cell has its own copy of its text."""
    if pa.types.is_dictionary(array.type):
        sizes = _sizes(array.dictionary).take(array.indices)
    elif pa.types.is_run_end_encoded(array.type):
        runs = pa.RunEndEncodedArray.from_arrays(array.run_ends, _sizes(array.values))
        sizes = compute.run_end_decode(runs.slice(array.offset, len(array)))
    else:
        sizes = _sizes(array)
    return compute.sum(sizes).as_py() or 0


def _sizes(array: pa.Array) -> pa.Array:
    """Of each text, and 0 for other values."""
    if pa.types.is_string_view(array.type) or pa.types.is_binary_view(array.type):
        # Each view has 16 bytes, and starts with its length.
        lengths = np.frombuffer(array.buffers()[1], np.int32)[::4][array.offset :][: len(array)]
        return pa.array(lengths, mask=array.is_null().to_numpy(zero_copy_only=False))
    try:
        return compute.binary_length(array)
    except pa.ArrowNotImplementedError:
        return pa.array(np.zeros(len(array), np.int8))


def _table(names: Sequence[str], rows: int, column: Callable[[int], pa.ChunkedArray]) -> Table:
    """A file's table, whose rows count from 1."""
    index = pd.RangeIndex(1, rows + 1)
    return Table(names, index, lambda position: Stored(to_cells(column(position))), typed=True)


def _plain(array: pa.Array, categories: bool) -> pa.Array:
    kind = array.type
    if pa.types.is_run_end_encoded(kind):
        return _plain(compute.run_end_decode(array), categories)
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

    content = owned_by_arrow(raw)
    with refusing(_FAILURES, damaged("Parquet")):
        file = ParquetFile(pa.BufferReader(content))
        schema = file.schema_arrow

    def column(position: int) -> pa.ChunkedArray:
        field = schema.field(position)
        if field.type.num_fields:  # a list may be of any length, and is of no use
            raise _unreadable(field.type)
        with refusing(_FAILURES, damaged("Parquet")):
            _check_parquet_text(content, file, field.name)
            return file.read([field.name]).column(field.name)

    return _table(schema.names, file.metadata.num_rows, column)


def _check_parquet_text(content: pa.Buffer, file: Any, name: str) -> None:
    """Measure a column of text without spelling it out."""
    from pyarrow.parquet import ParquetFile

    about, where = file.metadata, f"Column {quoted(name)}"
    place = [leaf.path for leaf in file.schema].index(name)
    leaf, rows = file.schema.column(place), about.num_rows
    chunks = [about.row_group(k).column(place) for k in range(about.num_row_groups)]
    stored = sum(chunk.total_uncompressed_size for chunk in chunks)
    check_text(max(stored, leaf.length * rows), rows, where)
    if leaf.physical_type != "BYTE_ARRAY":
        return
    if any(code.startswith("DELTA") for chunk in chunks for code in chunk.encodings):
        batches = file.iter_batches(256, columns=[name])  # Arrow has no compact form for these
    else:
        compact = ParquetFile(pa.BufferReader(content), metadata=about, read_dictionary=[name])
        batches = compact.iter_batches(1 << 20, columns=[name])
    size = 0
    for batch in batches:
        size += _expanded_size(batch.column(0))
        check_text(size, rows, where)


def _read_feather(raw: bytes, options: DataOptions) -> Table:
    from pyarrow.dataset import IpcFileFormat

    content = owned_by_arrow(raw)
    with refusing(_FAILURES, damaged("Feather")):
        file = IpcFileFormat().make_fragment(content)
        names, rows = file.physical_schema.names, file.count_rows()

    def column(position: int) -> pa.ChunkedArray:
        only, chunks, size = pa.ipc.IpcReadOptions(included_fields=[position]), [], 0
        with refusing(_FAILURES, damaged("Feather")):
            reader = pa.ipc.open_file(pa.BufferReader(content), options=only)
            for number in range(reader.num_record_batches):
                chunks.append(reader.get_batch(number).column(0))
                size += _expanded_size(chunks[-1])
                check_text(size, rows, f"Column {quoted(names[position])}")
            return pa.chunked_array(chunks)

    return _table(names, rows, column)


PARQUET = Format(lambda raw: raw.startswith(b"PAR1") and b"\x00" in raw[:4096], _read_parquet)
FEATHER = Format(lambda raw: raw.startswith(b"ARROW1\x00\x00"), _read_feather)
