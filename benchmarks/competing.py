"""Bias and coverage under competing risks, by how follow-up ends.

uv run python benchmarks/competing.py [SETS]
"""

import sys
from functools import cache

import laws
import numpy as np
import pandas as pd
from study import COLUMNS, run, share, show

import archibayes as ab

COPULAS = ("clayton", "frank", "gumbel", "joe", "gaussian")
DESIGNS = ("known ends", "shared ends", "unequal ends", "dependent causes")
PAIRS, AGE = 1000, 12  # in a set; and the time of the concordance


def population(design, n, rng, copula):
    """The event's times, which are infinite where death comes first, and those of death."""
    u = laws.uniforms(copula, 0.4, rng.random((n, 3)))
    event = 12 * (-np.log1p(-u)) ** (1 / 1.4)
    death = 18 * rng.weibull(1.5, (n, 2))
    if design == "dependent causes":  # on the member's own event, and on the partner's death
        death *= (0.4 + 1.2 * u) * rng.lognormal(0, 0.4, (n, 1))
    return np.where(event < death, event, np.inf), death


def sampled(design, n, rng, copula):
    times, death = population(design, n, rng, copula)
    ends = rng.uniform(4, 30, (n, 1)).repeat(2, axis=1)
    if design == "unequal ends":  # the members' ages differ, and one in five drops out
        ends[:, 1] = np.maximum(ends[:, 1] + rng.normal(2, 2, n), 1)
        ends *= np.where(rng.random((n, 2)) < 0.2, rng.random((n, 2)), 1)
    last = np.minimum(np.minimum(times, death), ends)
    status = np.select([last == times, last == death], [1, 2])
    columns = dict(zip(COLUMNS["times"], last.T, strict=True))
    columns |= dict(zip(COLUMNS["events"], status.T, strict=True))
    options = {"competing": 2, "followed": "closed" if design == "known ends" else None}
    return pd.DataFrame(columns).assign(closed=ends[:, 0]), options


@cache
def everyone(design, copula):
    return population(design, 1_000_000, np.random.default_rng(0), copula)[0]


def one(case):
    design, copula = case["design"], COPULAS[case["set"] % 5]
    rng = np.random.default_rng([6, DESIGNS.index(design), case["set"]])
    data, options = sampled(design, PAIRS, rng, copula)
    fit = ab.fit(data, **COLUMNS, **options, method="laplace", draws=400, seed=case["set"], cores=1)
    dependence, times = fit.dependence(), everyone(design, copula)
    row = dependence.summary().iloc[0]
    first, second = np.split(times, 2)
    kept = (np.minimum(first, second) <= [row["horizon1"], row["horizon2"]]).all(axis=1)
    among = np.sign(first[kept] - second[kept]).prod(axis=1).mean()
    found = dependence.over_time([AGE]).table.set_index("measure").loc["casewise_concordance"]
    truth = (times <= AGE).all(axis=1).mean() / (times <= AGE).mean()
    return [
        {
            "error": found["mean"] - truth,
            "covered": bool(found["lower"] <= truth <= found["upper"]),
            "among_error": row["tau_followup"] - among,
            "among_covered": bool(row["followup_lower"] <= among <= row["followup_upper"]),
        }
    ]


if __name__ == "__main__":
    sets = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    found = run("competing", one, [{"design": name, "set": k} for k in sets for name in DESIGNS])
    rows = [
        {
            "Design": name,
            "Sets": len(part),
            "Concordance: bias": f"{part['error'].mean():.3f}",
            "covered": share(part["covered"]),
            "Among orderable: bias": f"{part['among_error'].mean():.3f}",
            "covered ": share(part["among_covered"]),
        }
        for name, part in found.groupby("design", sort=False)
    ]
    show("Competing risks", rows)
