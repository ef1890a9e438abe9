"""What must be known of a sheet before calamine reads it."""

from dataclasses import dataclass, field

from ....core.errors import InputError
from ....core.wording import counted, quoted
from ..sizes import check_text, most_cells

type Cell = tuple[int, int]  # a row and a column, from 0


@dataclass
class Marks:
    """The cells of one sheet that calamine reads as blank, although they are not."""

    errors: list[Cell] = field(default_factory=list)
    uncomputed: list[Cell] = field(default_factory=list)  # formulas with no stored value
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last corner
    merged_scanned: bool = False  # or else calamine lists them, which it refuses to for ods


@dataclass
class Extent:
    """Of the values so far. calamine holds every cell up to there, each with a copy of its text."""

    sheet: str
    lowest: Cell = (-1, -1)
    rightmost: Cell = (-1, -1)
    values: int = 0  # that the file spells out
    text: int = 0

    def add(self, cell: Cell) -> None:
        self.values += 1
        if cell[0] >= self.lowest[0]:
            self.lowest = cell
        if cell[1] >= self.rightmost[1]:
            self.rightmost = cell

    @property
    def cells(self) -> int:
        return (self.lowest[0] + 1) * (self.rightmost[1] + 1)


def check_extents(*sheets: Extent) -> None:
    """Of sheets that are held in memory together."""
    if not sheets:
        return
    values, cells = sum(one.values for one in sheets), sum(one.cells for one in sheets)
    if cells > (most := most_cells(values)):
        worst = max(sheets, key=lambda one: one.cells)
        corners = " and ".join(map(_name, dict.fromkeys([worst.lowest, worst.rightmost])))
        raise InputError(
            f"The sheet {quoted(worst.sheet)} reaches to {corners}. That makes {cells:,} "
            f"cells to read, and the limit for {counted(values, 'value')} is {most:,}. "
            "Clear any stray cells there, or save the table as CSV."
        )
    worst = max(sheets, key=lambda one: one.text)
    check_text(sum(one.text for one in sheets), values, f"The sheet {quoted(worst.sheet)}")


def _name(cell: Cell) -> str:
    letters, number = "", cell[1] + 1
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"cell {letters}{cell[0] + 1}"
