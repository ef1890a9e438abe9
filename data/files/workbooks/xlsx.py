"""The errors, bare formulas and extent of a sheet in Excel's zipped formats, xlsx and xlsb."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree.ElementTree import fromstring
from xml.parsers.expat import ParserCreate
from zipfile import ZipFile

from ..sizes import most_cells, most_text
from .survey import Cell, Extent, Marks, check_extents

_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[\s>/]""")
_EXTENT = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_SHARED_ITEM = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_USE = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v[^>]*>\s*(\d+)""")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))
# The kinds of record in xlsb, as numbered in [MS-XLSB].
_ROW, _SHEET, _ERRORS, _VALUES = 0, 156, (3, 11), range(2, 12)
_SHARED_CELL, _SHARED_TEXT = 7, 19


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
    shared = b"".join(part(n) for n in parts if re.search(r"(^|/)sharedstrings\.(xml|bin)$", n))
    extent = Extent(sheet)
    if binary:
        marks = _scan_binary(content, shared, extent)
    else:
        marks = _scan(content, b'fullCalcOnLoad="1"' in book, extent)
        sizes = [len(item) for item in _SHARED_ITEM.split(shared)[1:]]
        if max(sizes, default=0) * extent.values > most_text(extent.values):
            extent.text = sum(sizes[int(use[1])] for use in _SHARED_USE.finditer(content))
    check_extents(extent)
    return marks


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


def _keeps_within(content: bytes, letters: bytes, digits: bytes) -> bool:
    """Whether no cell lies beyond this one, judged by length and first sign alone.

    So the true extent may be up to twice as wide and twice as high.
    """

    def up_to(last: bytes, signs: bytes) -> bytes:
        rest = len(last) - 1
        return b"(?:[%c-%c][%b]{%d}|[%b]{0,%d})" % (signs[0], last[0], signs, rest, signs, rest)

    inside = up_to(letters, b"A-Z") + up_to(digits, b"0-9")
    return not re.search(rb'<c[\s>](?!r="%b")' % inside, content)


def _scan(content: bytes, awaits_calculation: bool, extent: Extent) -> Marks:
    if (stated := _EXTENT.search(content, 0, 4096)) and not _SUSPECT.search(content):
        cells = (_column(stated[1].decode()) + 1) * int(stated[2])
        values = content.count(b"</c>")
        # Formatting alone can stretch the stated extent, and some writers understate it.
        if values and 4 * cells <= most_cells(values) and _keeps_within(content, *stated.groups()):
            extent.values = values
            return Marks()
    sheet, parser = _Sheet(extent), ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = sheet.start, sheet.end
    parser.CharacterDataHandler = sheet.text
    parser.Parse(content, True)
    # Writers that cannot calculate store 0 for every formula, and ask Excel to do it on opening.
    if awaits_calculation and not sheet.calculated:
        sheet.marks.uncomputed += sheet.zeros
    return sheet.marks


class _Sheet:
    """Follows the parser through a sheet's cells."""

    def __init__(self, extent: Extent) -> None:
        self.marks, self.zeros, self.extent = Marks(), list[Cell](), extent
        self.row = self.column = -1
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
        if self.tag != "c":  # something lay within it, if only a space
            self.extent.add(cell)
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


def _scan_binary(content: bytes, shared: bytes, extent: Extent) -> Marks:
    marks, row = Marks(), 0
    sizes = [len(record) // 2 for kind, record in _records(shared) if kind == _SHARED_TEXT]
    for kind, record in _records(content):
        if kind == _ROW:
            row = int.from_bytes(record[:4], "little")
        elif kind in _VALUES:
            column = int.from_bytes(record[:4], "little")
            extent.add((row, column))
            if kind == _SHARED_CELL:
                extent.text += sizes[int.from_bytes(record[8:12], "little")]
            elif kind in _ERRORS:
                marks.errors.append((row, column))
    return marks
