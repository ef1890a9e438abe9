"""Coverage of effects, measures, dependence over time and predictions from a history.

    python benchmarks/derived.py [data sets a row] [pairs...]

The synthetic pairs have Weibull times, a third of them censored. Truths come from the closed form
of the joint survival, by quadrature, and owe nothing to archibayes.
"""

import sys
import time
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit
from study import COLUMNS, run, share, show

import archibayes as ab

HORIZON, POINT, FRANK, FRAILTY = 12.0, (6.0, 8.0), 4.0, 1.2
HISTORY, LATER = {"given": 1, "happened_at": (2, 5), "alive_at": 6}, 10


def law(setting, x, treated):
    """Each time's scale and shape."""
    if setting == "confounded":  # x shortens both times, and makes treatment likelier
        factor = np.exp(-0.4 * x + 0.4 * treated)
        return (10 * factor, 1.4), (13 * factor, 1.2)
    shape = 0.9 + 0.9 * treated  # the hazards cross
    return (10 + 0 * x, shape), (13 + 0 * x, shape)


def treated_share(setting, x):
    return expit(x) if setting == "confounded" else 0.5 + 0 * x


def survival(setting, first, second, x, treated):
    """Frank's copula joins the confounded times, and a gamma frailty the others."""
    one, two = (
        (t / a) ** b for t, (a, b) in zip((first, second), law(setting, x, treated), strict=True)
    )
    if setting == "confounded":
        product = np.expm1(-FRANK * np.exp(-one)) * np.expm1(-FRANK * np.exp(-two))
        return -np.log1p(product / np.expm1(-FRANK)) / FRANK
    return np.exp(-np.logaddexp(FRAILTY * one, np.log(np.expm1(FRAILTY * two))) / FRAILTY)


def sample(setting, n, rng):
    x, (u, p) = rng.normal(size=n), rng.random((2, n))
    treated = (rng.random(n) < treated_share(setting, x)).astype(int)
    if setting == "confounded":
        v = -np.log1p(p * np.expm1(-FRANK) / (p + (1 - p) * np.exp(-FRANK * u))) / FRANK
    else:
        v = (u**-FRAILTY * (p ** (-FRAILTY / (1 + FRAILTY)) - 1) + 1) ** (-1 / FRAILTY)
    each = zip((u, v), law(setting, x, treated), strict=True)
    times = np.column_stack([a * (-np.log(own)) ** (1 / b) for own, (a, b) in each])
    ends = rng.uniform(4, 32, (n, 1))
    data = pd.DataFrame(np.minimum(times, ends), columns=COLUMNS["times"])
    data[list(COLUMNS["events"])] = (times <= ends).astype(int)
    return data.assign(x=x, treated=treated)


