"""What every result has, whatever it is of."""

import inspect
import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import archibayes as ab
from archibayes.api.results import base
from archibayes.core.display import Shown, result_of
from synthetic import COLUMNS

QUICK = {"method": "laplace", "draws": 60, "warp": "off", "seed": 1}


def data():
    rows = ab.datasets.censored_pairs(200, censoring_kind="end", seed=1)
    return rows.assign(
        arm=["<a>", "b"] * 100,
        x=np.arange(200) % 41,
        elapsed=20,
        third=rows["time1"][::-1].to_numpy(),
    )


@cache
def fit(terminal=False, **options):
    rows = data()
    if terminal:
        rows["event1"] &= rows["time1"] < rows["time2"]
        rows["time1"], options["terminal"] = rows[["time1", "time2"]].min(axis=1), "time2"
    return ab.fit(rows, **COLUMNS, **QUICK | options, covariates="arm + x")


@cache
def dependence(**options):
    return fit(**options).dependence("arm")


def lives(**options):
    return fit(**options).predict({"arm": "b", "x": 3}, alive_at=(1, 2), times=[1, 2])


# By class, the calls that give one. They take options of the fit.
ESTIMATES = {
    "Fit": fit,
    "Dependence": dependence,
    "Pairwise": lambda **o: ab.fit_pairwise(data(), times=("time1", "time2", "third"), **QUICK | o),
    "Margins": lambda **o: fit(**o).margins("arm", times=[0, 5, 99]),
    "States": lambda **o: fit(True, **o).states(times=[5, 99]),
    "Effects": lambda **o: fit(**o).effects("arm"),
    "Prediction": lambda **o: fit(**o).predict(given=1, happened_at=2, times=[5, 99]),
    "_TimeLeft": lambda **o: lives(**o).quantiles(0.5),
    "TwoLives": lives,
    "Annuities": lambda **o: fit(**o).annuities(
        data()[:2].assign(a=1), ages=("a", "a"), interest=0.1
    ),
    "Measures": lambda **o: dependence(**o).measures(),
    "_Contrasts": lambda **o: dependence(**o).contrasts(),
    "OverTime": lambda **o: dependence(**o).over_time([2, 4]),
    "Forecast": lambda **o: fit(**o).forecast(open=True, horizon=3, draws=40),
    "Backtest": lambda **o: ab.backtest(data(), **COLUMNS, **QUICK | o, back=12, elapsed="elapsed"),
}
FINDINGS = {
    "Check": lambda: dependence().checks()["margins"],
    "Split": lambda: fit().find_split("x"),
    "Verdict": lambda: dependence().simplifying_assumption(),
    "FamilySelection": lambda: dependence().select_family(4),
    "Delays": lambda: dependence().predict_delays(2),
}
HOLDERS = {"Fit", "Dependence", "Pairwise"}  # they have reports of their own
NO_RESULTS = {"Model", "Copula", "Checks"}  # a model before its fit, a distribution, and a dict


def subclasses(kind):
    for own in kind.__subclasses__():
        yield own
        yield from subclasses(own)


def test_every_class_is_known():
    for name in ab.__all__:
        getattr(ab, name)
    bases = {base.Result, base.Estimates, base.Drawn, base.Curves}
    found = {x.__name__ for x in set(subclasses(Shown)) - bases if ".methods." not in x.__module__}
    assert found - NO_RESULTS == {*ESTIMATES, *FINDINGS}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["laplace", "mle"])
@pytest.mark.parametrize("name", ESTIMATES)
def test_estimates_have_one_shape(name, method):
    found = ESTIMATES[name](**({"method": "mle", "draws": None} if method == "mle" else {}))
    table, result = found.tidy(), result_of(found)
    assert type(result).__name__ == name
    keys, numbers = list(table)[:-5], tuple(table)[-5:]
    assert numbers == ("mean", "sd", "lower", "upper", "extrapolated")
    assert "quantity" in keys
    assert isinstance(table.index, pd.RangeIndex)
    assert len(table)
    assert not table.duplicated(keys).any()
    assert table["extrapolated"].dtype == bool
    assert table["mean"].notna().all()
    if method == "mle" and name not in ("Forecast", "Backtest"):
        assert table[["sd", "lower", "upper"]].isna().all(axis=None)
        assert "interval" not in repr(result).splitlines()[0]
    elif method != "mle":
        assert (table["lower"] <= table["upper"]).all()
        assert (table["sd"] >= 0).all()
        assert "draw" in (getattr(found.draws, "dims", None) or found.draws.index.names)
    table.iloc[:, -5] = np.nan
    assert found.tidy()["mean"].notna().all()


@pytest.fixture(scope="module")
def results():
    return {name: make() for name, make in (ESTIMATES | FINDINGS).items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ESTIMATES | FINDINGS)
def test_a_result_is_shown_saved_and_drawn(results, name):
    result = result_of(found := results[name])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert isinstance(found.warnings, list)
    assert all(isinstance(text, str) for text in found.warnings)
    assert "<a>" not in result._repr_html_()
    assert repr(result_of(pickle.loads(pickle.dumps(found)))) == repr(result)
    if hasattr(result, "plot"):
        assert name in HOLDERS or "ax" in inspect.signature(result.plot).parameters
        assert isinstance(result.plot(), Figure)


@pytest.mark.slow
def test_a_report_takes_any_result(results, tmp_path):
    include = [found for name, found in results.items() if name not in HOLDERS]
    dependence().report(path := tmp_path / "report.html", include=include)
    page, found = path.read_text(), dependence().to_dict(include=include)
    assert "<a>" not in page
    for section in (result_of(one)._section() for one in include):
        assert section.heading.replace("<", "&lt;").replace(">", "&gt;")[:20] in page
        assert found[section.key]
    json.dumps(found, allow_nan=False)
