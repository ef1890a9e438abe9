"""The limits on a table's size."""

from ...core.errors import InputError

MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000  # of a file
MAX_BYTES = 1_000_000_000  # of a file, and of what it unpacks to
MAX_SHEET_CELLS = 100_000_000  # from A1 to the last row and column that hold a value


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Count identical rows into a column for --weights, or take a sample."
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


def check_sheet(rows: int, columns: int) -> None:
    """The reader holds the whole rectangle in memory, however few of its cells are filled."""
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet has values as far as row {rows:,} and column {columns:,}, and the limit is "
            f"{MAX_SHEET_CELLS:,} cells. Clear any stray cells there, or save the table as CSV."
        )
