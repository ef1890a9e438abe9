"""The whole reserve and its backtest, as an actuary asks for them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
import books
from archibayes.cli import main

pytestmark = pytest.mark.slow
FIT = {"covariates": "injury", "method": "laplace", "draws": 40, "seed": 1}


def made(design="competing", **how):
    return books.claims(2500, np.random.default_rng(0), design, **how)


@pytest.fixture(scope="module")
def book():
    return made()


@pytest.fixture(scope="module")
def fitted(book):
    return ab.fit(book.data, **book.options, **FIT)


@pytest.fixture(scope="module")
def reserve(book, fitted):
    how = {"severity": book.severity, "unreported": True, "interest": 0.05, "draws": 400}
    return fitted.forecast(horizon=["2025-12-31", "ultimate"], **how)


def test_it_holds_what_came(book, reserve):
    totals = reserve.table.query("quantity == 'total'")
    assert list(totals["horizon"]) == [365, np.inf]
    for _, row in totals.iterrows():
        came = book.came(row["horizon"], 0.05)
        assert row["lower"] < came.sum() < row["upper"] < 2.2 * row["lower"]
        assert (
            abs(row["unreported"] - came[~book.on_file].sum()) < (row["upper"] - row["lower"]) / 2
        )
    for words in ("ultimate", "Discounted at 5% a year", "later than the data show"):
        assert words in repr(reserve)
    assert not any("drifted" in text for text in reserve.warnings)


def test_without_unreported_claims_the_note_says_what_they_would_add(book, fitted, reserve):
    found = fitted.forecast(horizon=365, severity=book.severity, interest=0.05, draws=40)
    whole = reserve.table.iloc[3]
    assert "unreported" not in found.table
    assert found.table["mean"][3] == pytest.approx(whole["mean"] - whole["unreported"], rel=0.03)
    told = float(repr(found).split("would add about ")[1].split()[0].replace(",", ""))
    assert told == pytest.approx(whole["unreported"], rel=0.1)


def test_open_claims_alone_take_their_sizes_from_the_fitted_table(book, fitted):
    running = book.data[book.data["closed"].isna() & book.data.iloc[:, 1:3].isna().any(axis=1)]
    how = {"horizon": 90, "severity": book.severity, "draws": 40}
    pd.testing.assert_frame_equal(
        fitted.forecast(running, **how).table, fitted.forecast(**how).table
    )
    with pytest.raises(ab.InputError, match="open or closed"):
        fitted.forecast(running, **how, unreported=True)


def test_sizes_are_read_only_where_the_event_has_come(book, fitted):
    how = {"horizon": 90, "severity": book.severity, "draws": 40}
    guessed = book.data.assign(paid2=book.data["paid2"].astype(object).replace(0, "to be seen"))
    pd.testing.assert_frame_equal(
        fitted.forecast(guessed, **how).table, fitted.forecast(**how).table
    )


def test_amounts_paid_to_date_point_to_severity(book, fitted):
    with pytest.warns(ab.ArchibayesWarning, match=r"'paid1' and 'paid2'.*severity="):
        found = fitted.forecast(horizon=90, amounts=book.severity, draws=40)
    assert "each taken as known" in repr(found)
    with pytest.raises(ab.InputError, match=r"is missing.*severity="):
        fitted.forecast(book.data.replace(0, np.nan), horizon=90, amounts=book.severity)
    with pytest.raises(ab.InputError, match="paid to date"):
        ab.backtest(book.data, **book.options, back=365, amounts=book.severity)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"severity": "paid1"}, "each time's own column"),
        ({"severity": (100, 200)}, "go in `?amounts"),
        ({"severity": ("paid1", 0), "amounts": 1}, "do not go together"),
        ({"interest": 0.03}, "discounts money"),
        ({"interest": 3, "amounts": 1}, "such as 0.05"),
        ({"amounts": ("paid1", "paid2"), "unreported": True}, "has no column"),
        ({"horizon": "2024-06-30"}, "a date after as_of"),
        ({"horizon": "for ever"}, "not a date"),
        ({"horizon": [[30], 60]}, "or a list of them"),
        ({"horizon": "ultimate", "interest": -0.01, "amounts": 1}, "without bound"),
        ({"unreported": "no"}, "True or False"),
    ],
)
def test_bad_arguments_are_refused(fitted, options, words):
    with pytest.raises(ab.InputError, match=words):
        fitted.forecast(**{"horizon": 30} | options)


def test_what_the_data_cannot_give_is_refused(book, fitted, fit):
    with pytest.raises(ab.InputError, match="too few to learn from"):
        fitted.forecast(book.data.assign(paid2=0), horizon=30, severity=book.severity)
    with pytest.raises(ab.InputError, match="Give `as_of=`, and no"):
        ab.check(book.data, **book.options, end="closed")
    plain = fit(ab.datasets.censored_pairs(200, seed=1), warp="off", draws=100)
    with pytest.raises(ab.InputError, match="needs a fit under `selected"):
        plain.forecast(open=True, unreported=True)
    with pytest.raises(ab.InputError, match="a date needs dates"):
        plain.forecast(open=True, horizon="2025-12-31")


def test_a_backtest_uses_nothing_from_after_its_cut(book, reserve):
    now, how = made(days_on=365), {"severity": book.severity, "unreported": True, "interest": 0.05}
    late = (now.data[["medical", "income"]] > books.TODAY).to_numpy()
    now.data[["paid1", "paid2"]] *= np.where(late, 7, 1)
    found = ab.backtest(now.data, **now.options, **FIT, **how, back=books.TODAY, by="injury")
    direct = ab.fit(book.data, **book.options, **FIT).forecast(horizon=365, by="injury", **how)
    pd.testing.assert_frame_equal(found.table[list(direct.table)], direct.table)
    total = found.table.iloc[3]
    assert total["actual"] == pytest.approx(7 * book.came(365, 0.05).sum(), rel=1e-3)
    assert total["actual"] == pytest.approx(found.table["actual"][[7, 11]].sum())
    assert total["chain_ladder"] == pytest.approx(total["mean"], rel=0.25)
    assert "chain ladder" in [line.get_label() for line in found.plot().axes[3].lines]


@pytest.mark.parametrize("needed", ["both-events", "reported"])
def test_the_fitted_table_given_again_has_the_same_unreported_claims(needed):
    book = made("sequential", needed=needed)
    table = book.data.copy()
    table.loc[table.index[0], ["accident", "reported", "settled"]] = pd.NaT
    fitted = ab.fit(table, **book.options, **FIT, warp="off")
    asked = {"horizon": 365, "unreported": True, "draws": 40}
    own, again = (fitted.forecast(data, **asked).table for data in (None, table))
    pd.testing.assert_frame_equal(own, again)
    with pytest.raises(ab.InputError, match="every row that is on file"):
        fitted.forecast(table, selected="no", **asked)


def test_finished_claims_are_not_taken_for_the_whole_book(book, fitted):
    with pytest.raises(ab.InputError, match="every row that is on file"):
        fitted.forecast(book.data.dropna(subset="closed"), horizon=365, unreported=True)


def test_a_backtest_of_settled_claims_leaves_blank_what_the_file_cannot_hold():
    then, now = (made("sequential", needed="both-events", days_on=x) for x in (0, 365))
    found = ab.backtest(now.data, **now.options, **FIT, back=365, unreported=True, warp="off")
    reported, settled, _ = found.table.itertuples()
    assert settled.actual == (then.came(365)[:, 1] > 0).sum()
    assert settled.inside
    assert settled.chain_ladder == pytest.approx(settled.actual, rel=0.15)
    assert np.isnan(reported.actual)
    assert "cannot hold all of it" in repr(found)


@pytest.mark.parametrize(("drift", "way"), [(0.15, "longer"), (-0.15, "shorter")])
def test_a_drift_in_the_delays_is_warned_of_until_it_is_in_the_model(drift, way):
    book, how = made("sequential", drift=drift), {"horizon": 365, "draws": 40}
    data = book.data.assign(year=2025 - (books.TODAY - book.data["accident"]).dt.days / 365.25)
    with pytest.warns(ab.ArchibayesWarning, match=f"began later, days to settled .* is {way}"):
        steady = ab.fit(data, **book.options, **FIT).forecast(**how)
    mended = ab.fit(data, **book.options, **FIT | {"covariates": "injury + year"}).forecast(**how)
    assert not any("drifted" in text for text in mended.warnings)
    came = (book.came(365)[book.on_file, 1] > 0).sum()
    assert abs(mended.table["mean"][1] - came) < abs(steady.table["mean"][1] - came)


def test_the_command_and_the_report(book, fitted, reserve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted.save("fit.nc")
    book.data.to_csv("claims.csv", index=False)
    words = "forecast fit.nc claims.csv --horizon 2025-12-31,ultimate --severity paid1 paid2"
    words += " --unreported --interest 0.05 --draws 400 --json --report report.html"
    found = json.loads(CliRunner().invoke(main, words.split(), catch_exceptions=False).stdout)
    assert found["table"] == reserve.to_dict()["table"]
    page = Path("report.html").read_text()
    assert f"{reserve.table['unreported'].iloc[-1]:,.0f}" in page
    assert "In the end, the open and unreported claims" in page
    assert "bring a total amount, discounted at 5% a year, of " in page
    counts = ab.load("fit.nc").forecast(horizon=30, unreported=True, draws=40)
    assert (counts.draws % 1 == 0).all()


def test_claims_that_have_not_closed_are_not_taken_for_the_whole_book(book, fitted):
    unclosed = book.data[book.data["closed"].isna()]  # some have had both payments
    how = {"horizon": 90, "severity": book.severity, "draws": 40}
    found = fitted.forecast(unclosed, **how)
    pd.testing.assert_frame_equal(found.table, fitted.forecast(**how).table)
    assert "sizes in the fitted table" in repr(found)
    with pytest.raises(ab.InputError, match="open or closed"):
        fitted.forecast(unclosed, **how, unreported=True)
    with pytest.raises(ab.InputError, match="lacks the closed rows"):
        pickle.loads(pickle.dumps(fitted)).forecast(unclosed, **how)


def test_a_time_with_no_size_yet_is_not_priced_at_one(book, fitted):
    with pytest.raises(ab.InputError, match="days to income"):
        fitted.forecast(book.data[book.data["income"].isna()], horizon=90, severity=book.severity)


def test_a_date_may_be_written_as_a_number(fitted):
    found = fitted.forecast(horizon=[2025, 20250131.0, 36500], draws=40)
    assert list(found.draws["horizon"]) == [31, 2025, 36500]  # 2025 days are a likely horizon


def test_a_note_on_unreported_claims_refuses_nothing(fitted, monkeypatch):
    monkeypatch.setattr("archibayes.postprocess.forecast.unreported._MOST_UNSEEN", 0)
    assert "would add" not in repr(fitted.forecast(horizon=30, draws=40))


def test_a_rate_for_each_unit_of_plain_times_is_warned_of_where_it_seems_yearly(fit):
    plain = fit(ab.datasets.censored_pairs(200, seed=1), warp="off", draws=100)
    how = {"open": True, "horizon": 1, "amounts": 1, "draws": 40}
    with pytest.warns(ab.ArchibayesWarning, match="rate is for one unit"):
        plain.forecast(**how, interest=0.2)
    assert not any("rate" in text for text in plain.forecast(**how, interest=0.002).warnings)


def by_quarters(origins, dates, amounts, cut):
    """The chain ladder's next four quarters, as in a spreadsheet."""
    then, origins = dates <= cut, origins.dt.year * 4 + origins.dt.quarter
    lags, last = dates.dt.year * 4 + dates.dt.quarter - origins, cut.year * 4 + cut.quarter
    triangle = amounts[then].groupby([origins, lags]).sum().unstack(fill_value=0)
    triangle = triangle.reindex(columns=range(40), fill_value=0).cumsum(axis=1)
    factors = np.ones(40)
    for lag in range(last - triangle.index.min()):
        known = triangle[triangle.index + lag < last]
        factors[lag] = known[lag + 1].sum() / known[lag].sum()
    return sum(
        row[last - origin] * (factors[last - origin :][:4].prod() - 1)
        for origin, row in triangle.iterrows()
    )


