"""Layouts, event flags, rounding, weights and covariates, from DataFrames."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan

from archibayes.api.datasets import claims, retinopathy
from archibayes.core.errors import InputError
from archibayes.data.columns.covariates import read_covariates
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

WIDE = {"times": ("a", "b"), "events": ("e", "f")}
LONG = {"id": "id", "member": "m", "time": "a", "event": "e"}
DATES = {"start": "s", "dates": ("c", "d"), "end": "z"}
INTERVALS = {"intervals": ("l", "r", "a", "b")}
EYES = {"times": ("time1", "time2"), "events": ("event1", "event2")}
BASE = pd.DataFrame(
    {
        "a": [1.5, 2.5, 3.5, 4.5],
        "b": [5.5, 8.5, 6.5, 7.5],
        "e": [1, 0, 1, 1],
        "f": [0, 1, 1, 1],
        "id": [9, 7, 7, 9],
        "m": ["R", "L", "R", "L"],
        "l": [0, nan, 2, 3],
        "r": [1, 2, nan, inf],
        "s": ["2024-02-28"] * 4,
        "c": ["2024-02-28", "2024-03-01", None, "2024-03-05"],
        "d": [None, "2024-03-02", "2024-03-03", "2024-03-09"],
        "z": ["2024-03-05"] * 4,
    },
    index=[10, 11, 12, 13],
)


def read(options, covariates=(), frame=BASE, **columns):
    return read_pairs(read_table(frame.assign(**columns)), covariates, **options)


def spans(pairs, j=0):
    return list(zip(pairs.lower[:, j], pairs.upper[:, j], strict=True))


@pytest.mark.parametrize(
    ("flags", "value"),
    [
        ([True, False, True, True], None),
        (["YES", " no", "True", "1.0"], None),
        (pd.array([1, 0, 1, 1], dtype="Int8"), None),
        ([2, 1, 2, 2], "2"),
        (["Dead", "alive", "dead", "dead"], "DEAD"),
        (["no", "yes", "no", "no"], 0),
    ],
)
def test_event_codings(flags, value):
    pairs = read(WIDE | {"event_value": value}, e=flags, f=flags)
    assert spans(pairs) == [(1.5, 1.5), (2.5, inf), (3.5, 3.5), (4.5, 4.5)]


def test_a_third_event_code_is_censored_with_a_warning():
    pairs = read(WIDE | {"event_value": 1}, e=[1, 0, 2, 1])
    assert pairs.events == (2, 3)
    assert "censored: '0' and '2'" in pairs.warnings[0]


def test_without_events_nothing_is_censored():
    pairs = read({"times": ("a", "b")}, a=pd.to_timedelta(BASE["a"], unit="D"))
    assert spans(pairs) == [(t, t) for t in BASE["a"]]
    assert "nothing is censored" in pairs.notes[1]


def test_long_layout_pairs_by_id_and_gives_each_member_its_covariates():
    pairs = read(LONG, ["b"])
    assert pairs.lower.tolist() == [[1.5, 4.5], [3.5, 2.5]]
    assert pairs.seen.tolist() == [[True, True], [True, False]]
    assert [list(frame["b"]) for frame in pairs.covariates] == [[5.5, 6.5], [7.5, 8.5]]
    assert "Member 1 is m = R" in pairs.notes[0]
    assert read(LONG | {"member": None}).lower.tolist() == [[1.5, 4.5], [2.5, 3.5]]
    for members in ([2, 1, 2, 1], ["2.0", "1.0", "2", "1"], pd.Categorical(BASE["m"])):
        assert read(LONG, m=members).lower.tolist() == [[4.5, 1.5], [2.5, 3.5]]


def test_a_missing_value_takes_its_whole_pair():
    frame = pd.concat([BASE, BASE[:2].assign(id=1, a=[1, nan])], ignore_index=True)
    pairs = read(LONG, frame=frame)
    assert pairs.n == 2
    assert "Left out 2 of 6 rows for missing values: 'a' in row 5" in pairs.warnings[0]


def test_only_the_columns_used_can_lose_rows():
    assert read(WIDE).n == 4
    pairs = read(WIDE, ["r"], r=[1, 2, nan, 4], e=[nan, 1, 1, 1])
    assert list(pairs.lower[:, 0]) == [2.5, 4.5]
    assert "'e' in row 10 (by index); 'r' in row 12" in pairs.warnings[0]


def test_intervals():
    assert spans(read(INTERVALS)) == [(0, 1), (0, 2), (2, inf), (3, inf)]
    assert read(INTERVALS, l=[0, 1, nan, 3]).n == 3


@pytest.mark.parametrize(
    "form", [None, "%d/%m/%Y", "%m/%d/%Y %I:%M %p", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%d-%b-%y"]
)
def test_dates(form):
    stamps = {name: pd.to_datetime(BASE[name]) + pd.Timedelta(hours=13) for name in "scdz"}
    pairs = read(DATES, **{k: v.dt.strftime(form) if form else v for k, v in stamps.items()})
    assert spans(pairs, 0) == [(0, 1), (2, 3), (7, inf), (6, 7)]
    assert spans(pairs, 1) == [(7, inf), (3, 4), (4, 5), (7, inf)]
    assert "'d' is after the closing date in 1 row (row 13" in pairs.warnings[0]


def test_the_order_of_day_and_month_is_asked_for():
    days = {"s": "01/01/2023", "c": ["01/02/2023", "01/01/2023"] * 2, "z": None}
    days["d"] = days["c"]
    with pytest.raises(InputError, match=r"'c' could be day first.*rows 10 and 12.*`date_order="):
        read(DATES, **days)
    assert read(DATES | {"date_order": "dmy"}, **days).upper[0, 0] == 32
    assert read(DATES | {"date_order": "mdy"}, **days).upper[0, 0] == 2


def test_open_cases_are_censored_as_of_a_date():
    pairs = read(DATES | {"as_of": date(2024, 3, 10)}, z=["2024-03-05", None, None, None])
    assert list(pairs.lower[[2, 0], [0, 1]]) == [12, 7]


def test_dates_that_a_spreadsheet_half_converted_are_named():
    pairs = read(DATES, s=[date(2024, 1, 2)] * 3 + ["13/02/2024"])
    assert "'s' mixes true dates with text, in row 13" in pairs.warnings[0]


@pytest.mark.parametrize(
    ("options", "times", "expected"),
    [
        ({"resolution": 1}, [1, 2, 3, 4], [(0, 1), (2, inf), (2, 3), (3, 4)]),
        ({"count_from": 0}, [1, 2, 3, 4], [(1, 2), (3, inf), (3, 4), (4, 5)]),
        ({}, [0, 0, 3, 4], [(0, 1), (1, inf), (3, 4), (4, 5)]),
        ({}, [7, 7, 7, 14], [(0, 7), (7, inf), (0, 7), (7, 14)]),
        ({"resolution": 0.5}, [0, 1, 1.5, 2], [(0, 0.5), (1.5, inf), (1.5, 2), (2, 2.5)]),
        ({"resolution": 0}, [1, 1, 1, 2], [(1, 1), (1, inf), (1, 1), (2, 2)]),
        ({}, [1, 2, 3, 4], [(1, 1), (2, inf), (3, 3), (4, 4)]),
    ],
)
def test_rounding(options, times, expected):
    pairs = read(WIDE | options, a=times, b=times[::-1])
    assert spans(pairs) == expected
    assert any("rounded to steps" in note for note in pairs.notes) == (pairs.resolution > 0)


def test_whole_days_are_rounded_but_heaped_amounts_are_not():
    assert read(EYES, frame=claims(500, seed=1)).resolution == 1
    amounts = np.ceil(np.random.default_rng(1).lognormal(9, 1.5, size=(2, 1500)))
    frame = pd.DataFrame({"a": np.ceil(amounts[0] / 500) * 500, "b": amounts[1]})
    pairs = read({"times": ("a", "b")}, frame=frame)
    assert pairs.resolution == 0
    assert "in a are repeats" in pairs.notes[-1]


def test_times_off_the_stated_step_are_named():
    assert "'a' is not a multiple of 1 in rows 10" in read(WIDE | {"resolution": 1}).warnings[0]


def test_weights_read_like_repeated_rows():
    frame = claims(30, seed=1).assign(w=[0, *[5] * 29], time1=np.arange(1, 31))
    weighted = read(EYES | {"weights": "w"}, frame=frame)
    repeated = read(EYES, frame=frame.loc[frame.index.repeat(frame["w"])])
    assert (weighted.n, weighted.events, weighted.resolution) == (145, repeated.events, 1)
    np.testing.assert_array_equal(np.repeat(weighted.lower, 5, axis=0), repeated.lower)


def test_covariate_types():
    columns = {
        "Own Order": pd.Categorical(["z", "a", "z", "a"], ["z", "unused", "a"]),
        "flag": [True, False, "TRUE", "false"],
        "text": [" NA", "e\u0301", "é", "B"],
        "digits": ["1", "2.5", "3", "4"],
    }
    frame = read(WIDE, ["own_order", "flag", "text", "digits"], **columns).covariates[0]
    categories = [list(frame[name].cat.categories) for name in ("own_order", "flag", "text")]
    assert categories == [["z", "a"], ["False", "True"], ["B", "NA", "é"]]
    pd.testing.assert_series_equal(frame["digits"], pd.Series([1, 2.5, 3, 4], name="digits"))


def test_doubtful_categories_are_named():
    assert "row 12 (by index): 'x'" in read(WIDE, ["g"], g=["X", "X", "x", "y"]).warnings[0]
    assert "row 13 (by index): '3+'" in read(WIDE, ["g"], g=["1", "2", "2", "3+"]).warnings[0]


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({}, {}, "Say where.*`times=.*The columns are 'a'"),
        (WIDE | INTERVALS, {}, "`times=` and `intervals=` do not go together"),
        (WIDE | {"member": "m"}, {}, "`member=` does not go with `times="),
        ({"time": "a"}, {}, "`time=` needs `id=`"),
        ({"times": "ab"}, {}, "`times=` needs 2 column names"),
        ({"times": ("a", "A")}, {}, "'a' for both times"),
        ({"times": ("a", "b"), "event_value": 2}, {}, "`event_value=` needs.*`events=`"),
        (WIDE | {"wieghts": "a"}, {}, "Did you mean 'weights'"),
        (WIDE | {"weights": "ids"}, {}, "no column 'ids'. Did you mean 'id'"),
        (WIDE | {"resolution": nan}, {}, "`resolution=` needs"),
        (WIDE | {"count_from": 2}, {}, "`count_from=` needs 0 or 1"),
        (WIDE | {"count_from": 0}, {}, "`count_from=` is for rounded.*`resolution="),
        (WIDE, {"a": [1, -2, 3, -4]}, "'a' is negative in rows 11 and 13.*Correct"),
        (WIDE, {"b": [1, 2, inf, 4]}, "'b' is infinite in row 12.*follow-up ended"),
        (WIDE, {"a": pd.to_datetime(BASE["c"])}, "'a' is not a number in rows 10.*`dates=`"),
        (WIDE, {"b": [1.5, 0, 2, 3]}, "'b' is zero in row 11.*`resolution="),
        (WIDE | {"resolution": 1, "count_from": 1}, {"a": [1, 0, 2, 3]}, "'a'.*11.*`count_from=0`"),
        (WIDE, {"a": 2.5}, "'a' gives the same time in every row.*Check"),
        (WIDE, {"a": nan}, "No pair is complete.*'a' in rows 10.*Fill"),
        (WIDE, {"e": [1, 2, 1, 1]}, "'e' is not 0/1.*row 11.*`event_value="),
        (WIDE, {"f": 0}, "'f' shows no events.*all 4 rows.*`event_value="),
        (WIDE | {"event_value": "dead"}, {}, "'e' never has.*'0' and '1'.*`event_value="),
        (WIDE | {"events": ("e", "Censored")}, {"Censored": 1}, "'Censored'.*`event_value=0`"),
        (WIDE | {"weights": "w"}, {"w": [1, 0.5, -1, 1]}, "'w'.*rows 11 and 12.*whole numbers"),
        (WIDE | {"weights": "w"}, {"w": 0}, "weight of 0.*`weights=`"),
        (LONG | {"weights": "w"}, {"w": [1, 2, 3, 1]}, "'w' differs.*rows 11 and 12.*Give both"),
        (LONG, {"id": [1, 2, 2, 2]}, "'id'.*one row for '1'.*more rows for '2'.*rows 10.*correct"),
        (LONG, {"m": list("RRLR")}, "'m' is the same.*id '9' in rows 10 and 13.*`member=`"),
        (LONG, {"m": list("RLRl")}, "'m' must have two values.*row 13.*Correct"),
        (LONG, {"a": [1.5, 0, 2, 3]}, "'a' is zero in row 11 .*`resolution="),
        (INTERVALS, {"r": [1, 2, 1, 4]}, "'r' is 0 or less than 'l' in row 12.*left, right"),
        (INTERVALS, {"l": [-1, 1, 2, 3]}, "'l' is negative.*row 10.*Give"),
        (DATES, {"s": "2024-02-29"}, "'c' is before 's' in row 10.*Correct"),
        (DATES, {"z": None}, "'c' is blank.*row 12.*`as_of=`"),
        (DATES, {"z": ["2024-03-05"] * 3 + ["2024-02-30"]}, "'z' is not a date in row 13.*Write"),
        (DATES | {"as_of": "03/04/2024"}, {}, "`as_of=`.*2024-03-31"),
        (DATES | {"as_of": "2020-01-01"}, {}, "'s' is after `as_of=` in rows 10.*Correct"),
    ],
)
def test_refusals_name_the_column_the_rows_and_the_remedy(options, columns, message):
    with pytest.raises(InputError, match=message):
        read(options, **columns)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("x", 3, "'x' is constant.*every row.*Leave it out"),
        ("x", [inf, *range(196)], "'x' is infinite in row 0.*Correct"),
        ("x", ["old", *range(196)], "'x' is not a number in row 0.*Correct"),
        ("x", date(2020, 1, 1), "'x' holds dates.*Make a column"),
        ("x", [f"P{i}" for i in range(197)], "'x' looks like an id.*Leave it out"),
        ("x", range(1, 198), "'x' looks like an id"),
        ("PatientID", range(500, 1091, 3), "'PatientID' looks like an id"),
        ("time1", range(1, 198), "'time1' is part of the outcome.*Leave it out"),
    ],
)
def test_unusable_covariates(name, values, message):
    with pytest.raises(InputError, match=message):
        read(EYES, [name], retinopathy(), **{name: values})


def test_too_many_categories():
    with pytest.raises(InputError, match=r"'x' has 101 categories.*Merge"):
        read(EYES, ["x"], claims(505, seed=1), x=[f"town {i}" for i in range(101)] * 5)


def test_distinct_whole_amounts_are_not_an_id():
    assert read(EYES, ["paid"], retinopathy(), paid=range(500, 1091, 3)).n == 197


def test_new_rows_take_the_types_of_the_fit():
    like = read(WIDE, ["x", "m"], x=[1, 2, 3, 4]).covariates[0]
    new = pd.DataFrame({"M": ["r ", "R"], "x": ["7", "8"]}, index=[5, 6])
    expected = pd.DataFrame({"x": [7.0, 8.0], "m": pd.Categorical(["R", "R"], ["L", "R"])})
    pd.testing.assert_frame_equal(read_covariates(read_table(new), like), expected)
    with pytest.raises(InputError, match=r"'M' has a category.*row 6.*'L' and 'R'"):
        read_covariates(read_table(new.assign(M=["L", "both"])), like)
    with pytest.raises(InputError, match=r"'x' is missing in row 5.*Fill"):
        read_covariates(read_table(new.assign(x=[nan, 1])), like)


def test_a_table_can_be_read_twice():
    table = read_table(BASE)
    assert read_pairs(table, [], times=("a", "b")).notes
    assert read_pairs(table, [], **WIDE).notes == ()
