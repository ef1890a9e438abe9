"""What calamine reads as a blank cell, although it is not one."""

from dataclasses import dataclass, field

type Cell = tuple[int, int]  # a row and a column, from 0


@dataclass
class Marks:
    """The cells of one sheet that need a second look."""

    errors: list[Cell] = field(default_factory=list)
    uncomputed: list[Cell] = field(default_factory=list)  # formulas with no stored value
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last corner
