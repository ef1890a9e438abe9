"""Whole commands against a hand-written PyMC script and against lifelines, as ratios in one run.

    uv run python benchmarks/speed.py [study] [portfolio] [cold]

It needs a Unix, for each process's peak memory, and an otherwise idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path

from study import COLUMNS, show

import archibayes as ab

HERE = Path(__file__).resolve().parent
COMMAND = [Path(sys.executable).with_name("archibayes"), "fit"]
FLAGS = ["--times", "time1", "time2", "--events", "event1", "event2", "--seed", "1", "--json"]
RETINOPATHY = [*COMMAND, HERE.parent / "data" / "retinopathy.csv", *FLAGS, "--by", "age:20"]


def timed(command, **environment):
    """Seconds, peak memory in GB, and the JSON on the last line that the command prints."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {command}")
    unit = 1e9 if sys.platform == "darwin" else 1e6
    return time.perf_counter() - start, usage.ru_maxrss / unit, json.loads(output.splitlines()[-1])


def warm(command):
    timed(command)
    return timed(command)


def line(work, ours, theirs, ratio):
    print(work, ours, theirs, ratio, sep="; ", file=sys.stderr)  # the table comes only at the end
    return {"Work": work, "Ours": ours, "Against": theirs, "Ratio": ratio}


def study(folder):
    timed([sys.executable, HERE / "baseline.py", "--warm-up"])
    baseline, _, parts = timed([sys.executable, HERE / "baseline.py"])
    print(f"Baseline: {baseline:.1f} s, {parts}")
    for model in ("flexible", "paper"):
        seconds, _, found = warm([*RETINOPATHY, "--model", model])
        work = f"Retinopathy, {model} model (ESS of tau {found['diagnostics']['tau_ess']:,.0f})"
        yield line(
            work, f"{seconds:.1f} s", f"{baseline:.1f} s", f"{baseline / seconds:.1f} times faster"
        )
    seconds = timed([*RETINOPATHY, "--out", folder])[0]
    yield line("The default, with plot and report", f"{seconds:.1f} s", "", "")
    fit = ab.load(folder / "fit.nc")
    fit.dependence(draws=40)
    start = time.perf_counter()
    result = fit.dependence("age:20")
    _ = result.draws
    ours, theirs = (1000 * s / 12_000 for s in (time.perf_counter() - start, parts["loop"]))
    work = "A draw and level to K, lambda, tau, generator"
    yield line(work, f"{ours:.2f} ms", f"{theirs:.2f} ms", f"{theirs / ours:.1f} times faster")
    marks = [time.perf_counter()]
    result.select_family()
    marks.append(time.perf_counter())
    ab.fit(ab.datasets.retinopathy(), **COLUMNS, covariates="age", seed=1)
    marks.append(time.perf_counter())
    ours, theirs = (end - start for start, end in pairwise(marks))
    work = "Family selection, against the fit"
    yield line(work, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f} times faster")


def portfolio(folder):
    seconds = {}
    for n in (60_000, 600_000):
        claims = ab.datasets.claims(n, seed=1)
        claims.to_csv(path := folder / f"claims{n}.csv", index=False)
        command = [*COMMAND, path, *FLAGS, "--by", "cohort"]
        seconds[n], memory, found = (warm if n == 60_000 else timed)(command)
    for level, truth in zip(found["levels"][1:], claims.attrs["tau"].values(), strict=True):
        print(f"{level['level']}: {level['tau']}, truth {truth}")
    print(found["diagnostics"], found["warnings"])
    # lifelines holds pandas below 3, so it runs in an environment of its own.
    isolated = ["uv", "run", "--isolated", "--only-group", "benchmarks", "--project", HERE.parent]
    theirs = timed([*isolated, "python", HERE / "lifelines_fits.py", path])[2]["fit"]
    small, large = seconds.values()
    ours = f"{large:.1f} s, {memory:.2f} GB"
    yield line(
        "600,000 claims, CSV to bands",
        ours,
        f"{theirs:.1f} s",
        f"{large / theirs:.1f} times as long",
    )
    yield line(
        "600,000 against 60,000",
        f"{large:.1f} s",
        f"{small:.1f} s",
        f"{large / small:.1f} times as long",
    )


def cold(folder):
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}/a", "NUMBA_CACHE_DIR": f"{folder}/b"}
    yield line("Retinopathy, first run ever", f"{timed(RETINOPATHY, **caches)[0]:.1f} s", "", "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    benchmarks = {part.__name__: part for part in (study, portfolio, cold)}
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [benchmarks[name] for name in sys.argv[1:] or benchmarks]
        show(f"On {os.cpu_count()} cores", [row for part in chosen for row in part(Path(scratch))])
