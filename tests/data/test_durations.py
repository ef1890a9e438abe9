"""Durations as arguments."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from archibayes.core.errors import InputError
from archibayes.data.durations import in_data_unit
from archibayes.data.pairs import Pairs

PLAIN = Pairs(np.ones((1, 2)), np.ones((1, 2)), np.ones(1), (pd.DataFrame(),) * 2, ("a", "b"))
DAYS = replace(PLAIN, unit="day")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (timedelta(hours=36), 1.5),
        (pd.Timedelta(weeks=1), 7),
        (np.timedelta64(8 * 86400 * 10**9, "ns"), 8),
        (np.timedelta64(2, "W"), 14),
        ([timedelta(2), 3, None], [2, 3, None]),
        ([(timedelta(1), np.inf), [np.timedelta64(12, "h"), 4]], [(1, np.inf), [0.5, 4]]),
        (np.array([[24, 48]], "timedelta64[h]").astype("timedelta64[ns]"), np.array([[1.0, 2]])),
        (np.array([timedelta(1), 2.5], object), np.array([1, 2.5])),
        (pd.to_timedelta([1, 2], unit="D"), np.array([1.0, 2])),
        (pd.Series([timedelta(1)], dtype="duration[s][pyarrow]"), np.array([1.0])),
    ],
    ids=range(10),
)
def test_durations_become_days_or_are_refused(value, expected):
    found = in_data_unit(value, DAYS, "times")
    np.testing.assert_equal(found, expected)
    assert np.isscalar(expected) or type(found) is type(expected)
    with pytest.raises(InputError, match=r"times is a duration.*plain numbers.*Give a number"):
        in_data_unit(value, PLAIN, "times")


@pytest.mark.parametrize("value", [None, 3, "auto", [1, [2.5]], np.arange(3), pd.Series([1.5])])
def test_anything_else_passes_unchanged(value):
    assert in_data_unit(value, DAYS, "times") is value
    assert in_data_unit(value, PLAIN, "times") is value


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.timedelta64(1, "M"), "no fixed length"),
        ([pd.NaT], "missing"),
        (np.array(["NaT"], "timedelta64[s]"), "missing"),
        (date(2024, 1, 1), "is a date"),
        (np.array(["2024-01-01"], "datetime64[ns]"), "is a date"),
    ],
)
def test_what_has_no_length_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        in_data_unit(value, DAYS, "times")
