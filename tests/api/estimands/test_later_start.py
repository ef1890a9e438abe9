"""Effects and states among the pairs that are still event-free, against counts."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.postprocess.estimands.states import observed_states
from synthetic import COLUMNS, normals, table

START, HORIZON = 70, 85


def ages(n, rng, treated):
    """Synthetic ages at illness and at death, which treatment puts off."""
    return 80 * np.exp(0.12 * normals(n, 0.4, rng) + [0, 0.04] + 0.05 * np.c_[treated])


@pytest.fixture(scope="module")
def cohort(fit):
    rng, n = np.random.default_rng(0), 3000
    times, entry = ages(n, rng, treated := np.arange(n) % 2), rng.uniform(60, 72, n)
    ends = np.column_stack([np.minimum(entry + 25, times[:, 1]), entry + 25])
    data = table(times, ends, treated=treated, entry=entry)[times.min(axis=1) > entry]
    options = {"family": "lognormal", "warp": "off", "draws": 100}
    return fit(data, covariates="treated", entry="entry", terminal="time2", **options)


def reached(treated):
    times = ages(400_000, np.random.default_rng(1), np.resize(treated, 400_000))
    return times[times.min(axis=1) > START].T


def test_aalen_johansen_by_hand():
    """One falls ill at 1 and is lost at 3, one is ill from 1 to 4, and one has both at 2."""
    data = {"time1": [1, 1, 2, 2, 5, 6], "event1": [1, 1, 1, 0, 0, 1]}
    data |= {"time2": [3, 4, 2, 2, 5, 7], "event2": [0, 1, 1, 0, 1, 0]}
    pairs = read_pairs(read_table(pd.DataFrame(data)), (), **COLUMNS, terminal=2, resolution=1)
    found = observed_states(pairs, np.arange(6), 1, np.array([0.5, 1, 2, 4, 5, 6]), 0)
    twelfths = [[0, 4, 6, 6, 6, 9], [12, 8, 6, 6, 3, 0], [0, 4, 4, 0, 0, 3], [0, 0, 2, 6, 9, 9]]
    np.testing.assert_allclose(12 * np.array(found), twelfths, atol=1e-9)


@pytest.mark.slow
def test_states(cohort):
    found = cohort.states(times=[START, HORIZON], alive_at=START)
    now, later = (rows for _, rows in found.tidy().groupby("time"))
    assert now["mean"].tolist() == pytest.approx([0, 1, 0, 0])
    ill, dead = reached([0, 1])
    came, died = (ill < dead) & (ill <= HORIZON), dead <= HORIZON
    truths = np.mean([came, ~came & ~died, came & ~died, died], axis=1)
    assert (abs(later["mean"] - truths) < 3 * later["sd"]).all()
    assert not later["extrapolated"].any()
    assert cohort.states(times=[HORIZON]).table["extrapolated"].all()
    lives = cohort.predict(alive_at=(START, START), times=[HORIZON - START]).tidy()
    np.testing.assert_allclose(later.iloc[1, -5:-1].tolist(), lives.iloc[0, -5:-1].tolist(), 1e-6)
    assert "reached 70 with no event" in repr(found)


@pytest.mark.slow
def test_effects(cohort):
    found = cohort.effects("treated", horizon=HORIZON, alive_at=START)
    (_, control), (_, treated) = reached(0), reached(1)
    truths = [
        (treated > HORIZON).mean() - (control > HORIZON).mean(),
        treated.clip(max=HORIZON).mean() - control.clip(max=HORIZON).mean(),
    ]
    rows = found.tidy().query("time == 'time2' and quantity != 'hazard_ratio'")
    assert (abs(rows["mean"] - truths) < 3 * rows["sd"]).all()
    assert (rows["sd"] < 0.25 * np.array(truths)).all()
    assert not found.table["extrapolated"].any()
    assert "those who reach the start may differ" in found.note
    assert (found.curves["t"].min(), found.curves["t"].max()) == (START, HORIZON)
    with pytest.raises(ab.InputError, match="must lie beyond"):
        cohort.effects("treated", horizon=60, alive_at=START)
    with pytest.raises(ab.InputError, match="one finite time"):
        cohort.states(alive_at=(60, 65))
