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
    ab.datasets.retinopathy().to_csv(data, index=False)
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
        ["compare", saved, other],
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
    for label, found in results.items():
        yield from members(label, found)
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


def lines_of_other_designs():
    """What only entry, cure, clusters and several times bring."""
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
    several = ab.fit_pairwise(eyes, times=("time1", "time2", "third"), warp="off", **quick)
    yield from members("fit_pairwise()", several)
    yield from keys("JSON pairwise", several.to_dict())


def surface():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return sorted({*lines(Path(folder)), *lines_of_other_designs()})


if __name__ == "__main__":
    print("\n".join(surface()))
