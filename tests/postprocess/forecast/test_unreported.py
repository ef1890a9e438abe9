"""Claims that are not yet on file, against those of the same synthetic book."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from archibayes.postprocess.forecast.unreported import arrivals
from books import TODAY
from synthetic import normals

pytestmark = pytest.mark.slow
FIT = {"start": "began", "dates": ("a", "b"), "as_of": TODAY, "seed": 1, "cores": 1, "warp": "off"}
POINT = FIT | {"method": "mle"}


def book(n, rng, selected, volume="grows", month=False, closes=False, **design):
    """Two years of claims. Returns those on file, and the others' waits to their events."""
    ages = 730 * {"grows": rng.beta(1, 1.3, n), "stopped": rng.uniform(0.15, 1, n)}[volume]
    slow = rng.random(n) < np.where(ages < 200, 0.6, 0.2)
    times = (-stats.norm.logsf(normals(n, 0.3, rng))) ** (1 / 1.2) * [70, 110]
    times = times * np.where(slow, 2, 1)[:, None]
    if design.get("sequential"):
        times = times.cumsum(axis=1)
    if design.get("terminal"):
        times[times[:, 0] > times[:, 1], 0] = np.inf
    closed = rng.exponential(300, n) if closes else np.full(n, np.inf)
    times[times > closed[:, None]] = np.inf
    waits = np.column_stack([times, closed, 0 * ages]) - ages[:, None]
    days = pd.DataFrame(
        np.where(waits <= 0, np.ceil(waits), np.nan), columns=["a", "b", "end", "began"]
    )
    data = days.apply(lambda x: TODAY + pd.to_timedelta(x, "D"))
    data = (data.apply(lambda x: x.dt.to_period("M")) if month else data).assign(slow=slow)
    came = waits[:, :2] <= 0
    on_file = {
        "any-event": came.any(1),
        "both-events": came.all(1),
        "a": came[:, 0],
        "b": came[:, 1],
    }
    on_file = on_file[selected]
    return data[on_file], waits[~on_file, :2], slow[~on_file]


CASES = {
    "any event": ("any-event", {}),
    "any event, with closing": ("any-event", {"closes": True}),
    "any event, of a book that has stopped": ("any-event", {"volume": "stopped"}),
    "one of two side by side": ("a", {}),
    "both side by side": ("both-events", {}),
    "a terminal one": ("b", {"terminal": "b"}),
    "the first in sequence, by month": ("a", {"sequential": True, "month": True}),
    "both in sequence": ("both-events", {"sequential": True}),
}


@pytest.mark.parametrize("case", CASES)
def test_their_events_by_level(case):
    (selected, how), rng, n = CASES[case], np.random.default_rng(0), 40_000
    options = {k: v for k, v in how.items() if k in ("terminal", "sequential")}
    options |= {"end": "end"} if "closes" in how else {}
    fit = ab.fit(
        book(n, rng, selected, **how)[0], **POINT, **options, selected=selected, covariates="slow"
    )
    table = fit.forecast(horizon="2025-03-31", unreported=True, by="slow", draws=40).table
    _, waits, slow = book(10 * n, rng, selected, **how)
    waits = np.column_stack([waits, waits.max(axis=1)])
    came = (waits > 0) & (waits <= 90)
    truth = np.concatenate([came[rows].sum(axis=0) for rows in (slice(None), ~slow, slow)]) / 10
    # The newest claims' number is known to a few percent, and their mix to about a tenth.
    np.testing.assert_allclose(table["unreported"][:3], truth[:3], rtol=0.1)
    np.testing.assert_allclose(
        table["unreported"][3:], truth[3:], rtol=0.15, atol=0.04 * truth.max()
    )


@pytest.mark.parametrize("factor", [0, 5])
def test_a_volume_that_has_just_jumped(factor):
    """The book has gone into run-off, or there has been a storm."""
    rng, ages = np.random.default_rng(0), np.arange(15.0, 1500, 30)
    exposures = 30 * -np.expm1(-ages / 90)[:, None].repeat(400, axis=1)
    rates = np.where(ages < 30, factor, 1) * 3.0
    drawn = arrivals(rng.poisson(rates * exposures[:, 0]), exposures, ages, rng)
    np.testing.assert_allclose(drawn.mean(axis=1)[:2], rates[:2], rtol=0.2, atol=0.5)


def test_reports_of_claims_that_may_never_come_on_file_are_marked():
    """Half of the settlements would come later than the book's 200 days."""
    data = book(12_000, np.random.default_rng(0), "both-events", sequential=True)[0]
    young = data[data["began"] > TODAY - pd.Timedelta(days=200)]
    for rows, marked in [(data, False), (young, True)]:
        fit = ab.fit(rows, **POINT, selected="both-events", sequential=True)
        found = fit.forecast(horizon=10, unreported=True, draws=40).tidy()
        assert found["extrapolated"][0] == marked


@pytest.mark.study
def test_the_interval_is_as_wide_as_repeated_books_differ():
    rng, errors, sds = np.random.default_rng(0), [], []
    for _ in range(25):
        data, waits, _ = book(1500, rng, "a", sequential=True)
        fit = ab.fit(data, **FIT, selected="a", sequential=True, method="laplace", draws=40)
        row = fit.forecast(horizon=30, unreported=True, draws=200).tidy().iloc[0]
        errors.append(row["mean"] - (waits[:, 0] <= 30).sum())
        sds.append(row["sd"])
    assert 0.65 < np.sqrt(np.mean(np.square(errors))) / np.mean(sds) < 1.35
