"""The hazard just after the other time's event."""

import warnings

import numpy as np
import pytest

import archibayes as ab
from archibayes.postprocess.checks.aftermath import aftermath
from synthetic import clayton_times, table


def lives(share, entry=False):
    """Synthetic: this share of the survivors follow at once, on the calendar."""
    rng, n = np.random.default_rng(0), 700
    times, entered = clayton_times(n, rng, 0.3), rng.uniform(0, 3, (n, 2)) * entry
    soon = entered + (times - entered).min(axis=1, keepdims=True) + rng.uniform(0, 0.01, (n, 1))
    kept = (times > entered).all(axis=1)
    times = np.where(rng.random((n, 1)) < share, np.minimum(times, soon), times)
    return table(times, entered + 20, a=entered[:, 0], b=entered[:, 1])[kept]


@pytest.mark.parametrize("entry", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_survivors_who_follow_at_once(fit, entry):
    options = {"draws": 40, "warp": "off"} | ({"entry": ("a", "b")} if entry else {})
    assert aftermath(fit(lives(0, entry), **options)._state).verdict == "pass"
    fitted = fit(lives(0.15, entry), **options)
    found = aftermath(fitted._state)
    assert found.verdict == "warn"
    first = found.table.iloc[0]
    assert first["observed"] > 3 * first["expected"]
    with pytest.warns(ab.ArchibayesWarning, match="predictions given an event are unreliable"):
        assert found.sentence in fitted.predict(given=1, happened_at=5, times=[6]).warnings
    with warnings.catch_warnings(action="error"):
        fitted.predict(given=1, not_by=5, times=[6])


def test_a_hazard_that_restarts_at_relapse(fit):
    rng, n = np.random.default_rng(1), 1500
    relapse, death = 200 * rng.weibull(1.2, n), rng.exponential(700, n)
    death = np.where(relapse < death, relapse + 200 * rng.weibull(1.5, n), death)
    data = table(np.column_stack([relapse, death]), np.column_stack([death, death]))
    found = aftermath(fit(data, terminal="time2", draws=40, warp="off")._state)
    assert found.verdict == "warn"
    assert set(found.table["first"]) == {"time1"}
    assert found.table["observed"][0] < found.table["expected"][0] / 2


def test_a_few_events_at_one_visit_are_told_of_without_a_warning(eyes):
    data = ab.datasets.retinopathy().query("event1 == 1 and event2 == 1 and time1 == time2")
    found = aftermath(eyes._state)
    assert found.verdict == "pass"
    assert f"had {len(data)} events" in found.sentence
