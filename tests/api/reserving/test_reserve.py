"""The whole reserve and its backtest, as an actuary asks for them."""

import json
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
    with pytest.raises(ab.InputError, match="closed ones too"):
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
    counts = ab.load("fit.nc").forecast(horizon=30, unreported=True, draws=40)
    assert (counts.draws % 1 == 0).all()
