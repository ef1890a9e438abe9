"""The public surface as a sorted list of lines. To record a release's:

uv run python tests/surface.py > tests/releases/COMMIT.txt
"""

import dataclasses
import inspect
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli import main
from archibayes.data.options import DataOptions


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({argument.name}) at {place}"
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            yield f"{name}({argument.name}=)"


def members(label, result):
    fields = (
        [f.name for f in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    )
    for name in {*fields, *dir(type(result))} - set(dir(dict)):
        member = getattr(type(result), name, None)
        if not name.startswith("_"):
            yield from (
                arguments(f"{label}.{name}", member)
                if inspect.isfunction(member)
                else [f"{label}.{name}"]
            )


def keys(label, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield f"{label}.{key}"
            yield from keys(f"{label}.{key}", part)
    elif isinstance(value, list):
        for part in value:
            yield from keys(f"{label}[]", part)


def labels(label, found):
    """The columns, index, dimensions and attrs of a table or an array, and a result's own."""
    if isinstance(found, pd.DataFrame):
        names = [*found.columns, *filter(None, found.index.names)]
        yield from (f"{label}[{name}]" for name in names)
    elif isinstance(found, xr.DataArray | xr.Dataset):
        yield from (f"{label}[{name}]" for name in {*found.dims, *found.coords})
        if isinstance(found, xr.DataArray):
            yield from (f"{label} has {name} at {place}" for place, name in enumerate(found.dims))
    else:
        yield from members(label, found)
        for name in ("table", "draws", "rows", "levels", "curves", "scores", "shares", "densities"):
            if isinstance(part := getattr(found, name, None), pd.DataFrame | xr.DataArray):
                yield from labels(f"{label}.{name}", part)
        if hasattr(found, "to_dict"):
            yield from keys(f"{label}.to_dict()", found.to_dict())
        return
    yield from (f"{label}.attrs[{name}]" for name in found.attrs)


def json_keys(*words):
    printed = CliRunner().invoke(main, [*map(str, words), "--json"], catch_exceptions=False)
    return keys(f"JSON {words[0]}", json.loads(printed.stdout))


def lines(folder):
    for name in ab.__all__:
        found = getattr(ab, name)
        called = inspect.isfunction(found) or found in (ab.Priors, ab.Prior, ab.Model)
        yield from arguments(name, found) if called else [name]
    for name in ab.datasets.__all__:
        yield from arguments(f"datasets.{name}", getattr(ab.datasets, name))
    yield from (f"data keyword {name}" for name in DataOptions.__annotations__)
    for name, command in main.commands.items():
        yield from (
            f"archibayes {name} {o}" for p in command.params for o in p.opts + p.secondary_opts
        )

    data, saved, new = folder / "eyes.csv", folder / "fit.nc", folder / "new.csv"
    (eyes := ab.datasets.retinopathy()).to_csv(data, index=False)
    new.write_text("age,laser\n10,argon\n")
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    quick = {"by": ["laser", "age:auto"], "method": "laplace", "draws": 200, "seed": 1}
    fit = ab.fit(data, **columns, **quick)
    fit.save(saved)
    fit.save(other := folder / "other.nc")
    read = [data, "--times", *columns["times"], "--events", *columns["events"], "--by", "laser"]
    for words in (
        ["check", *read],
        ["fit", *read, "--by", "age:auto", "--method", "laplace", "--draws", 200, "--seed", 1],
        ["select", saved, "--samples", 40],
        ["predict", saved, new],
        ["predict", saved, new, "--alive-at", 5, 5, "--interest", 0.5, "--term", 2],
        ["predict", saved, new, "--given", 1, "--not-by", 5, "--quantiles", 0.25],
        ["compare", saved, other],
        ["effects", saved, "laser"],
        ["measures", saved, "--by", "laser", "--contrasts", "spearman"],
        ["over-time", saved, "--points", "12,24"],
        ["forecast", saved, "--all-open", "--horizon", 12, "--draws", 40],
    ):
        yield from json_keys(*words)

    result, lives = fit.dependence("laser"), fit.predict(new, alive_at=(5, 5), times=[1])
    results = {
        "Fit": fit,
        "Dependence": result,
        "check()": fit.data,
        "Model": ab.Model(data, **columns),
        "predict()": fit.predict(new),
        "predict(alive_at)": lives,
        "margins()": fit.margins(),
        "find_split()": fit.find_split("age"),
        "checks()": result.checks(),
        "checks()[]": result.checks()["margins"],
        "simplifying_assumption()": result.simplifying_assumption(),
        "select_family()": result.select_family(10),
        "predict_delays()": result.predict_delays(2),
    }
    book, terms = eyes.head(2).assign(a=5, b=5), {"interest": 0.5, "term": 2}
    results |= {
        "predict(pairs)": fit.predict(new, times=[[6, 12]]),
        "predict().quantiles()": results["predict()"].quantiles(0.25),
        "predict(alive_at).quantiles()": lives.quantiles(0.25),
        "predict(alive_at).annuities()": lives.annuities(**terms),
        "effects()": fit.effects("laser"),
        "forecast()": fit.forecast(open=True, horizon=12, amounts=(1, 2), draws=40),
        "Fit.annuities()": fit.annuities(book, ages=("a", "b"), **terms),
        "compare()": ab.compare(fit, fit),
        "measures()": result.measures(),
        "over_time()": result.over_time([12]),
        "joint_cdf()": result.joint_cdf([12], [24]),
        "contrasts(lambda)": result.contrasts("lambda"),
        "copula()": result.copula(),
        "checks().summary()": result.checks().summary(),
    }
    results |= {f"checks()[{name}]": check for name, check in result.checks().items()}
    for label, found in results.items():
        yield from labels(label, found)
    included = [results[f"{name}()"] for name in ("effects", "measures", "over_time", "predict")]
    yield from keys("to_dict(include)", result.to_dict(include=included))
    for group in ("log_likelihood", "log_prior"):
        yield from (f"Fit.idata.{group}[{name}]" for name in fit.idata[group].variables)
    labelled = {
        "Fit.settings": fit.settings,
        "Fit.diagnostics": fit.diagnostics,
        "Fit.summary()": fit.summary(),
        "Fit.idata.posterior": fit.idata["posterior"].data_vars,
        "summary()": result.summary(),
        "curves()": result.curves(),
        "contrasts()": result.contrasts(),
        "draws": result.draws.variables,
        "checks()": result.checks(),
        "simulate()": result.simulate(2, 2).variables,
        "simulate().attrs": result.simulate(2, 2).attrs,
        "margins().table": results["margins()"].table,
        "predict().table": results["predict()"].table,
        "predict(alive_at).table": lives.table,
        "annuities()": lives.annuities(0.5, term=2),
    }
    yield from (f"{label}[{key}]" for label, found in labelled.items() for key in found)


def lines_of_other_designs(folder):
    """What only other designs, a backtest, a named copula and several times bring."""
    eyes, quick = ab.datasets.retinopathy(), {"method": "laplace", "draws": 100, "seed": 1}
    eyes = eyes.assign(joined=0.1, centre=np.arange(len(eyes)) // 3, third=eyes["age"] + 0.5)
    designs = (
        {"times": ("time1", "time2"), "events": ("event1", "event2"), "entry": "joined"},
        {"time": "time2", "event": "event2", "cluster": "centre"},
    )
    for options in designs:
        result = ab.fit(eyes, **options, **quick, cure=True).dependence()
        yield from (f"summary()[{key}]" for key in result.summary())
        yield from keys("JSON fit", result.to_dict())
    rows = ab.datasets.censored_pairs(200, censoring_kind="end", seed=1).assign(elapsed=20)
    plain = {"times": ("time1", "time2"), "events": ("event1", "event2"), "warp": "off"} | quick
    yield from labels("backtest()", ab.backtest(rows, **plain, back=12, elapsed="elapsed"))
    named = ab.fit(rows, **plain, copula="frank")
    yield from keys("JSON fit", named.dependence().to_dict())
    yield from labels("compare_copulas()", named.compare_copulas(draws=100))
    named.save(saved := folder / "named.nc")
    yield from json_keys("copulas", saved, "--draws", 100)
    rows["event1"] = np.where(rows["time1"] < rows["time2"], rows["event1"], rows["event2"])
    rows["time1"] = rows[["time1", "time2"]].min(axis=1)
    composite = ab.fit(rows, **plain, terminal="time2", composite=True)
    yield from labels("states()", composite.states(times=[5]))
    yield from labels("summary()", (result := composite.dependence()).summary())
    yield from (f"draws[{key}]" for key in result.draws.variables)
    yield from keys("JSON fit", result.to_dict())
    several = ab.fit_pairwise(eyes, times=("time1", "time2", "third"), warp="off", **quick)
    yield from members("fit_pairwise()", several)
    yield from keys("JSON pairwise", several.to_dict())


def surface():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return sorted({*lines(Path(folder)), *lines_of_other_designs(Path(folder))})


if __name__ == "__main__":
    print("\n".join(surface()))
