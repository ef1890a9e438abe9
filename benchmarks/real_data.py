"""The manual's results on real data, by the default method and with seed 1.

    uv run python benchmarks/real_data.py [FILE ...]

Retinopathy comes with the package. The others are run if their files are given, and are told by
name: couples.csv, transplant.csv, insemination.csv, teeth.csv, areds.csv, ausauto.csv, and prt.csv
from the R package mets.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from study import COLUMNS

import archibayes as ab

TAUS = ["tau", "lower", "upper", "orderable", "tau_followup", "followup_lower", "followup_upper"]


def taus(dependence):
    return dependence.summary()[TAUS]


def retinopathy():
    eyes = ab.datasets.retinopathy()
    paper = COLUMNS | {"model": "paper", "method": "mle", "seed": 1}
    yield "the paper's model", taus(ab.fit(eyes, **paper).dependence())
    yield "with age", taus(ab.fit(eyes, **paper, covariates="age").dependence("age:20"))
    fit = ab.fit(eyes, **COLUMNS, by="age:20", method="nonparametric", seed=1)
    yield "nonparametric", taus(fit.dependence("age:20"))
    fit = ab.fit(eyes, **COLUMNS, covariates="age", seed=1)
    yield "the default", taus(by_age := fit.dependence("age:20"))
    yield "nearest families", by_age.select_family().shares
    effects = fit.effects("members", (2, 1), horizon=60)
    yield "the treated eye", pd.concat([effects.table, effects.levels])
    yield "sd of the log hazard ratio", np.log(effects.draws.sel(measure="hazard_ratio")).std().data
    for copula in ("clayton", "frank", "gumbel"):
        textbook = {"copula": copula, "orientation": "survival", "method": "mle", "warp": "off"}
        yield copula, ab.fit(eyes, **COLUMNS, **textbook, scale="age").summary()["mean"].iloc[-1]


def couples(path):
    fit = ab.fit(path, **COLUMNS, entry=("entry1", "entry2"), seed=1)
    lives = fit.predict(alive_at=(65, 65), times=[20])
    yield "with entry", taus(fit.dependence())
    yield "from 65 to 85", lives.table
    yield "annuities", lives.annuities(0.05)


def transplant(path):
    yield "with terminal", taus(ab.fit(path, **COLUMNS, terminal="time2", seed=1).dependence())


def insemination(path):
    fit = ab.fit(path, cluster="herd", time="time", event="event", covariates="heifer", seed=1)
    yield "given heifer", taus(fit.dependence(within=True))


def teeth(path):
    fit = ab.fit(path, cluster="patient", time="days", event="event", seed=1)
    yield "by patient", taus(fit.dependence())


def areds(path):
    layout = {"intervals": ("left1", "right1", "left2", "right2"), "covariates": "severity"}
    both = dict.fromkeys(("scale", "shape"), "severity1 + severity2")
    yield "own severity", taus(ab.fit(path, **layout, seed=1).dependence())
    yield "both eyes' severity", taus(ab.fit(path, **layout, **both, seed=1).dependence())


def ausauto(path):
    layout = {"start": "accident", "dates": ("reported", "settled"), "as_of": "1999-03-31"}
    for selected in ("no", "both-events"):
        fit = ab.fit(path, **layout, sequential=True, selected=selected, seed=1)
        yield f"selected {selected}", taus(fit.dependence())
        yield (
            "reported after a year; settled after two",
            fit.predict(times=[[12, 0], [0, 24]]).table,
        )


def prt(path):
    layout = {"cluster": "id", "time": "time", "event": "status", "event_value": 2, "competing": 1}
    fit = ab.fit(path, **layout, covariates="zyg", seed=1)
    yield "concordance", fit.dependence("zyg").over_time([95]).table
    yield "risk", fit.margins("zyg", times=[95]).table


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    pd.set_option("display.width", 200, "display.max_columns", 20, "display.precision", 3)
    files = couples, transplant, insemination, teeth, areds, ausauto, prt
    known = {study.__name__: study for study in files}
    studies = {"retinopathy": retinopathy()}
    studies |= {path.stem: known[path.stem](path) for path in map(Path, sys.argv[1:])}
    for name, results in studies.items():
        for title, result in results:
            print(f"\n{name}: {title}\n{result}", flush=True)
