"""Tau in 30 synthetic centres of 40 pairs: partially pooled, and each centre by itself.

uv run python benchmarks/pooling.py
"""

import laws
import numpy as np
import pandas as pd
from study import COLUMNS, run, share, show

import archibayes as ab

CENTRES, SIZE, SETS = 30, 40, {"laplace": 16, "nuts": 16, "separate": 8}


def one(case):
    rng, method = np.random.default_rng([4, case["set"]]), case["method"]
    copula = ("clayton", "frank", "gumbel", "gaussian")[case["set"] % 4]
    taus = np.clip(rng.normal(0.35, 0.13, CENTRES), 0.02, 0.75)
    times = np.vstack([laws.times(SIZE, rng, copula, tau) for tau in taus])
    data = laws.frame(
        times,
        laws.ends(times, rng, "random"),
        centre=[f"c{k // SIZE:02}" for k in range(len(times))],
    )
    options = {"seed": case["set"], "cores": 1, **COLUMNS}
    if method == "separate":
        fits = (
            ab.fit(part, method="laplace", draws=200, warp="off", **options)
            for _, part in data.groupby("centre")
        )
        found = pd.concat(fit.dependence().summary() for fit in fits)
    else:
        fit = ab.fit(data, dependence="(1 | centre)", method=method, draws=600, **options)
        found = fit.dependence("centre").summary().iloc[1:]
    covered = (found["lower"] <= taus) & (taus <= found["upper"])
    return [
        {
            "square": ((found["tau"] - taus) ** 2).mean(),
            "covered": covered.mean(),
            "width": (found["upper"] - found["lower"]).mean(),
        }
    ]


if __name__ == "__main__":
    found = run(
        "pooling", one, [{"method": m, "set": k} for m, count in SETS.items() for k in range(count)]
    )
    rows = [
        {
            "Fit": method,
            "Sets": len(part),
            "RMSE": f"{part['square'].mean() ** 0.5:.3f}",
            "Covered, % (se)": share(part["covered"]),
            "Width": f"{part['width'].mean():.2f}",
        }
        for method, part in found.groupby("method")
    ]
    show("Tau by centre", rows)
