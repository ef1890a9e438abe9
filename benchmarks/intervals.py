"""Do 95% intervals hold the true tau, and simultaneous bands the true K?

    uv run python benchmarks/intervals.py [--seeds report|tune] [--fits 1080]

The priors were chosen on the tuning seeds. Pairs of 200 are fitted by NUTS, the rest by Laplace.
"""

import argparse
from itertools import product

import numpy as np
from study import COLUMNS, grouped, run, share, show

import archibayes as ab
from archibayes.postprocess.kendall.copulas import COPULAS

SEEDS = {"tune": 1, "report": 2}
CENSORING = {
    "none": {"censoring": 0.0},
    "random": {"censoring": 0.3},
    "end": {"censoring": 0.62, "censoring_kind": "end"},
}
LAWS = [
    *product(COPULAS, ("cdf", "survival"), (0.3, 0.6)),
    *[("frank", "cdf", 0.0)] * 2,
    ("frank", "cdf", -0.3),
    ("clayton", "cdf", -0.3),
]


def main_cases(seed, count):
    """The full factorial has 1,080 cells. Shuffled, any start of it is nearly balanced."""
    factors = (LAWS, (200, 1000, 5000), CENSORING, ("weibull", "lognormal"))
    cells = list(product(*factors, ("none", "equal", "different")))
    order = np.random.default_rng(0).permutation(len(cells))
    keys = ("copula", "orientation", "tau", "n", "censoring", "margins", "groups")
    return [
        dict(zip(keys, (*cells[at][0], *cells[at][1:]), strict=True), seed=[seed, 0, index])
        for index, at in enumerate(np.resize(order, count))
    ]


def small_cases(seed):
    """224 sets of 200 censored pairs: the four families, two taus, two kinds of censoring."""
    cells = product(range(14), COPULAS, (0.3, 0.6), ("random", "end"))
    fixed = {"orientation": "cdf", "n": 200, "margins": "weibull", "groups": "none"}
    return [
        {"copula": copula, "tau": tau, "censoring": kind, **fixed, "seed": [seed, 1, index]}
        for index, (_, copula, tau, kind) in enumerate(cells)
    ]


def one(case):
    rng = np.random.default_rng(case["seed"])
    law = {key: case[key] for key in ("copula", "orientation", "margins", "tau")}
    law |= CENSORING[case["censoring"]]
    if case["groups"] == "none":
        by, truths = None, {"all": law["tau"]}
        data = ab.datasets.censored_pairs(case["n"], **law, seed=rng)
    else:
        step = 0.0 if case["groups"] == "equal" else 0.25 if law["tau"] < 0.5 else -0.25
        by, truths = "group", {"group = a": law["tau"], "group = b": law["tau"] + step}
        data = grouped(rng, case["n"], law, law | {"tau": law["tau"] + step})

    rows, copula = [], COPULAS[case["copula"]]
    for model in ("flexible", "paper"):
        method = "nuts" if case["n"] == 200 and model == "flexible" else "laplace"
        options = {"model": model, "method": method, "seed": int(rng.integers(2**31))}
        fit = ab.fit(data, **COLUMNS, by=by, draws=400, cores=1, **options)
        result = fit.dependence(by, orientation=case["orientation"])
        summary, curves = result.summary(), result.curves().set_index(["curve", "level"])
        checks = result.checks() if model == "flexible" and case["seed"][2] % 4 == 0 else {}
        for level, tau in truths.items():
            found, band = summary.loc[level], curves.sort_index().loc[("kendall", level)]
            kendall = copula.kendall(copula.parameter(np.array(tau)), band["nu"].to_numpy())
            rows.append(
                {
                    "model": model,
                    "method": method,
                    "error": found["tau"] - tau,
                    "width": found["upper"] - found["lower"],
                    "covered": bool(found["lower"] <= tau <= found["upper"]),
                    "k_covered": bool(
                        np.all(band["band_lower"] <= kendall)
                        and np.all(kendall <= band["band_upper"])
                    ),
                    "k_bias": float((band["mean"] - kendall).mean()),
                    "k_square": float(((band["mean"] - kendall) ** 2).mean()),
                    "k_width": float((band["band_upper"] - band["band_lower"]).mean()),
                    "diverged": bool(fit.diagnostics["divergences"]),
                    "laplace_warned": any("Laplace" in text for text in fit.warnings),
                }
                | {f"check {name}": check.verdict == "warn" for name, check in checks.items()}
            )
    return rows


