"""The limits on a table's size."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import InputError

MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000  # of a file
MAX_BYTES = 1_000_000_000  # of a file, and of what it unpacks to
MAX_SHEET_CELLS = 100_000_000  # from A1 to the last row and column that hold a value
# Readers spell out what a file only implies: empty cells, and each use of a text that is stored
# once. So much of that is always allowed, and beyond it so much for each value.
_ANY_CELLS, _CELLS_A_VALUE = 5_000_000, 20
_ANY_TEXT, _TEXT_A_VALUE = 100_000_000, 250


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Count identical rows into a column for `weights=`, or take a sample."
        )


def check_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export only the columns that are needed."
        )


def check_bytes(size: int, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{'Unpacked, the' if unpacked else 'The'} file is larger than the limit of "
            f"{MAX_BYTES / 1e9:g} GB. Export only the columns that are needed."
        )


def most_cells(values: int) -> int:
    """Of a sheet with so many values, from A1 to the last row and column that hold one."""
    return min(MAX_SHEET_CELLS, max(_ANY_CELLS, _CELLS_A_VALUE * values))


def most_text(values: int) -> int:
    """Bytes in a sheet or a column with so many values, where each has a copy of its text."""
    return min(MAX_BYTES, max(_ANY_TEXT, _TEXT_A_VALUE * values))


def check_text(size: int, values: int, where: str) -> None:
    if size > most_text(values):
        raise InputError(
            f"{where} has text that expands to more than {most_text(values) / 1e6:,.0f} MB, "
            "which is the limit for its size. Shorten the long texts, or delete their column."
        )


@contextmanager
def refusing_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "The table does not fit in the memory that is free. Export only the columns that are "
            "needed, or use more memory."
        ) from None
