from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from archibayes.core.errors import InputError
from archibayes.data.levels.groupings import Grouping, levels_of, parse_by
from archibayes.data.pairs import Pairs

COLUMNS = ["age", "Group", "dose:mg"]


def pairs_with(**columns):
    frame = pd.DataFrame(columns)
    times = np.ones((len(frame), 2))
    return Pairs(times, times, np.ones(len(frame)), (frame, frame.copy()), ("t1", "t2"))


def rows_by_level(pairs, by):
    levels = levels_of(pairs, parse_by(by, pairs.covariates[0].columns))
    return [(level.name, level.rows.tolist()) for level in levels]


PAIRS = pairs_with(age=[50.0, 20, 40, 2.5], group=pd.Categorical(list("babb")))


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (None, []),
        ("group", [Grouping("Group")]),
        ({"group": None}, [Grouping("Group")]),
        ("age: 40, 20", [Grouping("age", (20, 40))]),
        ({"AGE": np.array([1 / 3])}, [Grouping("age", (1 / 3,))]),
        ({"age": 20}, [Grouping("age", (20,))]),
        ({"age": "auto"}, [Grouping("age", auto=True)]),
        ("dose:mg", [Grouping("dose:mg")]),
        (["dose:mg:-5", Grouping("age")], [Grouping("dose:mg", (-5,)), Grouping("age")]),
    ],
)
def test_every_form_is_read_and_round_trips(by, expected):
    assert list(parse_by(by, COLUMNS)) == expected
    assert list(parse_by([grouping.text for grouping in expected], COLUMNS)) == expected


def test_cuts_are_closed_on_the_right():
    assert rows_by_level(PAIRS, "age:20,40") == [
        ("all", [0, 1, 2, 3]),
        ("age <= 20", [1, 3]),
        ("20 < age <= 40", [2]),
        ("age > 40", [0]),
    ]


def test_crossing_skips_empty_cells():
    assert rows_by_level(PAIRS, ["group", "age:20"])[1:] == [
        ("group = a, age <= 20", [1]),
        ("group = b, age <= 20", [3]),
        ("group = b, age > 20", [0, 2]),
    ]


def test_few_numbers_need_no_cuts():
    names = [name for name, _ in rows_by_level(PAIRS, "age")]
    assert names == ["all", "age = 2.5", "age = 20", "age = 40", "age = 50"]


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("x", "'x' has 300 different numbers.*'x:149.5'"),
        ("id", "'id' looks like an id"),
        ({"x": np.arange(2001)}, "2,002 levels, and the limit is 2,000"),
        ("x:500", "No pair has x > 500.*from 0 to 299"),
        ("site:3", "'site' holds text"),
        ("sex", "refit with 'sex' among the covariates"),
        ("x:old", "Cannot cut column 'x'"),
        ({"x": [np.inf]}, "finite numbers"),
        (["x:5", "x:9"], "twice"),
        ("x:auto", "find_split"),
        (3, "Give a column's name"),
    ],
)
def test_refusals(by, message):
    x = np.arange(300.0)
    pairs = pairs_with(
        x=x, id=pd.Categorical(x.astype(str)), site=pd.Categorical((x % 60).astype(str))
    )
    with pytest.raises(InputError, match=message):
        rows_by_level(pairs, by)


def test_a_column_must_be_shared_by_both_members():
    first = PAIRS.covariates[0]
    pairs = replace(PAIRS, covariates=(first, first.assign(group=pd.Categorical(list("bacb")))))
    with pytest.raises(InputError, match="'group' differs between the two members in 1 of"):
        rows_by_level(pairs, "group")
