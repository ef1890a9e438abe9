"""The error that no number of pairs removes: fits to Sobol points, which have next to no noise.

uv run python benchmarks/model_error.py
"""

import laws
import numpy as np
from scipy import stats
from study import COLUMNS, run, show

import archibayes as ab

KEYS = ("copula", "tau", "margins", "orientation", "censored")
CASES = [
    ("joe", 0.6, "lognormal", "cdf", False),
    ("gumbel", 0.6, "lognormal", "cdf", True),
    ("clayton", 0.6, "lognormal", "survival", True),
    ("gaussian", 0.4, "bathtub", "cdf", True),
    ("frank", 0.4, "delayed start", "cdf", True),
    ("frank", 0.6, "weibull", "cdf", False),
    ("clayton", 0.6, "delayed start", "survival", False),
    ("clayton", 0.4, "two humps", "cdf", True),
    ("t", 0.6, "heavy tail", "cdf", True),
]


def one(case):
    cube = stats.qmc.Sobol(5, rng=1).random(2**14)
    u = laws.uniforms(case["copula"], case["tau"], cube[:, :3])
    u = u if case["orientation"] == "cdf" else 1 - u
    times = np.column_stack([laws.MARGINS[case["margins"]](u[:, k], k) for k in (0, 1)])
    waits = -np.log(cube[:, 3:])
    ends = np.quantile(times / waits, 0.7, axis=0) * waits if case["censored"] else np.inf
    data = laws.frame(times, ends, w=8)
    fit = ab.fit(data, **COLUMNS, weights="w", warp="on", method="mle", cores=1)
    found = fit.dependence(orientation=case["orientation"]).draws
    tau, kendall = laws.truth(case["copula"], case["tau"])
    errors = found["tau"].item() - tau, np.abs(found["kendall"] - kendall).max().item()
    return [{"Error in tau": f"{errors[0]:.4f}", "Largest in K": f"{errors[1]:.4f}"}]


if __name__ == "__main__":
    found = run("model_error", one, [dict(zip(KEYS, case, strict=True)) for case in CASES])
    show("The model's own error", found.to_dict("records"))
