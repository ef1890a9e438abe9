"""A file as people save it gives the same pairs as a clean one."""

import csv
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archibayes.api.datasets import retinopathy
from archibayes.core.errors import InputError
from archibayes.data.files import sizes
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
EYES = retinopathy()
CLEAN = EYES.to_csv(index=False, lineterminator="\n")


def read(source, covariates=(), **options):
    return read_pairs(read_table(source, **options), covariates, **options)


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "data.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def assert_is_retinopathy(pairs):
    times, seen = EYES[["time1", "time2"]].to_numpy(), EYES[["event1", "event2"]].to_numpy() == 1
    np.testing.assert_array_equal(pairs.lower, times)
    np.testing.assert_array_equal(pairs.upper, np.where(seen, times, np.inf))
    expected = EYES[["age", "type"]].astype({"age": float, "type": "category"})
    for frame in pairs.covariates:
        pd.testing.assert_frame_equal(frame, expected)
    assert pairs.warnings == ()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
            writer.sheets[name]["B1"] = "Eye study"
    return buffer.getvalue()


EUROPEAN = EYES.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
FORMS = {
    "clean": lambda: CLEAN,
    "workbook": lambda: workbook(eyes=EYES),
    "parquet": lambda: EYES.set_index("age").to_parquet(),
    "european": lambda: ("Étude, 1989\r\n\r\n" + EUROPEAN).encode("utf-16"),
    "utf-16 unmarked": lambda: CLEAN.encode("utf-16-be"),
    "utf-8 mark": lambda: CLEAN.encode("utf-8-sig"),
    "old mac": lambda: CLEAN.replace("\n", "\r"),
    "declared separator": lambda: "sep=|\n" + CLEAN.replace(",", "|"),
    "write.csv": lambda: EYES.to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "write.table": lambda: EYES.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "spaced quotes": lambda: EYES.to_csv(quoting=csv.QUOTE_ALL).replace(",", " , "),
    "empty rows and columns": lambda: CLEAN.replace("\n", ",,\n\n ,,\n"),
    "header case": lambda: EYES.rename(columns=lambda c: f" {c.upper()} ").to_csv(sep="\t"),
    "group names": lambda: "a,a,b,b,c,c,c,c,c,c,c\n" + CLEAN,
    "line break in a cell": lambda: CLEAN.replace("argon", '"ar\ngon"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pairs(form, save):
    assert_is_retinopathy(read(save(FORMS[form]()), ["age", "type"], **WIDE))


def test_the_long_layout_gives_the_same_pairs(save):
    eyes = [
        EYES.assign(trt=2 - j, futime=EYES[f"time{j}"], status=EYES[f"event{j}"]) for j in (1, 2)
    ]
    long = pd.concat(eyes).sort_values("id", kind="stable")[
        ["id", "age", "type", "trt", "futime", "status"]
    ]
    options = {"id": "id", "member": "trt", "time": "futime", "event": "status"}
    assert_is_retinopathy(read(save(long.to_csv(index=False)), ["age", "type"], **options))


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(
    cents=st.lists(st.integers(1, 10**9), min_size=4, max_size=12, unique=True),
    names=st.permutations(["Québec", 'a "b", c', "x;y", "=1+1", "<b>", "催聪", "a|b"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from([[], [["Claims; all, by day"]], [["Made by", "Ann"], []]]),
)
def test_any_dialect_round_trips(
    tmp_path_factory, cents, names, separator, marks, encoding, newline, quoting, above
):
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    written = [f"{value / 100:,.2f}".translate(spelling) for value in cents]
    groups = [names[i % 3] for i in range(len(cents))]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(
        [*above, ["a", "g", "b"], *zip(written, groups, written[::-1], strict=True)]
    )
    path = tmp_path_factory.mktemp("dialect") / "data.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    pairs = read(path, ["g"], times=("a", "b"), resolution=0)
    np.testing.assert_array_equal(pairs.lower, np.column_stack([cents, cents[::-1]]) / 100)
    assert list(pairs.covariates[0]["g"]) == groups


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a;b\n1.234;1\n2.500;2", {"decimal": "."}, [1.234, 2.5]),
        ("a;b\n1.234;1\n2.500;2", {"decimal": ","}, [1234, 2500]),
        ("a;b\n1.234;1,5\n2.500;2", {}, [1234, 2500]),
        ("a;b\n1.234;1.5\n2.500;2", {}, [1.234, 2.5]),
        ("a,b\n1.234,1\n2.500,2", {}, [1.234, 2.5]),
        ('a,b\n1.234,"1,5"\n2.500,2', {}, [1234, 2500]),
        ('a,b\n"$1,234.50",1\n"12,34,567",2', {}, [1234.5, 1234567]),
        ("a;b\n1'234;1\n\uff11\uff12;2", {}, [1234, 12]),
        ("By,Ann\n\na,b\n3,1\n4,2", {}, [3, 4]),
        ("w,x,y,z\n1,a,b,2\n0,3,1,0\n0,4,2,0", {"header_row": 2}, [3, 4]),
        ("a:b\n3:1\n4:2", {"separator": ":"}, [3, 4]),
    ],
)
def test_numbers_and_headers(text, options, expected, save):
    assert list(read(save(text), times=("a", "b"), **options).lower[:, 0]) == expected


def test_number_cells_in_a_workbook_are_not_read_as_text(save):
    frame = pd.DataFrame({"a": [1.234, "2,5"], "b": [1, 2]})
    assert list(read(save(workbook(one=frame)), times=("a", "b")).lower[:, 0]) == [1.234, 2.5]


@pytest.mark.parametrize(
    ("label", "page"),
    [("Québec", "cp1252"), ("диабет выявлен в зрелом возрасте при плановом осмотре", "cp1251")],
)
def test_a_code_page_is_inferred_with_a_note(label, page, save):
    pairs = read(save(CLEAN.replace("adult", label).encode(page)), ["type"], **WIDE)
    assert pairs.covariates[0]["type"][0] == label
    assert page in pairs.notes[0]
    assert "`encoding=" in pairs.notes[0]


def test_a_doubtful_code_page_is_asked_for(save):
    path = save(CLEAN.replace("adult", "催聪汇便").encode("gbk"))
    with pytest.raises(InputError, match=r"gb18030 gives '催聪汇便'.*`encoding="):
        read(path, ["type"], **WIDE)
    assert read(path, ["age"], **WIDE).n == 197
    assert read(path, ["type"], encoding="gbk", **WIDE).covariates[0]["type"][0] == "催聪汇便"


def test_a_sheet_is_asked_for_and_its_rows_are_named(save):
    path = save(workbook(old=EYES.assign(time1=[1, -1, *range(195)]), new=EYES))
    with pytest.raises(InputError, match=r"'old' and 'new'.*`sheet=`"):
        read_table(path)
    with pytest.raises(InputError, match=r"no sheet 'x'.*`sheet=`.*'old' and 'new'"):
        read_table(path, sheet="x")
    with pytest.raises(InputError, match="'time1' is negative in row 5"):
        read(path, sheet="old", **WIDE)
    assert read(path, sheet="New", **WIDE).n == 197


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty.*Export"),
        ("a,b\n", "no rows.*Export"),
        ("1,2\n3,4", "no header.*Add"),
        ("a,a,b\n1,2,3", "2 columns are named 'a'.*Rename"),
        ("x,y\n1,2", "no column 'a'.*'x' and 'y'.*`header_row=`"),
        ("Title\n\na,b\n1,2\n\n3,x", "'b' is not a number in row 6: 'x'.*Correct"),
        ("a;b\n1;1\n1.234;2", "'a' could have.*row 3: '1.234'.*`decimal="),
        ('a,b\n"1,234",1\n5,2', "'a' could have.*row 2: '1,234'.*`decimal="),
        ("a;b\n1,5;1\n2,5;3\n2.5;2", "'a' does not have ','.*row 4: '2.5'.*one way"),
        ("a,b\n1,2\n3,4,5\n6,7", "more cells.*row 3.*quotation marks"),
        ('a,b,c\n1,2,x\n3,4,"y\n5,6,z', "Row 3.*quotation mark.*Correct"),
        ("a,b,c\n" + "1,2,x\n" * 200 + '3,4,"y\n5,6,"z\n', "Row 202.*quotation mark"),
        ("c,a,b\nx,1,2\ny,3,4\nTotal,9,9", "'c' has 'Total'.*row 4.*Delete"),
        ("a,b,c\n1,2,é\n".encode() + b"3,4\xe9,x", "Line 3.*`encoding="),
        (b"7z\xbc\xaf\x27\x1c\x00\x04", "not a table.*Unpack"),
        (b"PK\x03\x04 cut short", "damaged.*Save it again"),
        (b"PAR1\x00 cut short", "damaged.*Export"),
    ],
    ids=range(17),
)
def test_refusals_name_the_place_and_the_remedy(content, message, save):
    with pytest.raises(InputError, match=message):
        read(save(content), times=("a", "b"))


