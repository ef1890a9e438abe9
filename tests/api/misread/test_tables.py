"""Later tables that could be misread, and near misses that must stay quiet."""

import h5py
import pandas as pd
import pytest

import archibayes as ab
from small_book import BOOK, DATED, EYES, QUICK, UNPAID, WIDE, fit_claims, means, redated

CLOSED = BOOK["closed"].first_valid_index()
LONG = {"id": "id", "member": "eye", "time": "time", "event": "event"}


def long_eyes(first, second):
    each = [
        EYES.assign(eye=name, time=EYES[f"time{k}"], event=EYES[f"event{k}"])
        for k, name in ((1, first), (2, second))
    ]
    return pd.concat(each, ignore_index=True)[["id", "eye", "time", "event"]]


def as_format_3(fit, path):
    """A file that says it is of format 3 has its decisions worked out from what that held."""
    fit.save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["archibayes_format"] = 3
    return ab.load(path)


# What the fit decided


def test_members_keep_their_order_or_are_refused(tmp_path):
    fit = ab.fit(rows := long_eyes("treated", "other"), **LONG, **QUICK, names=("a", "b"))
    expected = means(fit, open=True)
    for each in (fit, as_format_3(fit, tmp_path / "fit.nc")):
        assert means(each, rows[::-1], open=True) == pytest.approx(expected)
        assert means(each, long_eyes("TREATED", "OTHER")[::-1], open=True) == pytest.approx(
            expected
        )
        with pytest.raises(ab.InputError, match="cannot tell which is its member 1"):
            means(each, long_eyes(2, 1), open=True)
    assert means(fit, long_eyes(2, 1), open=True, members=(2, 1)) == pytest.approx(expected)


def test_a_fit_of_a_row_a_pair_knows_no_members_but_1_and_2():
    fit = ab.fit(EYES, **WIDE, **QUICK)
    found = means(fit, long_eyes(1, 2)[::-1], open=True, **LONG)
    assert found == pytest.approx(means(fit, open=True))
    with pytest.raises(ab.InputError, match="cannot tell which is its member 1"):
        means(fit, long_eyes("treated", "other"), open=True, **LONG)


def test_rows_that_only_their_order_tells_apart_are_questioned():
    rows, columns = long_eyes(1, 2), {key: LONG[key] for key in ("id", "time", "event")}
    fit = ab.fit(rows, **columns, **QUICK)
    means(fit, open=True)
    with pytest.warns(ab.ArchibayesWarning, match="Member 1 is the first row"):
        fit.forecast(rows[::-1], horizon=30, draws=40, open=True)


def test_the_order_of_dates_is_the_fits_or_is_refused(tmp_path):
    fit = fit_claims(text := redated(lambda dates: dates.dt.strftime("%m/%d/%Y")))
    early = UNPAID.index[UNPAID["reported"].dt.day <= 12]
    expected = means(fit, BOOK.loc[early])
    assert means(fit, text.loc[early]) == expected
    assert means(fit, text.loc[early], as_of="01/02/2025") == means(
        fit, text.loc[early], as_of="2025-01-02"
    )
    turned = redated(lambda dates: dates.dt.strftime("%d/%m/%Y"))
    with pytest.raises(ab.InputError, match=r"not a date with the month first.*date_order"):
        means(fit, turned)
    assert means(fit, turned.loc[early], date_order="dmy") == expected
    with pytest.raises(ab.InputError, match="could be day first or month first"):
        means(as_format_3(fit, tmp_path / "fit.nc"), text.loc[early])


def test_the_step_of_dates_is_the_fits(claims, tmp_path):
    months = redated(lambda dates: dates.dt.to_period("M"))
    firsts = redated(lambda dates: dates.dt.to_period("M").dt.start_time)
    fit = fit_claims(firsts)
    expected = means(fit, months.loc[UNPAID.index])
    assert means(fit, firsts.loc[UNPAID.index]) == expected
    assert means(as_format_3(fit, tmp_path / "fit.nc"), firsts.loc[UNPAID.index]) == expected
    with pytest.raises(ab.InputError, match="These dates are months, and the fit's days"):
        means(claims, months)
    with pytest.warns(ab.ArchibayesWarning, match="seem known to the month only"):
        claims.forecast(firsts, horizon=30, draws=40)


