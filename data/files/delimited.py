"""Splitting CSV and its relatives into cells of text."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from ...core.arrays import Flags
from ...core.errors import InputError
from ...core.wording import rows_named
from ..options import DataOptions
from ..table import TEXT, Stored, Table
from .arrow import owned_by_arrow
from .contract import Format
from .decoding import decode
from .header import HEAD_ROWS, find_header, is_figure
from .sizes import check_columns, check_rows

_LONG_LINE = 10_000  # characters


class _Body(NamedTuple):
    """The rows under the header."""

    column: Callable[[int], pa.Array | pa.ChunkedArray]
    filled: Flags
    warnings: list[str]


def _read(raw: bytes, options: DataOptions) -> Table:
    """Every cell as text, with rows numbered as a spreadsheet would number them."""
    text, notes, doubt = decode(raw, options.get("encoding"))
    check_rows(text.count("\n") - 1)
    separator, header_row = options.get("separator"), options.get("header_row")
    declared = re.match(r'"?sep=([,;|\t])"?[,;]*\n', text[:40], re.IGNORECASE)
    if declared:
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _separator(text)
    if separator != " " and '" ' in text:
        text = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    head = _records(text, separator, max(HEAD_ROWS, header_row or 0))
    position, skipped = find_header(head, header_row)
    notes += skipped
    lines = sum(1 + "".join(row).count("\n") for row in head[: position + 1])
    body, first = "".join(text.split("\n", lines)[lines:]).rstrip("\n"), position + 2

    names = head[position]
    if _has_row_names(names, [row for row in head[position + 1 :] if row]):
        names = ["", *names]
        notes.append("The header is one name short, so the first column was read as row numbers.")
    rows = _regular(body, separator, len(names)) or _ragged(body, separator, names, first)
    if doubt and "\ufffd" in "".join(names):
        raise InputError(doubt)
    kept = np.flatnonzero(rows.filled)

    def load(position: int) -> Stored:
        cells = rows.column(position).to_pandas(types_mapper=lambda _: TEXT).str.strip()
        cells = cells if len(cells) == len(kept) else cells.iloc[kept]
        if doubt and cells.str.contains(r"[^\x00-\x7f]").any():
            raise InputError(doubt)
        return Stored(cells)

    index, point = pd.Index(kept + first), separator == ","
    return Table(names, index, load, usual_point=point, notes=notes, warnings=rows.warnings)


DELIMITED = Format(lambda raw: True, _read)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _separator(text: str) -> str:
    """The mark that sets the most numbers free. A comma loses ties, since it may be decimal."""
    starts = (line[:_LONG_LINE].rstrip("\n") for line in islice(_lines(text), 2 * HEAD_ROWS))
    lines = [line for line in "\n".join(starts)[:100_000].split("\n") if line.strip()]

    def score(mark: str) -> tuple[int, int]:
        rows = [row for line in lines if len(row := line.split(mark)) > 1]
        return sum(is_figure(cell.strip(' "')) for row in rows for cell in row), len(rows)

    # Quoted cells may hold any mark, so only whether they are numbers is kept.
    lines = [re.sub(r'"([^"]*)"', lambda m: "0" if is_figure(m[1]) else "x", x) for x in lines]
    scores = {mark: score(mark) for mark in "\t;|,"}
    # Thousands commas set numbers free too, but another mark then parts as many lines.
    if any(min(scores[mark]) >= scores[","][1] > 0 for mark in "\t;|"):
        del scores[","]
    best = max(scores, key=lambda mark: scores[mark])
    numbers, parted = score(" ")
    # Spaces that free no number, and are not on every line, are those of one column's labels.
    spaced = (numbers, parted) > scores[best] and (numbers > 0 or parted == len(lines))
    return " " if 2 * scores[best][1] < len(lines) and spaced else best


def _records(text: str, separator: str, most: int | None, first: int = 1) -> list[list[str]]:
    def checked(line: str) -> str:
        if len(line) > _LONG_LINE:
            bare = re.sub(r'"[^"]*"', "x", line) if '"' in line else line
            bare = re.sub("  +", " ", bare).strip() if separator == " " else bare
            check_columns(bare.count(separator) + 1)
        return line

    lines = map(checked, _lines(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    records: list[list[str]] = []
    # The limit is the whole process's, and a column of free text can pass it.
    limit = csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    try:
        records.extend(islice(reader, most))
    except csv.Error:
        raise InputError(
            f"Row {first + len(records)} has a quotation mark that is not closed. "
            "Correct that row, or save the file again from a spreadsheet."
        ) from None
    finally:
        csv.field_size_limit(limit)
    return records


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    if not rows or any(len(row) != len(names) + 1 or not row[0].isdecimal() for row in rows):
        return False
    rising = all(float(above[0]) < float(below[0]) for above, below in pairwise(rows))
    return rising and any(row[-1].strip() for row in rows)


def _regular(body: str, separator: str, width: int) -> _Body | None:
    """The fast path, for files with one full row on every line."""
    if separator == " " or f'{separator} "' in body or body.count('"') % 2:
        return None
    names = [str(i) for i in range(width)]
    try:
        cells = arrow_csv.read_csv(
            pa.BufferReader(owned_by_arrow(body.encode())),
            # Each block costs a little for every column, so a wide table needs large ones.
            arrow_csv.ReadOptions(column_names=names, block_size=max(1 << 20, width << 13)),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets a stray quotation mark swallow the lines that follow it.
    if cells.num_rows != body.count("\n") + 1:
        return None
    filled = np.array(compute.not_equal(compute.utf8_trim_whitespace(cells.column(0)), ""))
    if not filled.all():
        lines = compute.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
        content = rf'[^\s\p{{Z}}"\x{ord(separator):02x}]'
        filled = np.array(compute.match_substring_regex(lines, content))

    return _Body(cells.column, filled, [])


def _ragged(body: str, separator: str, names: list[str], first: int) -> _Body:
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
    if long:
        raise InputError(
            f"There are more cells than the header's {width} in {rows_named(long)}. Put quotation "
            f"marks around values that hold {separator!r}, or give `separator=` or `header_row=`."
        )
    warning = (
        f"There are fewer cells than the header's {named} in {rows_named(short)}. "
        "The last columns were read as blank there: check that no value has moved left."
    )

    def column(position: int) -> pa.Array:
        cells = [record[position] if position < len(record) else "" for record in records]
        return pa.array(cells, pa.large_string())

    filled = np.array([any(map(str.strip, record)) for record in records], bool)
    return _Body(column, filled, [warning] if short else [])
