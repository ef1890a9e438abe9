"""Arguments that could be misread, and near misses that must stay quiet."""

import warnings

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
import books
from small_book import BOOK, EYES, QUICK, UNPAID, WIDE, fit_claims, means, redated

# Dates as arguments


@pytest.mark.parametrize(
    "as_of",
    [
        20241231,
        45657,
        "31/12/2024",
        "Dec 2024",
        pd.Period("2024-12-31", "Q-JUN"),
        np.datetime64("2024-12-31T18:00"),
    ],
)
def test_as_of_takes_what_date_columns_take(claims, as_of):
    found = claims.forecast(BOOK, as_of=as_of, horizon=30, draws=40)
    assert "as of 2024-12-31" in found.notes[0]
    assert list(found.table["mean"]) == means(claims)


@pytest.mark.parametrize(
    ("as_of", "problem"), [("01/02/2025", "could be several"), (23741, "is not a date")]
)
def test_an_as_of_in_doubt_is_refused(claims, as_of, problem):
    with pytest.raises(ab.InputError, match=problem):
        means(claims, BOOK, as_of=as_of)


def test_a_spreadsheets_serial_numbers_are_dates_and_statas_are_not(claims):
    def counted_from(zero):
        return redated(lambda dates: (dates - pd.Timestamp(zero)).dt.days)

    assert means(claims, counted_from("1899-12-30")) == means(claims)
    read = ab.check(counted_from("1899-12-30"), **books.COLUMNS, as_of=45657)
    assert "The numbers in 'closed' were read as a spreadsheet's dates." in read.notes
    with pytest.raises(ab.InputError, match="is not a date"):
        means(claims, counted_from("1960-01-01"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "as_of", "back", "cut"),
    [
        ("D", 20241231, 45565, "2024-09-30"),
        ("D", "2024-12-31", pd.Period("2024-09-30", "Q-MAR"), "2024-09-30"),
        ("D", "2024-12-31", 92, "2024-09-30"),
        ("M", "2024-12-02", 202409, "2024-09-30"),
        ("Q-JAN", "2024-11-01", "2024-07-31", "2024-07-31"),
    ],
)
def test_a_backtest_cuts_where_it_was_told_to(step, as_of, back, cut):
    rows = BOOK if step == "D" else redated(lambda dates: dates.dt.to_period(step))
    test = ab.backtest(rows, **books.COLUMNS, **QUICK, as_of=as_of, back=back)
    came = (BOOK["reported"] <= cut) & (BOOK["medical"] > cut)
    assert test.table["actual"][0] == came.sum()
    assert f"as of {cut}" in " ".join(test.notes)


# Arguments that contradict the data


def test_a_column_of_open_rows_is_held_against_the_closing_dates(claims):
    rows = BOOK.assign(status=np.where(BOOK["closed"].isna(), "open", "closed"))
    means(claims, rows, open="status")
    with pytest.raises(ab.InputError, match="'settled' contradicts the closing dates"):
        means(claims, rows.assign(settled=rows["closed"].notna() * 1), open="settled")
    means(claims, UNPAID, open=True)
    with pytest.warns(ab.ArchibayesWarning, match="`open=True` contradicts the closing dates"):
        claims.forecast(open=True, horizon=30, draws=40)
    rows.loc[UNPAID.index[:2], "status"] = "closed"
    with pytest.warns(ab.ArchibayesWarning, match="contradicts the closing dates in 2 rows"):
        claims.forecast(rows, open="status", horizon=30, draws=40)


@pytest.mark.parametrize(("keyword", "given"), [("happened_at", 1), ("alive_at", None)])
def test_a_column_of_two_subjects_is_not_two_times_of_each(smokers, keyword, given):
    new = pd.DataFrame({"smoker": [True, False], "male": 1, "seen": [2.0, 9.0]})

    def predict(rows, times):
        return smokers.predict(rows, given=given, times=[12], **{keyword: times})

    for column in (new["seen"], new["seen"].to_numpy()):
        with pytest.raises(ab.InputError, match=f"{keyword}=` has two times"):
            predict(new, column)
    with pytest.warns(ab.ArchibayesWarning, match="has two times"):
        predict(new, list(new["seen"]))
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "(?!.*has two times)")
        both, one = predict(new, (2, 9)), predict(new[:1], new["seen"])
    assert both.table["survival"][0] == pytest.approx(one.table["survival"][0], abs=0.005)


def test_subjects_beyond_the_data_are_marked_and_those_at_its_ends_are_not():
    youngest, oldest = BOOK["age"].agg(["min", "max"])
    fit = fit_claims(BOOK, covariates="age")
    found = fit.predict({"age": [youngest - 15, youngest, oldest, oldest + 30]}, times=[100])
    assert found.table["extrapolated"].tolist() == [True, False, False, True]


def test_numbers_that_the_formula_calls_categories_may_be_levels():
    rows = EYES.assign(centre=np.arange(len(EYES)) % 12)
    assert len(ab.check(rows, **WIDE, covariates="C(centre)", by="centre").levels) == 13
    for formula in ("centre", "C(centre > 5)"):
        with pytest.raises(ab.InputError, match=r"write C\(centre\)"):
            ab.check(rows, **WIDE, covariates=formula, by="centre")


def test_an_unknown_keyword_is_called_that(claims):
    with pytest.raises(ab.InputError, match=r"no keyword 'asof'. Did you mean 'as_of'"):
        claims.forecast(asof="2025-01-31")
