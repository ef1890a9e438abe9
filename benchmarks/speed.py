"""Whole commands against hand-written PyMC, lifelines and a release, as ratios in one run.

    uv run python benchmarks/speed.py [PART ...]

The parts are release, study, smooth, portfolio, groups, schemes, clusters and forecasts.
It needs git's history, a Unix for each process's peak memory, and an otherwise idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from operator import itemgetter
from pathlib import Path

import laws
import numpy as np
from clusters import members
from schemes import sampled
from study import show

import archibayes as ab

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import books

RELEASE = "dbbf0a6"
HERE = Path(__file__).resolve().parent
COMMAND = [Path(sys.executable).with_name("archibayes"), "fit"]
FLAGS = ["--times", "time1", "time2", "--events", "event1", "event2", "--seed", "1", "--json"]
RETINOPATHY = [*COMMAND, HERE.parent / "data" / "retinopathy.csv", *FLAGS, "--by", "age:20"]


def timed(command, **environment):
    """Seconds, peak memory in GB, and the JSON on the last line that the command prints."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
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


def released(folder, command, **environment):
    """The same by the release, with today's dependencies."""
    if not (package := folder / "release" / "archibayes").exists():
        package.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
        subprocess.run(["tar", "x"], input=archive, cwd=package, check=True)
    start = [sys.executable, "-P", "-c", "from archibayes.cli import main; main()"]
    return timed([*start, *command[1:]], PYTHONPATH=str(package.parent), **environment)


def faster(work, ours, name, theirs):
    return compared(work, ours, name, theirs, f"{theirs[0] / ours[0]:.2f} times faster")


def longer(work, ours, name, theirs):
    return compared(work, ours, name, theirs, f"{ours[0] / theirs[0]:.2f} times as long")


def compared(work, ours, name, theirs, ratio):
    return line(work, described(*ours), f"{name}, {described(*theirs)}", ratio)


def described(seconds, memory, found):
    parts = [f"{seconds:.1f} s", f"{memory:.2f} GB"]
    if any("learnt clock" in note for note in found.get("notes", ())):
        parts.append("a clock")
    if (diagnostics := found.get("diagnostics", {})).get("min_ess"):
        parts.append(
            f"ESS {diagnostics['tau_ess']:,.0f} of tau, {diagnostics['min_ess']:,.0f} least"
        )
    for warning in found.get("warnings", ()):
        print(f"  {warning[:110]}", file=sys.stderr)
    return ", ".join(parts)


def saved(folder, data):
    data.to_csv(path := folder / "data.csv", index=False)
    return [*COMMAND, path]


def line(work, ours, theirs, ratio):
    print(work, ours, theirs, ratio, sep="; ", file=sys.stderr)  # the table comes only at the end
    return {"Work": work, "Ours": ours, "Against": theirs, "Ratio": ratio}


def release(folder):
    """Each is the median of three runs, which take turns with the release's."""

    def both(work, command, caches=lambda: {"XDG_CACHE_HOME": str(folder / "cache")}):
        runs = [
            (timed(command, **caches()), released(folder, command, **caches())) for _ in range(3)
        ]
        ours, theirs = (sorted(side, key=itemgetter(0))[1] for side in zip(*runs, strict=True))
        return faster(work, ours, RELEASE, theirs)

    def empty():
        home = tempfile.mkdtemp(dir=folder)
        return {"XDG_CACHE_HOME": home, "PYTENSOR_FLAGS": f"base_compiledir={home}/pytensor"}

    eyes = [*RETINOPATHY, "--out", folder / "eyes"]
    claims = [*saved(folder, ab.datasets.claims(600_000, seed=1)), *FLAGS, "--by", "cohort"]
    for command in (eyes, claims):  # to compile
        timed(command, XDG_CACHE_HOME=str(folder / "cache"))
        released(folder, command, XDG_CACHE_HOME=str(folder / "cache"))
    yield both("Retinopathy with --out", eyes)
    yield both("The same, the first run ever", eyes, empty)
    yield both("600,000 claims, CSV to bands", claims)


def study(folder):
    timed([sys.executable, HERE / "baseline.py", "--warm-up"])
    baseline = timed([sys.executable, HERE / "baseline.py"])
    for model in ("flexible", "paper"):
        ours = warm([*RETINOPATHY, "--model", model])
        yield faster(f"Retinopathy, {model} model", ours, "baseline", baseline)
    timed([*RETINOPATHY, "--out", folder])
    parts = baseline[2]
    fit = ab.load(folder / "fit.nc")
    fit.dependence(draws=40)
    start = time.perf_counter()
    result = fit.dependence("age:20")
    _ = result.draws
    ours, theirs = (1000 * s / 12_000 for s in (time.perf_counter() - start, parts["loop"]))
    work = "A draw and level to K, lambda, tau, generator"
    yield line(work, f"{ours:.2f} ms", f"{theirs:.2f} ms", f"{theirs / ours:.1f} times faster")


