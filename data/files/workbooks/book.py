"""Opening a workbook, and choosing its sheet."""

import io
from collections.abc import Callable
from functools import lru_cache, partial
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ....core.errors import InputError
from ....core.wording import folded, listed, quoted, tidy
from ...options import DataOptions
from ...table import Table
from ..contract import Format
from ..sizes import check_bytes
from .ods import scan_ods
from .sheet import sheet_table
from .survey import Marks
from .xls import scan_xls
from .xlsx import scan_excel

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def _read(raw: bytes, options: DataOptions) -> Table:
    try:
        scan = _scanner(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

        @lru_cache(2)  # to choose, every sheet is opened
        def opened(name: str) -> tuple[Marks, CalamineSheet]:
            # The scan comes first, since calamine ends the process if a sheet does not fit.
            marks = scan(name)
            return marks, book.get_sheet_by_name(name, load_merged_cells=not marks.merged_scanned)

        name = _choose(book, options.get("sheet"), lambda name: opened(name)[1].width)
        marks, sheet = opened(name)
        if not marks.merged_scanned:
            marks.merged = sheet.merged_cell_ranges
        grid = sheet.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception, and cannot be imported
        raise InputError(
            "The file cannot be opened as a workbook: it is damaged, has a password, or is another "
            "kind of archive. Save it again as .xlsx without a password, or as CSV."
        ) from error
    table = sheet_table(grid, marks, options.get("header_row"))
    table.decisions["sheet"] = name
    if len(book.sheet_names) > 1:
        table.notes.insert(0, f"Read the sheet {quoted(name)}.")
    return table


WORKBOOK = Format(lambda raw: raw.startswith((_ZIP, _OLD)), _read)


def _scanner(raw: bytes) -> Callable[[str], Marks]:
    if raw.startswith(_OLD):
        return scan_xls(raw).__getitem__
    archive = ZipFile(io.BytesIO(raw))
    check_bytes(sum(part.file_size for part in archive.infolist()), unpacked=True)
    if "content.xml" in archive.namelist():
        return scan_ods(archive).__getitem__
    return partial(scan_excel, archive)


def _choose(book: CalamineWorkbook, wanted: str | None, width: Callable[[str], int]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [sheet.name for sheet in sheets]
        for name in names:
            if folded(tidy(name)) == folded(tidy(wanted)):
                return name
        raise InputError(
            f"There is no sheet {quoted(wanted)}. Give `sheet=` one of {listed(names, most=20)}."
        )
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(visible) > 1:
        # A cover sheet or a note in one column cannot hold two times.
        visible = [name for name in visible if width(name) > 1]
    if not visible:
        raise InputError("No visible sheet holds a table. Give `sheet=`, or export the data again.")
    if len(visible) > 1:
        raise InputError(
            f"The workbook has tables on the sheets {listed(visible, most=20)}. "
            "Choose one with `sheet=`."
        )
    return visible[0]