@pytest.mark.parametrize("short", [True, False])
def test_old_starts_keep_their_century_and_are_no_placeholders(short):
    """Alone, 01/01/25 would be in 2025; and beside 1925, 1970-01-01 would stand for a blank."""
    born = pd.Series(pd.date_range("1925-01-01", "1999-01-01", len(BOOK)).floor("D"))
    rows = BOOK.assign(reported=born.mask(born.index == UNPAID.index[0], "1970-01-01"))
    rows.loc[0, DATED[1:]] = pd.NaT
    text = rows.assign(reported=rows["reported"].dt.strftime("%d/%m/%y"))
    fit = fit_claims(text if short else rows, as_of="2025-06-30", date_order="dmy")
    for some in ([0], [0, UNPAID.index[0]]):
        found = fit.forecast(text.loc[some], horizon=30, draws=40).rows
        assert len(found) == len(some)
        assert found.equals(fit.forecast(rows.loc[some], horizon=30, draws=40).rows)


def test_the_sheet_and_the_header_row_are_the_fits(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "eyes.xlsx") as workbook:
        EYES[:50].to_excel(workbook, sheet_name="pilot")
        EYES.to_excel(workbook, sheet_name="trial", startrow=2)
    ab.fit(path, **WIDE, **QUICK, sheet="trial", header_row=3).save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")
    EYES.to_excel(other := tmp_path / "other.xlsx", sheet_name="trial")
    assert means(fit, path, open=True) == means(fit, other, open=True) == means(fit, open=True)
    pilot = means(fit, path, open=True, sheet="pilot")
    assert pilot == means(fit, EYES[:50], open=True)


def test_the_decimal_mark_is_the_fits_in_a_file_of_its_kind(tmp_path):
    rows = EYES.assign(pay=EYES["age"] * 100)
    rows.to_csv(path := tmp_path / "eyes.csv", sep=";", decimal=",")
    fit = ab.fit(path, **WIDE, **QUICK, covariates="pay")

    def survival(new):
        return fit.predict(new, times=[12]).table["survival"].item()

    for text, pay in (("id;pay\n1;1.200", 1200), ("id;pay\n1;1200.5", 1200.5)):
        path.write_text(text)
        assert survival(path) == survival({"pay": pay})
    path.write_text("id,pay\n1,1.200")
    for each in (fit, as_format_3(fit, tmp_path / "fit.nc")):
        with pytest.raises(ab.InputError, match="either decimals or thousands"):
            each.predict(path)


def test_flags_mean_what_they_did_by_label_or_by_code(tmp_path):
    coded = EYES.assign(event1=2 - EYES["event1"], event2=2 - EYES["event2"])
    labels = {key: {1: "blind", 2: "sighted"} for key in WIDE["events"]}
    coded.to_stata(path := tmp_path / "eyes.dta", value_labels=labels)
    fit = ab.fit(path, **WIDE, **QUICK, event_value="blind")
    assert means(fit, coded, open=True) == pytest.approx(means(fit, open=True))
    sighted = coded.query("event1 == event2 == 2")
    spelt = sighted.assign(event1="Sighted", event2="Sighted")
    assert means(fit, sighted, open=True) == means(fit, spelt, open=True)
    for each, rows in ((fit, EYES), (as_format_3(fit, tmp_path / "fit.nc"), coded)):
        with pytest.raises(ab.InputError, match="never has the value 'blind'"):
            means(each, rows, open=True)


def test_a_flags_label_is_not_taken_for_another_ones_code(tmp_path):
    """R saves a factor of 0 and 1 for Stata as 1 and 2, with those labels."""
    coded = EYES.assign(event1=EYES["event1"] + 1, event2=EYES["event2"] + 1)
    labels = {key: {1: "0", 2: "1"} for key in WIDE["events"]}
    coded.to_stata(path := tmp_path / "eyes.dta", value_labels=labels)
    fit = ab.fit(path, **WIDE, **QUICK)
    assert means(fit, coded, open=True) == means(fit, EYES, open=True) == means(fit, open=True)


@pytest.mark.parametrize("true", [1, "yes", "TRUE"])
def test_a_flag_among_the_covariates_may_be_retyped(smokers, true):
    found = smokers.predict({"smoker": true, "male": true}, times=[12]).table["survival"]
    assert found.equals(smokers.predict({"smoker": True, "male": 1}, times=[12]).table["survival"])


@pytest.mark.parametrize("subject", [{"smoker": 2, "male": 1}, {"smoker": True, "male": "F"}])
def test_what_is_no_flag_is_not_taken_for_one(smokers, subject):
    with pytest.raises(ab.InputError, match="never saw"):
        smokers.predict(subject)


