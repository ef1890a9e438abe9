"""Named copulas: coverage, ranking, what a family buys and costs, and speed.

python benchmarks/copulas.py [coverage | ranking | none | price | warning | speed | couples PATH]...
"""

import sys
import time
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from laws import ends, frame, times
from study import COLUMNS, run

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.inference import estimate
from archibayes.models.copulas import COPULAS
from archibayes.postprocess.contrasts.copulas import CANDIDATES, scored, under
from archibayes.postprocess.contrasts.leave_one_out import scored_rows

QUICK = COLUMNS | {"method": "laplace", "seed": 1, "cores": 1}
SIDES = ("cdf", "survival")


# Importance weights take most of a small fit's time. They check its draws, and change none.
unweighed = patch.object(estimate, "_WEIGHING", 0)


def synthetic(case, tau, orientation, censoring="random"):
    rng = np.random.default_rng(list(str(sorted(case.items())).encode()))
    drawn = times(case["n"], rng, case["truth"], tau, orientation=orientation)
    return frame(drawn, ends(drawn, rng, censoring))


def judged(fit, tau):
    if fit.copula == "free":
        found = fit.dependence().summary().rename(columns={"tau": "mean"}).iloc[0]
    else:
        found = fit.summary().iloc[-1]
    return {
        "error": found["mean"] - tau,
        "width": found["upper"] - found["lower"],
        "covered": bool(found["lower"] < tau < found["upper"]),
    }


@unweighed
def covering(case):
    tau, side = (0.2, 0.4, 0.6)[case["set"] % 3], SIDES[case["set"] % 2]
    options = {"copula": case["truth"], "orientation": side, "draws": 1000}
    return [judged(ab.fit(synthetic(case, tau, side), **QUICK, **options), tau)]


def coverage():
    cases = [
        {"truth": c, "n": n, "set": k} for k, n, c in product(range(100), (200, 2000), COPULAS)
    ]
    table = run("copulas_coverage", covering, cases)
    return table.groupby(["n", "truth"])[["covered", "error", "width"]].mean()


@unweighed
def ranked(case):
    """The named rows of `compare_copulas`, without their taus."""
    side = SIDES[case["set"] % 2]
    options = {"copula": case["truth"], "orientation": side, "draws": 200}
    state = state_of(ab.fit(synthetic(case, 0.4, side), **QUICK, **options))
    rows, counts = scored_rows(state.pairs)
    elpd = {one: scored(under(state, one, 200), rows)[0] @ counts for one in CANDIDATES[1:]}
    best, truth = max(elpd, key=elpd.get), state.specification.conditional.widest()
    return [{"first": best == truth, "best": best.title, "behind": elpd[best] - elpd[truth]}]


def ranking():
    cases = [{"truth": c, "n": 2000, "set": k} for k, c in product(range(10), COPULAS)]
    table = run("copulas_ranking", ranked, cases)
    print(table[~table["first"]])
    return table.groupby("truth")["first"].agg(["sum", "count"])


@unweighed
def against_all(case):
    table = ab.fit(synthetic(case, 0.5, "cdf"), **QUICK, draws=200).compare_copulas(draws=200)
    nearest = table[table["copula"] != "free"].iloc[0]
    return [{"first": table["copula"].iloc[0], **nearest[["copula", "vs_free", "vs_free_se"]]}]


def none():
    cases = [{"truth": c, "n": 10_000, "set": k} for k, c in product(range(2), ("t", "mixture"))]
    return run("copulas_none", against_all, cases)


@unweighed
def priced(case):
    data = synthetic(case, 0.4, "survival", case["censoring"])
    models = {name: {"copula": name} for name in ("free", "clayton", "frank", "gumbel")}
    models["free, with a clock"] = {"warp": "on"}
    return [
        {"copula": name}
        | judged(ab.fit(data, **QUICK, **own, orientation="survival", draws=300), 0.4)
        for name, own in models.items()
    ]


def price():
    cases = [
        {"truth": "clayton", "n": n, "censoring": censoring, "set": k}
        for n, sets in ((200, 50), (5000, 15))
        for k, censoring in product(range(sets), ("random", "end"))
    ]
    groups = run("copulas_price", priced, cases).groupby(["censoring", "n", "copula"], sort=False)
    table = groups[["error", "width", "covered"]].mean()
    return table.assign(rmse=groups["error"].agg(lambda error: (error**2).mean() ** 0.5))


def warned(case):
    """Of the true family; or of Frank and Gumbel, where the truth is a gamma frailty."""
    right = case["censoring"] == "right family"
    tau, side = (
        ((0.2, 0.4, 0.6)[case["set"] % 3], SIDES[case["set"] % 2]) if right else (0.4, "survival")
    )
    data = synthetic(case, tau, side, "random" if right else case["censoring"])
    rows = []
    for name in [case["truth"]] if right else ["frank", "gumbel"]:
        fit = ab.fit(
            data, **COLUMNS, copula=name, orientation=side, method="mle", warp="off", cores=1
        )
        doubts = [text for text in fit.warnings if "contradict" in text or "negatively" in text]
        rows.append({"copula": "true" if right else name, "warned": bool(doubts)})
    return rows


def warning():
    cases = [
        {"truth": c, "n": n, "censoring": "right family", "set": k}
        for n, sets in ((200, 80), (2000, 20))
        for k, c in product(range(sets), COPULAS)
    ] + [
        {"truth": "clayton", "n": n, "censoring": censoring, "set": k}
        for n, sets in ((200, 50), (5000, 15))
        for k, censoring in product(range(sets), ("random", "end"))
    ]
    table = run("copulas_warning", warned, cases)
    return table.groupby(["censoring", "n", "copula"])["warned"].agg(["sum", "count"])


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def timed(case):
    """CPU time, once compiled."""

    def fitting(data, copula):
        ab.fit(data[:200], **COLUMNS, copula=copula, method="nuts", draws=40)
        return seconds(lambda: ab.fit(data, **COLUMNS, copula=copula, seed=1, cores=1))

    if case["n"] == "eyes":
        eyes = ab.datasets.retinopathy()
        fit = ab.fit(eyes, **COLUMNS, covariates="age", seed=1)
        fit.compare_copulas(draws=100)
        each = sum(fitting(eyes, name) for name in COPULAS)
        return [{"five fits": each, "compare_copulas": seconds(fit.compare_copulas)}]
    data = synthetic(case, 0.4, "cdf")
    return [{"named over free": fitting(data, case["truth"]) / fitting(data, "free")}]


def speed():
    cases = [{"truth": c, "n": n} for n, c in product((200, 5000), COPULAS)]
    return run("copulas_speed", timed, [*cases, {"n": "eyes"}], workers=1)


def couples(path):
    """Frees, Carriere and Valdez's annuities. A Gompertz age is Weibull as exp(age / 10)."""
    data = pd.read_csv(path)
    ages = ["entry1", "entry2", "time1", "time2"]
    data[ages] = np.exp(data[ages] / 10)
    options = {"entry": ages[:2], "copula": "frank", "method": "mle", "warp": "off"}
    found = ab.fit(data, **COLUMNS, **options, resolution=0).summary()["mean"].to_numpy()
    return {"tau": found[-1], "modes": 10 * found[[0, 2]], "scales": 10 / np.exp(found[[1, 3]])}


if __name__ == "__main__":
    studies = {study.__name__: study for study in (coverage, ranking, none, price, warning, speed)}
    if sys.argv[1:2] == ["couples"]:
        print(couples(sys.argv[2]))
    else:
        for name in sys.argv[1:] or studies:
            print(name, studies[name]().round(3).to_string(), sep="\n", flush=True)
