"""Bias and coverage under competing risks, by how follow-up ends.

uv run python benchmarks/competing.py [SETS | error]

With `error` it measures the model's own error in the concordance, on Sobol points and with laws
that the coverage study does not use.
"""

import sys
from functools import cache
from itertools import product

import laws
import numpy as np
import pandas as pd
from scipy.stats import qmc
from study import COLUMNS, run, share, show

import archibayes as ab

COPULAS = ("clayton", "frank", "gumbel", "joe", "gaussian")
DESIGNS = ("known ends", "shared ends", "unequal ends", "dependent causes")
PAIRS, AGES = 1000, (6, 12, 20)  # in a set; and the times of the concordance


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
    found = {
        "among_error": row["tau_followup"] - among,
        "among_covered": bool(row["followup_lower"] <= among <= row["followup_upper"]),
    }
    table = dependence.over_time(AGES).table.query("measure != 'cross_ratio'")
    for age, (_, own) in zip(AGES, table.iterrows(), strict=True):
        truth = (times <= age).all(axis=1).mean() / (times <= age).mean()
        found[f"error {age}"] = own["mean"] - truth
        found[f"covered {age}"] = bool(own["lower"] <= truth <= own["upper"])
    return [found]


def own_error(case):
    points = qmc.Sobol(5, seed=0).random(2**14)
    u = 1 - laws.uniforms(case["copula"], case["tau"], points[:, :3])
    event, death = -10 * np.log1p(-u), case["death"] * np.sqrt(-np.log1p(-points[:, 3:]))
    times = np.where(event < death, event, np.inf)
    ages = np.quantile(times[times < np.inf], np.linspace(0.1, 0.9, 9))
    data = pd.DataFrame(np.minimum(event, death), columns=COLUMNS["times"])
    data[list(COLUMNS["events"])] = 2 - (event < death)
    fit = ab.fit(data, **COLUMNS, competing=2, method="mle", cores=1)
    dependence = fit.dependence()
    found = dependence.over_time(ages).table.query("measure != 'cross_ratio'")["mean"]
    truths = [(times <= age).all(axis=1).mean() / (times <= age).mean() for age in ages]
    tau = dependence.summary()["tau"].iloc[0]
    return [{"error": error, "scaled": error / np.sqrt(tau)} for error in found - truths]


if __name__ == "__main__" and sys.argv[1:] == ["error"]:
    each = product(("clayton", "gumbel", "joe"), (0.3, 0.6), (10, 25))
    cases = [{"copula": name, "tau": tau, "death": death} for name, tau, death in each]
    errors = run("competing_error", own_error, cases)[["error", "scaled"]]
    print(f"Root mean square, and that over the root of tau:\n{np.sqrt((errors**2).mean())}")
elif __name__ == "__main__":
    sets = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    found = run("competing", one, [{"design": name, "set": k} for k in sets for name in DESIGNS])
    rows = [
        {
            "Design": name,
            "Sets": len(part),
            "Among orderable: bias": f"{part['among_error'].mean():.3f}",
            "covered ": share(part["among_covered"]),
            **{
                f"Concordance by {age}: bias, covered": f"{part[f'error {age}'].mean():.3f}, "
                + share(part[f"covered {age}"])
                for age in AGES
            },
        }
        for name, part in found.groupby("design", sort=False)
    ]
    show("Competing risks", rows)
