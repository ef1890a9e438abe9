"""What a design's keyword costs: CPU seconds and peak memory, against the same rows without it.

uv run python benchmarks/designs_speed.py [PAIRS]

Each run is a process of its own on one core, and takes `fit` and `dependence` at their defaults.
The rows are all distinct, and have a continuous covariate. It needs a Unix.
"""

import resource
import sys
import time

import competing
import numpy as np
import schemes
from study import COLUMNS, run, show

import archibayes as ab

DESIGNS = ("competing", *schemes.TRUNCATED, "case-cohort")


def sampled(design, n):
    """The rows, their keywords, and those of a fit that ignores the design."""
    rng = np.random.default_rng(0)
    if design == "competing":
        data, options = competing.sampled("unequal ends", n, rng, "gumbel")
        plain = {"event_value": 1}
    else:
        data, options = schemes.sampled(design, n, rng, "gumbel")
        plain = {"sequential": options.get("sequential")}
    return data.assign(x=rng.normal(size=len(data))), options, plain


def one(case):
    for n in (3000, case["pairs"]):  # the first compiles
        data, options, plain = sampled(case["design"], n)
        start, own = time.process_time(), options if case["keyword"] else plain
        ab.fit(data, **COLUMNS, **own, covariates="x", seed=1, cores=1).dependence().summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    unit = 1e9 if sys.platform == "darwin" else 1e6
    return [{"seconds": time.process_time() - start, "memory": peak / unit}]


if __name__ == "__main__":
    pairs, rows = int(sys.argv[1]) if sys.argv[1:] else 600_000, []
    for design in DESIGNS:
        cases = [{"design": design, "pairs": pairs, "keyword": given} for given in (True, False)]
        ours, plain = (run("designs_speed", one, [case], 1).iloc[0] for case in cases)
        rows.append(
            {
                "Design": design,
                "Seconds": f"{ours['seconds']:.0f}",
                "Without it": f"{plain['seconds']:.0f}",
                "Ratio": f"{ours['seconds'] / plain['seconds']:.1f}",
                "GB": f"{ours['memory']:.2f}",
            }
        )
    show(f"{pairs:,} pairs", rows)