# Only what a result uses can stop it


@pytest.mark.parametrize("cell", ["(350.00)", "see notes", None, -1])
def test_only_an_open_claims_amount_can_stop_a_reserve(claims, cell):
    rows = BOOK.astype({"cost": object})
    rows.loc[CLOSED, "cost"] = cell
    assert means(claims, rows, amounts="cost") == means(claims, BOOK, amounts="cost")
    rows.loc[UNPAID.index[0], "cost"] = cell
    with pytest.raises(ab.InputError, match=f"'cost' is .* in row {UNPAID.index[0]} "):
        means(claims, rows, amounts="cost")


@pytest.mark.parametrize("cell", [None, "unheard of"])
def test_only_an_open_claims_covariate_can_stop_a_forecast(claims, cell):
    rows = BOOK.copy()
    rows.loc[CLOSED, "injury"] = cell
    with pytest.warns(ab.ArchibayesWarning, match=f"Left out row {CLOSED} "):
        found = claims.forecast(rows, horizon=30, draws=40)
    assert found.rows.equals(claims.forecast(BOOK, horizon=30, draws=40).rows)
    rows.loc[UNPAID.index[0], "injury"] = cell
    with pytest.raises(ab.InputError, match=f"'injury' .* in row {UNPAID.index[0]} "):
        means(claims, rows)


def test_levels_need_neither_closed_claims_nor_rows_on_both_sides_of_a_cut(claims):
    rows = BOOK.assign(age=BOOK["age"].mask(BOOK.index == CLOSED))
    assert means(claims, rows, by="age:50") == means(claims, BOOK, by="age:50")
    young = claims.forecast(BOOK.query("age < 40"), horizon=30, draws=40, by="age:50")
    assert list(young.table["level"].unique()) == ["all", "age <= 50"]


# Money


def reserve(claims, write, folder, **options):
    rows = BOOK.assign(cost=BOOK["cost"].mask(BOOK.index % 3 == 0, 0))
    rows.assign(cost=rows["cost"].map(write)).to_csv(path := folder / "book.csv", index=False)
    found = means(claims, path, amounts="cost", **options)
    return found, means(claims, rows, amounts="cost")


@pytest.mark.parametrize(
    "write",
    [
        "₩{:,}".format,
        "{:.2f} ₺".format,
        "US$ {:,.2f}".format,
        lambda x: f"CHF {x:_}".replace("_", "'"),
        lambda x: f"{x:_} zł".replace("_", "\N{NO-BREAK SPACE}"),
        lambda x: f"{x:.2f}" if x else "-",
        lambda x: f"{x:.2f} €" if x else "\N{EN DASH} €",
        "{:.3f}".format,
    ],
)
def test_money_is_read_as_accounts_write_it(claims, write, tmp_path):
    found, expected = reserve(claims, write, tmp_path)
    assert found == expected


@pytest.mark.parametrize("form", ["€ {:,}", "{:,} kr", "{:,}"])
def test_points_that_part_thousands_are_not_taken_for_decimals(claims, form, tmp_path):
    def write(amount):
        return form.format(amount).replace(",", ".")

    with pytest.raises(ab.InputError, match="either decimals or thousands"):
        reserve(claims, write, tmp_path)
    found, expected = reserve(claims, write, tmp_path, decimal=",")
    assert found == expected


def test_nor_are_they_where_every_amount_has_one(claims):
    with pytest.raises(ab.InputError, match="either decimals or thousands"):
        means(claims, UNPAID[:2].assign(cost=["3.115", "12.345"]), amounts="cost")


@pytest.mark.parametrize(
    ("write", "problem"),
    [
        ("{} k€".format, "not a number"),
        (lambda x: f"{'€$'[x > 999]}{x}", "Use one currency"),
        (lambda x: f"{x} {'EUR' if x > 999 else 'CHF'}", "Use one currency"),
        (lambda x: f"{'US' if x > 999 else 'HK'}${x}", "Use one currency"),
    ],
)
def test_money_in_other_units_is_refused(claims, write, problem, tmp_path):
    with pytest.raises(ab.InputError, match=problem):
        reserve(claims, write, tmp_path)


def test_a_dash_among_other_numbers_is_no_zero():
    with pytest.raises(ab.InputError, match="is not a number"):
        ab.check(EYES.assign(time1=["-", *EYES["time1"][1:]]), **WIDE)
