"""Input past a limit is refused before it takes the memory, and wide tables below it are read."""

import gzip
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs


def huge(path):
    with path.open("wb") as file:
        file.truncate(1_000_000_001)


def zipped(path, names=("a.csv",)):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, "a,b")
        archive.getinfo(names[0]).file_size = 1_000_000_001


def stray_cell(path):
    sheet = Workbook().active
    sheet["A1"], sheet["XFD1048576"] = "a", "stray"
    sheet.parent.save(path)


PAST = {
    "larger than the limit of 1 GB": huge,
    "Unpacked, the file is larger": lambda p: p.write_bytes(gzip.compress(b"1" * 10**6) * 1001),
    "Unpacked, the file": zipped,
    "Unpacked": lambda p: zipped(p, ["xl/workbook.xml"]),
    "10,000,001 rows": lambda p: p.write_text("a,b\n" + "1,2\n" * 10_000_001),
    "200,000 columns": lambda p: p.write_text((",".join("x" * 200_000) + "\n") * 120),
    "cell XFD1048576": stray_cell,
}
CAPPED = """
import resource, sys
from archibayes.core.errors import InputError
from archibayes.data.files.opening import read_table
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 500_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        read_table(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
def test_each_limit_is_enforced_within_half_a_gigabyte(tmp_path):
    paths = [tmp_path / str(number) for number in range(len(PAST))]
    for path, write in zip(paths, PAST.values(), strict=True):
        write(path)
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for expected, refusal in zip(PAST, run.stdout.splitlines(), strict=True):
        assert expected in refusal


def test_the_columns_used_may_lie_anywhere_in_a_wide_table(tmp_path):
    frame = pd.DataFrame(np.arange(1, 120_001).reshape(4, -1) + 0.5).add_prefix("x")
    text = frame.to_csv(index=False, sep=";", decimal=",")
    (path := tmp_path / "wide.csv").write_text("Export\n" + text + ";" * 29_999 + "\n")
    pairs = read_pairs(read_table(path), [], times=("x15000", "x29999"))
    np.testing.assert_array_equal(pairs.lower, frame[["x15000", "x29999"]])


def test_short_rows_under_a_wide_header_are_not_padded(tmp_path):
    header = ",".join(f"x{i}" for i in range(5000))
    (path := tmp_path / "wide.csv").write_text(header + "\n" + "1,2\n3,4\n" * 1000)
    tracemalloc.start()
    try:
        rows, peak = len(read_table(path).column("x1").cells), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert rows == 2000
    assert peak < 20e6
