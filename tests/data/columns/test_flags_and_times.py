"""The ways in which tables say that an event was not seen."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

TIMES = {"times": ("time1", "time2")}
WIDE = TIMES | {"events": ("event1", "event2")}
DATA = ab.datasets.retinopathy()
SEEN = DATA[["event1", "event2"]].to_numpy() == 1


def read(source, covariates=(), groups=(), **options):
    return read_pairs(read_table(source), covariates, groups, **options)


def assert_as_written_plainly(pairs, frame=DATA):
    plain = read(frame, **WIDE)
    np.testing.assert_array_equal([pairs.lower, pairs.upper], [plain.lower, plain.upper])


def named(name, **options):
    return read(DATA.rename(columns={"event1": name}), **TIMES, events=(name, "event2"), **options)


@pytest.mark.parametrize(
    "name",
    [
        *("alive", "StillAlive2", "in_force", "INFORCE", "survived", "Lost to follow-up", "LTFU"),
        *("relapse_free", "no_event", "alive_status"),
    ],
)
def test_a_flag_named_for_no_event_needs_its_event_value(name):
    with pytest.raises(ab.InputError, match=f"'{name}' may mark censoring.*`event_value=0`"):
        named(name)
    assert_as_written_plainly(named(name, event_value=1))
    assert named(name, event_value=(0, 1)).events == (143, 101)


@pytest.mark.parametrize("name", ["active", "is_open", "survival", "withdrawn", "dead_or_alive"])
def test_a_name_that_may_mean_no_event_is_warned_of(name):
    assert "`event_value=0`" in named(name).warnings[0]


@pytest.mark.parametrize(
    "name",
    [
        *("survival_status", "progression_free_survival_event", "not_alive", "inactive"),
        *("reopened", "vision lost", "enforced", "non_survivor"),
    ],
)
def test_a_name_that_only_resembles_those_is_not(name):
    assert named(name).warnings == ()


def test_a_time_may_have_any_name():
    frame = DATA.rename(columns={"time1": "alive_days"})
    assert read(frame, **WIDE | {"times": ("alive_days", "time2")}).warnings == ()


@pytest.mark.parametrize(
    "labels", [{1: "In force"}, {1: "Lost to follow-up"}, {0: "Died", 1: "Other"}, {0: "Lapsed"}]
)
def test_labels_that_make_0_the_event(labels, tmp_path):
    frame = DATA.assign(event1=1 - DATA["event1"])
    pyreadstat.write_dta(
        frame, path := tmp_path / "a.dta", variable_value_labels={"event1": labels}
    )
    with pytest.raises(ab.InputError, match=r"'event1' has the label.*`event_value=0`"):
        read(path, **WIDE)
    assert_as_written_plainly(read(path, **WIDE, event_value=(0, 1)))


@pytest.mark.parametrize("labels", [{0: "Not dead", 1: "Dead"}, {0: "No event", 1: "Open surgery"}])
def test_labels_that_agree_with_the_codes(labels, tmp_path):
    pyreadstat.write_dta(DATA, path := tmp_path / "a.dta", variable_value_labels={"event1": labels})
    assert read(path, **WIDE).warnings == ()


@pytest.mark.parametrize(
    ("title", "warned"), [("Alive at last visit", True), ("Status (0 = alive, 1 = dead)", False)]
)
def test_a_variable_label_may_mean_no_event(title, warned, tmp_path):
    pyreadstat.write_sav(DATA, path := tmp_path / "a.sav", column_labels={"event1": title})
    assert any(title in text for text in read(path, **WIDE).warnings) == warned


def test_one_event_value_that_turns_the_other_column_round(tmp_path):
    labels = {"event1": {0: "Died", 1: "Alive"}, "event2": {0: "Alive", 1: "Died"}}
    frame = DATA.assign(event1=1 - DATA["event1"])
    pyreadstat.write_dta(frame, path := tmp_path / "a.dta", variable_value_labels=labels)
    warning = read(path, **WIDE, event_value=0).warnings[0]
    assert warning.startswith("In 'event2', 'Alive' was read as the event")
    assert read(path, **WIDE, event_value="died").warnings == ()


def test_each_column_has_its_own_event_value():
    words = np.where(SEEN, ["Recurred", "DECEASED"], ["DiseaseFree", "LIVING"])
    frame = DATA.assign(event1=words[:, 0], event2=words[:, 1])
    assert_as_written_plainly(read(frame, **WIDE, event_value=("recurred", "deceased")))
    with pytest.raises(ab.InputError, match=r"'event2' never has.*one for each"):
        read(frame, **WIDE, event_value="Recurred")
    with pytest.raises(ab.InputError, match="`event_value=` takes one"):
        read(frame, time="time1", event="event1", cluster="age", event_value=("Recurred", "x"))


def test_a_flag_that_is_ticked_or_left_blank():
    pairs = read(DATA.assign(event1=DATA["event1"].where(SEEN[:, 0])), **WIDE)
    assert_as_written_plainly(pairs)
    assert "read as censored" in pairs.warnings[0]


def typed(form):
    return DATA.assign(
        **{
            name: DATA[name].astype(object).where(seen, DATA[name].map(form.format))
            for name, seen in zip(TIMES["times"], SEEN.T, strict=True)
        }
    )


@pytest.mark.parametrize("form", ["{}+", ">{}", "> {}", "≥{}", ">={}", "{} +"])
def test_censoring_typed_in_the_cell(form, tmp_path):
    assert_as_written_plainly(read(typed(form), **TIMES))
    assert_as_written_plainly(read(typed(form), **WIDE))
    text = typed(form).to_csv(sep=";").replace(".", ",")
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    assert_as_written_plainly(pairs := read(path, **TIMES))
    assert not any("nothing is censored" in note for note in pairs.notes)


@pytest.mark.parametrize("form", ["<{}", "{}*", "not reached"])
def test_no_remedy_is_to_clear_a_censored_time(form):
    with pytest.raises(ab.InputError, match=r"follow-up ended.*`intervals=`.*bias"):
        read(typed(form), **TIMES)


def test_a_sign_is_no_mark_and_a_mark_must_agree_with_its_flag():
    assert read(DATA.assign(time1=DATA["time1"].map("+{:e}".format)), **TIMES).seen.all()
    with pytest.raises(ab.InputError, match="'time1' is marked as censored, but 'event1'"):
        read(typed("{}+").assign(event1=1), **WIDE)


BLANK = DATA.assign(
    time1=DATA["time1"].where(SEEN[:, 0]),
    time2=DATA["time2"].where(SEEN[:, 1]),
    last1=DATA["time1"].where(~SEEN[:, 0], 99),
    last2=DATA["time2"].where(~SEEN[:, 1]),
)


@pytest.mark.parametrize("layout", [TIMES, WIDE])
def test_blank_times_are_censored_at_the_end_of_follow_up(layout):
    pairs = read(BLANK, **layout, end=("last1", "last2"))
    assert_as_written_plainly(pairs)
    assert pairs.warnings == ()


def test_blank_times_are_not_left_out_in_silence():
    with pytest.raises(ab.InputError, match=r"'time1' is blank.*bias.*`end=`"):
        read(BLANK, **WIDE)
    assert any("`end=`" in text for text in read(BLANK, **TIMES).warnings)
    with pytest.raises(ab.InputError, match="'time1' is blank, with no end of follow-up"):
        read(BLANK.assign(last1=np.nan), **TIMES, end=("last1", "last2"))


def test_an_event_at_an_unknown_time_is_not_censored():
    frame = BLANK.assign(time1=BLANK["time1"].mask(DATA.index == SEEN[:, 0].argmax()))
    assert read(frame, **WIDE, end=("last1", "last2")).n == 196


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (TIMES | {"event": "event1"}, "Give `events=` instead"),
        ({"time": "time1", "id": "age", "events": WIDE["events"]}, "Give `event=` instead"),
        ({"time": "time1", "cluster": "age", "entry": "age"}, "would bias"),
    ],
)
def test_no_remedy_is_to_leave_out_the_flags_or_the_entry(options, remedy):
    with pytest.raises(ab.InputError, match=remedy) as caught:
        read(DATA, **options)
    assert "Leave it out" not in str(caught.value)


def trial(**codes):
    parts = [
        pd.DataFrame(
            {"id": DATA.index, "code": code, "t": DATA[f"time{j}"], "e": DATA[f"event{j}"]}
        )
        for code, j in codes.items()
    ]
    return pd.concat(parts).sort_values("id", kind="stable")


LONG = {"id": "id", "member": "code", "time": "t", "event": "e"}


def test_two_of_several_parameters():
    frame = trial(OS=2, DOR=1, TTP=1).astype({"t": object})
    frame.loc[frame["code"] == "DOR", "t"] = "NE"
    assert_as_written_plainly(pairs := read(frame, **LONG, members=("ttp", "OS")))
    assert (pairs.names, pairs.warnings) == (("t (code = TTP)", "t (code = OS)"), ())
    with pytest.raises(ab.InputError, match=r"'code' has no value 'PFS'.*'DOR'"):
        read(frame, **LONG, members=("PFS", "OS"))
    with pytest.raises(ab.InputError, match=r"'code' must have two values.*`members=`"):
        read(trial(OS=2, DOR=1, TTP=1), **LONG)


def test_a_member_with_no_row_is_not_to_be_removed():
    frame = trial(A=1, B=2).query("e == 1")
    with pytest.raises(ab.InputError, match=r"add a censored row.*bias"):
        read(frame, **LONG)


def test_a_second_time_that_has_not_started_may_be_blank():
    frame = DATA.assign(time2=DATA["time2"].where(SEEN[:, 0]), event2=SEEN.all(axis=1))
    pairs = read(frame, **WIDE, sequential=True)
    assert pairs.n == 197
    assert not any("blank" in text for text in pairs.warnings)
    with pytest.raises(ab.InputError, match="`sequential=True` instead"):
        read(frame, **WIDE)
    with pytest.raises(ab.InputError, match="`end=` needs a column for each"):
        read(frame, **WIDE, sequential=True, end="age")
