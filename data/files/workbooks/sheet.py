"""From a sheet's cells to a table."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Flags
from ...table import Stored, Table
from ..header import HEAD_ROWS, find_header
from .survey import Cell, Marks

type _Rows = defaultdict[int, set[int]]  # by column


def sheet_table(grid: list[list[Any]], marks: Marks, header_row: int | None) -> Table:
    """Cells keep their types, and rows the numbers that the spreadsheet shows."""
    position, notes = find_header(grid[: max(HEAD_ROWS, header_row or 0)], header_row)
    names, faulty, uncomputed = grid[position], _rows(marks.errors), _rows(marks.uncomputed)
    # Calamine leaves out the last rows if they hold only formulas.
    height = max([len(grid), *(row + 1 for row, _ in marks.uncomputed)])
    grid += [[""] * len(names) for _ in range(height - len(grid))]
    formulas = {row for row, _ in marks.uncomputed}
    below = range(position + 1, height)
    kept = [row for row in below if row in formulas or any(map(_filled, grid[row]))]
    for (top, left), (bottom, right) in marks.merged:
        if not position < top < height or left >= len(names):
            continue
        rows = range(top, min(bottom + 1, height))
        lost = top in faulty[left] or top in uncomputed[left]
        # Down a column, a merged cell speaks for every row. Across, it may be a remark.
        for row in rows:
            grid[row][left] = grid[top][left]
        for flagged in (faulty[left], uncomputed[left]):
            flagged.update(rows if top in flagged else ())
        if lost or _filled(grid[top][left]):
            for column in range(left + 1, min(right + 1, len(names))):
                faulty[column].update(rows)

    def flags(rows: set[int]) -> Flags:
        return np.isin(kept, list(rows))

    def load(column: int) -> Stored:
        lost = faulty[column] | uncomputed[column]
        cells = [
            grid[row][column] if _filled(grid[row][column]) and row not in lost else None
            for row in kept
        ]
        values = pd.Series(cells, dtype=object).infer_objects()
        return Stored(values, faulty=flags(faulty[column]), uncomputed=flags(uncomputed[column]))

    return Table(names, pd.Index(kept, dtype=int) + 1, load, notes=notes)


def _filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _rows(cells: list[Cell]) -> _Rows:
    rows: _Rows = defaultdict(set)
    for row, column in cells:
        rows[column].add(row)
    return rows
