"""Does a change to the fitting loop keep the modes, tau and the time?

    uv run python benchmarks/modes.py before       # with the old code on the path
    uv run python benchmarks/modes.py after --against before
    uv run python benchmarks/modes.py steady --seeds 20

The last fits 30,000 pairs under each sampling scheme, and shows how the time varies by seed.
Times are of one core, after compiling.
"""

import argparse
import time
from functools import cache
from itertools import product

import laws
import numpy as np
import schemes
from study import COLUMNS, run, show

import archibayes as ab

COPULAS = ("clayton", "frank", "gumbel", "joe", "gaussian")
CENSORING = ("random", "end", "none", "random")
SCHEMES = ("terminal", "entry", "selected", "cure")
SIZES = {
    "plain": [200, 1000] * 6 + [5000] * 6 + [30_000, 100_000],
    "strong": [200, 1000, 5000],
    "rounded": [200, 1000, 20_000],
    "covariate": [200, 1000, 1000, 5000, 30_000],
    "smooth": [500, 3000],
    "cohorts": [1000, 5000],
    "groups in the strength": [400, 1200, 6000],
    "groups in the scale": [400, 1200, 4000],
    "own priors": [200, 2000],
    "clusters": [600, 3000],
    "paper": [200, 5000],
    **{name: [200, 1000, 1000, 8000] for name in SCHEMES},
    "entry, terminal": [1000],
    "selected, cure": [1000],
}


def simulated(design, n, at, rng):
    """Synthetic pairs, and the keywords that fit them."""
    copula, tau = COPULAS[at % 5], 0.85 if design == "strong" else (0.3, 0.6, 0.15)[at % 3]
    if design.split(",")[0] in SCHEMES:
        return schemes.sampled(design, n, rng, copula)
    x, centre = rng.random(n), np.arange(n) // 40
    if design == "groups in the strength":
        own = rng.uniform(0.15, 0.55, n // 40)
        times = np.vstack([laws.times(40, rng, copula, one) for one in own])
    else:
        times = laws.times(n, rng, copula, tau, list(laws.MARGINS)[at % 6])
    shift = {
        "covariate": x,
        "own priors": x,
        "smooth": np.sin(5 * x) / 2,
        "cohorts": 1.1 * (x > 0.5),
        "groups in the scale": rng.normal(0, 0.3, n)[centre],
        "clusters": rng.normal(0, 0.3, n)[np.arange(n) // 4],
    }.get(design, 0 * x)
    times = times * np.exp(shift)[:, None]
    data = laws.frame(times, laws.ends(times, rng, CENSORING[at % 4]), x=x, centre=centre)
    data = data.assign(late=x > 0.5, home=np.arange(n) // 4)
    if design == "rounded":
        data[["time1", "time2"]] = np.ceil(data[["time1", "time2"]])
    priors = {
        "log_scale: x": ab.Prior("StudentT", nu=3, sigma=0.5),
        "strength: Intercept": ab.Prior("Gamma", mu=0.5, sigma=0.3),
    }
    return data, {
        "rounded": {"resolution": 1},
        "covariate": {"covariates": "x"},
        "smooth": {"covariates": "s(x)"},
        "cohorts": {"covariates": "late"},
        "groups in the strength": {"dependence": "(1 | centre)"},
        "groups in the scale": {"scale": "(1 | centre)"},
        "own priors": {"covariates": "x", "priors": priors},
        "clusters": {"cluster": "home"},
        "paper": {"model": "paper", "covariates": "x"},
    }.get(design, {})


def relapse_and_death(n, rng):
    """Weak dependence, and follow-up that ends at one of a few times."""
    times = 2.5 * laws.times(n, rng, "clayton", 0.1, orientation="survival")
    end = 8.0 * rng.integers(3, 16, n)
    ends = np.column_stack([np.minimum(end, times[:, 1]), end])
    return laws.frame(times, ends), {"terminal": "time2"}


@cache
def compile_for(design):
    data, options = simulated(design, 200, 0, np.random.default_rng(0))
    ab.fit(data, **COLUMNS, **options, method="laplace", draws=200, seed=0, cores=1)


def plain(density):
    """Without the jitter of many groups, which a release may not have."""
    return getattr(density, "plain", density)


def one(case):
    design, n, at = case["design"], case["n"], case["at"]
    rng = np.random.default_rng([22, at])
    if case.get("steady") and design == "terminal":
        data, options = relapse_and_death(n, rng)
    else:
        data, options = simulated(design, n, at, rng)
    compile_for(design)
    start = time.process_time()
    model = ab.Model(data, **COLUMNS, **options)
    fit = model.fit(method="laplace", draws=1000, seed=at, cores=1)
    seconds = time.process_time() - start
    row = fit.dependence(draws=40 if case.get("steady") else 1000).summary().iloc[0]
    specification, modes = model._chosen()[:2]
    clock = specification.designs["clock"].formula.text if specification.clocks else "none"
    found = {
        "tau": row["tau"],
        "sd": row["sd"],
        "log_posterior": [plain(mode.density)(mode.gaussian.mean)[0] for mode in modes],
        "evidence": [mode.evidence for mode in modes],
        "nodes": [mode.rule.nodes for mode in modes],
        "clock": clock,
        "seconds": seconds,
        "warnings": [text[:60] for text in fit.warnings],
    }
    return [found]


def compare(old, new):
    lower = np.subtract(old["log_posterior"].tolist(), new["log_posterior"].tolist()).max(axis=1)
    table = new[["design", "n", "clock", "seconds"]].assign(
        clock_before=old["clock"],
        seconds_before=old["seconds"],
        mode_lower_by=lower,
        evidence_higher_by=new["evidence"].map(np.mean) - old["evidence"].map(np.mean),
        tau_moved_in_sd=(new["tau"] - old["tau"]) / old["sd"],
        sd_ratio=new["sd"] / old["sd"],
    )
    print(table.round(2).to_string())
    print(f"Seconds: {old['seconds'].sum():.0f} before, {new['seconds'].sum():.0f} after")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="of the record")
    parser.add_argument("--against", help="an earlier record")
    parser.add_argument("--seeds", type=int)
    arguments = parser.parse_args()
    if arguments.seeds:
        cells = product(range(arguments.seeds), SCHEMES)
        cases = [{"design": name, "n": 30_000, "at": at, "steady": True} for at, name in cells]
        seconds = run(f"modes-{arguments.name}", one, cases).groupby("design")["seconds"]
        rows = seconds.agg(["min", "median", "max"]).round(1).reset_index()
        show("Seconds", rows.to_dict("records"))
    else:
        cells = [(design, n) for design, sizes in SIZES.items() for n in sizes]
        cases = [{"design": design, "n": n, "at": at} for at, (design, n) in enumerate(cells)]
        found = run(f"modes-{arguments.name}", one, cases)
        if arguments.against:
            compare(run(f"modes-{arguments.against}", one, cases), found)
