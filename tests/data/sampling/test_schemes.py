"""Reading how pairs were sampled, and each scheme's likelihood on a case worked by hand."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.formulas.formula import Formula
from archibayes.data.read import read_pairs
from archibayes.inference.choosing.clock import with_clocks
from archibayes.models.compiled.fast import FastLikelihood
from archibayes.models.conditionals import Flexible
from archibayes.models.families import FAMILIES
from archibayes.models.rows import Rows, Rule
from archibayes.models.specification import PARAMETERS, Specification, learn_designs
from archibayes.models.time_scale import TimeScale
from synthetic import COLUMNS, clayton_times, table

# Three pairs, with what every scheme needs.
TINY = pd.DataFrame(
    {"time1": [2.0, 4.0, 1.5], "event1": [1, 0, 1], "time2": [3.0, 2.5, 5.0], "event2": [1, 1, 0]}
    | {"in1": [1.0, 0.0, 0.5], "in2": [0.5, 2.0, 0.0], "closed": [6.0, 4.0, 5.0]}
)
ONES = dict.fromkeys(("event1", "event2"), 1)


def pairs_of(data, **options):
    return read_pairs(read_table(data), [], **COLUMNS | options)


def independent_exponentials(pairs):
    """With every coefficient at zero and time left as it is, both hazards are 1."""
    designs = learn_designs(dict.fromkeys(PARAMETERS, Formula()), pairs)
    model = Specification(
        Flexible(),
        (FAMILIES["weibull"],) * 2,
        designs,
        (TimeScale(0, 1, 1, 1, 1),) * 2,
        ab.Priors(),
    )
    if any(pairs.cured):
        model = with_clocks(model, pairs, Formula(), pairs.cured)
    for direction in (0, 1):
        rows, zeros = Rows.of(model, direction, pairs), np.zeros(model.size(direction))
        yield model, rows.log_likelihood(zeros, Rule()).sum(axis=0)
        yield model, FastLikelihood.of(rows, Rule()).pointwise(zeros)


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        # The hazards are 1, so a pair's log-likelihood is minus the time that it was at risk.
        (TINY, {"entry": ("in1", "in2")}, [-3.5, -4.5, -6.0]),
        (
            TINY,
            {"selected": "any-event", "followed": "closed"},
            np.subtract([-5, -6.5, -6.5], np.log(1 - np.exp([-12, -8, -10]))),
        ),
        (TINY.assign(time1=[2.0, 2.5, 1.5]), {"terminal": "time2"}, [-5.0, -5.0, -6.5]),
        (
            TINY.assign(time1=[2.0, 2.5, 1.5]),
            {"terminal": 2, "entry": ("in1", "in2")},
            [-3.0, -3.0, -5.5],  # whoever enters for time 1 is alive then
        ),
    ],
)
def test_likelihoods_worked_by_hand(data, options, expected):
    for _, found in independent_exponentials(pairs_of(data, **options)):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_under_cure_the_hazard_stops_at_the_last_knot():
    for model, found in independent_exponentials(pairs_of(TINY, cure="time1")):
        # Each clock reads t over its middle knot, and time 1's stops just after its last event.
        (first, second), stop = (
            (np.exp(clock.knots[5]) for clock in model.clocks),
            np.exp(model.last_log_time(0)),
        )
        assert 2 < stop < 2.2
        at_risk = np.array([2, stop, 1.5]) / first + np.array([3, 2.5, 5]) / second
        np.testing.assert_allclose(
            found, -at_risk - np.log([first * second, second, first]), atol=1e-5
        )


def test_the_truncation_probability_has_the_right_gradient():
    pairs = pairs_of(TINY, selected="any-event", followed="closed")
    model = next(independent_exponentials(pairs))[0]
    fast, point = FastLikelihood.of(Rows.of(model, 0, pairs), Rule()), np.full(15, 0.1)
    point[[0, 3]] = 2.0  # so that events are rare, and the truncation matters
    expected = [
        (fast(point + step)[0] - fast(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(15)
    ]
    np.testing.assert_allclose(fast(point)[1], expected, 1e-5, 1e-7)


def test_entry_in_the_long_and_dated_layouts():
    long = pd.DataFrame({"id": [1, 1, 2, 2], "t": [5.5, 6.5, 7.5, 8.5], "from": [1.0, 2, 3, 4]})
    found = read_pairs(read_table(long), [], id="id", time="t", entry="from")
    np.testing.assert_array_equal(found.schemes[0].times, [[1, 2], [3, 4]])
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 4, 9, 20], "D")
    dated = pd.DataFrame(
        {
            "born": day[0],
            "joined": day[1],
            "a": [day[1], day[2]],
            "b": [day[2], None],
            "end": day[3],
        }
    )
    layout = {"start": "born", "dates": ("a", "b"), "end": "end"}
    found = read_pairs(read_table(dated), [], **layout, entry="joined")
    assert (found.schemes[0].times == 4).all() & (
        found.lower[0, 0] == 4
    )  # an event on the day of entry
    found = read_pairs(read_table(dated), [], **layout, selected="any-event")
    assert (found.schemes[0].times == 21).all() & (found.lower[1, 1] == 21)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (
            TINY.assign(in2=[0, 2.5, 0]),
            {"entry": ("in1", "in2")},
            "'time2' has an event by its entry.* row 1",
        ),
        (
            TINY.assign(in1=[0, 4.5, 0]),
            {"entry": ("in1", "in2")},
            "'time1' .* ends before it, in row 1",
        ),
        (TINY.assign(in1=np.inf), {"entry": "in1"}, "is infinite"),
        (
            TINY.assign(event1=[1, 0, 0]),
            {"selected": "any-event", "followed": "closed"},
            "no event.* row 2.*leave out `selected=",
        ),
        (
            TINY.assign(closed=4.0),
            {"selected": "any-event", "followed": "closed"},
            "censored at another time, in row 2",
        ),
        (TINY, {"selected": "any-event"}, "Give its column in `followed=`"),
        (TINY, {"followed": "closed"}, "is for `selected="),
        (
            TINY,
            {"selected": "any-event", "followed": "closed", "entry": "in1"},
            "do not go together",
        ),
        (TINY, {"terminal": "time2"}, "'time1' goes beyond the event of time2 in row 1"),
        (TINY, {"terminal": "death"}, "Name one of the times"),
        (TINY.assign(**ONES), {"cure": True}, "came in every pair"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(ab.InputError, match=words):
        pairs_of(data, **options)


def test_warnings_lead_to_the_option():
    times = clayton_times(600, np.random.default_rng(0), 0.2)
    claims = table(times[times.min(axis=1) < 8], 8, closed=8)
    (warning,) = ab.check(claims, **COLUMNS).warnings
    assert "`selected='any-event'`" in warning
    assert "`selected='no'`" in warning
    assert ab.check(claims, **COLUMNS, selected="no").warnings == ()
    deaths = table(times, np.column_stack([times[:, 1], np.full(600, 20)]).clip(max=20))
    (warning,) = ab.check(deaths, **COLUMNS).warnings
    assert "extrapolation: name it in `terminal=`" in warning
    assert ab.check(deaths, **COLUMNS, terminal="time2").warnings == ()
    (warning,) = ab.check(table(times, 8), **COLUMNS, cure=True).warnings
    assert "cannot be told from a long tail" in warning
    assert ab.check(table(np.where(times > 8, 99, times), 30), **COLUMNS, cure=True).warnings == ()
