"""Reading one sheet of an Excel or OpenDocument workbook."""

import io

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...core.errors import InputError
from ...core.wording import folded, listed, quoted, tidy
from ..table import Table
from .header import HEAD_ROWS, find_header


def read_workbook(raw: bytes, sheet: str | None, header_row: int | None) -> Table:
    """Cells keep their types, and rows the numbers that the spreadsheet shows."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        name = _choose(book, sheet)
        grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except CalamineError:
        raise InputError(
            "The file cannot be opened as a workbook: it is damaged, has a password, or is another "
            "kind of archive. Save it again as .xlsx without a password, or as CSV."
        ) from None
    position, notes = find_header(grid[: max(HEAD_ROWS, header_row or 0)], header_row)
    body = {
        number: [None if isinstance(cell, str) and not cell.strip() else cell for cell in row]
        for number, row in enumerate(grid[position + 1 :], position + 2)
    }
    cells = pd.DataFrame(list(body.values()), list(body), grid[position], dtype=object)
    if len(book.sheet_names) > 1:
        notes.insert(0, f"Read the sheet {quoted(name)}.")
    return Table(cells.dropna(how="all").infer_objects(), notes=notes)


def _choose(book: CalamineWorkbook, wanted: str | None) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [sheet.name for sheet in sheets]
        for name in names:
            if folded(tidy(name)) == folded(tidy(wanted)):
                return name
        raise InputError(
            f"There is no sheet {quoted(wanted)}. Give --sheet one of {listed(names, most=20)}."
        )
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(visible) > 1:
        # A cover sheet or a note in one column cannot hold two times.
        visible = [name for name in visible if book.get_sheet_by_name(name).width > 1]
    if not visible:
        raise InputError("No visible sheet holds a table. Give --sheet, or export the data again.")
    if len(visible) > 1:
        raise InputError(
            f"The workbook has tables on the sheets {listed(visible, most=20)}. "
            "Choose one with --sheet."
        )
    return visible[0]
