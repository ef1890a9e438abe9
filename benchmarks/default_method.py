"""How long the default command takes on ordinary studies, and whether its tau is that of NUTS.

    uv run python benchmarks/default_method.py [FILE ...] [--synthetic 40]

Times are of whole commands, as ratios to retinopathy's, and need an otherwise idle machine. The
files are told by name: mgus2.csv and rotterdam.csv, which R's `write.csv` makes of the package
survival's data, and areds.csv. Each is held against 12,000 draws of NUTS. An interrupted run goes
on where it stopped, so delete `results/default-times.jsonl` to time again.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import modes
import numpy as np
import pandas as pd
from study import COLUMNS, run, show

import archibayes as ab

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from designs.populations import Setting, sample

# Each of these is taken exact and then rounded.
SCHEMES = [
    *("", "entry", "selected", "terminal", "composite", "sequential", "cure", "cluster"),
    *("competing", "sampling_weights", "selected one", "selected both sequential"),
    *("entry terminal", "selected cure"),
]
# These have other copulas, and margins that need a clock.
OTHERS = [
    *("plain", "strong", "rounded", "covariate", "smooth", "cohorts", "groups in the strength"),
    *("groups in the scale", "paper", "plain", "rounded", "covariate"),
]
REAL = {
    "mgus2": {"times": ("ptime", "futime"), "events": ("pstat", "death"), "terminal": "futime"}
    | {"covariates": "sex + age"},
    "rotterdam": {"times": ("rtime", "dtime"), "events": ("recur", "death"), "terminal": "dtime"},
    "areds": {"intervals": ("left1", "right1", "left2", "right2"), "covariates": "severity + age"},
}
MONTH = 365.25 / 12


def synthetic(k):
    """Sizes go evenly in their logarithm from 100 to 3,000, in a shuffled order."""
    rng, n = np.random.default_rng([38, k]), round(100 * 30 ** (k * 17 % 40 / 39))
    if k < 2 * len(SCHEMES):
        setting = Setting(tuple(SCHEMES[k // 2].split()), bool(k % 2), k % 3 > 0)
        return str(setting), *sample(setting, n, rng)
    design = OTHERS[k - 2 * len(SCHEMES)]
    data, options = modes.simulated(design, n // 40 * 40 if "groups" in design else n, k, rng)
    return design, data, COLUMNS | options


def study(case):
    """Its name, its data, and the keywords that fit them."""
    if isinstance(case, int):
        return synthetic(case)
    if case == "retinopathy":
        return case, ab.datasets.retinopathy(), COLUMNS | {"by": "age:20"}
    name, data = Path(case).stem, pd.read_csv(case)
    if name == "rotterdam":
        data[["rtime", "dtime"]] = np.ceil(data[["rtime", "dtime"]] / MONTH)
    return name, data, REAL[name]


def flags(options):
    for key, value in options.items():
        yield f"--{key.replace('_', '-')}"
        yield from () if value is True else map(str, np.atleast_1d(value))


def one(case):
    name, data, options = study(case["study"])
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "data.csv", index=False)
        start = [sys.executable, "-P", "-c", "from archibayes.cli import main; main()"]
        command = [*start, "fit", path, *flags(options | case["how"]), "--json"]
        before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        found = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
        wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    row = {"name": name, "n": len(data), "wall": wall, "cpu": sum(after[:2]) - sum(before[:2])}
    row |= {"method": found["method"], "warnings": len(found["warnings"])}
    return [row | found["levels"][0]["tau"]]


def runs(name, studies, **how):
    return run(f"default-{name}", one, [{"study": each, "how": how} for each in studies], workers=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--synthetic", type=int, default=40, help="how many of those studies")
    given = parser.parse_args()
    studies = ["retinopathy", *given.files, *range(given.synthetic)]
    for first in [*studies[:2], *(k for k in (1, 12, 36) if k < given.synthetic)]:
        one({"study": first, "how": {"draws": 40}})  # to compile
    found = runs("times", studies, seed=1)
    rows = [
        {
            "Study": row.name,
            "Pairs": row.n,
            "Method": row.method,
            "Warnings": row.warnings,
            "Seconds": f"{row.wall:.1f}",
            "Ratio": f"{row.wall / found['wall'][0]:.1f}",
            "Ratio of CPU time": f"{row.cpu / found['cpu'][0]:.1f}",
        }
        for row in found.itertuples()
    ]
    show("By default", rows)
    if given.files:
        long = runs("long", given.files, seed=2, method="nuts", draws=12_000)
        rows = [
            {
                "Study": ours.name,
                "Tau": f"{ours.mean:.3f} ({ours.lower:.3f}, {ours.upper:.3f})",
                "Long run": f"{true.mean:.3f} ({true.lower:.3f}, {true.upper:.3f})",
                "Gap, in sd": f"{(ours.mean - true.mean) / true.sd:.2f}",
                "Ratio of widths": f"{(ours.upper - ours.lower) / (true.upper - true.lower):.2f}",
            }
            for ours, true in zip(found[1:].itertuples(), long.itertuples(), strict=False)
        ]
        show("Beside a long run of NUTS", rows)
