"""`check` on synthetic files with many unused columns, as a ratio to pandas' reader in one run.

uv run python benchmarks/reading.py
"""

import tempfile
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import pandas as pd
from study import COLUMNS, show

import archibayes as ab

UNUSED, ROWS, REPEATS = 30_000, 120, 3


def compared(name, path, theirs):
    """The best of a few turns each."""
    reads = partial(ab.check, path, **COLUMNS), partial(theirs, path)
    ours, pandas = np.min([[timeit(read, number=1) for read in reads] for _ in range(REPEATS)], 0)
    seconds = {"archibayes, s": f"{ours:.2f}", "pandas, s": f"{pandas:.2f}"}
    return {"file": name, **seconds, "ratio": f"{ours / pandas:.2f}"}


def main(path):
    def wide(values):
        unused = pd.DataFrame(values).add_prefix("x")
        return pd.concat([ab.datasets.censored_pairs(ROWS, seed=1), unused], axis=1)

    ones = wide(np.ones((ROWS, UNUSED)))
    varied = wide(np.random.default_rng(1).normal(size=(ROWS, UNUSED)).round(4))
    broken = pd.concat([varied, pd.Series(["two\nlines"] * ROWS, name="remark")], axis=1)
    rows = []
    for name, frame in {"ones": ones, "decimals": varied, "line breaks in cells": broken}.items():
        frame.to_csv(path, index=False)
        rows.append(compared(f"CSV, {name}", path, pd.read_csv))
    varied.to_parquet(path)
    rows.append(compared("Parquet", path, pd.read_parquet))
    show(f"{ROWS} rows and {UNUSED:,} unused columns", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "wide"))
