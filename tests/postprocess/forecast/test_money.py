"""Sizes, discounting and the chain ladder, each against a plain computation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.postprocess.forecast.book import Book
from archibayes.postprocess.forecast.ladder import chain_ladder
from archibayes.postprocess.forecast.simulation import simulate
from archibayes.postprocess.forecast.sizes import fit_sizes
from synthetic import COLUMNS, normals, table


def book_of(times):
    return Book.all_followed(read_pairs(read_table(table(times)), [], **COLUMNS))


def test_the_chain_ladder_of_a_triangle_worked_by_hand():
    """Rows 100, 150, 165; 200, 330; and 50. The factors are 1.6 and 1.1."""
    origins, events = np.array([3, 3, 3, 2, 2, 1.0]) - 0.5, np.array([2, 1, 0, 1, 0, 0]) + 0.25
    coming = chain_ladder(origins, events, np.array([100, 50, 15, 200, 130, 50.0]))
    np.testing.assert_allclose(coming, [33 + 30, 8, 0], atol=1e-9)


def test_mean_sizes_and_their_uncertainty_are_those_of_repeated_samples():
    """Sizes vary more in one group, and a claim's two go together."""
    rng, n, totals, sds = np.random.default_rng(0), 1500, [], []
    matrix, delays = np.resize([-1.0, 1], (n, 1)), np.full((2, 1, 1), 2.0)
    book = book_of(times := rng.exponential(1, (n, 2)))
    for _ in range(120):
        spread = np.where(matrix > 0, 1.0, 0.3)
        noise = np.exp(spread * normals(n, 0.6, rng) - spread**2 / 2)
        sizes = fit_sizes(book, matrix, (1 + times) * np.exp(matrix) * noise)
        drawn = {sizes.regression: sizes.regression.draws(200, rng)}
        means = sizes.means(drawn, np.ones((1, 1)), delays).sum(axis=0)
        totals.append(means.mean())
        sds.append(means.std())
    assert np.mean(totals) == pytest.approx(2 * 3 * np.e, rel=0.02)
    assert np.mean(sds) == pytest.approx(np.std(totals), rel=0.2)


@pytest.mark.parametrize(
    "mean",
    [
        lambda delay, large: np.where(large, 10 * (0.2 + delay), 1),
        lambda delay, large: (1 + delay) * large,
    ],
    ids=["only the large ones rise", "the others cost nothing"],
)
def test_sizes_add_up_where_the_form_of_their_mean_is_wrong(mean):
    rng, n = np.random.default_rng(0), 3000
    times, large = rng.exponential(1, (n, 2)), rng.random((n, 1)) < 0.3
    sizes = fit_sizes(
        book_of(times), 2.0 * large - 1, mean(times, large) * rng.gamma(8, 1 / 8, (n, 2))
    )
    drawn = {sizes.regression: sizes.regression.draws(40, rng)}
    found = sizes.means(drawn, 2.0 * large - 1, 1 + times.T[:, None]).mean(axis=(1, 2, 3))
    np.testing.assert_allclose(found, mean(1 + times, large).mean(axis=0), 0.06)


def test_a_level_with_no_sizes_is_like_the_others_but_far_less_sure():
    rng, n = np.random.default_rng(0), 500
    sizes = fit_sizes(
        book_of(rng.exponential(1, (n, 2))), -np.ones((n, 1)), rng.gamma(4, 25, (n, 2))
    )
    drawn = {sizes.regression: sizes.regression.draws(20_000, rng)}
    known, new = sizes.means(drawn, np.array([[-1.0], [1]]), np.ones((2, 1, 1)))[0, 0].T
    assert new.mean() == pytest.approx(known.mean(), rel=0.2)
    assert new.std() > 20 * known.std()


@pytest.mark.slow
def test_sizes_in_proportion_to_a_skewed_covariate():
    rng, n = np.random.default_rng(0), 3000
    data = table(rng.exponential(10, (n, 2)), 10.0, insured=rng.lognormal(0, 1, n))
    data["paid"] = data["insured"] * rng.gamma(4, 0.25, n) * data["event2"]
    fit = ab.fit(data, **COLUMNS, covariates="insured", method="mle", warp="off", seed=1)
    found = fit.forecast(open=True, horizon="ultimate", severity=(0, "paid"), draws=40).table
    due = data["insured"] @ (1 - data["event2"])
    assert found["mean"].iloc[-1] == pytest.approx(due, rel=0.08)


