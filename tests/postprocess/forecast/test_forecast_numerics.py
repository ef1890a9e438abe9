"""The quadrature against simulation from the same law, and each shortcut against the long way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
import books
from archibayes.api.fitted import state_of
from archibayes.core.workers import Workers
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.models.law import RowLaw
from archibayes.postprocess.forecast.book import Book
from archibayes.postprocess.forecast.earlier import Earlier
from archibayes.postprocess.forecast.forecast import learnt
from archibayes.postprocess.forecast.grid import grid_for
from archibayes.postprocess.forecast.laws import Laws
from archibayes.postprocess.forecast.scores import came
from archibayes.postprocess.forecast.totals import totals, worked_out
from archibayes.postprocess.law.new_groups import with_new_groups
from designs.cells_book import extract
from designs.populations import Population, Setting, sample
from synthetic import table

COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}
ONE = Workers(cores=1)


def read(data, **options):
    return read_pairs(read_table(data), [], **COLUMNS | options)


@pytest.fixture(scope="module")
def strong(fit):
    data = ab.datasets.censored_pairs(1500, copula="gumbel", tau=0.8, censoring=0.1, seed=1)
    return state_of(fit(data, draws=40, warp="off"))


@pytest.mark.parametrize("direction", [0, 1])
@pytest.mark.parametrize(
    ("design", "step"),
    [
        ((), 0),
        ((), 2),
        (("terminal",), 0),
        (("composite",), 2),
        (("sequential",), 0),
        (("sequential",), 2),
    ],
)
@pytest.mark.slow
def test_chances_are_those_of_pairs_simulated_from_the_law(strong, direction, design, step):
    rng, setting = np.random.default_rng(0), Setting(design, False, False)
    laws = Laws.of(strong, 40).few(2)
    specification = laws.specification
    matrices = specification.matrices(direction, (pd.DataFrame(index=[0]),) * 2)
    own = specification.parameters(direction, laws.coefficients[direction], matrices)
    logs = RowLaw(specification, direction, own).log_times(*rng.random((2, 600_000)))
    people = Population(setting, 600_000, rng)
    people.latent = np.exp(np.vstack(logs).T)
    people.recorded = np.ceil(people.happen / step) * step if step else people.happen
    data, dates = extract(people, 8)
    options = {k: v for k, v in sample(setting, 60, rng)[1].items() if k not in COLUMNS}
    book = Book.all_followed(read(data[:4000], **options, resolution=step))
    grid = grid_for(np.array([2.0, 10.0]), book.pairs)
    waits = np.column_stack([dates, dates.max(axis=1)]) - 8
    for seen in ([False, False], [True, False], [False, True]):
        rows = np.flatnonzero(book.open & (book.pairs.seen == seen).all(axis=1))
        alike = waits[(data[["event1", "event2"]] == seen).all(axis=1)]
        if len(rows) < 100:
            continue
        designs = laws.designs(book.pairs.covariates).take(rows)
        cells = list(laws.tables(book.take(rows), designs, grid))[direction][0][:, :, 0]
        for horizon in (2, 10):
            at = np.searchsorted(grid, horizon)
            chances = [x.sum(axis=(0, 1)) for x in (cells[:at], cells[:, :at], cells[:at, :at])]
            truths = ((alike > 0) & (alike <= horizon)).mean(axis=0)
            for chance, truth, done in zip(chances, truths, [*seen, False], strict=True):
                noise = 3 * np.sqrt(chance.var() / len(rows) + 0.25 / len(alike))
                assert done or chance.mean() == pytest.approx(truth, abs=0.002 + noise)


@pytest.mark.slow
@pytest.mark.parametrize("horizons", [2, 30])
def test_a_sample_of_rows_moves_the_totals_as_all_do(horizons):
    """The worst case: a small fit, many groups, amounts with a heavy tail, and shared factors."""
    rng = np.random.default_rng(0)
    made = books.book(1200, rng)
    data = made.data.assign(office=rng.integers(20, size=1200))
    how = {"covariates": "age + (1 | office)", "method": "laplace", "draws": 100, "warp": "off"}
    state = state_of(ab.fit(data, **made.options, **how, seed=1))
    whole = Book(state.pairs, state.pairs.open, rng.pareto(1.5, (1200, 2)))
    grid = np.array([0, 40.0, 90]) if horizons == 2 else np.arange(0, 310.0, 10)
    laws = learnt(state, whole, None, grid[1:], 100, ONE).drawing(rng)
    book, asked = whole.take(np.flatnonzero(whole.open)), np.arange(horizons)
    every, sampled = (
        totals(laws, book, grid, asked, most_rows=most, repeats=40, rng=rng, workers=ONE)
        for most in (10_000, 150)
    )
    assert not np.array_equal(every.expected, sampled.expected)
    spread = every.expected.std(axis=0)
    # Such an error widens the part of the interval that is the parameters' by 3% at most.
    assert ((sampled.expected - every.expected).std(axis=0) < 0.25 * spread).all()
    for found in (every, sampled):
        np.testing.assert_allclose(found.simulated.mean(0), every.expected.mean(0), rtol=0.03)
    np.testing.assert_allclose(sampled.simulated.std(0), every.simulated.std(0), rtol=0.08)
    np.testing.assert_allclose(sampled.chances, every.chances, atol=0.02)


@pytest.mark.slow
def test_a_sample_of_rows_moves_the_ultimate_totals_of_a_book_that_closes(fit):
    """The last bins are very wide, and few rows are open by their middle."""
    rng, n = np.random.default_rng(0), 500
    today, closed = rng.uniform(0, 10, n), rng.exponential(60, n)
    data = table(5 * (1 / rng.random((n, 2)) - 1), np.minimum(today, closed)[:, None])
    state = state_of(fit(data, warp="off", draws=40, family="loglogistic"))
    whole = Book(state.pairs, np.column_stack([closed > today] * 2))
    grid = grid_for(np.array([np.inf]), state.pairs)
    laws = learnt(state, whole, None, grid[-1:], 40, ONE).drawing(rng)
    book, asked = whole.take(np.flatnonzero(whole.open)), np.array([len(grid) - 2])
    every, sampled = (
        totals(laws, book, grid, asked, most_rows=most, repeats=1, rng=rng, workers=ONE).expected
        for most in (10_000, 100)
    )
    np.testing.assert_allclose(sampled[..., -1], every[..., -1], 0.03)


@pytest.mark.parametrize("weight", [6, 500, 10**9])
def test_a_weight_is_so_many_rows(strong, weight):
    """A small one is drawn pair by pair, and a large one all at once."""
    columns = {"time1": [3.5, 1.5], "time2": [4.5, 1], "event1": 1, "event2": [0, 1]}
    pairs = read(pd.DataFrame(columns))
    book = Book.all_followed(replace(pairs, weights=np.array([weight, 1.0]))).take(np.array([0]))
    rng = np.random.default_rng(0)
    laws = Laws.of(strong, 40).few(2)
    found = worked_out(laws, book, np.array([0, 1.0]), np.array([0]), ONE, rng, 4000, pooled=True)
    chance, counts = found.chances[1].item(), found.simulated[:, 1, 0]
    assert counts.mean() == pytest.approx(weight * chance, rel=0.01)
    assert counts.var() == pytest.approx(weight * chance * (1 - chance), rel=0.08)


@pytest.fixture(scope="module")
def small(fit):
    return fit(ab.datasets.censored_pairs(200, seed=1), warp="off", draws=100)


def waiting(ages, **columns):
    return pd.DataFrame({"time1": ages, "time2": ages, "event1": 0, "event2": 0, **columns})


def test_few_futures_of_each_block_vary_as_many_do(small, monkeypatch):
    book = waiting(np.linspace(1, 2, 6000), amount=np.resize([1.0, 2, 9], 6000))
    state, found = state_of(small), []
    pairs = replace(read(book.assign(event1=1, event2=1)), upper=np.full((6000, 2), np.inf))
    rows = Book(pairs, np.ones((6000, 2), bool), book[["amount"] * 2].to_numpy())
    for most in (1e9, 1):
        monkeypatch.setattr("archibayes.postprocess.forecast.totals._MOST_DRAWN", most)
        how = np.arange(17.0), np.array([0]), ONE, np.random.default_rng(0), 2000
        found.append(worked_out(Laws.of(state, 2), rows, *how, pooled=True).simulated[:, :, 5])
    every, few = found
    assert len(np.unique(few[:, 0])) > 200
    assert (abs(few.mean(axis=0) - every.mean(axis=0)) < 0.4 * every.std(axis=0)).all()
    np.testing.assert_allclose(few.std(axis=0), every.std(axis=0), rtol=0.1)


def test_a_large_book_brings_whole_claims(small):
    amounts = np.where(np.arange(450) < 5, 1e6, 1)
    book = waiting(np.linspace(1, 2, 450), amount=amounts)
    draws = small.forecast(book, open=True, horizon=1, amounts=("amount", 250)).draws[:, 0, :, 0]
    assert draws[:, 0].max() > 2e6
    assert (draws[:, 0] % 1e6 < 450).all()
    assert (draws[:, 1] % 250 == 0).all()


def test_equal_rows_are_worked_out_once_and_keep_their_places(small):
    ages = np.array([3.0, 1, 3, 2, 1, 3])
    equal, apart = (
        small.forecast(waiting(ages + shift * np.arange(6)), open=True, horizon=4, draws=4000)
        for shift in (0, 1e-9)
    )
    np.testing.assert_allclose(equal.rows, apart.rows, atol=1e-6)
    np.testing.assert_allclose(equal.draws.std("draw"), apart.draws.std("draw"), rtol=0.05)


def test_heavy_rows_bring_each_quantity_its_own_amounts(small):
    book = waiting([1.0] * 20_000 + [2.0] * 20_000, amount=[1.0] * 20_000 + [50.0] * 20_000)
    found = small.forecast(book, open=True, horizon=[1, 4], amounts=("amount", 7), draws=100)
    np.testing.assert_allclose(
        found.draws.mean("draw")[0].T.to_numpy().ravel(), found.table["mean"], 0.01
    )


def test_a_rule_that_does_not_settle_is_warned_of(small, monkeypatch):
    book = waiting([0.5])
    assert "too sharp" not in str(small.forecast(book, open=True, horizon=1).warnings)
    monkeypatch.setattr("archibayes.postprocess.forecast.nodes._NODES_A_ROOT", 0)
    monkeypatch.setattr("archibayes.postprocess.forecast.laws._FINEST", 1)
    with pytest.warns(ab.ArchibayesWarning, match="too sharp for the forecast's integral"):
        small.forecast(book, open=True, horizon=1)


@pytest.mark.slow
def test_each_new_group_has_an_effect_of_its_own(fit):
    rng, centres = np.random.default_rng(0), np.arange(600) % 30
    times = np.exp(rng.normal(0, 0.7, 30))[centres, None] * rng.weibull(1.3, (600, 2))
    fitted = fit(table(times, centre=[f"c{k}" for k in centres]), scale="(1 | centre)", warp="off")
    state, new = state_of(fitted), [f"new {k}" for k in range(300)]
    frame = pd.DataFrame({"centre": pd.Categorical(["c3", *new])})
    wider = with_new_groups(state, (frame, frame))
    for direction in (0, 1):
        before, after = (
            np.array(
                [
                    law.location
                    for law in one.specification.parameters(
                        direction,
                        one.estimate.draws[direction],
                        one.specification.matrices(direction, (frame, frame)),
                    )[:2]
                ]
            )
            for one in (state, wider)
        )
        np.testing.assert_array_equal(after[..., 0], before[..., 0])
        # Each new group is spread as the fit's own spare one is, in both times together.
        np.testing.assert_allclose(
            np.cov(after[..., 1:].reshape(2, -1)), np.cov(before[..., 1]), rtol=0.25
        )

    one, many = (
        fitted.forecast(waiting([0.1] * 300, centre=names), open=True, horizon=1).draws[:, 0, 0, 0]
        for names in ("new", new)
    )
    assert many.std() < 0.3 * one.std()
    assert float(many.mean()) == pytest.approx(float(one.mean()), rel=0.06)


@pytest.mark.parametrize("rounding", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("design", ["terminal", "composite", "sequential", "selected"])
def test_pairs_cut_back_are_those_of_the_earlier_extract(design, rounding):
    setting, rng = Setting((design,), *rounding), np.random.default_rng(0)
    options = {k: v for k, v in sample(setting, 60, rng)[1].items() if k != "covariates"}
    people = Population(setting, 600, rng)
    (data, dates), now = extract(people, 5), read(extract(people, 9)[0], **options)
    then, cut = read(data, **options), Earlier(now, np.full(now.lower.shape, 5 + now.step_end))
    for name in ("lower", "upper"):
        np.testing.assert_allclose(getattr(cut.pairs, name), getattr(then, name), atol=1e-12)
    np.testing.assert_equal(cut.pairs.truncations(), then.truncations())
    waits = np.column_stack([dates, dates.max(axis=1)]) - 5
    found = came(Book(cut.pairs, cut.pairs.open), cut.waits, np.array([3.0]))[:, 0]
    np.testing.assert_array_equal(found.T, (waits > 0) & (waits <= 3))