def by_fit(rows):
    """One row a fit, so that a fit's two groups do not count as independent."""
    rows = rows.assign(square=rows["error"] ** 2, fit=rows["seed"].map(str))
    numeric = ["error", "square", "width", "covered", "k_covered", "k_bias", "k_square", "k_width"]
    how = dict.fromkeys(rows.columns, "first") | dict.fromkeys(numeric, "mean")
    return rows.groupby(["fit", "model"]).agg(how).reset_index(drop=True)


def line(label, fits):
    flexible, paper = (fits[fits["model"] == model] for model in ("flexible", "paper"))

    def both(figure):
        return " / ".join(figure(rows) for rows in (flexible, paper))

    return {
        "Cases": label,
        "Fits": len(flexible),
        "Tau covered, % (se)": both(lambda rows: share(rows["covered"])),
        "Bias": both(lambda rows: f"{rows['error'].mean():.3f}"),
        "RMSE": both(lambda rows: f"{rows['square'].mean() ** 0.5:.3f}"),
        "Width": both(lambda rows: f"{rows['width'].mean():.3f}"),
        "K covered, % (se)": both(lambda rows: share(rows["k_covered"])),
    }


def report(fits, small):
    family = fits["copula"].mask(fits["tau"] == 0, "independence")
    rows = [line("all", fits)]
    rows += [line(name, part) for name, part in fits.groupby(family)]
    for factor in ("orientation", "tau", "n", "censoring", "margins", "groups"):
        rows += [line(f"{factor} {value}", part) for value, part in fits.groupby(factor)]
    show("Default model / paper's model", [*rows, line("224 sets of 200", small)])

    for model, part in fits.groupby("model"):
        bias, square, width = part[["k_bias", "k_square", "k_width"]].mean()
        print(f"K, {model}: bias {bias:.4f}, RMSE {square**0.5:.4f}, band width {width:.4f}")
    cells = fits.groupby(["n", "censoring", "margins"])
    show(
        "By size, censoring and margins",
        [line(" ".join(map(str, key)), part) for key, part in cells],
    )
    show(
        "Negative dependence",
        [line(name, part) for name, part in fits[fits["tau"] < 0].groupby("copula")],
    )

    default = fits[fits["model"] == "flexible"]
    nuts = [
        *default.query("method == 'nuts'")["diverged"],
        *small.query("method == 'nuts'")["diverged"],
    ]
    print(f"\nNUTS fits with divergences: {sum(nuts)} of {len(nuts)}")
    for kind, part in default[default["method"] == "laplace"].groupby("censoring"):
        print(f"Laplace fits that warned, censoring {kind}, %: {share(part['laplace_warned'])}")
    for name in default.filter(like="check "):
        checked = default.dropna(subset=name)
        parts = ", ".join(
            f"{kind} {share(part[name])}" for kind, part in checked.groupby("censoring")
        )
        print(f"{name} warned, % of {len(checked)}: {share(checked[name])}; by censoring: {parts}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", choices=SEEDS, default="report")
    parser.add_argument("--fits", type=int, default=1080)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seed, name = SEEDS[arguments.seeds], f"coverage-{arguments.seeds}"
    small = run(name, one, small_cases(seed), arguments.workers)
    report(
        by_fit(run(name, one, main_cases(seed, arguments.fits), arguments.workers)), by_fit(small)
    )
