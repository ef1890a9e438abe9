"""Other programs' files, archives, and tables in memory. written/write.R made the files."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy import inf
from pyarrow import feather, parquet

from archibayes.api.datasets import retinopathy
from archibayes.core.errors import InputError
from archibayes.data.columns.covariates import read_covariates
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

WRITTEN = Path(__file__).parent / "written"
EYES = retinopathy()
CLEAN = EYES.to_csv(index=False).encode()
WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
TIMES = {"times": ("a", "b")}
DATES = {"start": "opened", "dates": ("first", "second"), "end": "closed"}
CLAIMS = ["claims.dta", "claims.sav", "claims.xpt", "claims.sas7bdat", "claims.rds", "claims.RData"]
LABELLED = ["claims.dta", "claims.sav", "claims.rds"]


def read(source, covariates=(), **options):
    source = WRITTEN / source if isinstance(source, str) else source
    return read_pairs(read_table(source, **options), covariates, **options)


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "data").write_bytes(content)
        return tmp_path / "data"

    return write


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written_by(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def assert_same(found, expected):
    np.testing.assert_array_equal(found.lower, expected.lower)
    np.testing.assert_array_equal(found.upper, expected.upper)
    pd.testing.assert_frame_equal(found.covariates[0], expected.covariates[0])
    assert found.warnings == expected.warnings


SOURCES = {
    **{
        kind: (WRITTEN / f"eyes.{kind}").read_bytes
        for kind in ("dta", "sav", "xpt", "sas7bdat", "rds")
    },
    "Stata 10": lambda: written_by(lambda file: EYES.to_stata(file, version=114)),
    "feather": lambda: written_by(pl.from_pandas(EYES).write_ipc),
    "gz": lambda: gzip.compress(CLEAN),
    "bz2": lambda: bz2.compress(CLEAN),
    "xz": lambda: lzma.compress(CLEAN),
    "zip": lambda: zipped({"a/eyes.csv": CLEAN, "README.txt": "Eyes", "__MACOSX/._eyes.csv": ""}),
    "zipped rds": lambda: zipped({"eyes.rds": (WRITTEN / "eyes.rds").read_bytes()}),
    "zipped workbook": lambda: zipped({"eyes.xlsx": written_by(EYES.to_excel)}),
    "polars": lambda: pl.from_pandas(EYES),
    "arrow": lambda: pa.table(EYES),
    "arrow stream": lambda: pa.table(EYES).to_reader(50),
    "arrow-backed": lambda: EYES.convert_dtypes(dtype_backend="pyarrow"),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_format_gives_the_pairs_of_the_clean_csv(kind, save):
    expected, source = read(save(CLEAN), ["age", "type"], **WIDE), SOURCES[kind]()
    source = save(source) if isinstance(source, bytes) else source
    assert_same(read(source, ["age", "type"], **WIDE), expected)


@pytest.mark.parametrize("kind", [k for k in SOURCES if not k.startswith(("arrow", "polars"))])
def test_a_file_that_is_cut_short_is_refused(kind, save):
    whole = SOURCES[kind]()
    with pytest.raises(InputError, match="cut short"):
        read(save(whole[: len(whole) * 2 // 3]), **WIDE)


@pytest.mark.parametrize("name", CLAIMS)
def test_dates_codes_and_special_missing_values(name):
    pairs = read(name, ["dx"], **DATES)
    assert pairs.upper.tolist() == [[1, inf], [3, 4], [inf, 5], [7, 6]]
    assert list(pairs.covariates[0]["dx"]) == ["250.1", "250.10", "250.1", "007"]
    pairs = read(name, ["score"], **TIMES)
    assert list(pairs.covariates[0]["score"]) == [1, 3, 4]
    assert "'score' in row 2" in pairs.warnings[0]


@pytest.mark.parametrize("name", ["claims.dta", "claims.sas7bdat", "claims.xpt"])
def test_a_special_missing_date_is_not_censored_in_silence(name):
    pairs = read(name, **DATES | {"dates": ("asked", "second")})
    assert "'asked' has a special missing value in row 3." in pairs.warnings[0]


@pytest.mark.parametrize("name", LABELLED)
def test_value_labels_name_categories_in_the_order_of_their_codes(name):
    pairs = read(name, ["arm", "age"], **TIMES)
    frame = pairs.covariates[0]
    assert list(frame["arm"]) == ["low", "placebo", "low", "high"]
    assert list(frame["arm"].cat.categories) == ["placebo", "low", "high"]
    assert list(frame["age"]) == [30, 999, 50, 60]
    assert "999 = 'unknown', in row 2" in pairs.warnings[0]
    pd.testing.assert_frame_equal(read_covariates(read_table(WRITTEN / name), frame), frame)


@pytest.mark.parametrize("name", LABELLED)
def test_value_labels_tell_the_event(name):
    with pytest.raises(InputError, match=r"'status' has the label 'censored' for 1.*`event_value="):
        read(name, **TIMES, events=("status", "status"))
    for flag, value in [("status", "dead"), ("status", 0), ("answer", None), ("answer", 1)]:
        pairs = read(name, **TIMES, events=(flag, flag), event_value=value)
        assert pairs.seen[:, 0].tolist() == [True, False, True, True]


@pytest.mark.parametrize("name", ["claims.sav", "claims.rds"])
def test_durations_keep_their_length(name):
    assert read(name, times=("wait", "b")).lower[:, 0].tolist() == [1.5, 2.5, 3.5, 4.5]


def test_the_types_of_r():
    def column(name):
        return read("claims.rds", [name], **TIMES).covariates[0][name]

    assert list(column("group")) == ["10 mg", "5 mg", "5 mg"]
    assert list(column("group").cat.categories) == ["5 mg", "10 mg"]
    assert list(column("seen")) == ["True", "False", "True"]
    assert list(column("town")) == ["Québec", "NA", "Lyon"]
    assert list(column("row")) == [1, 2, 3, 4]
    tokyo = read("claims.rds", **DATES | {"dates": ("first", "tokyo")})
    assert tokyo.upper[:, 1].tolist() == [2, 3, 4, 5]
    local = read("claims.rds", **DATES | {"dates": ("first", "local")})
    assert "'local' has times with no known time zone" in local.warnings[0]
    for name in ("nested", "grid"):
        with pytest.raises(InputError, match=f"'{name}' is a list, a matrix"):
            column(name)
    with pytest.raises(InputError, match="one data frame, but holds none"):
        read("list.rds")


@pytest.mark.parametrize(("name", "module"), [("eyes.dta", "pyreadstat"), ("eyes.rds", "rdata")])
def test_a_missing_reader_names_the_extra(name, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"archibayes\[formats\]"):
        read(name)


def test_several_tables_in_one_file_are_refused(save):
    with pytest.raises(InputError, match=r"one table.*'a.csv' and 'b.csv'.*Unpack"):
        read(save(zipped({"a.csv": CLEAN, "b.csv": CLEAN})))
    one = (WRITTEN / "eyes.xpt").read_bytes()
    with pytest.raises(InputError, match="several data sets"):
        read(save(one + one[240:]))


def arrow_frames(**columns):
    table = pa.table({"a": [1.5, 2.5, 3.5, 4.5], "b": [5.5, 8.5, 6.5, 7.5]} | columns)
    return table, table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize(
    "kind",
    [
        pa.date32(),
        pa.date64(),
        pa.timestamp("s"),
        pa.timestamp("ns", "Asia/Tokyo"),
        pa.string_view(),
    ],
    ids=str,
)
def test_arrow_dates(kind):
    def days(*numbers):
        array = pa.array([number and date(2024, 3, number) for number in numbers])
        return array.cast(pa.string() if kind == pa.string_view() else kind).cast(kind)

    columns = {"first": days(1, 3, None, 7), "second": days(None, 4, 5, 6)}
    for frame in arrow_frames(opened=days(1, 1, 1, 1), closed=days(7, 7, 7, 7), **columns):
        assert read(frame, **DATES).upper.tolist() == [[1, inf], [3, 4], [inf, 5], [7, 6]]


@pytest.mark.parametrize(
    "array",
    [
        pa.array([1, 2, None, 4], pa.uint8()),
        pa.array(np.float16([1, 2, np.nan, 4])),
        pa.array([Decimal("1.0"), Decimal(2), None, Decimal(4)]),
        pa.array([86400, 172800, None, 345600], pa.duration("s")),
        pa.array(["1", "2", None, "4"], pa.string_view()),
        pa.array([1, 2, None, 4]).dictionary_encode(),
        pa.RunEndEncodedArray.from_arrays([1, 2, 3, 4], [1, 2, None, 4]),
    ],
    ids=lambda array: str(array.type)[:12],
)
def test_arrow_numbers(array):
    for frame in arrow_frames(a=array):
        assert read(frame, **TIMES).lower[:, 0].tolist() == [1, 2, 4]


def test_polars_categories_are_sorted_unless_they_are_an_enum():
    frame = pl.from_arrow(arrow_frames(g=list("zaza"))[0])
    for kind, order in [(pl.Categorical, ["a", "z"]), (pl.Enum(["z", "a"]), ["z", "a"])]:
        found = read(frame.cast({"g": kind}), ["g"], **TIMES).covariates[0]["g"]
        assert (list(found), list(found.cat.categories)) == (list("zaza"), order)
    with pytest.raises(InputError, match=r"LazyFrame.*collect"):
        read(frame.lazy())


def test_long_ids_beside_a_missing_one_stay_apart():
    ids = pa.array([2**60, 2**60 + 1, 2**60, 2**60 + 1, None])
    assert read(pa.table({"id": ids, "t": [1.5, 2.5, 3.5, 4.5, 5.5]}), id="id", time="t").n == 2


def test_an_odd_column_fails_only_a_read_that_uses_it(save):
    table = pa.table(EYES).append_column("at", pa.array(range(197), pa.time64("ns")))
    for write in (parquet.write_table, feather.write_feather):
        path = save(written_by(lambda file, write=write: write(table, file)))
        assert read(path, **WIDE).n == 197
        with pytest.raises(InputError, match=r"'at' holds values of type time64.*Convert"):
            read(path, ["at"], **WIDE)
    objects = pl.Series("odd", [object()] * 197, dtype=pl.Object)
    assert read(pl.from_pandas(EYES).with_columns(objects), **WIDE).n == 197


@pytest.mark.parametrize(
    "remark", [b"x" * 200_000, "é".encode() + b"\x81\xff"], ids=["huge", "undecodable"]
)
def test_an_unused_column_of_text_cannot_fail_the_read(remark, save):
    assert read(save(b"a,b,c\n1,2,x\n3,4," + remark), **TIMES).n == 2
