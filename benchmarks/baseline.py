"""The retinopathy analysis as a PyMC user would write it by hand. `speed.py` runs it.

Four `pm.Censored` Weibull regressions by `pm.sample`, then a NumPy loop over the 4,000 draws with
a 64 x 64 grid for each distinct age, shared by three levels. It prints its timings as JSON.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

GRID = 64
NU = np.linspace(0.01, 0.99, 99)


def regression(design, times, seen):
    with pm.Model():
        beta = pm.Normal("beta", 0, 3, shape=design.shape[1])
        gamma = pm.Normal("gamma", 0, 1, shape=design.shape[1])
        law = pm.Weibull.dist(alpha=pm.math.exp(design @ gamma), beta=pm.math.exp(design @ beta))
        pm.Censored("time", law, lower=None, upper=np.where(seen, np.inf, times), observed=times)
        posterior = pm.sample(chains=4, random_seed=1, progressbar=False).posterior
    return [posterior[name].to_numpy().reshape(-1, design.shape[1]) for name in ("beta", "gamma")]


def cdf(times, log_scale, log_shape):
    return -np.expm1(-np.exp(np.minimum(np.exp(log_shape) * (np.log(times) - log_scale), 50)))


def joint(margin, conditional, ages, grids, last):
    """(ages, partner's cells, other's edges): the joint CDF of one direction at each age."""
    (beta, gamma), (given_beta, given_gamma) = margin, conditional
    edges, others = grids
    rows = np.column_stack([np.ones_like(ages), ages])
    mass = np.diff(cdf(edges, (rows @ beta)[:, None], (rows @ gamma)[:, None]), prepend=0)
    held = np.minimum((edges + np.append(0, edges[:-1])) / 2, last)
    scale, shape = ((rows @ c[:2])[:, None] + c[2] * held for c in (given_beta, given_gamma))
    return np.cumsum(mass[..., None] * cdf(others, scale[..., None], shape[..., None]), axis=1)


def main():
    data = pd.read_csv(Path(__file__).parent.parent / "data" / "retinopathy.csv")
    times = data[["time1", "time2"]].to_numpy() / 50
    seen = data[["event1", "event2"]].to_numpy() == 1
    age = ((data["age"] - data["age"].mean()) / data["age"].std()).to_numpy()
    design = np.column_stack([np.ones_like(age), age])

    start, margins, conditionals = time.perf_counter(), [], []
    for k in (0, 1):
        margins.append(regression(design, times[:, k], seen[:, k]))
        rows, extended = seen[:, k], np.column_stack([design, times[:, k]])
        conditionals.append(regression(extended[rows], times[rows, 1 - k], seen[rows, 1 - k]))
    fitted = time.perf_counter()
    if "--warm-up" in sys.argv:
        print("{}")
        return

    ages, index = np.unique(age, return_inverse=True)
    levels = [np.ones(len(age), bool), data["age"] <= 20, data["age"] > 20]
    shares = np.array([np.bincount(index, level) / np.sum(level) for level in levels])
    ranks = -np.log1p(-np.minimum(np.arange(1, GRID + 1) / GRID, 1 - 1e-9))
    grids = [np.exp(b[:, 0].mean()) * ranks ** np.exp(-g[:, 0].mean()) for b, g in margins]
    last = [times[seen[:, k], k].max() for k in (0, 1)]
    taus = np.empty((4000, 3))
    for draw in range(4000):
        one, two = (
            joint(
                [c[draw] for c in margins[k]],
                [c[draw] for c in conditionals[k]],
                ages,
                (grids[k], grids[1 - k]),
                last[k],
            )
            for k in (0, 1)
        )
        for level, whole in enumerate(np.tensordot(shares, (one + two.swapaxes(1, 2)) / 2, 1)):
            whole = np.pad(whole, ((1, 0), (1, 0)))
            mass = np.diff(np.diff(whole, axis=0), axis=1).ravel()
            value = (whole[1:, 1:] + whole[:-1, 1:] + whole[1:, :-1] + whole[:-1, :-1]).ravel() / 4
            kendall = np.cumsum(np.histogram(value, np.append(0, NU), weights=mass)[0])
            np.cumsum(0.01 / np.minimum(NU - kendall, -1e-6))  # log phi
            taus[draw, level] = 4 * mass @ value - 1
    timings = {"fit": fitted - start, "loop": time.perf_counter() - fitted}
    print(json.dumps(timings | {"tau": taus.mean(axis=0).round(3).tolist()}))


if __name__ == "__main__":
    main()
