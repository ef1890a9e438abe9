"""Every design, exact and rounded, with and without a covariate, against every result.

uv run python benchmarks/designs_table.py

The populations and the cells are those of `tests/designs/`, which runs a few of the settings.
"""

import sys
from pathlib import Path

from study import run, show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from designs.cells import RESULTS, Case
from designs.populations import SETTINGS

BY_NAME = {str(setting): setting for setting in SETTINGS}


def one(named):
    case = Case(BY_NAME[named["setting"]], cores=1)
    return [
        {"result": name, "cell": cell.name, "right": bool(cell.right)}
        | {key: float(getattr(cell, key)) for key in ("found", "sd", "truth")}
        for name, result in RESULTS.items()
        for cell in result(case)
    ]


if __name__ == "__main__":
    found = run("designs", one, [{"setting": name} for name in BY_NAME])
    found["error"] = (found["found"] - found["truth"]).abs()
    rows = [
        {
            "Result": name,
            "Cells": len(part),
            "Refused": part["cell"].str.endswith("is refused").sum(),
            "Wrong": (~part["right"]).sum(),
            "Within 2 sd, %": f"{100 * (varied['error'] <= 2 * varied['sd']).mean():.0f}",
            "Mean error": f"{varied['error'].mean():.3f}",
        }
        for name, part in found.groupby("result", sort=False)
        for varied in [part[part["sd"] > 0]]
    ]
    show(f"{len(BY_NAME)} settings", rows)
    if not found["right"].all():
        sys.exit(found[~found["right"]].to_string())
