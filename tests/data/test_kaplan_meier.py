"""Kaplan-Meier against R's survival 3.5-3."""

import numpy as np
import pytest

from archibayes.api.datasets import retinopathy
from archibayes.core.errors import InputError
from archibayes.data.kaplan_meier import kaplan_meier

TIMES = np.array([1.0, 2, 2, 2, 3, 5, 5, 7, 8, 8, 9, 12])
SEEN = np.array([0, 1, 1, 0, 1, 1, 0, 0, 1, 1, 1, 0]) == 1
WEIGHTS = np.array([2, 1, 0.5, 3, 1, 2.5, 1, 4, 1, 1, 0.25, 2])
# summary(survfit(Surv(TIMES, SEEN) ~ 1, weights = WEIGHTS))$surv
WEIGHTED = [0.91304347826, 0.84143222506, 0.66240409207, 0.35068451933, 0.31171957274]
# d <- read.csv("data/retinopathy.csv"); the same for time2 and event2
# summary(survfit(Surv(time1, event1) ~ 1, d), times = c(6, 12, 24, 48, 70))$surv
RETINOPATHY = {
    1: [0.93832442068, 0.88584358054, 0.80982316830, 0.70866203289, 0.67124467755],
    2: [0.87689944880, 0.78293990697, 0.63339100315, 0.47214162383, 0.39392298629],
}


def test_weights_and_ties():
    times, survival = kaplan_meier(TIMES[::-1], SEEN[::-1], WEIGHTS[::-1])
    np.testing.assert_array_equal(times, [2, 3, 5, 8, 9])
    np.testing.assert_allclose(survival, WEIGHTED, atol=1e-10)


@pytest.mark.parametrize("eye", [1, 2])
def test_retinopathy(eye):
    columns = retinopathy()[[f"time{eye}", f"event{eye}"]].to_numpy().T
    times, survival = kaplan_meier(*columns, np.ones(197))
    steps = np.searchsorted(times, [6, 12, 24, 48, 70], side="right") - 1
    np.testing.assert_allclose(survival[steps], RETINOPATHY[eye], atol=1e-10)


def test_rows_of_no_weight_are_left_out():
    times, survival = kaplan_meier(np.append(TIMES, 20), np.append(SEEN, 1), np.append(WEIGHTS, 0))
    assert times[-1] == 9
    np.testing.assert_allclose(survival, WEIGHTED, atol=1e-10)


def test_no_events_give_no_steps():
    times, survival = kaplan_meier(TIMES, np.zeros(12, dtype=bool), WEIGHTS)
    assert len(times) == len(survival) == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ((TIMES[1:], SEEN, WEIGHTS), "shapes"),
        ((TIMES * np.nan, SEEN, WEIGHTS), "times are missing"),
        ((TIMES, SEEN, -WEIGHTS), "weights are"),
        ((TIMES, SEEN + 1, WEIGHTS), "seen must be"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        kaplan_meier(*rows)
