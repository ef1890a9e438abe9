"""How often a correct analysis of sound data draws a warning.

One synthetic data set for each of the 100 settings in tests/designs: every design, exact and
rounded, with and without a covariate. Each is fitted again with the priors on the dependence half
and twice as wide if `prior` warns, and for every tenth set in any case.

    python benchmarks/false_alarms.py [SEED]
"""

import sys
from pathlib import Path

import numpy as np
from study import run, show

import archibayes as ab

sys.path.append(str(Path(__file__).parent.parent / "tests" / "designs"))
from populations import SETTINGS, sample

SIZES = (300, 700, 1500)
# The populations' copula is Archimedean on the survival functions.
HOW = {"method": "laplace", "draws": 1000, "orientation": "survival", "seed": 1, "cores": 1}


def one(case):
    index = case["setting"]
    setting, rng = SETTINGS[index], np.random.default_rng([case["seed"], index])
    data, options = sample(setting, SIZES[index % len(SIZES)], rng)

    def analysed(**more):
        fit = ab.fit(data, **options, **HOW, **more)
        return fit.dependence("fast" if setting.covariate else None)

    found = analysed()
    checks, summary = found.checks(), found.summary()
    names = {check.sentence: name for name, check in checks.items()}
    row = {"warnings": {names.get(text, text[:60]): text for text in found.warnings}}
    row |= {"name": str(setting), "foretold": None, "refitted": None}
    prior = checks["prior"]
    if prior.verdict == "warn" or (prior.verdict == "pass" and index % 10 == 0):
        widths = [ab.Priors(strength=1.2 * k, form=0.5 * k) for k in (0.5, 2)]
        moves = [analysed(priors=p).summary()["tau"] - summary["tau"] for p in widths]
        row["refitted"] = float(max((move.abs() / summary["sd"]).max() for move in moves))
        row["foretold"] = float(prior.table["shift_in_sd"].max())
    return [row]


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    cases = [{"seed": seed, "setting": index} for index in range(len(SETTINGS))]
    sets = run("false_alarms", one, cases)
    counts = sets["warnings"].map(list).explode().value_counts()
    show("Warnings", [{"of": name, "data sets": count} for name, count in counts.items()])
    needless = [
        set(row.warnings) - {"follow-up"} - ({"prior"} if row.refitted >= 1 else set())
        for row in sets.itertuples()
    ]
    print(f"\n{sum(map(bool, needless))} of {len(sets)} sets drew a needless warning.")
    refits = sets.dropna(subset="refitted")[["name", "foretold", "refitted"]].round(2)
    show("The prior's effect on tau, in sd", refits.to_dict("records"))
