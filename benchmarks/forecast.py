"""Forecasts of synthetic open books: `coverage` of what came; and backtests of real ones.

python benchmarks/forecast.py coverage [BOOKS]
python benchmarks/forecast.py ausauto ausauto.csv
python benchmarks/forecast.py couples couples.csv
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from study import COLUMNS, run, share, show

import archibayes as ab

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import books

CLAIMS, HORIZONS = 4000, (30, 180)
FIT = {"covariates": "age + injury", "method": "laplace", "seed": 1}


def one_book(case):
    rng = np.random.default_rng([case["book"], *case["design"].encode(), round(100 * case["tau"])])
    book = books.book(CLAIMS, rng, case["design"], case["tau"])
    fit = ab.fit(book.data, **book.options, **FIT, draws=200, cores=1)
    forecast, rows = fit.forecast(horizon=HORIZONS), []
    for horizon in HORIZONS:
        came, chances = book.came(horizon), forecast.rows.xs(horizon, level="horizon")
        own = came.loc[chances.index].to_numpy()
        fitted, independent = (log_score(own, x) for x in np.hsplit(chances.to_numpy(float), 2))
        table = forecast.table[forecast.table["horizon"] == horizon]
        table = table.assign(quantity=["time 1", "time 2", "both"], came=came.sum().to_numpy())
        rows += table.assign(score=fitted, gain=fitted - independent).to_dict("records")
    return rows


def log_score(came, chances):
    """The mean log probability of each row's outcome: either event, both, or neither."""
    first, second, both = chances.T
    both = both * ((first > 0) & (second > 0))
    outcomes = [came[:, 0] & came[:, 1], came[:, 0], came[:, 1]]
    own = np.select(outcomes, [both, first - both, second - both], 1 - first - second + both)
    return float(np.log(np.maximum(own, 1e-38)).mean())


def coverage(count=100):
    settings = [(design, 0.5) for design in books.DESIGNS] + [("plain", 0.1)]
    cases = [
        {"design": design, "tau": tau, "book": number}
        for number in range(int(count))
        for design, tau in settings
        if tau == 0.5 or (number % 2 and number < 40)
    ]
    found = run("forecast", one_book, cases)
    found["held"] = found["came"].between(found["lower"], found["upper"])

    def bias(rows, column):
        errors = 100 * (rows[column] - rows["came"]) / rows["came"].mean()
        return f"{errors.mean():+.1f} ({errors.sem():.1f})"

    keys = ["design", "tau", "horizon", "quantity"]
    show(
        "Percentages, with their standard errors",
        [
            dict(zip(keys, key, strict=True))
            | {"books": len(rows), "came": round(rows["came"].mean()), "held": share(rows["held"])}
            | {"bias": bias(rows, "mean"), "if independent": bias(rows, "independent")}
            for key, rows in found.groupby(keys, sort=False)
        ],
    )
    print(f"\n{(100 * found.groupby(keys[:2], sort=False)['held'].mean()).round(1)}")
    show(
        "The log score of a row, and its gain over independence",
        [
            dict(zip(keys, key, strict=False))
            | {"score": f"{rows['score'].mean():.3f}"}
            | {"gain": f"{rows['gain'].mean():.4f} ({rows['gain'].sem():.4f})"}
            | {"books that gained": f"{(rows['gain'] > 0).sum()} of {len(rows)}"}
            for key, rows in found[found["quantity"] == "both"].groupby(keys[:3], sort=False)
        ],
    )


def ausauto(path):
    """The injury claims of de Jong and Heller (2008), cut back to June 1997."""
    data = pd.read_csv(path)
    months = pd.PeriodIndex(data["accident"], freq="M")
    data["year"] = months.year + (months.month - 0.5) / 12
    dates = {"start": "accident", "dates": ("reported", "settled"), "as_of": "1999-03"}
    design = {"sequential": True, "selected": "both-events"}
    how = {"method": "laplace", "draws": 1000, "seed": 1}
    for covariates, severity in product((None, "year"), (None, "amount")):
        options = dates | design | how | {"covariates": covariates}
        money = {"severity": severity, "unreported": True}
        found = ab.backtest(data, **options, **money, back="1997-06", horizon=12)
        print(f"\ncovariates={covariates}", found, *found.fit.warnings, sep="\n")
        if severity:
            print("Today:", ab.fit(data, **options).forecast(horizon="ultimate", **money))


def couples(path):
    """The joint annuities of Frees, Carriere and Valdez (1996), cut back by two years."""
    data = pd.read_csv(path)
    followed = np.maximum(data["time1"] - data["entry1"], data["time2"] - data["entry2"])
    # A survivor was followed to the study's end. Where both died, take entry at its start.
    data["since"] = followed.where(data["event1"] + data["event2"] < 2, followed.max())
    entry = ("entry1", "entry2")
    found = ab.backtest(
        data, **COLUMNS, entry=entry, elapsed="since", back=2, horizon=[1, 2], seed=1
    )
    print(found, found.scores, *found.fit.warnings, sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    {"coverage": coverage, "ausauto": ausauto, "couples": couples}[sys.argv[1]](*sys.argv[2:])
