"""Opening a file or a data frame as a table. The content tells the format, not the file's name."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ...core.errors import InputError
from ...core.output import input_path
from ...core.wording import tidy
from ..options import FILE_OPTIONS, DataOptions, checked
from ..table import Table
from .arrow import FEATHER, PARQUET
from .delimited import DELIMITED
from .frames import Frame, read_frame
from .packed import unpacked
from .r import R
from .readstat import SAS, SAS_TRANSPORT, SPSS, STATA
from .sizes import check_bytes, check_columns, check_rows, refusing_lack_of_memory
from .workbooks.book import WORKBOOK

__all__ = ["FORMATS", "Source", "Table", "read_table"]

type Source = Frame | str | PathLike[str]

# The first that recognises a file reads it. Text has no signature, so it comes last.
FORMATS = (PARQUET, FEATHER, WORKBOOK, STATA, SPSS, SAS, SAS_TRANSPORT, R, DELIMITED)


@refusing_lack_of_memory()
def read_table(
    source: Source, fitted: Mapping[str, Any] | None = None, **options: Unpack[DataOptions]
) -> Table:
    """A data frame, or a file in one of the `FORMATS`, with its header found and cleaned.

    Takes every data option, and uses those that describe the file. A later table takes the
    decisions of the fit too.
    """
    options = checked(options)
    if isinstance(source, str | PathLike):
        raw, notes = unpacked(_contents(Path(source)))
        table = _read(raw, options, fitted or {})
        check_columns(len(table.names))
    else:
        table, notes = read_frame(source), []
    check_rows(len(table.index))
    names = [tidy(name) for name in table.names]
    if not any(names) or table.index.empty:
        raise InputError("The table has no rows of data under its header. Export the data again.")
    load, decimal = refusing_lack_of_memory()(table.load), options.get("decimal")
    table = replace(table, names=names, load=load, decimal=decimal, notes=notes + table.notes)
    if fitted is not None:
        return replace(table, decisions=dict(fitted), later=True)
    table.decisions.update(_of_file(options) | {"usual point": table.usual_point})
    return table


def _of_file(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: entries[key] for key in FILE_OPTIONS if key in entries}


def _read(raw: bytes, options: DataOptions, fitted: Mapping[str, Any]) -> Table:
    """With the fitted file's sheet, header row and the like, if they find its times here too."""
    read = next(each for each in FORMATS if each.recognises(raw)).read
    if earlier := _of_file(fitted):
        with suppress(UnicodeDecodeError):
            raw.decode()  # what passes for UTF-8 is UTF-8
            earlier.pop("encoding", None)
        with suppress(InputError):
            if (table := read(raw, checked(earlier | dict(options)))).has(fitted["time column"]):
                return table
    return read(raw, options)


def _contents(path: Path) -> bytes:
    try:
        path = input_path(path)
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read '{tidy(path)}': {reason}. Give the path of a data file, such as a CSV "
            "file or a workbook, and close it in any program that locks it."
        ) from None
