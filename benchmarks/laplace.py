"""Does Laplace give the tau that NUTS gives, and does it warn when it does not?

    uv run python benchmarks/laplace.py [--seeds report|tune]

They agree if the means are within half of NUTS's sd, and the sds within a factor of 1.5.
"""

import argparse
from functools import partial

import laws
import numpy as np
import schemes
from study import COLUMNS, run, show

import archibayes as ab

SEEDS = {"tune": 1, "report": 2}
SIZES = {40: 18, 200: 18, 1000: 18, 3000: 6}
DESIGNS = ("end", "random", "end", "terminal", "none", "entry")


def simulated(case):
    at, n, rng = case["at"], case["n"], np.random.default_rng([case["root"], case["n"], case["at"]])
    copula, design = schemes.COPULAS[at % 5], DESIGNS[at % (6 if n < 3000 else 1)]
    if design in schemes.SETS:
        return schemes.sampled(design, n, rng, copula)
    margins = list(laws.MARGINS)[(at + at // 6) % 6]
    times = laws.times(n, rng, copula, (0.3, 0.6, 0.8, 0.45)[at % 4], margins)
    return laws.frame(times, laws.ends(times, rng, design)), {}


def one(method, case):
    data, options = simulated(case)
    fit = ab.fit(data, **COLUMNS, **options, method=method, draws=1000, seed=case["at"], cores=1)
    row = fit.dependence(draws=500).summary().iloc[0]
    warned = any("not close to the Laplace" in text for text in fit.warnings)
    return [{"tau": row["tau"], "sd": row["sd"], "warned": warned} | fit.diagnostics]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", choices=SEEDS, default="report")
    root = SEEDS[parser.parse_args().seeds]
    cases = [{"n": n, "at": at, "root": root} for n, count in SIZES.items() for at in range(count)]
    nuts, found = (run(f"laplace-{m}", partial(one, m), cases) for m in ("nuts", "laplace"))
    found["gap"], ratio = (found["tau"] - nuts["tau"]).abs() / nuts["sd"], found["sd"] / nuts["sd"]
    found["agree"] = (found["gap"] < 0.5) & (np.abs(np.log(ratio)) < np.log(1.5))
    rows = [
        {
            "Pairs": n,
            "Fits": len(part),
            "Median gap, in sd": f"{part['gap'].median():.2f}",
            "Agree": part["agree"].sum(),
            "of which warned": part["warned"][part["agree"]].sum(),
            "Others that warned": part["warned"][~part["agree"]].sum(),
            "Pareto k over 0.7": (part["pareto_k"] > 0.7).sum(),
        }
        for n, part in found.groupby("n")
    ]
    show("Laplace beside NUTS", rows)
