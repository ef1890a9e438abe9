"""How often the Archimedean check warns, on synthetic sets that are so and that are not.

uv run python benchmarks/archimedean.py
"""

from itertools import cycle, islice, product

import numpy as np
import pandas as pd
from study import COLUMNS, run, show

import archibayes as ab

SIZES = [200] * 32 + [1000] * 32 + [4000] * 24 + [20_000] * 8 + [100_000] * 4
LAWS = list(product((0.3, 0.6), ("cdf", "survival"), ("clayton", "frank", "gumbel", "joe")))


def asymmetric(kind, n, rng):
    """Marshall-Olkin with unequal shocks, or Khoudraji's device on Gumbel or Clayton."""
    if kind == "marshall-olkin":
        own = rng.exponential(size=(n, 2)) / [rng.uniform(1.5, 3), rng.uniform(0.05, 0.3)]
        times = np.minimum(own, rng.exponential(size=(n, 1)))
    else:
        data = ab.datasets.censored_pairs(n, copula=kind, tau=0.8, censoring=0, seed=rng)
        u, powers = data[["time1", "time2"]].rank().to_numpy() / (n + 1), np.array([0.4, 0.95])
        times = -np.log1p(-np.maximum(u ** (1 / powers), rng.random((n, 2)) ** (1 / (1 - powers))))
    ends = rng.exponential(5 * times.mean(axis=0), (n, 2))
    values = np.hstack([np.minimum(times, ends), times <= ends])
    return pd.DataFrame(values, columns=[*COLUMNS["times"], *COLUMNS["events"]])


def one(case):
    rng, n = np.random.default_rng([1, case["seed"]]), case["n"]
    if case["archimedean"]:
        law = {name: case[name] for name in ("copula", "tau", "orientation")}
        kind = "end" if case["seed"] % 3 == 0 else "random"
        data = ab.datasets.censored_pairs(n, **law, censoring_kind=kind, seed=rng)
    else:
        data = asymmetric(case["copula"], n, rng)
    options = {"method": "laplace", "draws": 200, "seed": case["seed"], "cores": 1}
    result = ab.fit(data, **COLUMNS, **options, orientation=case["orientation"]).dependence()
    warned = "not Archimedean" in result.select_family(2).sentence
    return [{"warned": warned}]


if __name__ == "__main__":
    cases = [
        {"archimedean": True, "n": n, "copula": copula, "tau": tau, "orientation": orientation}
        for n, (tau, orientation, copula) in zip(SIZES, cycle(LAWS), strict=False)
    ] + [
        {"archimedean": False, "n": 4000, "copula": kind, "orientation": "cdf"}
        for kind in islice(cycle(("marshall-olkin", "gumbel", "clayton")), 20)
    ]
    found = run("archimedean", one, [case | {"seed": seed} for seed, case in enumerate(cases)])
    rows = [
        {"Archimedean": kind, "Pairs": n, "Sets": len(part), "Warned": part["warned"].sum()}
        for (kind, n), part in found.groupby(["archimedean", "n"])
    ]
    show("The Archimedean check", rows)
