"""Small files that stand for huge tables are read, or refused by a limit, in little memory."""

import gzip
import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import feather, parquet

from archibayes.data.files.opening import read_table

WRITTEN = Path(__file__).parent / "written"
LONG = "long " * 6000


def workbook(*strays, text=None, rows=120, stated=None):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet("Eyes")
            for row in range(rows + 1):
                sheet.write_row(row, 0, [row, text or "x"] if row else "ab")
            for cell, value in strays:
                sheet.write(cell, value)
        if stated:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            with zipfile.ZipFile(path, "w") as archive:
                for name, content in parts.items():
                    archive.writestr(name, content.replace(*stated))

    return write


def ods(*rows):
    """Each row is (repeats, empty cells on its left, repeats of its one cell, that cell's text)."""
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{down}">'
        + (f'<table:table-cell table:number-columns-repeated="{left}"/>' if left else "")
        + f'<table:table-cell table:number-columns-repeated="{across}" office:value-type="string">'
        f"<text:p>{text}</text:p></table:table-cell></table:table-row>"
        for down, left, across, text in rows
    )

    def write(path):
        with zipfile.ZipFile(WRITTEN / "cells.ods") as old, zipfile.ZipFile(path, "w") as new:
            for name in set(old.namelist()) - {"content.xml"}:
                new.writestr(name, old.read(name))
            new.writestr("content.xml", f'<table:table table:name="Eyes">{body}</table:table>')

    return write


def xls(path):
    """cells.xls with one cell moved to the format's last row and column."""
    raw = (WRITTEN / "cells.xls").read_bytes()
    at = raw.rindex(b"\xfd\x00\x0a\x00") + 4  # a record of a text cell
    path.write_bytes(raw[:at] + struct.pack("<2H", 65535, 255) + raw[at + 4 :])


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [text])


def arrow(column, write=parquet.write_table, **settings):
    def save(path):
        values = column()
        write(pa.table({"a": np.zeros(len(values), np.int8), "b": values}), path, **settings)

    return save


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def char(text):
    return ints(0x40009, len(text)) + text.encode()


def tagged(**values):
    pairs = (ints(0x402, 1) + char(name) + value for name, value in values.items())
    return b"".join(pairs) + ints(254)


def texts(*values):
    return ints(16, len(values)) + b"".join(map(char, values))


def compact(kind, state):
    return ints(238, 2, 1) + char(kind) + ints(254) + state + ints(254)


def sequence(n, first=1, step=1):
    return compact("compact_intseq", ints(14, 3) + struct.pack(">3d", n, first, step))


def rds(rows, *pieces):
    """R's format by hand, with 1:rows as column a. A piece of b is bytes, or (bytes, repeats)."""
    names = {"names": texts("a", "b"), "class": texts("data.frame")}
    head = b"X\n" + ints(2, 0x40000, 0x20300, 0x313, 2) + sequence(rows)
    tail = tagged(**names, **{"row.names": ints(13, 2, -(2**31), -rows)})
    parts = [piece if isinstance(piece, tuple) else (piece, 1) for piece in (head, *pieces, tail)]
    return lambda path: path.write_bytes(b"".join(gzip.compress(p) * n for p, n in parts))


def factor(level):
    return tagged(**{"levels": texts(level), "class": texts("factor")})