@pytest.mark.parametrize("unreported", [True, False])
def test_the_chain_ladder_is_that_of_the_calendars_quarters(unreported):
    now = made("sequential", days_on=365)
    how = {"back": books.TODAY, "severity": "paid2", "unreported": unreported}
    found, data = ab.backtest(now.data, **now.options, **how, method="mle", warp="off"), now.data
    origins = data["accident" if unreported else "reported"]
    expected = by_quarters(origins, data["settled"], data["paid2"], books.TODAY)
    assert found.table["chain_ladder"][3] == pytest.approx(expected)
    assert f"quarters, by when each row {'began' if unreported else 'came on file'}" in repr(found)
    (panel,) = found.plot().axes
    assert panel.get_title("left") == "total"
    assert ("if independent" in [line.get_label() for line in panel.lines]) != unreported


def test_the_chain_ladder_is_blank_where_all_rows_began_together():
    rows = ab.datasets.censored_pairs(200, censoring_kind="end", seed=1).assign(elapsed=20)
    how = {"times": ("time1", "time2"), "events": ("event1", "event2"), "elapsed": "elapsed"}
    found = ab.backtest(rows, **how, back=12, horizon=3, method="mle", warp="off")
    assert found.table["chain_ladder"].isna().all()
    assert "in one period" in repr(found)


