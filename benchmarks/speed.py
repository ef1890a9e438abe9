"""Whole commands against the first release, hand-written PyMC and lifelines, as ratios in one run.

    uv run python benchmarks/speed.py [study] [portfolio] [cold] [groups] [schemes] [clusters]

It needs git's history, a Unix for each process's peak memory, and an otherwise idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path

import laws
import numpy as np
from clusters import members
from schemes import sampled
from study import show

import archibayes as ab

RELEASE = "9110f34"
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


def warm(command, **environment):
    timed(command, **environment)
    return timed(command, **environment)


def released(folder, command, run=timed, **environment):
    """The seconds that the first release takes, with today's dependencies."""
    if not (package := folder / "release" / "archibayes").exists():
        package.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
        subprocess.run(["tar", "x"], input=archive, cwd=package, check=True)
    start = [sys.executable, "-P", "-c", "from archibayes.cli import main; main()"]
    return run([*start, *command[1:]], PYTHONPATH=str(package.parent), **environment)[0]


def faster(work, ours, name, theirs):
    return line(
        work, f"{ours:.1f} s", f"{name}, {theirs:.1f} s", f"{theirs / ours:.1f} times faster"
    )


def longer(work, ours, memory, name, theirs):
    ratio = f"{ours / theirs:.1f} times as long"
    return line(work, f"{ours:.1f} s, {memory:.2f} GB", f"{name}, {theirs:.1f} s", ratio)


def saved(folder, data):
    data.to_csv(path := folder / "data.csv", index=False)
    return [*COMMAND, path]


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
        yield faster(work, seconds, "baseline", baseline)
        if model == "flexible":
            yield faster(work, seconds, RELEASE, released(folder, RETINOPATHY, warm))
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


def portfolio(folder):
    claims = ab.datasets.claims(600_000, seed=1)
    command = [*saved(folder, claims[:3000]), *FLAGS, "--by", "cohort"]
    timed([*command, "--draws", "40"])
    released(folder, [*command, "--draws", "40"])
    saved(folder, claims)
    seconds, _, found = timed(command)
    yield faster("600,000 claims, CSV to bands", seconds, RELEASE, released(folder, command))
    for level, truth in zip(found["levels"][1:], claims.attrs["tau"].values(), strict=True):
        print(f"{level['level']}: {level['tau']}, truth {truth}")
    print(found["diagnostics"], found["notes"], found["warnings"])
    # lifelines holds pandas below 3, so it runs in an environment of its own.
    isolated = ["uv", "run", "--isolated", "--only-group", "benchmarks", "--project", HERE.parent]
    theirs = timed([*isolated, "python", HERE / "lifelines_fits.py", command[2]])[2]["fit"]
    yield longer("The same, clock on", *timed([*command, "--warp", "on"])[:2], "lifelines", theirs)
    yield faster("The same, warp auto", seconds, "off", timed([*command, "--warp", "off"])[0])


def cold(folder):
    def caches(name):
        return {
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/{name}/pytensor",
            "NUMBA_CACHE_DIR": f"{folder}/{name}/numba",
            "XDG_CACHE_HOME": f"{folder}/{name}",
        }

    ours, theirs = (
        timed(RETINOPATHY, **caches("a"))[0],
        released(folder, RETINOPATHY, **caches("b")),
    )
    yield faster("Retinopathy, first run ever", ours, RELEASE, theirs)


def groups(folder):
    rng = np.random.default_rng(1)
    times = np.vstack([laws.times(200, rng, "frank", tau) for tau in rng.uniform(0.2, 0.5, 500)])
    data = laws.frame(times, laws.ends(times, rng, "random"), centre=np.arange(100_000) // 200)
    command, grouped = [*saved(folder, data[:1000]), *FLAGS], ["--dependence", "(1 | centre)"]
    timed([*command, *grouped, "--method", "mle"])  # to compile
    saved(folder, data)
    ours = timed([*command, *grouped])[:2]
    yield longer("100,000 pairs in 500 groups", *ours, "no groups", timed(command)[0])


def clocked(found):
    return " (clock)" * any("learnt clock" in note for note in found["notes"])


def schemes(folder):
    for n, name in product((200, 600_000), ("entry", "selected", "terminal", "cure")):
        data, options = sampled(name, n, np.random.default_rng(1), "frank")
        command = [*saved(folder, data), *FLAGS]
        flags = [w for key, value in options.items() for w in (f"--{key}", value) if w is not True]
        ours, plain = timed([*command, *flags]), timed(command)
        work, against = f"{n:,} pairs, {name}{clocked(ours[2])}", f"plain{clocked(plain[2])}"
        yield longer(work, *ours[:2], against, plain[0])


def clusters(folder):
    flags = ["--cluster", "herd", "--time", "t", "--event", "seen", "--seed", "1", "--json"]
    for work, shapes in {
        "50,000 members in clusters of 5": ((1000, 5, 5), (10_000, 5, 5)),
        "50,000 members in 10 clusters": ((10, 500, 500), (10, 5000, 5000)),
    }.items():
        small, large = (
            timed([*saved(folder, members(*shape, np.random.default_rng(1))), *flags])
            for shape in shapes
        )
        yield longer(work, *large[:2], f"a tenth as many, {small[1]:.2f} GB", small[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    parts = study, portfolio, cold, groups, schemes, clusters
    benchmarks = {part.__name__: part for part in parts}
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [benchmarks[name] for name in sys.argv[1:] or benchmarks]
        show(f"On {os.cpu_count()} cores", [row for part in chosen for row in part(Path(scratch))])