PLAIN = {"store_schema": False}
DELTA = {"use_dictionary": False, "column_encoding": {"b": "DELTA_BYTE_ARRAY"}}
TEXT = "has text that expands to more than"
# Each has the words of its refusal, or the number of rows that column b is read with.
CASES = {
    "a stray cell": (workbook(("CQ1048576", "x")), "'Eyes' reaches to cell CQ1048576"),
    "two strays": (workbook(("A9000", 1), ("XFD2", 1)), "A9000 and cell XFD2"),
    "a stray formula": (workbook(("Z1000000", "=A2")), "Z1000000"),
    "a stray space": (workbook(("Z1000000", " "), ("C2", "=A2")), "Z1000000"),
    "a false extent": (workbook(("CQ999999", 1), stated=(b"A1:CQ999999", b"A1:B121")), "CQ999999"),
    "a stray in reach": (workbook(("D1048576", "x")), 121),
    "a note far right": (workbook(("XFD5", "x")), 120),
    "a shared text": (workbook(text=LONG, rows=30_000), TEXT),
    "a shared text, a formula": (workbook(("C2", "=A2"), text=LONG, rows=30_000), TEXT),
    "a shared text in reach": (workbook(text=LONG, rows=3_200), 3_200),
    "one long remark": (workbook(("C2", LONG), rows=30_000), 30_000),
    "xls": (xls, "IV65536"),
    "ods, a stray": (ods((1, 0, 1, "a"), (10**6, 90, 1, "x")), "CM1000001"),
    "ods, repeats": (ods((10**6, 0, 90, "x")), "CL1000000"),
    "ods, a text": (ods((1000, 0, 100, LONG)), TEXT),
    "ods, spaces": (ods((1, 0, 1, '<text:s text:c="2000000000"/>')), TEXT),
    "ods, few repeats": (ods((1, 0, 1, "b"), (500, 0, 1, "7")), 500),
    "parquet, a text": (arrow(lambda: repeated(LONG, 10**6), **PLAIN), TEXT),
    "parquet, a category": (arrow(lambda: repeated(LONG, 10**6)), TEXT),
    "parquet, prefixes": (
        arrow(lambda: pa.chunked_array([pa.array([LONG] * 1000)] * 40), **DELTA),
        TEXT,
    ),
    "parquet, one cell": (arrow(lambda: pa.array(["x" * 150_000_000]), compression="zstd"), TEXT),
    "parquet, lists": (
        arrow(lambda: pa.chunked_array([pa.array([np.zeros(10**6)])] * 80)),
        "values of type list",
    ),
    "parquet, short texts": (arrow(lambda: repeated("left", 10**6), **PLAIN), 10**6),
    "parquet, short prefixes": (arrow(lambda: pa.array(["left"] * 1000), **DELTA), 1000),
    "feather, a category": (arrow(lambda: repeated(LONG, 10**6), feather.write_feather), TEXT),
    "feather, a run": (
        arrow(lambda: pa.RunEndEncodedArray.from_arrays([60_000], [LONG]), feather.write_feather),
        TEXT,
    ),
    "rds, a sequence": (rds(2 * 10**9, sequence(2 * 10**9)), "2,000,000,000 rows"),
    "rds, zeros": (rds(10**8, ints(14, 10**8), (bytes(8 * 10**5), 1000)), "100,000,000 rows"),
    "rds, many texts": (
        rds(5 * 10**7, ints(16, 5 * 10**7), (char("x") * 10**5, 500)),
        "50,000,000 rows",
    ),
    "rds, fewer texts": (rds(3 * 10**6, ints(16, 3 * 10**6), (char("x") * 10**5, 30)), 3 * 10**6),
    "rds, a level": (rds(10**5, ints(0x30D, 10**5), ints(1) * 10**5, factor(LONG)), TEXT),
    "rds, a short level": (rds(10**5, ints(0x30D, 10**5), ints(1) * 10**5, factor("x")), 10**5),
    "rds, within the limits": (
        rds(10**7, ints(16, 10**7), (char("x" * 80) * 10**4, 1000)),
        "does not fit in the memory",
    ),
}
CAPPED = """
import json, resource, sys
from archibayes.core.errors import InputError
from archibayes.data.files.opening import read_table
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 700_000_000,) * 2)
try:
    print(json.dumps(len(read_table(sys.argv[1]).column("b").cells)))
except InputError as error:
    print(json.dumps(str(error)))
"""


def test_compact_vectors_of_r_have_their_values(tmp_path):
    rds(4, sequence(4, first=9, step=-1))(path := tmp_path / "a.rds")
    table = read_table(path)
    assert [table.column(name).cells.tolist() for name in "ab"] == [[1, 2, 3, 4], [9, 8, 7, 6]]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_read_or_refused_within_700_megabytes(name, tmp_path):
    write, expected = CASES[name]
    write(path := tmp_path / "small")
    assert path.stat().st_size < 4_000_000
    run = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    assert expected in str(found) if isinstance(expected, str) else expected == found
