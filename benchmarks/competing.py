"""Bias and coverage under competing risks, by how follow-up ends.

uv run python benchmarks/competing.py [SETS | error]

With `error` it measures the model's own error in each kind of result, on Sobol points and with
laws that the coverage study does not use.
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
from archibayes.api.fitted import state_of
from archibayes.postprocess.law.model_error import ModelError
from archibayes.postprocess.law.of_fit import population_law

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
    early, late = AGES[:2]
    near = np.abs(times[:, 0] - early) < 0.3
    given = fit.predict(given=1, happened_at=early, times=[late]).table.iloc[0]
    found["given"] = bool(given["lower"] <= (times[near, 1] > late).mean() <= given["upper"])
    lower, upper = np.quantile(dependence.joint_cdf(late, late), [0.025, 0.975])
    found["joint"] = bool(lower <= (times <= late).all(axis=1).mean() <= upper)
    table = dependence.over_time(AGES).table.query("measure != 'cross_ratio'")
    for age, (_, own) in zip(AGES, table.iterrows(), strict=True):
        truth = (times <= age).all(axis=1).mean() / (times <= age).mean()
        found[f"error {age}"] = own["mean"] - truth
        found[f"covered {age}"] = bool(own["lower"] <= truth <= own["upper"])
    return [found]


def sobol_pairs(case, size, seed):
    points = qmc.Sobol(6, seed=seed).random(size)
    u = 1 - laws.uniforms(case["copula"], case["tau"], points[:, :3])
    event, death = -10 * np.log1p(-u), case["death"] * np.sqrt(-np.log1p(-points[:, 3:5]))
    return np.where(event < death, event, np.inf), death, 3 + 37 * points[:, 5:]


def errors_at(age, fit, dependence, times):
    """On the scales of the allowances, against counts in the population."""
    first, second = times.T
    near, beyond, by = np.abs(np.log(times / age)) < 0.1, times > age, times <= age
    ratio, concordance = dependence.over_time([age]).table["mean"]
    yield "concordance", concordance - by.all(axis=1).mean() / by.mean()
    each = (near & beyond[:, ::-1]).mean(axis=0).prod()
    counted = near.all(axis=1).mean() * beyond.all(axis=1).mean() / each
    yield "log cross-ratio", np.log(ratio / counted)
    either = 1 - float(dependence.joint_cdf(age, age).mean())
    yield "joint_cdf", np.log(np.log(either) / np.log1p(-by.all(axis=1).mean()))
    histories = {
        "given nothing": ({}, first > 0),
        "given no event": ({"given": 1, "not_by": age}, first > age),
        "given an event": ({"given": 1, "happened_at": age}, near[:, 0]),
    }
    for name, (history, rows) in histories.items():
        ends = np.quantile(second[rows & (second < np.inf)], [0.25, 0.5, 0.75])
        asked = ends if history else ends[:, None] * [0, 1]
        found = fit.predict(times=asked, **history).table["survival"]
        for error in np.log(np.log(found) / np.log((second[rows, None] > ends).mean(axis=0))):
            yield name, error


def own_error(case):
    times, death, ends = sobol_pairs(case, case["pairs"], 1)
    last = np.minimum(np.minimum(times, death), ends)
    data = pd.DataFrame(last, columns=COLUMNS["times"]).assign(closed=ends[:, 0])
    data[list(COLUMNS["events"])] = np.select([last == times, last == death], [1, 2])
    how = {"method": "laplace", "draws": 200, "seed": 1, "cores": 1}
    fit = ab.fit(data, **COLUMNS, competing=2, followed="closed", **how)
    dependence, times = fit.dependence(), sobol_pairs(case, 2**20, 0)[0]
    state = state_of(fit)
    law = population_law(state, np.arange(len(data)))
    unit = ModelError(0, 0, 1).draws(law, 10_000, state.pairs).std()
    return [
        {"result": name, "error": float(error), "scaled": float(error / unit)}
        for age in np.quantile(times[times < np.inf], [0.15, 0.35, 0.55, 0.75, 0.9])
        for name, error in errors_at(age, fit, dependence, times)
    ]


if __name__ == "__main__" and sys.argv[1:] == ["error"]:
    each = product(("clayton", "gumbel", "joe"), (0.3, 0.6), (10, 25), (2**10, 2**12, 2**14))
    cases = [dict(zip(("copula", "tau", "death", "pairs"), own, strict=True)) for own in each]
    errors = run("competing_error", own_error, cases).set_index(["result", "pairs"])
    squares = errors[["error", "scaled"]] ** 2
    print(np.sqrt(squares.groupby(["result", "pairs"]).mean()).unstack().round(4))
    print(f"\nThe allowances:\n{np.sqrt(squares['scaled'].groupby('result').mean()).round(3)}")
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
            "joint_cdf by 12": share(part["joint"]),
            "Survival to 12, given an event at 6": share(part["given"]),
        }
        for name, part in found.groupby("design", sort=False)
    ]
    show("Competing risks", rows)