def test_short_rows_are_named(save):
    pairs = read(save("a,b,c\n1,2,x\n3,4\n5,6,z"), times=("a", "b"))
    assert pairs.n == 3
    assert "fewer cells than the header's 3 in row 3" in pairs.warnings[0]


def test_limits(save, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ROWS", 196)
    for source in (EYES, save(CLEAN)):
        with pytest.raises(InputError, match=r"197 rows.*limit is 196.*`weights=`"):
            read_table(source)
    monkeypatch.setattr(sizes, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(save(CLEAN))


def test_what_is_not_a_table(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv", [1, 2]):
        with pytest.raises(InputError, match=r"Give .*path"):
            read_table(source)


def test_thousands_commas_are_not_taken_for_the_separator(tmp_path):
    rows = ["a;b", *(f"{k},000,000.50;{k + 1},000,000.25" for k in range(1, 5))]
    (path := tmp_path / "amounts.csv").write_text("\n".join(rows))
    assert read(path, [], times=("a", "b")).upper[0].tolist() == [1_000_000.5, 2_000_000.25]


def test_one_column_of_labels_is_not_split_at_its_spaces(save):
    table = read_table(save("disease\nALL\nAML high\nAML low\n"))
    assert table.column("disease").cells.tolist() == ["ALL", "AML high", "AML low"]
    assert read_table(save("arm sex\nnew f\nold m\n")).columns == ("arm", "sex")


@pytest.mark.parametrize("kind", ["csv", "parquet", "feather"])
def test_arrow_is_lent_no_memory_of_pythons(kind, tmp_path, monkeypatch):
    """Its threads may give such memory back while Python exits, and the process then aborts."""
    getattr(pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), f"to_{kind}")(path := tmp_path / "a")
    given = []

    def watched(wrap):
        return lambda memory: given.append(memory) or wrap(memory)

    for name in ("BufferReader", "py_buffer"):
        monkeypatch.setattr(pa, name, watched(getattr(pa, name)))
    assert read_table(path).column("b").cells.tolist() == ["x", "y"]
    assert {type(memory) for memory in given} == {pa.Buffer}
