"""Do 95% intervals hold the true tau, and simultaneous bands the true K?

    uv run python benchmarks/intervals.py [--seeds report|tune] [PART ...]

The model was chosen on the tuning seeds. Pairs of 200 are fitted by NUTS, the rest by Laplace.
"""

import argparse
from itertools import product

import laws
import numpy as np
from study import COLUMNS, run, share, show

import archibayes as ab

SEEDS = {"tune": 1, "report": 2}
FAMILIES = ("clayton", "frank", "gumbel", "joe")
COPULAS = [
    *product(FAMILIES, ("cdf", "survival"), (0.3, 0.6)),
    *product(("gaussian", "t", "mixture"), ("cdf",), (0.3, 0.6)),
    ("frank", "cdf", 0.0),
    ("frank", "cdf", -0.3),
]
CENSORING = ("none", "random", "end")
ODD = ("two humps", "bathtub", "delayed start", "heavy tail")
PLAIN = {"orientation": "cdf", "margins": "weibull", "censoring": "random", "groups": "none"}


def grid(sizes):
    """Each factor goes round its own values, so any size is balanced on each."""
    rng, cases = np.random.default_rng(0), []
    for n, count in sizes.items():
        factors = COPULAS, list(laws.MARGINS), CENSORING, ("none", "none", "different")
        columns = [[f[at] for at in rng.permutation(np.arange(count) % len(f))] for f in factors]
        keys = ("copula", "orientation", "tau", "margins", "censoring", "groups")
        cases += [
            dict(zip(keys, (*law, *rest), strict=True), n=n)
            for law, *rest in zip(*columns, strict=True)
        ]
    return cases


def odd(n, count, **more):
    cells = zip(ODD * count, ("gaussian", *FAMILIES) * count, strict=False)
    return [PLAIN | {"n": n, "margins": m, "copula": c, "tau": 0.4} | more for m, c in cells][
        :count
    ]


PARTS = {
    "grid": grid({50_000: 36, 5000: 96, 1000: 144, 200: 96}),
    "small": [
        PLAIN | {"n": 200, "copula": copula, "tau": tau, "censoring": kind, "paper": True}
        for _, copula, tau, kind in product(range(14), FAMILIES, (0.3, 0.6), ("random", "end"))
    ],
    "edge": [
        PLAIN | {"n": n, "copula": "clayton", "tau": -0.3, "censoring": kind, "check": True}
        for _, n, kind in product(range(5), (1000, 5000), ("none", "random"))
    ],
    "large": odd(150_000, 20) + odd(600_000, 2),
    "cohorts": odd(40_000, 4, groups="threefold"),
}


def simulated(case, taus, rng):
    law, size = {key: case[key] for key in ("margins", "orientation")}, case["n"] // len(taus)
    parts = [laws.times(size, rng, case["copula"], own, **law) for own in taus.values()]
    parts[-1] /= 3 if case["groups"] == "threefold" else 1
    times, groups = np.vstack(parts), np.repeat(list("ab")[: len(taus)], size)
    return laws.frame(times, laws.ends(times, rng, case["censoring"]), group=groups)


def one(case):
    rng, tau = np.random.default_rng(case["seed"]), case["tau"]
    other = tau + (0.25 if tau < 0.5 else -0.25) * (case["groups"] == "different")
    taus = {"all": tau} if case["groups"] == "none" else {"group = a": tau, "group = b": other}
    data, by = simulated(case, taus, rng), "group" if len(taus) > 1 else None
    rows = []
    for model in ("flexible", "paper")[: 1 + case.get("paper", False)]:
        method = "nuts" if case["n"] == 200 and model == "flexible" else "laplace"
        options = {"model": model, "method": method, "seed": int(rng.integers(2**31))}
        fit = ab.fit(data, **COLUMNS, by=by, draws=1000, cores=1, **options)
        result = fit.dependence(by, orientation=case["orientation"])
        summary, curves = result.summary(), result.curves().query("curve == 'kendall'")
        checked = model == "flexible" and (case["seed"][2] % 4 == 0 or case.get("check"))
        checks = result.checks() if checked and case["n"] <= 50_000 else {}
        for level, own in taus.items():
            (true, kendall), found = laws.truth(case["copula"], own), summary.loc[level]
            band = curves[curves["level"] == level]
            outside = np.maximum(
                band["band_lower"] - kendall, kendall - band["band_upper"]
            ).to_numpy()
            rows.append(
                {
                    "model": model,
                    "error": found["tau"] - true,
                    "sd": found["sd"],
                    "width": found["upper"] - found["lower"],
                    "covered": bool(found["lower"] <= true <= found["upper"]),
                    "k_covered": bool(outside.max() <= 0),
                    "k_outside": outside.max(),
                    "k_where": band["nu"].iloc[outside.argmax()],
                    "clock": fit.settings["warp"] == "on",
                    "efficiency": fit.diagnostics["laplace_efficiency"],
                    "fit warned": any(text not in fit.data.warnings for text in fit.warnings),
                }
                | {f"check {name}": check.verdict == "warn" for name, check in checks.items()}
            )
    return rows


def line(label, rows):
    """A fit counts once, so that its two groups are not taken as independent."""
    fits = (
        rows.assign(square=rows["error"] ** 2)
        .groupby(rows["seed"].map(str))
        .mean(numeric_only=True)
    )
    return {
        "Cases": label,
        "Fits": len(fits),
        "Tau covered, % (se)": share(fits["covered"]),
        "Bias": f"{fits['error'].mean():.3f}",
        "RMSE": f"{fits['square'].mean() ** 0.5:.4f}",
        "Width": f"{fits['width'].mean():.3f}",
        "K covered, % (se)": share(fits["k_covered"]),
        "Clock on": f"{fits['clock'].mean():.0%}",
    }


def report(part, rows):
    if part in ("large", "cohorts"):
        within = (rows["error"].abs() < 2 * rows["sd"]).groupby(rows["n"])
        print(
            rows[["n", "margins", "copula", "error", "sd", "k_covered"]].round(4),
            within.agg(["sum", "size"]),
        )
    rows["copula"] = rows["copula"].mask(rows["tau"] == 0, "independence")
    lines = [line(model, own) for model, own in rows.groupby("model")]
    rows = rows[rows["model"] == "flexible"]
    for factor in ("n", "copula", "margins", "censoring", "groups") if part == "grid" else ():
        lines += [line(f"{factor} {value}", own) for value, own in rows.groupby(factor)]
    show(part, lines)
    warned = rows.drop_duplicates(subset="fit").filter(regex="^check |warned").astype(float)
    print(
        (100 * warned.groupby(rows["censoring"]).mean())
        .round()
        .T.assign(all=(100 * warned.mean()).round())
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", choices=SEEDS, default="report")
    parser.add_argument("--first", type=int, help="take only so many cases of each part")
    arguments = parser.parse_args()
    for part in arguments.parts:
        root = [SEEDS[arguments.seeds], list(PARTS).index(part)]
        cases = [case | {"seed": [*root, at], "fit": at} for at, case in enumerate(PARTS[part])]
        report(part, run(f"coverage-{arguments.seeds}", one, cases[: arguments.first]))
