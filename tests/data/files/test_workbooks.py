"""Cells that only look blank. written/write_workbooks.py made the files."""

import struct
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from numpy import inf
from openpyxl import Workbook

from archibayes.core.errors import InputError
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

WRITTEN = Path(__file__).parent / "written"
BOOKS = pytest.mark.parametrize("book", sorted(WRITTEN.glob("cells.*")), ids=lambda p: p.suffix)
INTERVALS = {"intervals": ("l", "r", "a", "b")}


def read(source, covariates=(), **options):
    return read_pairs(read_table(source, **options), covariates, **options)


def dates(book, column, covariates=()):
    return read(book, covariates, start="opened", dates=("first", column), end="closed")


@BOOKS
def test_stored_values_and_cells_merged_down_are_read(book):
    assert dates(book, "formula").upper[:, 1].tolist() == [5, inf, 7, inf]
    assert dates(book, "down").upper[:, 1].tolist() == [3, 3, inf, 2]


@BOOKS
@pytest.mark.parametrize(("column", "rows"), [("error", "rows 3 and 4"), ("beside", "row 3")])
def test_errors_and_cells_merged_across_are_not_censored(book, column, rows):
    with pytest.raises(InputError, match=rf"'{column}' has an error.* in {rows}\. Correct"):
        dates(book, column)


@BOOKS
def test_an_error_in_a_covariate_is_a_missing_value(book):
    assert "missing values: 'x' in row 3" in dates(book, "down", ["x"]).warnings[0]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_refused(engine, tmp_path):
    frame = pd.DataFrame({"a": [1.5, 2.5, 3.5], "b": [2.5, 1.5, 4.5], "e": [1, "=A3>0", 1]})
    frame.to_excel(path := tmp_path / "a.xlsx", index=False, engine=engine)
    with pytest.raises(InputError, match=r"'e' has a formula with no stored value in row 3\. Open"):
        read(path, times=("a", "b"), events=("e", "e"))
    assert read(path, times=("a", "b")).n == 3


@pytest.mark.parametrize("column", ["l", "r"])
def test_an_error_is_not_an_open_interval(column, tmp_path):
    frame = pd.DataFrame(
        {"l": [1, 2, 3], "r": [2, 3, 4], "a": [1, 2, 3], "b": [2, 3, 4]}, dtype=object
    )
    frame.loc[1, column] = "#REF!"
    frame.to_excel(path := tmp_path / "a.xlsx", index=False, engine="openpyxl")
    with pytest.raises(InputError, match=rf"'{column}' has an error.* in row 3\."):
        read(path, **INTERVALS)


def test_a_merged_title_and_footnote_are_not_data(tmp_path):
    sheet = Workbook().active
    days = [date(2024, 3, day) for day in range(1, 6)]
    for row in (["Claims"], ["who", "s", "c", "d"], ["x", *days[:3]], ["y", *days[::2]], ["Draft"]):
        sheet.append(row)
    sheet.merge_cells("A1:D1")
    sheet.merge_cells("A5:D5")
    sheet.parent.save(path := tmp_path / "a.xlsx")
    assert read(path, start="s", dates=("c", "d")).upper.tolist() == [[2, 3], [3, 5]]


def binary_workbook(path, last, merged=None):
    """The least that makes an xlsb file: intervals, with `last` as the record of cell B4."""

    def record(kind, content=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 3, 0, 3)) + record(145)
    for number, row in enumerate(["lrab", (1, 2, 1, 2), (2, 3, 2, 3), (3, last, 3, 4)]):
        sheet += record(0, struct.pack("<I13x", number))
        for column, cell in enumerate(row):
            if not isinstance(cell, tuple):
                cell = (6, text(cell)) if number == 0 else (5, struct.pack("<d", cell))
            sheet += record(cell[0], struct.pack("<I4x", column) + cell[1])
    sheet += record(146)
    if merged:  # its top, bottom, left and right
        sheet += record(177, struct.pack("<I", 1)) + record(176, struct.pack("<4I", *merged))
        sheet += record(178)
    book = record(156, bytes(8) + text("rId1") + text("one")) + record(144) + record(132)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    link = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))
    return path


def test_errors_in_a_binary_workbook(tmp_path):
    path = tmp_path / "a.xlsb"
    assert read(binary_workbook(path, 5), **INTERVALS).upper[:, 0].tolist() == [2, 3, 5]
    with pytest.raises(InputError, match=r"'r' has an error.* in row 4\."):
        read(binary_workbook(path, (3, b"\x07")), **INTERVALS)


def test_merged_cells_in_a_binary_workbook(tmp_path):
    path, blank = tmp_path / "a.xlsb", (1, b"")
    down = binary_workbook(path, blank, merged=(2, 3, 1, 1))
    assert read_table(down).column("r").cells.tolist() == [2, 3, 3]
    with pytest.raises(InputError, match=r"'r' has an error.* in row 4\."):
        read(binary_workbook(path, blank, merged=(3, 3, 0, 1)), **INTERVALS)


@pytest.mark.parametrize("byte", [3279, 4233])
def test_damage_that_makes_the_reader_panic(byte, tmp_path):
    raw = bytearray((WRITTEN / "cells.xls").read_bytes())
    raw[byte] ^= 255
    (path := tmp_path / "a.xls").write_bytes(raw)
    with pytest.raises(InputError, match=r"damaged.*Save it again"):
        read_table(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'Target="worksheets', b'Target="/xl/worksheets'),
        (b"<sheetData>", b"<sheetData>\x0b"),
        (b"<?xml", b"\n<?xml"),
        (b'<c r="E3"', b"<c"),
    ],
)
def test_the_liberties_that_some_writers_take(old, new, tmp_path):
    with (
        zipfile.ZipFile(WRITTEN / "cells.xlsx") as source,
        zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as archive,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(InputError, match=r"'error' has an error.* in rows 3 and 4\."):
        dates(path, "error")
