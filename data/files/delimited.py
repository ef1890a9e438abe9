"""Splitting CSV and its relatives into cells of text."""

import csv
import re
from itertools import islice, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...core.errors import InputError
from ...core.wording import rows_named
from ..table import Table
from .header import HEAD_ROWS, find_header, is_figure

TEXT = pd.StringDtype("pyarrow")


def read_delimited(text: str, separator: str | None, header_row: int | None) -> Table:
    """Every cell as text, with rows numbered as a spreadsheet would number them."""
    declared = re.match(r'"?sep=([,;|\t])"?[,;]*\n', text[:40], re.IGNORECASE)
    if declared:
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _separator(text[:200_000])
    if separator != " " and '" ' in text:
        text = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    head = _records(text, separator, max(HEAD_ROWS, header_row or 0))
    position, notes = find_header(head, header_row)
    lines = sum(1 + "".join(row).count("\n") for row in head[: position + 1])
    body, first = "".join(text.split("\n", lines)[lines:]).rstrip("\n"), position + 2

    names = head[position]
    if _has_row_names(names, [row for row in head[position + 1 :] if row]):
        names = ["", *names]
        notes.append("The header is one name short, so the first column was read as row numbers.")
    warnings: list[str] = []
    cells = _regular(body, separator, len(names))
    if cells is None:
        cells, warnings = _ragged(body, separator, names, first)
    for column in cells:
        cells[column] = cells[column].str.strip()
    cells.columns, cells.index = names, pd.RangeIndex(first, first + len(cells))
    cells = cells[(cells != "").any(axis=1).to_numpy(bool)]
    return Table(cells, usual_point=separator == ",", notes=notes, warnings=warnings)


def _separator(sample: str) -> str:
    """The mark that sets the most numbers free. A comma loses ties, since it may be decimal."""
    lines = [line for line in sample.split("\n")[: 2 * HEAD_ROWS] if line.strip()]

    def score(mark: str) -> tuple[int, int]:
        rows = [row for line in lines if len(row := line.split(mark)) > 1]
        return sum(is_figure(cell.strip(' "')) for row in rows for cell in row), len(rows)

    # Quoted cells may hold any mark, so only whether they are numbers is kept.
    lines = [re.sub(r'"([^"]*)"', lambda m: "0" if is_figure(m[1]) else "x", x) for x in lines]
    scores = {mark: score(mark) for mark in "\t;|,"}
    best = max(scores, key=lambda mark: scores[mark])
    return " " if 2 * scores[best][1] < len(lines) and score(" ") > scores[best] else best


def _records(text: str, separator: str, most: int | None, first: int = 1) -> list[list[str]]:
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    records: list[list[str]] = []
    try:
        records.extend(islice(reader, most))
    except csv.Error:
        raise InputError(
            f"Row {first + len(records)} has a quotation mark that is not closed, or a huge cell. "
            "Correct that row, or save the file again from a spreadsheet."
        ) from None
    return records


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    if not rows or any(len(row) != len(names) + 1 or not row[0].isdecimal() for row in rows):
        return False
    rising = all(float(above[0]) < float(below[0]) for above, below in pairwise(rows))
    return rising and any(row[-1].strip() for row in rows)


def _regular(body: str, separator: str, width: int) -> pd.DataFrame | None:
    """The fast path, for files with one full row on every line."""
    if separator == " " or f'{separator} "' in body or body.count('"') % 2:
        return None
    names = [str(i) for i in range(width)]
    try:
        cells = arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets a stray quotation mark swallow the lines that follow it.
    whole = cells.num_rows == body.count("\n") + 1
    return cells.to_pandas(types_mapper=lambda _: TEXT) if whole else None


def _ragged(
    body: str, separator: str, names: list[str], first: int
) -> tuple[pd.DataFrame, list[str]]:
    records, width = _records(body, separator, None, first), len(names)
    named = max(i for i, name in enumerate(names) if name.strip()) + 1
    long, short = [], []
    for number, record in enumerate(records, first):
        if len(record) == width:
            continue
        if "".join(record[width:]).strip():
            long.append(number)
        elif len(record) < named and "".join(record).strip():
            short.append(number)
        record[:] = (record + [""] * width)[:width]
    if long:
        raise InputError(
            f"There are more cells than the header's {width} in {rows_named(long)}. Put quotation "
            f"marks around values that hold {separator!r}, or give --separator or --header-row."
        )
    warning = (
        f"There are fewer cells than the header's {named} in {rows_named(short)}. "
        "The last columns were read as blank there: check that no value has moved left."
    )
    grid = np.array(records, dtype=object).reshape(len(records), width)
    return pd.DataFrame(grid, dtype=TEXT), [warning] if short else []
