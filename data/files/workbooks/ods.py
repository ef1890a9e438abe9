"""The errors, bare formulas, merged cells and extent of the sheets of an OpenDocument workbook."""

from itertools import product
from xml.parsers.expat import ParserCreate
from zipfile import ZipFile

from ..sizes import check_sheet
from .marks import Cell, Marks


def scan_ods(archive: ZipFile) -> dict[str, Marks]:
    """By the sheets' names. Refuses a sheet that reaches too far."""
    book, parser = _Book(), ParserCreate()
    parser.StartElementHandler = book.start
    parser.Parse(archive.read("content.xml"), True)
    return book.sheets


class _Book:
    """Follows the parser through rows and cells, each of which may stand for several."""

    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self.marks, self.rows, self.columns, self.width = Marks(), range(0), range(0), 0
        self.bare: list[Cell] = []  # the cell just begun, if it is a formula with no type

    def start(self, name: str, attributes: dict[str, str]) -> None:
        def count(what: str) -> int:
            return int(attributes.get(f"table:number-{what}", 1))

        if name == "text:p" and self.bare:
            # A formula that gives "" has no type either, but it has an empty paragraph.
            del self.marks.uncomputed[-len(self.bare) :]
        self.bare = []
        if name == "table:table":
            self.marks = self.sheets[attributes.get("table:name", "")] = Marks()
            self.rows, self.width = range(0), 0
        elif name == "table:table-row":
            self.rows = range(self.rows.stop, self.rows.stop + count("rows-repeated"))
            self.columns = range(0)
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.columns = range(self.columns.stop, self.columns.stop + count("columns-repeated"))
            down, across = count("rows-spanned") - 1, count("columns-spanned") - 1
            if down or across:
                self.marks.merged += [
                    ((row, column), (row + down, column + across))
                    for row, column in product(self.rows, self.columns)
                ]
            self._cell(attributes)

    def _cell(self, attributes: dict[str, str]) -> None:
        stored, formula = "office:value-type" in attributes, "table:formula" in attributes
        if stored or formula:
            self.width = max(self.width, self.columns.stop)
            check_sheet(self.rows.stop, self.width)
        if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
            self.marks.errors += product(self.rows, self.columns)
        elif formula and not stored:
            self.bare = list(product(self.rows, self.columns))
            self.marks.uncomputed += self.bare
