"""Any of the fitted rows, in any order and format, are read as they were in the whole."""

from functools import cache
from itertools import cycle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import archibayes as ab
import books
from archibayes.api.fitted import state_of
from archibayes.api.rows import Rows

N = 240
WIDE = {"times": ("t1", "t2"), "events": ("e1", "e2")}
DATED = ["reported", "medical", "income", "closed"]


def pairs(rng):
    """Synthetic times, whose `row` names each pair wherever it goes."""
    times = rng.exponential([8, 14], (N, 2)) * rng.gamma(3, 1 / 3, (N, 1))
    end = rng.uniform(2, 25, (N, 1))
    rows = pd.DataFrame({"row": np.arange(N), "left": end[:, 0].round(2)})
    rows[["t1", "t2"]] = np.minimum(times.round(2) + 0.01, end.round(2))
    rows[["e1", "e2"]] = (times < end).astype(int)
    return rows.assign(smoker=rng.random(N) < 0.5)


def words_for_flags(rng):
    rows = pairs(rng)
    rows = rows.assign(e1=np.where(rows["e1"], "ill", "well"), e2=np.where(rows["e2"], "yes", None))
    return rows, WIDE | {"event_value": ("ill", "yes")}


def blank_times(rng):
    rows = pairs(rng)
    rows["t1"] = rows["t1"].where((rows["e1"] == 1) & (rows["t1"] <= rows["t2"]))
    rows["t2"] = rows["t2"].where(rows["e2"] == 1)
    return rows, {"times": ("t1", "t2"), "end": "left", "terminal": "t2"}


def rounded_entry(rng):
    """One event in its step of entry shows that entry is rounded too."""
    rows = pairs(rng)
    rows[["t1", "t2"]] = np.ceil(rows[["t1", "t2"]]) + 3
    rows["entered"] = rng.integers(0, 4, N)
    rows.loc[0, ["t1", "e1", "entered"]] = 3, 1, 3
    return rows, WIDE | {"entry": "entered"}


def gaps_from_zero(rng):
    rows = pairs(rng)
    rows[["t1", "t2"]] = np.floor(rows[["t1", "t2"]])
    rows.loc[(rows["e1"] == 0) | (rows["row"] % 5 == 0), ["t2", "e2"]] = 0
    return rows, WIDE | {"sequential": True}


def row_a_member(rng):
    rows = pairs(rng)
    each = [
        rows.assign(cover=name, t=rows[f"t{k}"], e=rows[f"e{k}"])
        for k, name in ((1, "medical"), (2, "income"))
    ]
    long = pd.concat(each, ignore_index=True)[["row", "cover", "t", "e", "smoker"]]
    return long, {"id": "row", "member": "cover", "time": "t", "event": "e"}


def visits(rng):
    rows = pairs(rng)
    for k in (1, 2):
        rows[f"l{k}"] = np.floor(rows[f"t{k}"])
        rows[f"r{k}"] = (rows[f"l{k}"] + 1).where(rows[f"e{k}"] == 1)
    return rows, {"intervals": ("l1", "r1", "l2", "r2")}


def marked_times(rng):
    rows = pairs(rng)
    for k in (1, 2):
        rows[f"t{k}"] = rows[f"t{k}"].round(2).astype(str) + np.where(rows[f"e{k}"], "", "+")
    return rows, {"times": ("t1", "t2")}


def coded_weeks(rng):
    """Written in days, so that a few rows may have a larger common divisor."""
    rows = pairs(rng)
    rows[["t1", "t2"]], rows[["e1", "e2"]] = 7 * np.ceil(rows[["t1", "t2"]]), rows[["e1", "e2"]] + 1
    return rows, WIDE | {"event_value": 2}


def dated(write, years_ago=0, design="plain"):
    def layout(rng):
        book = books.book(N, rng, design)
        rows = book.data.assign(row=np.arange(N), smoker=rng.random(N) < 0.5)
        back = pd.DateOffset(years=years_ago)
        rows = rows.assign(**{name: write((rows[name] - back).dt) for name in DATED})
        return rows, book.options | {"as_of": books.TODAY - back}

    return layout