@pytest.mark.slow
def test_the_discounted_worth_of_a_young_book():
    rng, force = np.random.default_rng(0), np.log(1.05)
    data = table(rng.exponential(10, (20_000, 2)), 1.0)
    fit = ab.fit(data, **COLUMNS, method="mle", warp="off", copula="gaussian", seed=1)
    row, how = table(np.full((1, 2), 9.0), 1.0), {"open": True, "amounts": 1, "interest": 0.05}
    found = fit.forecast(row, horizon="ultimate", draws=40, **how).table["mean"][0]
    waits = np.arange(0, 200.0, 0.5)
    left = fit.predict(alive_at=(1, 1), times=waits).draws.sel(status="first").mean("draw")
    plain = -np.diff(left.to_numpy().ravel()) @ np.exp(-force * (waits[1:] - 0.25))
    assert found == pytest.approx(plain, rel=0.025)


@pytest.mark.parametrize("poisson", [False, True])
def test_simulated_sizes_vary_as_those_of_their_class_and_go_together(poisson):
    rng, n = np.random.default_rng(0), 8000
    matrix, book = np.resize([-1.0, 1], (n, 1)), book_of(rng.exponential(1, (n, 2)))
    spread = np.where(matrix > 0, 0.8, 0.2)
    paid = np.exp(2 * matrix + spread * normals(n, 0.5, rng) - spread**2 / 2)
    sizes, cells = fit_sizes(book, matrix, paid), np.array([[0.4, 0], [0, 0.6]])[..., None, None]
    pairs = replace(book.take(np.zeros(1, int)).pairs, upper=np.full((1, 2), np.inf))
    row = Book(pairs, np.ones((1, 2), bool), np.ones((1, 2)), np.ones((1, 1)) if poisson else None)
    for group in (-1, 1):
        values = np.full((2, 1, 1, 1), np.exp(2.0 * group))
        totals = simulate(cells, values, row, sizes, 200_000, rng)[:, 2, 0]
        own = paid[matrix[:, 0] == group].sum(axis=1)
        mean, square = 0.4 * own.mean(), 0.4 * (own**2).mean()
        assert totals.mean() == pytest.approx(mean, rel=0.03)
        assert totals.var() == pytest.approx(square - mean**2 * (not poisson), rel=0.1)


@pytest.fixture(scope="module")
def memoryless():
    """Independent exponential times, with a mean of 10 and sizes that rise steeply with them."""
    rng, n = np.random.default_rng(0), 20_000
    times = rng.exponential(10, (n, 2))
    data = table(times, rng.uniform(0, 80, (n, 1)))
    data[["paid1", "paid2"]] = (2 + times) * rng.gamma(4, 0.25, (n, 2)) * data[["event1", "event2"]]
    return data, ab.fit(data, **COLUMNS, method="mle", warp="off", copula="gaussian", seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("interest", [None, 0.1])
def test_sizes_that_rise_with_the_delay_against_their_integral(memoryless, interest):
    data, fit = memoryless
    how = {"severity": ("paid1", "paid2"), "interest": interest, "draws": 400}
    found = fit.forecast(open=True, horizon=[0.5, 8, "ultimate"], **how)
    ages, force = data["time1"][data["event1"] == 0].mean(), np.log1p(interest or 0)
    for horizon, rows in found.table.groupby("horizon"):
        worth = stats.expon(scale=10).expect(
            lambda t: (2 + ages + t) * np.exp(-force * t), ub=horizon
        )
        assert rows["mean"].iloc[0] == pytest.approx((data["event1"] == 0).sum() * worth, rel=0.03)
    totals = found.table.query("quantity == 'total'")["mean"].to_numpy()
    np.testing.assert_allclose(found.draws.mean("draw")[0, 3], totals, rtol=0.01)
    np.testing.assert_allclose(found.rows["total"].groupby("horizon").sum(), totals, rtol=0.01)


@pytest.mark.slow
def test_in_the_end_every_event_comes_and_the_note_says_how_many_beyond_the_data(fit):
    rng = np.random.default_rng(0)
    data = table(rng.exponential(10, (4000, 2)), 5.0)
    fitted = fit(data, warp="off", draws=40)
    found = fitted.forecast(open=True, horizon="ultimate", draws=40)
    waiting = data[["event1", "event2"]] == 0
    np.testing.assert_allclose(
        found.table["mean"], [*waiting.sum(), waiting.any(axis=1).sum()], 1e-3
    )
    assert "100% of time1 and 100% of time2 comes later than the data show" in repr(found)
    young = fitted.forecast(table(np.full((1, 2), 9.0), 1.0), open=True, horizon="ultimate")
    assert young._outlook.unfollowed[0, 0, 0] == pytest.approx(np.exp(-0.4), abs=0.03)
    assert found.to_dict()["table"][0]["horizon"] is None
    assert found.plot().axes[0].get_xlim()[1] < 200
