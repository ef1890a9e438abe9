"""The errors, bare formulas, merged cells and extent of the sheets of an OpenDocument workbook."""

from dataclasses import dataclass
from itertools import product
from xml.parsers.expat import ParserCreate
from zipfile import ZipFile

from .survey import Cell, Extent, Marks, check_extents


def scan_ods(archive: ZipFile) -> dict[str, Marks]:
    """By the sheets' names. Refuses sheets that reach too far, as calamine loads them all."""
    book, parser = _Book(), ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = book.start, book.text
    parser.Parse(archive.read("content.xml"), True)
    check_extents(*book.extents)
    # Only now is it safe to spell out the repeats.
    return {name: _marks(blocks) for name, blocks in book.sheets.items()}


@dataclass
class _Block:
    """A cell that stands for all those in these rows and columns."""

    rows: range
    columns: range
    span: Cell  # how many more rows and columns it is merged with
    error: bool
    bare: bool  # a formula with no stored value


def _marks(blocks: list[_Block]) -> Marks:
    marks = Marks(merged_scanned=True)
    for block in blocks:
        for cell in product(block.rows, block.columns):
            if any(block.span):
                marks.merged.append((cell, (cell[0] + block.span[0], cell[1] + block.span[1])))
            if block.error:
                marks.errors.append(cell)
            elif block.bare:
                marks.uncomputed.append(cell)
    return marks


class _Book:
    """Follows the parser through rows and cells, each of which may stand for several."""

    def __init__(self) -> None:
        self.sheets: dict[str, list[_Block]] = {}
        self.extents: list[Extent] = []
        self.blocks: list[_Block] = []
        self.rows, self.columns = range(0), range(0)
        self.copies = 0  # of the cell that is being read
        self.begun: _Block | None = None  # the cell, until something in it begins

    def start(self, name: str, attributes: dict[str, str]) -> None:
        def count(what: str) -> int:
            return int(attributes.get(f"table:number-{what}", 1))

        if name == "text:p" and self.begun:
            # A formula that gives "" has no type either, but it has an empty paragraph.
            self.begun.bare = False
        self.begun = None
        if name == "table:table":
            self.extents.append(Extent(attributes.get("table:name", "")))
            self.blocks = self.sheets[self.extents[-1].sheet] = []
            self.rows, self.copies = range(0), 0
        elif name == "table:table-row":
            self.rows = range(self.rows.stop, self.rows.stop + count("rows-repeated"))
            self.columns, self.copies = range(0), 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.columns = range(self.columns.stop, self.columns.stop + count("columns-repeated"))
            self._cell(attributes, (count("rows-spanned") - 1, count("columns-spanned") - 1))
        elif name == "text:s" and self.copies:
            self.extents[-1].text += self.copies * int(attributes.get("text:c", 1))

    def text(self, text: str) -> None:
        if self.copies:
            self.extents[-1].text += self.copies * len(text)

    def _cell(self, attributes: dict[str, str], span: Cell) -> None:
        stored, formula = "office:value-type" in attributes, "table:formula" in attributes
        copies = len(self.rows) * len(self.columns)
        self.copies = copies if stored or formula else 0
        if self.copies:
            self.extents[-1].add((self.rows[-1], self.columns[-1]))
            self.text(attributes.get("office:string-value", ""))
        elif copies > 1:  # formatting, which may run to the sheet's end
            return
        kinds = attributes.get("calcext:value-type"), attributes.get("office:value-type")
        if (error := "error" in kinds) or any(span) or (formula and not stored):
            self.begun = _Block(self.rows, self.columns, span, error, formula and not stored)
            self.blocks.append(self.begun)
