"""Placeholders, dates known to the month, two-digit years and each member's own start."""

import datetime as dt

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

LAYOUT = {"start": "start", "dates": ("a", "b"), "end": "end", "as_of": "2023-12-31"}


def days(counts):
    return pd.to_timedelta(counts, unit="D")


def synthetic_claims(n=200):
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2010-01-01") + days(rng.integers(1, 4500, n))
    end = start + days(rng.integers(900, 3000, n))
    a, b = (start + days(rng.integers(1, 3000, n)) for _ in range(2))
    frame = pd.DataFrame({"start": start, "a": a.where(a < end), "b": b.where(b < end), "end": end})
    return frame.where(frame <= pd.Timestamp(LAYOUT["as_of"]))


DATA = synthetic_claims()


def read(frame, **options):
    return read_pairs(read_table(frame), [], **LAYOUT | options)


def written(frame, form="%Y-%m-%d"):
    return frame.apply(lambda column: column.dt.strftime(form))


def assert_same(found, expected):
    np.testing.assert_array_equal([found.lower, found.upper], [expected.lower, expected.upper])


@pytest.mark.parametrize("column", ["a", "end"])
@pytest.mark.parametrize(
    "mark",
    [
        *("2099-12-31", "9999-12-31", "1900-01-01", "1899-12-30", "1970-01-01", "0001-01-01"),
        *("0000-00-00", "1900-01-00", "1/0/1900", "31DEC9999", dt.time(0)),
    ],
)
def test_a_placeholder_is_a_blank(column, mark):
    pairs = read(written(DATA).astype(object).fillna({column: mark}))
    assert_same(pairs, read(DATA))
    assert any(f"'{column}'" in text and "placeholder" in text for text in pairs.warnings)


def test_open_cases_with_a_placeholder_need_the_date_of_the_extract():
    with pytest.raises(ab.InputError, match=r"placeholder.*`as_of=`"):
        read(DATA.fillna({"end": pd.Timestamp("2099-12-31")}), as_of=None)
    with pytest.raises(ab.InputError, match=r"placeholder.*`as_of=`"):
        read(DATA.assign(end=pd.Timestamp("2099-12-31")), as_of=None)


@pytest.mark.parametrize("mark", ["1900-01-01", "1960-01-01", "1904-01-01"])
def test_a_placeholder_start_is_missing(mark):
    frame = DATA.assign(start=DATA["start"].mask(DATA.index < 3, pd.Timestamp(mark)))
    assert_same(read(frame), read(DATA[3:]))


def test_other_far_or_heaped_dates_are_kept_with_a_warning():
    far = read(DATA.fillna({"end": pd.Timestamp("2040-06-30")}), as_of=None)
    assert "'2040-06-30" in far.warnings[0]
    born = DATA["start"] - days(16_000)
    heaped = read(DATA.assign(start=born.mask(DATA.index < 20, pd.Timestamp("1970-01-01"))))
    assert heaped.n == 200
    assert "'1970-01-01" in heaped.warnings[0]


@pytest.mark.parametrize(
    "start",
    [
        DATA["start"].mask(DATA.index < 50, pd.Timestamp("2010-01-01")),
        (DATA["start"] - days(16_000)).mask(DATA.index < 1, pd.Timestamp("1970-01-01")),
        DATA["start"].dt.to_period("M").dt.start_time,
        pd.Timestamp("1900-01-01"),
    ],
)
def test_true_starts_on_the_first_stay(start):
    pairs = read(DATA.assign(start=start))
    # Moving the starts alone does make the closings follow the events.
    warnings = [text for text in pairs.warnings if "`competing=`" not in text]
    assert (pairs.n, warnings, pairs.resolution) == (200, [], 1)


def in_steps(frequency):
    """The same pairs as whole numbers of pandas' periods."""
    steps = DATA.fillna({"end": pd.Timestamp(LAYOUT["as_of"])})
    since = {
        name: (steps[name].fillna(steps["end"]).dt.to_period(frequency).astype(int) + 1)
        - steps["start"].dt.to_period(frequency).astype(int)
        for name in "ab"
    }
    frame = pd.DataFrame(since).assign(e=DATA["a"].notna(), f=DATA["b"].notna())
    return read_pairs(read_table(frame), [], times=("a", "b"), events=("e", "f"), resolution=1)


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%m/%Y", "%YM%m", "%Y%m", "%b-%y", "%b%Y"])
def test_dates_written_to_the_month(form):
    assert_same(pairs := read(written(DATA, form), as_of="2023-12"), in_steps("M"))
    assert (pairs.unit, pairs.names[0], pairs.warnings) == ("month", "months to a", ())


@pytest.mark.parametrize(("frequency", "unit"), [("M", "month"), ("Q", "quarter"), ("Y", "year")])
def test_periods(frequency, unit):
    pairs = read(DATA.apply(lambda column: column.dt.to_period(frequency)))
    assert_same(pairs, in_steps(frequency))
    assert pairs.unit == unit