def test_a_backtest_needs_no_amount_of_a_row_from_after_its_cut():
    book = books.book(600, np.random.default_rng(0), days_on=0)
    data = book.data.assign(cost=np.where(book.data["reported"] > "2024-06-30", np.nan, 5))
    how = {"back": "2024-06-30", "method": "mle", "warp": "off"} | book.options
    pd.testing.assert_frame_equal(
        ab.backtest(data, **how, amounts="cost").table, ab.backtest(data, **how, amounts=5).table
    )


def test_ends_that_a_competing_event_hides_are_drawn_as_at_the_cut():
    rng = np.random.default_rng(1)
    events, deaths = rng.exponential(10, (2, 600, 2))
    elapsed = rng.uniform(1, 25, (600, 1))

    def extract(ends):
        times = np.minimum(np.minimum(events, deaths), ends)
        columns = np.hstack([times, (times == events) + 2 * (times == deaths), ends])
        return pd.DataFrame(columns, columns=["t1", "t2", "e1", "e2", "since"])[ends[:, 0] > 0]

    how = {"times": ("t1", "t2"), "events": ("e1", "e2"), "competing": 2, "method": "mle"}
    found = ab.backtest(extract(elapsed), **how, back=8, horizon=4, elapsed="since")
    direct = ab.fit(extract(elapsed - 8), **how).forecast(open=True, horizon=4)
    np.testing.assert_allclose(found.table["mean"], direct.table["mean"], rtol=1e-3)