@cache
def truths(setting):
    x, weights = np.polynomial.hermite_e.hermegauss(21)
    weights, found = weights / weights.sum(), {}

    def pooled(first, second, treated=None):
        first, second = (np.asarray(t, float)[..., None] for t in (first, second))
        part = treated_share(setting, x) if treated is None else treated
        with np.errstate(divide="ignore", over="ignore"):
            no, yes = (survival(setting, first, second, x, k) for k in (0, 1))
        return (no * (1 - part) + yes * part) @ weights

    def margin(k, t, treated=None):
        return pooled(*((t, 0), (0, t))[k], treated)

    def contrasts(name, reference, other):
        mean = [(s[1:] + s[:-1]) / 2 for s in (reference, other)]
        found[f"hazard_ratio, {name}"] = mean[0] @ np.diff(other) / (mean[1] @ np.diff(reference))
        found[f"survival_difference, {name}"] = other[-1] - reference[-1]
        found[f"rmst_difference, {name}"] = HORIZON * (mean[1] - mean[0]).mean()

    grid = np.linspace(0, HORIZON, 4001)
    for k in (0, 1):
        contrasts(f"time{k + 1}", margin(k, grid, 0), margin(k, grid, 1))
    contrasts("both", margin(0, grid), margin(1, grid))

    def copula(u):
        """P(U > u, V > v) on a grid of ranks."""
        times = np.geomspace(1e-6, 1e3, 8000)
        first, second = (np.interp(u, 1 - margin(k, times), times) for k in (0, 1))
        return pooled(first[:, None], second[None])

    low, middle, high = np.diag(copula(np.array([0.1, 0.5, 0.9])))
    found["spearman"] = 12 * copula((np.arange(200) + 0.5) / 200).mean() - 3
    found |= {
        "blomqvist": 4 * middle - 1,
        "lower_tail": (low - 0.8) / 0.1,
        "upper_tail": high / 0.1,
    }

    (a, b), step = POINT, 1e-4
    (s, s2), (s1, s12) = pooled([[a], [a + step]], [[b, b + step]])
    found["cross_ratio"] = s * (s - s1 - s2 + s12) / ((s - s1) * (s - s2))
    first, second = 1 - margin(0, a), 1 - margin(1, b)
    found["casewise_concordance"] = 2 * (s - 1 + first + second) / (first + second)

    def given(joint, t):
        return (joint(2, t) - joint(5, t)) / (joint(2, 6) - joint(5, 6))

    def own(first, second):
        return survival(setting, first, second, 0.5, 1)

    found["both event-free"] = float(s)
    found["history, a subject"] = given(own, LATER)
    found["history, the population"] = given(pooled, LATER)
    found["median time left"] = brentq(lambda t: given(own, t) - 0.5, 6, 60) - 6
    return found


def one(case):
    setting, started = case["setting"], time.process_time()
    data = sample(
        setting, case["n"], np.random.default_rng([case["seed"], case["n"], len(setting)])
    )
    subject = {"treated": 1} | ({"x": 0.5} if setting == "confounded" else {})
    options = {"method": "laplace", "draws": 400, "seed": case["seed"], "cores": 1}
    fit = ab.fit(data, **COLUMNS, covariates=" + ".join(subject), **options)
    dependence, found = fit.dependence(), {}
    for column in ("treated", "members"):
        for _, row in fit.effects(column, horizon=HORIZON).table.iterrows():
            found[f"{row['measure']}, {row['time']}"] = row["mean"], row
    for table in (dependence.measures().iloc[1:], dependence.over_time([POINT]).table):
        found |= {row["measure"]: (row["mean"], row) for _, row in table.iterrows()}
    row = fit.predict(times=[POINT]).table.iloc[0]
    found["both event-free"] = row["survival"], row
    for name, new in (("the population", None), ("a subject", subject)):
        prediction = fit.predict(new, **HISTORY, times=[LATER])
        found[f"history, {name}"] = prediction.table["survival"][0], prediction.table.iloc[0]
    row = prediction.quantiles(0.5).iloc[0]
    found["median time left"] = row["time_left"], row
    seconds = time.process_time() - started
    return [
        {"result": name, "mean": mean, "lower": row["lower"], "upper": row["upper"], "s": seconds}
        for name, (mean, row) in found.items()
    ]


def coverage(rows):
    rows["truth"] = [truths(s)[r] for s, r in zip(rows["setting"], rows["result"], strict=True)]
    rows["held"] = (rows["lower"] <= rows["truth"]) & (rows["truth"] <= rows["upper"])
    table = [
        {"Result": name}
        | {f"{s}, {n:,}": share(own["held"]) for (s, n), own in same.groupby(["setting", "n"])}
        for name, same in rows.groupby("result", sort=False)
    ]
    show("Coverage of 95% intervals, in % (Monte Carlo standard error)", table)


if __name__ == "__main__":
    count, *sizes = map(int, sys.argv[1:] or [100])
    cases = [
        {"setting": setting, "n": n, "seed": seed}
        for seed in range(count)
        for setting in ("confounded", "crossing")
        for n in sizes or (200, 5000)
    ]
    coverage(run("derived", one, cases))