@pytest.mark.parametrize(
    ("form", "frequency", "length"),
    [("%Y-%m-01", "M", 30.4375), ("15/%m/%Y", "M", 30.4375), ("%Y-07-01", "Y", 365.25)],
)
def test_full_dates_that_all_fall_on_one_day_stay_in_days(form, frequency, length):
    pairs, steps = read(written(DATA, form), entry="start"), in_steps(frequency)
    np.testing.assert_array_equal(pairs.upper, steps.upper * length)
    assert (pairs.unit, pairs.resolution) == ("day", length)


@pytest.mark.parametrize(
    ("form", "frequency"), [("YYMON7.", "M"), ("YYQ6.", "Q"), ("MMYYS7.", "M")]
)
def test_the_periods_of_sas(form, frequency, tmp_path):
    first = DATA.apply(lambda column: column.dt.to_period(frequency).dt.start_time)
    counts = (first - pd.Timestamp("1960-01-01")) / days(1)
    forms = dict.fromkeys(DATA, form)
    pyreadstat.write_xport(counts, path := tmp_path / "a.xpt", variable_format=forms)
    pairs = read(path)
    np.testing.assert_array_equal(pairs.upper / pairs.resolution, in_steps(frequency).upper)
    assert pairs.warnings == ()


def test_month_ends_and_columns_of_unequal_precision():
    ends = DATA.assign(a=DATA["a"] + pd.offsets.MonthEnd(0))
    np.testing.assert_array_equal(read(ends).upper, in_steps("M").upper * 30.4375)
    assert_same(read(DATA.assign(a=DATA["a"].dt.strftime("%Y-%m"))), in_steps("M"))
    assert "inside a month" in read(written(DATA, "%Y-%m"), as_of="2024-01-10").warnings[0]
    partial = written(DATA).assign(start=lambda x: x["start"].mask(x.index == 4, "2010-01"))
    with pytest.raises(ab.InputError, match=r"'start' gives only the month in row 4.*`intervals=`"):
        read(partial)


@pytest.mark.parametrize("age", [0, 60, 75, 93])
@pytest.mark.parametrize("form", ["%d/%m/%y", "%d%b%y"])
def test_two_digit_years_of_birth(age, form):
    frame = DATA.assign(start=DATA["start"] - days(365 * age + DATA.index % 5 * 365))
    if age == 93:  # born from 1913 to 1929, or from 2013 to 2029
        frame = frame[frame["start"].dt.year > 1918]
    assert_same(pairs := read(written(frame, form), date_order="dmy"), read(frame))
    told = pairs.warnings if age else pairs.notes
    assert any(f"read as {frame['start'].dt.year.min()} to" in text for text in told)


def test_two_digit_years_of_an_old_study():
    frame, as_of = DATA - days(20_000), "1969-03-31"
    assert_same(read(written(frame, "%m/%d/%y"), as_of=as_of), read(frame, as_of=as_of))


def test_a_mistyped_start_is_not_moved_back_a_century():
    frame = written(DATA, "%d/%m/%y")
    frame.loc[0, "start"] = "13/01/25"
    with pytest.raises(ab.InputError, match=r"row 0.*four digits"):
        read(frame, date_order="dmy")


def test_each_member_has_its_own_start_and_end():
    frame = DATA.assign(born1=DATA["start"] - days(900), born2=DATA["start"] - days(400))
    pairs, shared = read(frame, start=("born1", "born2"), entry="start"), read(DATA)
    np.testing.assert_array_equal(pairs.upper, shared.upper + np.array([900, 400]))
    assert (pairs.schemes[0].times == [900, 400]).all()
    own = read(frame.assign(left=frame["start"] + days(500)), end=("end", "left"))
    assert (own.lower[:, 0] == shared.lower[:, 0]).all()
    assert own.lower[:, 1].max() == 501
    with pytest.raises(ab.InputError, match="`terminal=` needs both times to count from one start"):
        read(frame, start=("born1", "born2"), terminal="b")


def test_an_entry_before_the_start_is_no_delay():
    opened = pd.Timestamp("2012-01-01")
    frame = DATA[~(DATA[["a", "b", "end"]] <= opened).any(axis=1)].assign(opened=opened)
    waits = (opened - frame["start"]).dt.days
    assert (read(frame, entry="opened").schemes[0].times[:, 0] == waits.clip(lower=0)).all()
    numbers = pd.DataFrame({"a": [5.5, 6.5], "b": [7.5, 4.5], "in": [-2, 3]})
    pairs = read_pairs(read_table(numbers), [], times=("a", "b"), entry="in")
    assert pairs.schemes[0].times[:, 0].tolist() == [0, 3]
    assert "'-2'" in pairs.warnings[0]


def test_dates_of_last_contact_with_flags():
    last = DATA["end"].fillna(pd.Timestamp(LAYOUT["as_of"]))
    frame = DATA.assign(e=DATA["a"].notna(), f=DATA["b"].notna()).fillna({"a": last, "b": last})
    assert_same(read(frame, events=("e", "f"), end=None, as_of=None), read(DATA))
