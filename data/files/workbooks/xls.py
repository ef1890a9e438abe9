"""The errors and extent of the sheets in Excel's old format, as xlrd finds them."""

import io

from .survey import Extent, Marks, check_extents


def scan_xls(raw: bytes) -> dict[str, Marks]:
    """By the sheets' names. Refuses sheets that reach too far, as calamine loads them all."""
    import xlrd

    found, extents = {}, []
    settings = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    with xlrd.open_workbook(file_contents=raw, ragged_rows=True, **settings) as book:
        for name in book.sheet_names():
            sheet, marks, extent = book.sheet_by_name(name), Marks(), Extent(name)
            for row in range(sheet.nrows):
                for column, kind in enumerate(sheet.row_types(row)):
                    if kind != xlrd.XL_CELL_EMPTY:
                        extent.add((row, column))
                    if kind == xlrd.XL_CELL_TEXT:
                        extent.text += len(sheet.cell_value(row, column))
                    elif kind == xlrd.XL_CELL_ERROR:
                        marks.errors.append((row, column))
            found[name] = marks
            extents.append(extent)
            book.unload_sheet(name)
    check_extents(*extents)
    return found
