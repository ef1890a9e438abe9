"""The errors, bare formulas and extent of a sheet in Excel's zipped formats, xlsx and xlsb."""

import re
import struct
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree.ElementTree import fromstring
from xml.parsers.expat import ParserCreate
from zipfile import ZipFile

from ..sizes import check_sheet
from .marks import Cell, Marks

_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[\s>/]""")
_EXTENT = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))
# The kinds of record in xlsb, as numbered in [MS-XLSB].
_ROW, _SHEET, _MERGE, _ERRORS, _VALUES = 0, 156, 176, (3, 11), range(2, 12)


def scan_excel(archive: ZipFile, sheet: str) -> Marks:
    """Refuses a sheet that reaches too far."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    path = next(name for name in parts if re.search(r"(^|/)workbook\.(xml|bin)$", name))
    folder, binary = PurePosixPath(path).parent, path.endswith(".bin")

    def part(name: str) -> bytes:
        content = archive.read(parts[name])
        # Some writers break XML's rules in these ways, and calamine lets them.
        return content if name.endswith(".bin") else content.translate(None, _CONTROLS).lstrip()

    book = part(path)
    link = _binary_links(book)[sheet] if binary else _links(book)[sheet]
    links = fromstring(part(f"{folder}/_rels/{PurePosixPath(path).name}.rels".removeprefix("./")))
    target = next(x.attrib["Target"].lower() for x in links if x.get("Id") == link)
    relative = str(folder / target)
    content = part(relative if relative in parts else target.lstrip("/"))
    return _scan_binary(content) if binary else _scan(content, b'fullCalcOnLoad="1"' in book)


def _links(book: bytes) -> dict[str, str]:
    return {
        sheet.attrib["name"]: value
        for sheet in fromstring(book).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _scan(content: bytes, awaits_calculation: bool) -> Marks:
    extent = _EXTENT.search(content, 0, 4096)
    if extent and not _SUSPECT.search(content):
        cells = (_column(extent[1].decode()) + 1) * int(extent[2])
        # Formatting alone can stretch the stated extent, and some writers always state A1.
        if 1 < cells < len(content):
            return Marks()
    sheet, parser = _Sheet(), ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = sheet.start, sheet.end
    parser.CharacterDataHandler = sheet.text
    parser.Parse(content, True)
    check_sheet(sheet.height, sheet.width)
    # Writers that cannot calculate store 0 for every formula, and ask Excel to do it on opening.
    if awaits_calculation and not sheet.calculated:
        sheet.marks.uncomputed += sheet.zeros
    return sheet.marks


class _Sheet:
    """Follows the parser through a sheet's cells."""

    def __init__(self) -> None:
        self.marks, self.zeros = Marks(), list[Cell]()
        self.row = self.column = -1
        self.height = self.width = 0
        self.tag = self.kind = self.value = ""
        self.formula = self.calculated = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.tag = name.rpartition(":")[2]
        if self.tag == "c":
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.row, self.column = int(place[len(letters) :]) - 1, _column(letters)
            else:
                self.column += 1
            self.kind, self.value, self.formula = attributes.get("t", "n"), "", False
        elif self.tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif self.tag == "f":
            self.formula = True

    def text(self, text: str) -> None:
        if self.tag in ("v", "t"):
            self.value += text.strip()

    def end(self, name: str) -> None:
        if name.rpartition(":")[2] != "c":
            return
        cell = self.row, self.column
        if self.value:
            self.height, self.width = max(self.height, cell[0] + 1), max(self.width, cell[1] + 1)
        if self.kind == "e":
            self.marks.errors.append(cell)
        # A formula that gives "" has been calculated, and its kind says so.
        elif self.formula and not self.value and self.kind != "str":
            self.marks.uncomputed.append(cell)
        elif self.formula and self.value == "0":
            self.zeros.append(cell)
        elif self.formula:
            self.calculated = True


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        head = [0, 0]  # the kind and the size, each in groups of seven bits
        for k in (0, 1):
            for shift in range(0, 28, 7):
                head[k] |= (content[at] & 127) << shift
                at += 1
                if content[at - 1] < 128:
                    break
        yield head[0], content[at : at + head[1]]
        at += head[1]


def _binary_links(book: bytes) -> dict[str, str]:
    links = {}
    for kind, record in _records(book):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(record[8:12], "little")
            links[record[end + 4 :].decode("utf-16-le")] = record[12:end].decode("utf-16-le")
    return links


def _scan_binary(content: bytes) -> Marks:
    marks, row, height, width = Marks(), 0, 0, 0
    for kind, record in _records(content):
        if kind == _ROW:
            row = int.from_bytes(record[:4], "little")
        elif kind in _VALUES:
            column = int.from_bytes(record[:4], "little")
            height, width = max(height, row + 1), max(width, column + 1)
            if kind in _ERRORS:
                marks.errors.append((row, column))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack("<4I", record)
            marks.merged.append(((top, left), (bottom, right)))
    check_sheet(height, width)
    return marks
