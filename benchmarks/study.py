"""What the simulation studies share: seeded, resumable cases, on all cores or $WORKERS."""

import json
import os
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import archibayes as ab

RESULTS = Path(__file__).parent / "results"
COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}


def run(name, function, cases, workers=None):
    """function(case) -> rows, for each case that `results/<name>.jsonl` does not hold yet."""
    RESULTS.mkdir(exist_ok=True)
    path = RESULTS / f"{name}.jsonl"
    lines = path.read_text().splitlines(keepends=True) if path.exists() else []
    lines = [line for line in lines if line.endswith("\n")]  # an interrupted write is done again
    path.write_text("".join(lines))
    done = {json.dumps(entry["case"]): entry["rows"] for entry in map(json.loads, lines)}
    left = [case for case in cases if json.dumps(case) not in done]
    os.environ["OMP_NUM_THREADS"] = "1"
    workers = workers or int(os.environ.get("WORKERS", 0)) or None
    with ProcessPoolExecutor(workers, get_context("spawn"), _quiet) as pool, path.open("a") as file:
        futures = {pool.submit(function, case): case for case in left}
        try:
            for future in as_completed(futures):
                case = futures[future]
                done[json.dumps(case)] = future.result()
                print(json.dumps({"case": case, "rows": future.result()}), file=file, flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return pd.DataFrame([case | row for case in cases for row in done[json.dumps(case)]])


def grouped(rng, n, first, second):
    """Two groups of synthetic pairs, a and b, each with its own arguments to `censored_pairs`."""
    parts = [
        ab.datasets.censored_pairs(n // 2, **options, seed=rng).assign(group=name)
        for name, options in (("a", first), ("b", second))
    ]
    return pd.concat(parts, ignore_index=True)


def share(flags):
    """A percentage, with its Monte Carlo standard error."""
    flags = np.asarray(flags, dtype=float)
    return f"{100 * flags.mean():.1f} ({100 * flags.std() / np.sqrt(len(flags)):.1f})"


def show(title, rows):
    """Print rows of equal keys as a Markdown table."""
    print(f"\n{title}\n\n| {' | '.join(rows[0])} |\n|{'---|' * len(rows[0])}")
    for row in rows:
        print(f"| {' | '.join(map(str, row.values()))} |")


def _quiet():
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
