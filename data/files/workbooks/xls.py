"""The errors on a sheet in Excel's old format, as xlrd finds them."""

import io

from .marks import Marks


def scan_xls(raw: bytes, name: str) -> Marks:
    """The format's own limits keep a sheet small."""
    import xlrd

    settings = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    with xlrd.open_workbook(file_contents=raw, ragged_rows=True, **settings) as book:
        sheet = book.sheet_by_name(name)
        return Marks(
            errors=[
                (row, column)
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            ]
        )
