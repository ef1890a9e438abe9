"""Forecasts of books that close in each way, against what a far larger book goes on to bring."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.postprocess.forecast.book import Book
from archibayes.postprocess.forecast.closing import fit_closing
from synthetic import COLUMNS, normals, table

pytestmark = pytest.mark.slow
FIT = {"method": "mle", "cores": 1, "seed": 1, "warp": "off"}
AHEAD = 10


def pairs(n, rng):
    return 15 * (-stats.norm.logsf(normals(n, 0.4, rng))) ** (1 / 1.2)


def outcome(times, today, closed):
    """For each open row: whether each event, and the later, comes and is seen."""
    waits = np.where(times <= closed[:, None], times, np.inf) - today[:, None]
    waits = np.column_stack([waits, waits.max(axis=1)])
    return (waits > 0) & (waits <= AHEAD)


def closes(kind, n, rng):
    times, today, centre = pairs(n, rng), rng.uniform(0, 30, n), rng.integers(8, size=n)
    first, slowly = times.min(axis=1), rng.exponential(60, n)
    closed = {
        "fixed term": np.where(rng.random(n) < 0.85, 12.0, np.inf),
        "whole term": np.full(n, 12.0),
        "faster after an event": np.minimum(slowly, first + rng.exponential(3, n)),
        "a while after an event": np.minimum(slowly, first + rng.gamma(9, 0.5, n)),
        "term and event": np.minimum(
            np.where(centre < 5, 12, np.inf), first + rng.exponential(6, n)
        ),
        "by centre": rng.exponential(np.where(centre < 4, 4, 100)),
    }[kind.removesuffix(", rounded")]
    if kind.endswith("rounded"):
        times, today, closed = map(np.ceil, (times, today, closed))
    data = table(times, np.minimum(today, closed)[:, None], centre=centre, open=closed > today)
    return data, outcome(times, today, closed)


def held(forecast, data, came, rtol):
    """Per open row, so that the chance in how many are open is left out."""
    waiting = data["open"] & ~(data[["event1", "event2"]] == 1).all(axis=1)
    means = forecast.table["mean"][:3] / len(forecast.rows)
    np.testing.assert_allclose(means, came[waiting].mean(axis=0), rtol)


@pytest.mark.parametrize(
    "kind",
    [
        "fixed term",
        "fixed term, rounded",
        "whole term",
        "faster after an event",
        "a while after an event",
        "a while after an event, rounded",
        "term and event",
    ],
)
def test_a_way_of_closing(kind):
    rng = np.random.default_rng(0)
    fit = ab.fit(closes(kind, 20_000, rng)[0], **COLUMNS, **FIT)
    held(fit.forecast(open="open", horizon=AHEAD, draws=40), *closes(kind, 10**6, rng), 0.04)


@pytest.mark.parametrize(
    "model", [{"scale": "(1 | centre)"}, {"covariates": "quick", "dependence": "x + y"}]
)
def test_closing_depends_on_every_covariate_of_the_fit(model):
    rng = np.random.default_rng(0)
    data = closes("by centre", 12_000, rng)[0].assign(x=rng.random(12_000), y=rng.random(12_000))
    fit = ab.fit(data.assign(quick=data["centre"] < 4), **COLUMNS, **FIT, **model)
    rows = fit.forecast(open="open", horizon=AHEAD, draws=40).rows.droplevel("horizon")
    many, came = closes("by centre", 10**6, rng)
    waiting = many["open"] & (many["centre"] < 4) & (many["event1"] + many["event2"] < 2)
    own = rows[data["centre"][rows.index] < 4].mean()[:3]
    np.testing.assert_allclose(own, came[waiting].mean(axis=0), 0.1)


@pytest.mark.parametrize(
    ("gaps", "jitter"), [(2, 0), (2, 0.3), (np.repeat([1, 3, 6, 12], [3, 3, 4, 30]), 0)]
)
def test_patients_who_drop_out_after_a_visit(gaps, jitter):
    def study(n):
        visits = np.cumsum(gaps + rng.uniform(-jitter, jitter, (n, 40)), axis=1)
        times, made, last = (
            pairs(n, rng),
            rng.integers(1, 12, n),
            rng.geometric(0.2, n).clip(max=40),
        )
        rows, visits = np.arange(n), np.pad(visits, [(0, 0), (1, 0)])
        data = pd.DataFrame({"open": last >= made})
        for k in (1, 2):
            found = (visits < times[:, [k - 1]]).sum(axis=1)
            seen = data[f"event{k}"] = found <= np.minimum(made, last)
            data[f"l{k}"] = visits[rows, np.where(seen, found - 1, np.minimum(made, last))]
            data[f"r{k}"] = np.where(seen, visits[rows, found.clip(max=40)], np.inf)
        return data, outcome(times, visits[rows, made], visits[rows, last])

    rng = np.random.default_rng(0)
    fit = ab.fit(study(15_000)[0], intervals=("l1", "r1", "l2", "r2"), **FIT)
    held(fit.forecast(open="open", horizon=AHEAD, draws=40), *study(300_000), 0.05)


@pytest.mark.parametrize("kind", ["after the last event", "each member's death"])
def test_an_open_row_is_likelier_to_have_an_event_that_can_be_ruled_out(kind):
    def book(n):
        times, today = pairs(n, rng), rng.uniform(0, 60, n)
        if kind == "after the last event":
            times[rng.random((n, 2)) > [0.8, 0.45]] = np.inf
            last = np.nan_to_num(times, posinf=0).max(axis=1)
            rival = (last + rng.gamma(4, 1.5, n))[:, None].repeat(2, axis=1)
        else:
            rival = 22 * rng.weibull(2, (n, 2)) * rng.gamma(8, 1 / 8, (n, 1))
            times[rival < times] = np.inf
        data = table(times, np.minimum(today[:, None], rival), today=today)
        gone = np.isinf(times) & (rival <= today[:, None])
        data[["event1", "event2"]] += 2 * gone
        data["open"] = (data[["event1", "event2"]] == 0).any(axis=1)
        return data, outcome(times, today, np.full(n, 1e9))

    rng = np.random.default_rng(0)
    options = {"competing": 2, "followed": "today", "warp": "on"}
    # The fit is not of the true family, and puts time 2 a little late. Unconditioned is far lower.
    fit = ab.fit(book(12_000)[0], **COLUMNS, **FIT | options)
    held(fit.forecast(open=True, horizon=AHEAD, draws=40), *book(10**6), 0.1)


@pytest.mark.parametrize("longest", [7.0, 12.0])
def test_a_row_that_is_open_at_a_heap_has_passed_it(longest):
    """Events are exact, and follow-up is known to whole years."""
    rng, n = np.random.default_rng(0), 2000
    today, closing = rng.choice([2, longest], n), np.where(rng.random(n) < 0.6, 2, np.inf)
    data = table(rng.exponential(30, (n, 2)), np.minimum(today, closing)[:, None])
    book = Book(read_pairs(read_table(data), [], **COLUMNS), np.isinf([closing] * 2).T)
    found = fit_closing(book, np.zeros((n, 0)))
    drawn = {one.regression: one.regression.draws(1, None) for one in found.hazards}
    rows = book.take(np.flatnonzero(book.open & (book.states == 0) & (today == 2)))
    assert found.staying(drawn, np.zeros((1, 0)), rows.take([0]), np.ones(1)).item() > 0.99


@pytest.mark.parametrize("kind", ["gamma", "fixed term", "whole steps", "selected"])
def test_the_chance_of_staying_open_is_that_counted(kind):
    rng, n = np.random.default_rng(0), 30_000
    slow, today = rng.random(n) < 0.5, rng.uniform(0, 20, n)
    closing = rng.gamma(3, 2, n) * np.where(slow, 1.5, 1)
    times = rng.exponential(8, (n, 2))
    if kind == "fixed term":
        closing = np.minimum(3 * closing, 5.5)
    if step := float(kind == "whole steps"):
        closing, today, times = map(np.ceil, (closing, today, times))
    end = np.minimum(closing, today)
    data, options, kept = table(times, end[:, None], end=end), {}, np.ones(n, bool)
    if kind == "selected":
        options, kept = {"selected": "any-event", "followed": "end"}, (times <= end[:, None]).any(1)
    pairs = read_pairs(read_table(data[kept]), [], **COLUMNS, **options, resolution=step)
    book = Book(pairs, (closing > today)[kept, None].repeat(2, 1))
    found = fit_closing(book, 2.0 * slow[kept, None] - 1)
    new = Book.all_followed(read_pairs(read_table(table(times[:999], 2.0)), [], **COLUMNS))
    new, grid = new.take(np.flatnonzero(new.states == 0)[:2]), np.arange(7.0)
    drawn = {one.regression: one.regression.draws(200, rng) for one in found.hazards}
    staying = found.staying(drawn, np.array([[-1.0], [1]]), new, found.waits(grid))
    staying = staying.reshape(6, 4, 200, 2).mean(axis=1)
    events = 2 + grid[:-1, None] + (np.ones(1) if step else np.linspace(0.025, 0.975, 20))
    for at, group in enumerate((False, True)):
        own = closing[(slow == group) & (closing > 2)]
        truth = (own >= events[..., None]).mean(axis=(1, 2))
        np.testing.assert_allclose(staying[..., at].mean(axis=1), truth, atol=0.025)
    assert 0.0005 < staying[2].std(axis=0).min() < 0.02
