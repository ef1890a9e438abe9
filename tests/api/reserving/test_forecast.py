"""Forecasts and backtests as users ask for them, on synthetic books whose future is known."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import archibayes as ab
import books
from archibayes.cli import main

pytestmark = pytest.mark.slow

FIT = {"covariates": "injury", "method": "laplace", "draws": 40, "seed": 1, "warp": "off"}
SAVED = Path(__file__).parents[2] / "storage" / "saved"


def made(design="plain", days_on=0):
    book = books.book(1500, np.random.default_rng(3), design, days_on=days_on)
    cost = np.random.default_rng(4).lognormal(7, 1, (1500, 2))
    data = book.data.assign(cost1=cost[:, 0], cost2=cost[:, 1])
    return book._replace(data=data)


@pytest.fixture(scope="module")
def book():
    return made()


@pytest.fixture(scope="module")
def fitted(book):
    return ab.fit(book.data, **book.options, **FIT)


@pytest.fixture(scope="module")
def forecast(fitted):
    return fitted.forecast(horizon=[180, 30], by="injury")


def test_it_holds_what_came_and_beats_independence(book, forecast):
    table = forecast.table.query("level == 'all' and horizon == 180")
    came = book.came(180).sum().to_numpy()
    assert ((table["lower"] <= came) & (came <= table["upper"])).all()
    assert (table["upper"] - table["lower"] < 0.3 * came).all()
    assert table["independent"].iloc[2] < table["lower"].iloc[2]
    assert list(table) == ["level", "horizon", "quantity", "mean", "lower", "upper", "independent"]
    assert "still to come are left out" in repr(forecast)


def test_its_parts_add_up(book, forecast):
    table, draws = forecast.table.set_index(["level", "horizon", "quantity"]), forecast.draws
    assert (draws[:, 0] == draws[:, 1:].sum("level")).all()
    assert (draws.diff("horizon") >= 0).all()
    assert (draws % 1 == 0).all()
    means = table.loc["all", "mean"].unstack(sort=False)
    np.testing.assert_allclose(draws[:, 0].mean("draw").T, means, rtol=0.02)
    np.testing.assert_allclose(forecast.rows.groupby("horizon").sum().iloc[:, :3], means, rtol=0.01)
    rows, waiting = forecast.rows.xs(30, level="horizon"), book.data[["medical", "income"]].isna()
    running = book.data["closed"].isna() & waiting.any(axis=1)
    assert rows.index.equals(book.data.index[running])
    assert ((rows.iloc[:, :2] > 0).to_numpy() == waiting[running].to_numpy()).all()


def test_amounts_weigh_each_rows_chances(book, fitted, forecast):
    found = fitted.forecast(horizon=[30, 180], by="injury", amounts=("cost1", 500))
    means = found.table.query("level == 'all' and horizon == 180")["mean"].to_numpy()
    rows = forecast.rows.xs(180, level="horizon")
    first, second = rows.iloc[:, 0] @ book.data["cost1"][rows.index], 500 * rows.iloc[:, 1].sum()
    assert means[[0, 1, 3]] == pytest.approx([first, second, first + second], rel=0.01)
    totals = found.draws.sel(level="all", horizon=180)
    np.testing.assert_allclose(totals[:, 3], totals[:, 0] + totals[:, 1])
    assert len(found.plot().axes) == 4


def test_closing_is_learnt_from_the_fitted_rows_when_given_only_open_ones(book, fitted, forecast):
    running = book.data[book.data["closed"].isna()]
    means = forecast.table.query("level == 'all'")["mean"].to_numpy()
    assert fitted.forecast(running, horizon=[30, 180]).table["mean"].to_numpy() == pytest.approx(
        means, rel=0.01
    )
    with pytest.warns(ab.ArchibayesWarning, match="overstates the counts"):
        forever = fitted.forecast(running, horizon=180, open=True)
    assert (forever.table["mean"] > 1.05 * means[3:]).all()


def test_a_later_extract_needs_only_its_date(fitted):
    later = made(days_on=100)
    table = fitted.forecast(later.data, as_of=later.options["as_of"], horizon=90).table
    came = later.came(90).sum().to_numpy()
    assert ((table["lower"] <= came) & (came <= table["upper"])).all()


def test_numbers_with_a_column_of_open_rows_give_the_same(book, forecast):
    data = book.data
    ended = data["closed"].fillna(books.TODAY)
    plain = data[["injury"]].assign(status=np.where(data["closed"].isna(), "Open", "Closed"))
    for k, name in enumerate(("medical", "income"), 1):
        plain[f"time{k}"] = (data[name].fillna(ended) - data["reported"]).dt.days + 1
        plain[f"event{k}"] = data[name].notna()
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2"), "resolution": 1}
    fitted = ab.fit(plain, **columns, **FIT)
    found = fitted.forecast(horizon=[30, 180], by="injury", open="status")
    np.testing.assert_allclose(found.draws, forecast.draws)

    with pytest.raises(ab.InputError, match="Say which rows are still followed"):
        fitted.forecast(horizon=30)
    with pytest.raises(ab.InputError, match="'injury' is not 0/1"):
        fitted.forecast(horizon=30, open="injury")
    copied = pickle.dumps(fitted)
    assert b"Closed" not in copied
    plain["time1"] += 1
    for without_table in (pickle.loads(copied), fitted):
        with pytest.raises(ab.InputError, match="Give that table as data"):
            without_table.forecast(horizon=30, open="status")


def test_a_saved_fit_repeats_it_on_any_number_of_cores(fitted, forecast, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    again = ab.load(tmp_path / "fit.nc").forecast(horizon=[30, 180], by="injury", cores=1)
    pd.testing.assert_frame_equal(again.table, forecast.table)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_fits_saved_earlier_forecast_or_say_what_they_need(version):
    old, eyes = ab.load(SAVED / f"format{version}.nc"), ab.datasets.retinopathy()
    with pytest.raises(ab.InputError, match="open=True"):
        old.forecast(horizon=12)
    # From format 3 a fit knows its keywords, and so gets as far as its covariates.
    lacking = "such as times and events" if version < 3 else "no column 'centre'"
    with pytest.raises(ab.InputError, match=lacking):
        old.forecast(eyes, horizon=12, open=True)
    own = old.forecast(horizon=12, open=True, draws=40)
    assert (own.table["mean"] > 1).all()


def test_it_warns_where_the_horizon_passes_the_follow_up(book, fitted):
    few = book.data[:200]
    assert fitted.forecast(few, horizon=pd.Timedelta(weeks=2), draws=40).warnings == []
    with pytest.warns(ab.ArchibayesWarning, match="horizon of 600, .* is partly extrapolation"):
        marks = fitted.forecast(few, horizon=[14, 600, 3650], amounts=(1, 2), draws=40).tidy()
    assert marks["extrapolated"].tolist() == [False] * 4 + [True] * 8


def test_one_quantity_is_drawn_on_given_axes(forecast):
    ax = Figure().subplots()
    assert forecast.plot(quantity="both", ax=ax) is ax.figure
    means = forecast.table.query("level == 'all' and quantity == 'both'")["mean"]
    assert ax.lines[0].get_ydata()[-1] == means.iloc[-1]
    with pytest.raises(ab.InputError, match="no quantity 'total'"):
        forecast.plot(quantity="total")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 0}, "positive, finite"),
        ({"horizon": np.inf}, "positive, finite"),
        ({"horizon": range(1, 100)}, "limit is 60"),
        ({"open": False}, "Give a column's name"),
        ({"amounts": ("cost1", -1)}, "0 or more"),
        ({"amounts": ("cost1", "cost")}, "no column 'cost'"),
        ({"amounts": ("cost1", "injury")}, "not a number"),
        ({"by": "age:auto"}, "does not search"),
        ({"as_of": "2025-01-31"}, "Give that table too"),
    ],
)
def test_bad_arguments_are_refused(fitted, options, words):
    with pytest.raises(ab.InputError, match=words):
        fitted.forecast(**{"horizon": 30} | options)


def test_bad_books_are_refused(book, fitted):
    with pytest.raises(ab.InputError, match="nothing to forecast"):
        fitted.forecast(book.data.dropna(subset="closed"), horizon=30)
    with pytest.raises(ab.InputError, match="'cost1' is missing"):
        fitted.forecast(book.data.assign(cost1=np.nan), horizon=30, amounts="cost1")
    with pytest.raises(ab.InputError, match="never saw"):
        fitted.forecast(book.data.assign(injury="fatal"), horizon=30)
    with pytest.raises(ab.InputError, match="fit's terminal"):
        fitted.forecast(made("terminal").data, horizon=30, terminal="income")


@pytest.mark.parametrize(
    "options", [{"method": "mle"}, {"model": "paper"}, {"warp": "on"}, {"copula": "gaussian"}]
)
def test_other_models_forecast_much_the_same(book, forecast, options):
    table = ab.fit(book.data, **book.options, **FIT | options).forecast(horizon=180).table
    means = forecast.table.query("level == 'all' and horizon == 180")["mean"]
    # The paper's model leaves out the rows whose partner is censored, and so is biased here.
    np.testing.assert_allclose(table["mean"], means, rtol=0.15 if "model" in options else 0.04)
    assert table["lower"].isna().all() == ("method" in options)


@pytest.mark.parametrize("design", books.DESIGNS)
def test_a_backtest_is_the_forecast_from_the_earlier_extract(design):
    then, now = made(design), made(design, days_on=200)
    amounts = ("cost1", "cost2") if design == "terminal" else None
    how = {"horizon": [30, 200], "amounts": amounts}
    found = ab.backtest(now.data, **now.options, **FIT, **how, back=books.TODAY)
    direct = ab.fit(then.data, **then.options, **FIT).forecast(**how)
    pd.testing.assert_frame_equal(found.table[list(direct.table)], direct.table)
    came = then.came(30)
    truth = (came.iloc[:, :2] * (then.data[list(amounts)].to_numpy() if amounts else 1)).sum()
    assert found.table["actual"][:2].to_numpy() == pytest.approx(truth.to_numpy())
    assert amounts or found.table["actual"][2] == came["both"].sum()
    assert found.scores["gain"][200] > 2 * found.scores["se"][200]
    assert "as of 2024-12-31" in repr(found)


def test_a_time_may_be_named_like_a_sum():
    now = made(days_on=200)
    how = {"names": ("both", "total"), "amounts": (1, 2), "back": 100}
    table = ab.backtest(now.data, **now.options, **FIT, **how).table.set_index("quantity")
    assert list(table.index) == ["both (time 1)", "total (time 2)", "both", "total"]
    assert table["actual"]["total"] == table["actual"].iloc[:2].sum()


def test_a_backtest_of_ages_is_placed_in_the_calendar_by_a_column():
    rng = np.random.default_rng(0)
    ages = 80 * (rng.exponential(size=(1500, 2)) / rng.gamma(3, 1 / 3, (1500, 1))) ** 0.12
    entry, since = rng.uniform(60, 75, (1500, 2)), rng.uniform(1, 15, (1500, 1))
    columns = np.hstack([entry, np.minimum(ages, entry + since), ages < entry + since, since])
    alive = (ages > entry).all(axis=1)
    data = pd.DataFrame(columns, columns=["x", "y", "t1", "t2", "d1", "d2", "since"])[alive]
    how = {"times": ("t1", "t2"), "events": ("d1", "d2"), "entry": ("x", "y"), "back": 3}
    found = ab.backtest(data, **how, elapsed="since", **FIT | {"covariates": None})
    before_today = (entry + since - ages)[alive & (since[:, 0] > 3)]
    assert found.fit.n == len(before_today)
    dates = np.column_stack([before_today, before_today.min(axis=1)])
    assert list(found.table["actual"]) == list(((dates > 0) & (dates < 3)).sum(axis=0))
    assert found.table["inside"].all()
    with pytest.raises(ab.InputError, match="shorter than the row's own follow-up"):
        ab.backtest(data.assign(since=2), **how, elapsed="since")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"back": 30, "horizon": 60}, "further than the 30 gone back"),
        ({"back": "2025-06-01"}, "before as_of"),
        ({"back": 5000}, "Go less far"),
        ({"back": 30, "elapsed": "age"}, "Give dates; or else"),
    ],
)
def test_a_backtest_that_cannot_be_made_is_refused(book, options, words):
    with pytest.raises(ab.InputError, match=words):
        ab.backtest(book.data, **book.options, **options)


def test_the_command_and_the_report(book, fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted.save("fit.nc")
    book.data.to_csv("claims.csv", index=False)
    words = "forecast fit.nc claims.csv --horizon 30,90 --amounts cost1 cost2 --by age:50 --json"
    files = " --out table.csv --rows rows.csv --report report.html"
    result = CliRunner().invoke(main, (words + files).split(), catch_exceptions=False)
    expected = fitted.forecast(horizon=[30, 90], amounts=("cost1", "cost2"), by="age:50")
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(result.stdout)["table"]), expected.table)
    pd.testing.assert_frame_equal(pd.read_csv("table.csv"), expected.table)
    assert len(pd.read_csv("rows.csv")) == len(expected.rows)
    assert f"{expected.table['mean'][3]:,.0f}" in Path("report.html").read_text()
    assert Path("report.html").read_text().count("<h2>What will the open rows bring?") == 1

    assert "independent" in CliRunner().invoke(main, ["forecast", "fit.nc"]).stdout
    for bad in ("--horizon soon", "--open x --all-open", "claims.csv --out claims.csv"):
        assert CliRunner().invoke(main, f"forecast fit.nc {bad}".split()).exit_code == 2
    fitted.dependence().report("unasked.html")
    assert "What will the open rows bring?" in Path("unasked.html").read_text()


def test_the_command_for_a_backtest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ab.datasets.censored_pairs(200, censoring_kind="end", seed=1).assign(elapsed=20)
    rows.to_csv("rows.csv", index=False)
    words = "backtest rows.csv --times time1 time2 --events event1 event2 --elapsed elapsed"
    words += " --back 12 --horizon 3 --method mle --seed 1 --json --plot fan.png --report r.html"
    found = json.loads(CliRunner().invoke(main, words.split(), catch_exceptions=False).stdout)
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2"), "elapsed": "elapsed"}
    expected = ab.backtest("rows.csv", **columns, back=12, horizon=3, method="mle", seed=1)
    assert found == expected.to_dict()
    assert found["scores"][0]["gain"] == expected.scores["gain"].item()
    assert "actual" in Path("r.html").read_text()
    assert Path("fan.png").stat().st_size
