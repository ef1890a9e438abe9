"""Columns that could be taken for something else: censoring flags, codes, zones and durations."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.columns.covariates import read_covariates
from archibayes.data.files.opening import read_table
from archibayes.data.levels.curve import checked_curve, parse_at
from archibayes.data.read import read_pairs

WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
DATES = {"start": "opened", "dates": ("first", "second"), "end": "closed"}
DATA = ab.datasets.censored_pairs(120, seed=1)
IN_DAYS = DATA.assign(**{t: pd.to_timedelta(np.ceil(DATA[t]), unit="D") for t in WIDE["times"]})


def read(frame, covariates=(), **options):
    return read_pairs(read_table(frame), covariates, **options)


def flagged(name, **options):
    frame = DATA.rename(columns={"event1": name})
    return ab.check(frame, times=WIDE["times"], events=(name, "event2"), **options)


@pytest.mark.parametrize(
    "name", ["PFSCNSR", "CNSR", "isCensored", "osCens", "OSCENSOR", "os_cens1", "rightcensored"]
)
def test_a_flag_named_for_censoring_needs_its_event_value(name):
    with pytest.raises(ab.InputError, match=f"'{name}' may mark censoring.*event_value=0"):
        flagged(name)
    assert flagged(name, event_value=1).warnings == ()
    reversed_ = flagged(name, event_value=0)
    assert reversed_.events[0] == (DATA["event1"] == 0).sum()
    assert "0 was read as the event in 'event2' too" in reversed_.warnings[0]


@pytest.mark.parametrize("name", ["oscens", "PFSCENS", "censfl", "os_cen"])
def test_a_doubtful_name_is_warned_of(name):
    found = flagged(name)
    assert found.events[0] == DATA["event1"].sum()
    assert "event_value" in found.warnings[0]


@pytest.mark.parametrize("name", ["licensed", "licensure", "in_census", "uncensored", "recent"])
def test_an_innocent_name_is_not(name):
    assert flagged(name).warnings == ()


def levels(values, **options):
    found = ab.check(DATA.assign(g=values), **WIDE, **({"by": "g"} | options))
    return [level.level.removeprefix("g = ") for level in found.levels[1:]]


@pytest.mark.parametrize(
    "codes",
    [["250.1", "250.10", "401.9"], ["007", "07", "7"], ["01", "02", "10"], ["250", "250.0", "V1"]],
)
@pytest.mark.parametrize("dtype", [object, "string"])
def test_text_codes_stay_distinct(codes, dtype):
    values = pd.Series(codes * 40, dtype=dtype)
    assert levels(values) == codes
    like = read(DATA.assign(g=values), ["g"], **WIDE).covariates[0]
    for code in codes:
        assert read_covariates(read_table(pd.DataFrame({"g": [code]})), like)["g"][0] == code


def test_other_numbers_in_text_are_read_with_a_warning(tmp_path):
    pairs = read(DATA.assign(g=["1", "2.5", "30"] * 40), ["g"], **WIDE)
    assert list(pairs.covariates[0]["g"][:3]) == [1, 2.5, 30]
    assert "'g' holds text, which was read as numbers" in pairs.warnings[0]
    DATA.assign(g=["250.1", "250.10", "401.9"] * 40).to_csv(path := tmp_path / "a.csv")
    assert (
        "'250.1' and '250.10', which were read as the same" in read(path, ["g"], **WIDE).warnings[0]
    )


def claims(zone):
    opened = pd.Series(pd.date_range("2023-01-02", periods=60, freq="5D"))
    gaps = {"opened": 0, "first": np.arange(60) + 2, "second": 90 - np.arange(60), "closed": 99}
    days = {name: opened + pd.to_timedelta(gap, unit="D") for name, gap in gaps.items()}
    return pd.DataFrame(days).apply(lambda column: column.dt.tz_localize(zone))


FORMS = {
    "typed": lambda x: x,
    "objects": lambda x: x.astype(object),
    "text": lambda x: x.astype(str),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Paris"])
def test_zones_that_disagree_on_the_date_are_named(form, zone):
    local = claims(zone)
    mixed = FORMS[form](local.assign(first=local["first"].dt.tz_convert("UTC")))
    name = zone if form == "typed" else r"UTC\+0[19]:00"
    with pytest.raises(
        ab.InputError, match=f"'opened' is in the time zone {name} and 'first' in UTC,"
    ):
        read(mixed, **DATES)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York"])
def test_summer_time_and_zones_that_agree_are_read(form, zone):
    local, expected = claims(zone), read(claims(None), **DATES).upper
    noon = (local["first"] + pd.Timedelta(hours=12)).dt.tz_convert("UTC")
    np.testing.assert_array_equal(read(FORMS[form](local), **DATES).upper, expected)
    midday = (local + pd.Timedelta(hours=12)).assign(first=noon)
    np.testing.assert_array_equal(read(FORMS[form](midday), **DATES).upper, expected)


def test_times_with_a_zone_beside_dates_without_are_warned_of():
    frame = claims(None).assign(first=claims("Asia/Tokyo")["first"].dt.tz_convert("UTC"))
    assert "'first' was read on the calendar of UTC" in read(frame, **DATES).warnings[0]


def test_the_unit_is_known_only_from_dates_and_durations():
    spans = IN_DAYS.assign(r=None, s=IN_DAYS["time2"] * 2, q=IN_DAYS["time1"] * 2)
    assert read(IN_DAYS, **WIDE).unit == read(claims(None), **DATES).unit == "day"
    assert read(spans, intervals=("r", "q", "time2", "s")).unit == "day"
    assert read(DATA, **WIDE).unit is None
    assert read(IN_DAYS.assign(time2=DATA["time2"]), **WIDE).unit is None


def test_durations_held_as_objects_are_not_counts_of_nanoseconds():
    cells = pd.Series(list(IN_DAYS["time1"].to_numpy("timedelta64[ns]")), dtype=object)
    found = read(IN_DAYS.assign(time1=cells), **WIDE)
    np.testing.assert_array_equal(found.lower, read(IN_DAYS, **WIDE).lower)


@pytest.mark.parametrize(
    "step", [timedelta(hours=12), np.timedelta64(432 * 10**11, "ns"), pd.Timedelta("12h")]
)
def test_a_duration_as_the_resolution(step):
    assert read(IN_DAYS, **WIDE, resolution=step).resolution == 0.5
    with pytest.raises(ab.InputError, match=r"`resolution=` is a duration.*plain numbers"):
        read(DATA, **WIDE, resolution=step)
    with pytest.raises(ab.InputError, match="`resolution=` needs"):
        read(IN_DAYS, **WIDE, resolution=-step)


def test_a_duration_as_a_cut_or_a_covariates_value_is_refused():
    with pytest.raises(ab.InputError, match=r"Cannot cut.*finite numbers"):
        levels(np.arange(120) % 9, by={"g": [np.timedelta64(5, "ns")]})
    with pytest.raises(ab.InputError, match="at has durations"):
        parse_at({"g": [np.timedelta64(5, "ns")]}, ["g"])


@pytest.mark.parametrize(
    ("values", "options", "where"),
    [
        (["a", "b", "c"], {"covariates": "g"}, "g = c"),
        (["a", "b", "c"], {"by": "g"}, "g = c"),
        ([0, 0, 1], {"covariates": "g"}, "g = 1"),
        ([1, 2, 3], {"covariates": "C(g)"}, "g = 3"),
        ([1, 2, 3], {"by": "g"}, "g = 3"),
        ([1, 2, 3], {"by": "g:2"}, "g > 2"),
    ],
)
def test_a_category_with_no_events_is_named_once(values, options, where):
    frame = DATA.assign(g=values * 40)
    assert ab.check(frame, **WIDE, **options).warnings == ()
    frame.loc[2::3, "event1"] = 0
    (warning,) = ab.check(frame, **WIDE, **options).warnings
    assert warning.startswith(f"time1 has no events where {where}.")


def test_levels_are_shown_in_natural_order_and_the_reference_stays():
    values = ["site 10", "site 2", "site 9"] * 40
    assert levels(values) == ["site 2", "site 9", "site 10"]
    assert levels(["1.5 mg", "1.25 mg", "10 mg"] * 40) == ["1.25 mg", "1.5 mg", "10 mg"]
    pairs = read(DATA.assign(g=values), ["g"], **WIDE)
    assert list(pairs.covariates[0]["g"].cat.categories) == values[:3]
    assert checked_curve(parse_at("g", ["g"]), pairs).values == ["site 2", "site 9", "site 10"]
    assert levels(pd.Categorical(values, values[:3])) == values[:3]
    counts = ab.check(DATA.assign(g=["x10"] * 100 + ["x2"] * 20), **WIDE, by="g").levels
    assert [(level.level, level.n) for level in counts[1:]] == [("g = x2", 20), ("g = x10", 100)]
