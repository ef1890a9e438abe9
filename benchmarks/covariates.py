"""Tau as a curve, the verdict on the simplifying assumption, and the search for a cut.

uv run python benchmarks/covariates.py [--sets 100]
"""

import argparse

import numpy as np
from study import COLUMNS, grouped, run, show

import archibayes as ab

FAMILIES = ("clayton", "frank", "gumbel", "joe")
CURVES = {"rising": lambda x: 0.1 + 0.6 * x, "U-shaped": lambda x: 0.1 + 2.4 * (x - 0.5) ** 2}

# What x does to both log times where tau is constant, and the straight line in the model misses.
MISFITS = {
    "step in the margins": lambda x, rng: rng.uniform(0.3, 1.5) * (x > rng.uniform(0.25, 0.75)),
    "bend in the margins": lambda x, rng: rng.uniform(1, 6) * (x - rng.uniform(0.2, 0.8)) ** 2,
}


def fitted(data, covariates, rng):
    options = {"method": "laplace", "draws": 400, "cores": 1, "seed": int(rng.integers(2**31))}
    return ab.fit(data, **COLUMNS, covariates=covariates, **options)


def along(rng, n, copula, tau, shift=lambda x, rng: x):
    """x is uniform on (0, 1), and moves both margins as well. A third of each time is censored."""
    x = rng.random(n)
    return ab.datasets.censored_pairs(
        n, copula=copula, tau=tau(x), log_scale=shift(x, rng), seed=rng
    ).assign(x=x)


def one(case):
    rng, kind = np.random.default_rng(case["seed"]), case["kind"]
    copula = FAMILIES[case["seed"][1] % 4]
    if kind in CURVES:
        grid = np.linspace(0.1, 0.9, 9)
        fit = fitted(along(rng, 3000, copula, CURVES[kind]), "s(x)", rng)
        tau = fit.dependence(at={"x": grid}, draws=100).summary()["tau"]
        return [{"error": float(np.abs(tau - CURVES[kind](grid)).max())}]
    if kind == "shape":
        laws = ({"copula": name, "tau": 0.4} for name in ("clayton", "joe"))
        fit = fitted(grouped(rng, 3000, *laws), "group", rng)
        verdict = fit.dependence("group").simplifying_assumption()
        return [{"strength": verdict.strength_differs, "shape": verdict.shape_differs}]

    cut = rng.uniform(0.35, 0.65)
    low, high = (0.2, 0.5) if kind == "step" else (0.35, 0.35)
    shift = MISFITS.get(kind, lambda x, rng: x)
    fit = fitted(along(rng, 1000, copula, lambda x: np.where(x <= cut, low, high), shift), "x", rng)
    verdict = fit.dependence({"x": [cut]}).simplifying_assumption()
    split = fit.find_split("x")
    found = split.cut is not None
    return [
        {
            "strength": verdict.strength_differs,
            "shape": verdict.shape_differs,
            "either": verdict.strength_differs or verdict.shape_differs,
            "split": found,
            "near": found and abs(split.cut - cut) <= 0.1,
            "held": found and split.lower <= cut <= split.upper,
        }
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    sets = arguments.sets
    sizes = {"constant": sets * 3 // 4, "step": sets, "shape": sets // 10}
    sizes |= dict.fromkeys(CURVES, sets // 20)
    sizes |= dict.fromkeys(MISFITS, sets)
    cases = [
        {"kind": kind, "seed": [number, index]}
        for number, (kind, size) in enumerate(sizes.items())
        for index in range(size)
    ]
    results = dict(list(run("covariates", one, cases, arguments.workers).groupby("kind")))
    counts = ("strength", "shape", "either", "split", "near", "held")
    show(
        "Sets in which each was reported",
        [
            {"Data": kind, "Sets": sizes[kind]} | {n: results[kind][n].sum() for n in counts}
            for kind in ("constant", *MISFITS, "step", "shape")
        ],
    )
    for kind in CURVES:
        errors = results[kind]["error"]
        print(
            f"{kind}: the largest error in tau has median {errors.median():.3f} and maximum "
            f"{errors.max():.3f}, and is within 0.08 in {(errors <= 0.08).sum()} of {len(errors)}"
        )