def smooth(folder):
    command = [*RETINOPATHY, "--covariates", "s(age)"]
    timed([*command, "--draws", "40"])
    released(folder, [*command, "--draws", "40"])
    yield faster("Retinopathy with s(age)", timed(command), RELEASE, released(folder, command))


def portfolio(folder):
    claims = ab.datasets.claims(600_000, seed=1)
    command = [*saved(folder, claims[:3000]), *FLAGS, "--by", "cohort"]
    timed([*command, "--draws", "40"])
    saved(folder, claims)
    ours = timed(command)
    for level, truth in zip(ours[2]["levels"][1:], claims.attrs["tau"].values(), strict=True):
        print(f"{level['level']}: {level['tau']}, truth {truth}")
    # lifelines holds pandas below 3, so it runs in an environment of its own.
    isolated = ["uv", "run", "--isolated", "--only-group", "benchmarks", "--project", HERE.parent]
    _, memory, theirs = timed([*isolated, "python", HERE / "lifelines_fits.py", command[2]])
    theirs = theirs["fit"], memory, {}
    yield longer("600,000 claims", ours, "lifelines' four fits", theirs)
    yield longer("The same, --warp on", timed([*command, "--warp", "on"]), "lifelines", theirs)
    saved(folder, ab.datasets.claims(6_000_000, seed=1))
    yield longer("6 million claims", timed(command), "600,000", ours)


def groups(folder):
    rng = np.random.default_rng(1)
    times = np.vstack([laws.times(20, rng, "frank", tau) for tau in rng.uniform(0.2, 0.5, 5000)])
    data = laws.frame(times, laws.ends(times, rng, "random"), centre=np.arange(100_000) // 20)
    command, grouped = [*saved(folder, data[:1000]), *FLAGS], ["--dependence", "(1 | centre)"]
    timed([*command, *grouped, "--method", "mle"])  # to compile
    saved(folder, data)
    ours = timed([*command, *grouped])
    yield longer("100,000 pairs in 5,000 groups", ours, "no groups", timed(command))


def schemes(folder):
    for name in ("entry", "selected", "terminal", "cure"):
        data, options = sampled(name, 600_000, np.random.default_rng(1), "frank")
        plain = [*saved(folder, data), *FLAGS]
        flags = [w for key, value in options.items() for w in (f"--{key}", value) if w is not True]
        work, ours = f"600,000 pairs, {name}", timed([*plain, *flags])
        if name in ("selected", "terminal"):
            yield faster(work, ours, RELEASE, released(folder, [*plain, *flags]))
        else:
            yield longer(work, ours, "without the keyword", timed(plain))


def forecasts(folder):
    """From a saved fit and a file to the table. No two rows of the book are alike."""
    rng, fits = np.random.default_rng(0), [folder / name / "fit.nc" for name in ("now", "then")]
    flags = "--start reported --dates medical income --end closed --as-of 2024-12-31 --seed 1"
    flags += " --selected any-event --covariates age+injury --method laplace --draws 1000 --json"

    def book(n):
        data = books.book(n, rng, "selected").data.assign(age=rng.uniform(18, 80, n))
        data[["cost1", "cost2"]] = rng.lognormal(8, 1.2, (n, 2)).round()
        return saved(folder, data)

    def forecast(fit, horizons, *more):
        ahead = ",".join(map(str, 360 // horizons * np.arange(1, horizons + 1)))
        return [
            COMMAND[0],
            "forecast",
            fit,
            folder / "data.csv",
            "--horizon",
            ahead,
            *more,
            "--json",
        ]

    command = [*book(10_000), *flags.split(), "--out"]  # a fifth of the rows are open
    timed([*command, fits[0].parent])
    released(folder, [*command, fits[1].parent])
    known = forecast(fits[1], 12, "--amounts", "cost1", "cost2")
    released(folder, known)
    twelve = warm(forecast(fits[0], 12))
    yield longer("2,000 open rows at 60 horizons", timed(forecast(fits[0], 60)), "12", twelve)
    book(1_000_000)
    ours = timed(forecast(fits[0], 12, "--severity", "cost1", "cost2", "--unreported"))
    work = "200,000 open rows of a million, with severity and unreported claims"
    yield longer(work, ours, f"{RELEASE} with amounts", released(folder, known))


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
        yield longer(work, large, "a tenth as many", small)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    parts = release, study, smooth, portfolio, groups, schemes, clusters, forecasts
    benchmarks = {part.__name__: part for part in parts}
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [benchmarks[name] for name in sys.argv[1:] or benchmarks]
        show(f"On {os.cpu_count()} cores", [row for part in chosen for row in part(Path(scratch))])