LAYOUTS = {
    "words for flags": words_for_flags,
    "blank times": blank_times,
    "rounded entry": rounded_entry,
    "gaps from zero": gaps_from_zero,
    "a row a member": row_a_member,
    "visits": visits,
    "marked times": marked_times,
    "coded weeks": coded_weeks,
    "dates in sequence": dated(lambda dates: dates.strftime("%d.%m.%Y"), design="sequential"),
    "dates to a terminal event": dated(lambda dates: dates.date, design="terminal"),
    "day first": dated(lambda dates: dates.strftime("%d/%m/%Y")),
    "two digits across 1969": dated(lambda dates: dates.strftime("%m/%d/%y"), years_ago=55),
    "months as their first days": dated(lambda dates: dates.to_period("M").dt.start_time),
    "fiscal quarters": dated(lambda dates: dates.to_period("Q-MAR")),
}


def as_text(rows):
    periods = [name for name in rows if isinstance(rows[name].dtype, pd.PeriodDtype)]
    return rows.assign(**{x: rows[x].astype(str).where(rows[x].notna()) for x in periods})


def for_stata(rows):
    rows = as_text(rows)
    texts = [name for name in rows if rows[name].dtype.kind == "O"]
    return rows.assign(**{x: rows[x].astype(object).fillna("").astype(str) for x in texts})


FORMATS = {
    "pandas": lambda rows, path: rows,
    "polars": lambda rows, path: pl.from_pandas(as_text(rows)),
    "csv": lambda rows, path: rows.to_csv(path, index=False) or path,
    "German csv": lambda rows, path: rows.to_csv(path, index=False, sep=";", decimal=",") or path,
    "xlsx": lambda rows, path: as_text(rows).to_excel(x := path.with_suffix(".xlsx")) or x,
    "parquet": lambda rows, path: rows.to_parquet(path) or path,
    "Stata": lambda rows, path: for_stata(rows).to_stata(path) or path,
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    @cache
    def fitted(layout):
        rows, options = LAYOUTS[layout](np.random.default_rng(3))
        quick = {"method": "laplace", "draws": 40, "seed": 1, "cores": 1, "warp": "off"}
        path = tmp_path_factory.mktemp("fit") / "fit.nc"
        ab.fit(rows, **options, covariates="smoker", **quick).save(path)
        return rows, ab.load(path), None if "dates" in options else True

    return fitted


def subsets(rows, pairs, rng):
    """Small ones show least. Each has an open row, and every other one has no event."""
    is_open = ~pairs.seen.any(axis=1) & (True if pairs.open is None else pairs.open.all(axis=1))
    for turn in range(2 * len(FORMATS)):
        pool = np.flatnonzero(is_open) if turn % 2 else np.arange(N)
        chosen = rng.permutation(pool)[: rng.choice([0, 1, 3, 30])]
        chosen = [*chosen, rng.choice(np.flatnonzero(is_open))]
        yield rows[rows["row"].isin(chosen)].sample(frac=1, random_state=rng)


@pytest.mark.slow
@pytest.mark.parametrize("every_format", [False, pytest.param(True, marks=pytest.mark.study)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_rows_are_read_as_in_the_whole(layout, every_format, fitted, tmp_path):
    rows, fit, open_ = fitted(layout)
    whole, rng = state_of(fit).pairs, np.random.default_rng(1)
    assert whole.n == N
    for some, in_turn in zip(subsets(rows, whole, rng), cycle(FORMATS)):
        for form in FORMATS if every_format else [in_turn]:
            written = FORMATS[form](some, tmp_path / "book")
            found = Rows.read(state_of(fit), written, {}, open_).pairs
            places = some["row"].to_numpy()[found.origins[:, 0]]
            assert (found.n, found.warnings) == (some["row"].nunique(), ()), form
            for name in ("lower", "upper", "entries", *["open"] * (open_ is None)):
                expected = getattr(whole, name)[places]
                np.testing.assert_allclose(getattr(found, name), expected, err_msg=form)
            assert list(found.covariates[0]["smoker"]) == list(
                whole.covariates[0]["smoker"][places]
            )


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_rows_get_the_chances_that_they_had_in_the_whole(layout, fitted):
    rows, fit, open_ = fitted(layout)
    options = {"open": open_, "horizon": 3 * (state_of(fit).pairs.resolution or 1), "draws": 40}
    whole = fit.forecast(**options).rows.droplevel("horizon")
    some = rows[rows["row"].isin(whole.index[::7])].sample(frac=1, random_state=1)
    found = fit.forecast(some, **options).rows.droplevel("horizon")
    expected = whole.loc[rows["row"][found.index]]
    assert len(found) == len(whole.index[::7])
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=1e-4)
