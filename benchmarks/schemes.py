"""Bias and coverage under each way of sampling pairs, and the error from ignoring it.

uv run python benchmarks/schemes.py [SCHEME ...]
"""

import sys
from functools import partial

import laws
import numpy as np
from scipy import stats
from study import COLUMNS, run, share, show

import archibayes as ab

COPULAS = ("clayton", "frank", "gumbel", "joe", "gaussian")
SETS = dict.fromkeys(("entry", "selected", "terminal", "cure"), 200) | {
    "entry, terminal": 30,
    "selected, cure": 30,
    "sequential": 60,
    "composite": 60,
    "terminal, rounded": 60,
}
# Right truncation, with `selected` and the times that it needs.
TRUNCATED = {"one event": ("time1", [0]), "both events": ("both-events", [0, 1])}
TRUNCATED |= {f"sequential, {name}": own for name, own in TRUNCATED.items()}
SETS |= dict.fromkeys([*TRUNCATED, "case-cohort"], 100)
BIASED = (
    "entry",
    "selected",
    "composite",
    "terminal, rounded",
    "case-cohort",
    *TRUNCATED,
)  # in tau, if not said
STEP = 2.5  # a quarter of time 1's scale
PAIRS, IGNORED = 1000, 20  # in a set; and the sets that are also fitted without the scheme


def population(name, n, rng, copula):
    """Tau is 0.4. Under cure, the events of the last 30% and 20% never come."""
    u = laws.uniforms(copula, 0.4, rng.random((n, 3))) / ([0.7, 0.8] if "cure" in name else 1)
    times = np.column_stack(
        [laws.MARGINS["weibull"](u[:, k].clip(max=1 - 1e-12), k) for k in (0, 1)]
    )
    return np.where(u < 1, times, np.inf)


def sampled(name, n, rng, copula):
    """n pairs as they would be recorded, and the keywords that say how."""
    times, options = population(name, 5 * n, rng, copula), {}
    entry = rng.uniform(0, 10, (5 * n, 1)) * ("entry" in name) + np.zeros(2)
    length = (40, 200) if "cure" in name else (2, 25) if name == "selected" else (8, 40)
    length = (0, 80) if name in TRUNCATED else length
    ends = entry + rng.uniform(*length, (5 * n, 1))
    if "rounded" in name:
        ends, options["resolution"] = np.ceil(ends / STEP) * STEP, STEP
    kept, closed = (times > entry).all(axis=1), ends[:, 0].copy()
    if "entry" in name:
        options["entry"] = "entry"
    if "selected" in name:
        kept &= (times <= ends).any(axis=1)
        options |= {"selected": "any-event", "followed": "closed"}
    if "terminal" in name:
        ends[:, 0], options["terminal"] = np.minimum(ends[:, 0], times[:, 1]), "time2"
    if "composite" in name:
        times[:, 0] = times.min(axis=1)
        options |= {"terminal": "time2", "composite": True}
    if "sequential" in name:
        ends[:, 1], options["sequential"] = np.maximum(ends[:, 0] - times[:, 0], 0), True
    if name in TRUNCATED:
        kept &= (times <= ends)[:, TRUNCATED[name][1]].all(axis=1)
        options |= {"selected": TRUNCATED[name][0], "followed": "closed"}
    if "cure" in name:
        options["cure"] = True
    chance = np.where((times <= 6).any(axis=1) | (name != "case-cohort"), 1, 0.2)
    if name == "case-cohort":  # every pair with an early event, and a fifth of the others
        kept, options["sampling_weights"] = rng.random(5 * n) < chance, "weight"
    data = laws.frame(times, ends, entry=entry[:, 0], closed=closed, weight=1 / chance)[kept][:n]
    if "rounded" in name:
        data[["time1", "time2"]] = np.ceil(data[["time1", "time2"]] / STEP) * STEP
    return data, options


def orderable_tau(name, row, rng, copula):
    """By counting couples in the population, within the fit's own window."""
    one, other = np.split(population(name, 200_000, rng, copula), 2)
    earlier, start = np.minimum(one, other), [row.get("start1", 0), row.get("start2", 0)]
    end = [row["horizon1"], row["horizon2"]]
    kept = ((earlier > start) & (earlier <= end)).all(axis=1)
    kept &= ((one <= end).any(axis=1) & (other <= end).any(axis=1)) | ("selected" not in name)
    for times in (one, other) if name in TRUNCATED else ():
        reach = times.cumsum(axis=1) if "sequential" in name else times
        kept &= (reach <= end)[:, TRUNCATED[name][1]].all(axis=1)
    if "terminal" in name or "composite" in name:
        kept &= earlier[:, 0] < earlier[:, 1]
    if "sequential" in name:
        later = np.maximum(one, other)[:, 0]
        kept &= (later <= end[0]) & (later + earlier[:, 1] <= end[1])
    return np.sign(one[kept] - other[kept]).prod(axis=1).mean()


def one(case):
    name, copula = case["scheme"], COPULAS[case["set"] % 5]
    rng = np.random.default_rng([5, list(SETS).index(name), case["set"]])
    data, options = sampled(name, PAIRS, rng, copula)
    fit = partial(ab.fit, data, **COLUMNS, method="laplace", draws=600, seed=case["set"], cores=1)
    row = (fitted := fit(**options)).dependence().summary().iloc[0]
    among = orderable_tau(name, row, rng, copula)
    found = {
        "error": row["tau"] - 0.4,
        "covered": bool(row["lower"] <= 0.4 <= row["upper"]),
        "among_error": row["tau_followup"] - among,
        "among_covered": bool(row["followup_lower"] <= among <= row["followup_upper"]),
    }
    if "cure" in name:
        never = np.isinf(population(name, 200_000, rng, copula))
        never = never[~never.all(axis=1), 0].mean() if "selected" in name else 0.3
        found["other_covered"] = bool(row["never1_lower"] <= never <= row["never1_upper"])
    if "composite" in name:
        times = population(name, 400_000, rng, copula)
        recorded = stats.kendalltau(times.min(axis=1), times[:, 1])[0]
        found["other_covered"] = bool(row["composite_lower"] <= recorded <= row["composite_upper"])
    if name in TRUNCATED:  # the last truncated time's chance of outlasting its upper quartile
        member = TRUNCATED[name][1][-1]
        at = np.eye(2)[member] * laws.MARGINS["weibull"](np.array(0.75), member)
        margin = fitted.predict(times=[at]).table.iloc[0]
        found["other_covered"] = bool(margin["lower"] <= 0.25 <= margin["upper"])
    if case["set"] < IGNORED:
        plain = fit(resolution=options.get("resolution")).dependence(draws=100).summary().iloc[0]
        found["ignored"] = plain["tau"] - 0.4 if name in BIASED else plain["tau_followup"] - among
    return [found]


if __name__ == "__main__":
    chosen = sys.argv[1:] or SETS
    cases = [{"scheme": name, "set": k} for name in chosen for k in range(SETS[name])]
    found = run("schemes", one, sorted(cases, key=lambda case: case["set"]))
    rows = [
        {
            "Scheme": name,
            "Sets": len(part),
            "Tau: bias": f"{part['error'].mean():.3f}",
            "covered": share(part["covered"]),
            "Among orderable: bias": f"{part['among_error'].mean():.3f}",
            "covered ": share(part["among_covered"]),
            "Error if ignored": f"{part['ignored'].mean():.3f}",
            "never1, tau_composite or a margin covered": share(other) if len(other) else "",
        }
        for name, part in found.groupby("scheme")
        for other in [part["other_covered"].dropna()]
    ]
    show("Sampling schemes", rows)
