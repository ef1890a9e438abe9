"""What each scheme makes of the recorded times, on cases worked by hand."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from designs.populations import Setting, sample
from synthetic import COLUMNS

INF = np.inf


def read(rows, columns="time1 event1 time2 event2", **options):
    layout = {} if {"dates", "time", "intervals", "times"} & set(options) else COLUMNS
    return read_pairs(
        read_table(pd.DataFrame(rows, columns=columns.split())), [], **layout | options
    )


def spans(bounds, member):
    return [*zip(*(bound[:, member].tolist() for bound in bounds), strict=True)]


def dates(*days):
    return [
        None if day is None else pd.Timestamp("2020-01-05") + pd.Timedelta(days=day) for day in days
    ]


def test_in_the_step_of_a_terminal_event_only_the_start_of_the_other_time_is_used():
    pairs = read([(3, 1, 3, 1), (4, 0, 4, 1), (2, 1, 5, 1), (6, 0, 6, 0)], terminal=2, resolution=1)
    assert spans(pairs.bounds(), 0) == [(2, INF), (3, INF), (1, 2), (6, INF)]
    assert pairs.events == (2, 3)  # as the user counts them


def test_an_interval_ends_at_an_exact_terminal_event():
    rows = [(1, 4, 3.5, 3.5), (2, INF, 5, 5), (0, 2, 7, INF)]
    pairs = read(rows, "a b c d", intervals=tuple("abcd"), terminal=2)
    assert spans(pairs.bounds(), 0) == [(1, 3.5), (2, INF), (0, 2)]


def test_a_blank_ends_at_the_terminal_event():
    rows = [dates(0, 3, 9), dates(0, None, 6), dates(0, None, None)]
    layout = {"start": "start", "dates": ("relapse", "death"), "as_of": "2020-01-25"}
    pairs = read(rows, "start relapse death", **layout, terminal="death")
    assert spans((pairs.lower, pairs.upper), 0) == [(3, 4), (7, INF), (21, INF)]
    rows = [(3.5, 9.5, 20), (None, 6.5, 20), (None, None, 20)]
    pairs = read(rows, "a b end", times=("a", "b"), end="end", terminal="b")
    assert pairs.lower[:, 0].tolist() == [3.5, 6.5, 20]


def test_a_terminal_time_in_single_precision_is_the_same_time_and_a_later_one_is_not():
    death = np.array([1 / 3, 10 / 3, 7.1])
    data = pd.DataFrame({"time1": death.astype("float32"), "time2": death, "event2": 1})
    data["event1"] = [0, 1, 0]
    assert read(data, terminal=2).lower[:, 0].tolist() == death.tolist()
    with pytest.raises(ab.InputError, match="goes beyond"):
        read(data.assign(time1=death * 1.00001), terminal=2)


def test_a_tie_in_a_composite_time_is_the_terminal_event():
    rows = [(2.5, 1, 4.5, 1), (3.5, 1, 3.5, 1), (6.5, 1, 6.5, 0), (1.5, 0, 7.5, 1)]
    pairs = read(rows, terminal="time2", composite=True)
    assert spans(pairs.bounds(), 0) == [(2.5, 2.5), (3.5, INF), (6.5, 6.5), (1.5, INF)]
    assert pairs.keywords == ["terminal", "composite"]
    assert "In 1 row time1 ends with the event of time2" in pairs.notes[0]
    assert "leave out `composite=True`" in read(rows[::2], terminal=2, composite=True).warnings[0]
    with pytest.raises(ab.InputError, match=r"Name the other time.*`terminal=`"):
        read(rows, composite=True)


@pytest.mark.parametrize("placeholder", [(0, 0), (None, None), (None, 0), (1e-6, 0)])
def test_nothing_is_known_of_a_time_that_has_not_started(placeholder):
    pairs = read([(2.5, 1, 4.5, 1), (9.5, 0, *placeholder), (3.5, 1, 6.5, 0)], sequential=True)
    assert spans(pairs.bounds(), 1) == [(4.5, 4.5), (0, INF), (6.5, INF)]


def test_a_censored_zero_does_not_make_sequential_times_count_from_zero():
    rows = [(2, 1, 4, 1), (9, 0, 0, 0), (9, 1, 0, 0), (3, 1, 1, 1)]
    pairs = read(rows, sequential=True, resolution=1)
    assert spans(pairs.bounds(), 1) == [(3, 4), (0, INF), (0, INF), (0, 1)]


def test_sequential_times_from_dates_and_from_a_row_a_member():
    rows = [dates(0, 3, 9), dates(0, 4, None), dates(0, None, None), dates(2, 7, 7)]
    layout = {"start": "accident", "dates": ("report", "settled"), "as_of": "2020-01-25"}
    pairs = read(rows, "accident report settled", **layout, sequential=True)
    assert spans(pairs.bounds(), 1) == [(6, 7), (17, INF), (0, INF), (0, 1)]
    assert pairs.names[1] == "days to settled from report"
    rows = [(1, 2.5, 1), (1, 1.5, 1), (2, 8.5, 0), (2, None, None), (3, 1.5, 1), (3, 3.5, 0)]
    pairs = read(rows, "id t e", id="id", time="t", event="e", sequential=True)
    assert spans(pairs.bounds(), 1) == [(1.5, 1.5), (0, INF), (3.5, INF)]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ([(9.5, 0, 1.5, 1)], {}, "has an event although time1 has none"),
        ([(9.5, 0, 9.5, 0), (7.5, 0, 7.5, 0)], {}, "has run on.*subtract time 1"),
        ([(9.5, 0, 0, 0)], {"cure": True}, "name only time 2 in `cure=`"),
    ],
)
def test_sequential_refusals(rows, options, words):
    with pytest.raises(ab.InputError, match=words):
        read([(2.5, 1, 4.5, 1), (1.5, 1, 3.5, 0), *rows], sequential=True, **options)


def test_times_from_the_origin_do_not_pass_for_gaps():
    gaps = np.random.default_rng(0).exponential(size=(200, 2))
    data = pd.DataFrame(gaps.cumsum(axis=1), columns=["a", "b"])
    (warning,) = ab.check(data, times=("a", "b"), sequential=True).warnings
    assert "subtract a from it" in warning
    (warning,) = ab.check(data, times=("a", "b")).warnings
    assert "`sequential=True`" in warning


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("keyword", ["sequential", "composite"])
def test_data_of_a_design_get_one_warning_that_names_it(keyword, rounded):
    data, options = sample(Setting((keyword,), rounded, False), 600, np.random.default_rng(0))
    assert ab.check(data, **options).warnings == ()
    (warning,) = ab.check(data, **COLUMNS).warnings
    assert f"`{keyword}=True`" in warning
    data, _ = sample(Setting(("terminal",), rounded, False), 600, np.random.default_rng(0))
    assert f"`{keyword}=True`:" not in " ".join(ab.check(data, **COLUMNS).warnings)
    assert ab.check(data, **COLUMNS, terminal=2).warnings == ()


AGES = [(60, 1, 64, 0, 60), (70, 1, 66, 1, 62), (65, 0, 63, 1, 61), (3, 1, 5, 1, 0)]


def test_a_death_in_the_year_of_entry_shows_that_ages_were_rounded_down():
    pairs = read(AGES, "time1 event1 time2 event2 entry", entry="entry")
    assert pairs.entries[:, 0].tolist() == [60.5, 62.5, 61.5, 0]
    assert spans(pairs.bounds(), 0) == [(60.5, 61), (70, 71), (65.5, INF), (3, 4)]
    assert any("Entry was read as rounded" in note for note in pairs.notes)


def test_counting_from_one_entry_is_exact_unless_an_event_shares_its_step():
    options = {"entry": "entry", "resolution": 1, "count_from": 1}
    pairs = read(AGES[1:], "time1 event1 time2 event2 entry", **options)
    assert (pairs.entries[:, 0].tolist(), pairs.lower[1, 0]) == ([62, 61, 0], 65)
    pairs = read(AGES, "time1 event1 time2 event2 entry", **options)
    assert pairs.entries[:, 0].tolist() == [59.5, 61.5, 60.5, 0]


def test_a_covariate_that_tells_the_members_apart():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.arange(400) // 2, "t": rng.exponential(size=400)})
    data = data.assign(trt=np.arange(400) % 2, side=list("lr") * 200, own=rng.random(400))
    data["age"] = data["id"] % 50
    members = {"cluster": "id", "time": "t"}
    (warning,) = ab.check(data, **members, covariates="trt + own + age").warnings
    assert "told apart by 'trt'. Tau is that of two members taken in either order" in warning
    assert "`within=True`" in warning
    assert "'side'" in ab.check(data, **members, covariates="side").warnings[0]
    assert ab.check(data, **members, covariates="own + age").warnings == ()
