"""Finding the header among titles, export details and data."""

import re
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.wording import counted, tidy

HEAD_ROWS = 100  # how far down a header is looked for
_EDGE = 100  # the cells at each end of a wide row tell enough about it

_FIGURE = re.compile(r"[-+]?[$€£]? ?[.,]?\d([-+\d.,:/ 'eETZ]*\d)?")


def is_figure(cell: object) -> bool:
    """Whether a cell looks like a number or a date, in any convention."""
    return _FIGURE.fullmatch(tidy(cell)) is not None


def find_header(head: Sequence[Sequence[object]], header_row: int | None) -> tuple[int, list[str]]:
    """The header's position among the first rows, and a note on what lies above it.

    The header is the row with the most distinct words: a title has fewer cells, a row of group
    names or units repeats itself, and a row of data has numbers where its times are.
    """
    filled = [_filled(row) for row in head]
    if not any(filled):
        raise InputError("The file is empty. Export the data again.")
    if header_row is not None:
        if header_row > len(head) or not filled[header_row - 1]:
            raise InputError(f"Row {header_row} is empty. Give the header's row in `header_row=`.")
        return header_row - 1, []
    words = [len({text for text in row if not is_figure(text)}) for row in filled]
    if max(words) == 0:
        raise InputError(
            "The file has no header. Add a first row of column names, "
            "or give `header_row=` if the names are numbers."
        )
    position = words.index(max(words))
    # Export details can be as wide as a narrow table, but an empty row sets them apart.
    for later in range(position + 1, len(head)):
        if words[later] == words[position] and not filled[later - 1]:
            position = later
        elif sum(map(is_figure, filled[later])) >= 2:
            break
    skipped = sum(map(bool, filled[:position]))
    note = f"The header is row {position + 1}; {counted(skipped, 'row')} of text above it skipped."
    return position, [note] if skipped else []


def _filled(row: Sequence[object]) -> list[str]:
    if len(row) > 2 * _EDGE and "" in row:
        row = [cell for cell in row if cell != ""]
    if len(row) > 2 * _EDGE:
        row = [*row[:_EDGE], *row[-_EDGE:]]
    return [text for text in map(tidy, row) if text]
