"""The machine's limit on cores, and stated limits that are far above real use.

Passing one of those gets a refusal, not an endless run.
"""

import math
import os
from contextlib import suppress
from pathlib import Path

from .errors import InputError

MAX_FORMULA_LENGTH = 10_000  # characters
MAX_FORMULA_DEPTH = 20  # brackets within brackets
MAX_TRANSFORM_TOKENS = 200  # names, numbers and signs in one transform
MAX_POWER = 10  # of a column, a sum of terms, or a polynomial
MAX_SPLINE_SIZE = 30
MAX_DESIGN_COLUMNS = 200
MAX_CATEGORIES = 100  # of one covariate
MAX_GROUPS = 10_000  # of one group effect
MAX_COEFFICIENTS = 30_000  # of one direction
MAX_DENSE_COEFFICIENTS = 6000  # of those, where the work needs a whole matrix of them
MAX_COMPARED = 50  # levels whose every two are compared
MAX_LEVELS = 2000  # that results are reported by, besides "all"
MAX_UNCUT_VALUES = 10  # of a numeric column that is grouped by without cuts


def usable_cores(root: Path = Path("/")) -> int:
    """Those that the process may run on, or its CPU quota rounded up, as in a container."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    counts.append(math.ceil(quota / period))
    return min(counts)


def _control_groups(root: Path) -> list[Path]:
    """Linux's folders for the process's own groups and those above them. Each may set a quota."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return []
    folders = []
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            # Old kernels list cpuacct,cpu for a mount that is named cpu,cpuacct.
            mount = root / "sys/fs/cgroup" / ",".join(sorted(controllers.split(",")))
            group = Path(name.lstrip("/"))
            folders += [mount / each for each in (group, *group.parents)]
    return folders


def check_formula_length(text: str) -> None:
    """Refuse a formula that is too long, before any of it is read."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula runs to {len(text):,} characters, and the limit is "
            f"{MAX_FORMULA_LENGTH:,}. Use fewer covariates or interactions."
        )


def check_design_columns(count: int, cause: str) -> None:
    """Refuse a design that is too wide, before it is built."""
    if count > MAX_DESIGN_COLUMNS:
        raise InputError(
            f"The covariates need more than {MAX_DESIGN_COLUMNS} design columns, which is the "
            f"limit: {cause}. Use fewer covariates or interactions, or merge rare categories."
        )


def check_coefficients(count: int, dense: str = "") -> None:
    """`dense` says why all these coefficients go into one whole matrix, if they do."""
    limit = MAX_DENSE_COEFFICIENTS if dense else MAX_COEFFICIENTS
    if count > limit:
        where = f" {dense}" if dense else ""
        raise InputError(
            f"The model has too many coefficients a direction{where}: {count:,}, "
            f"where the limit is {limit:,}. Keep group effects to the formulas that need them."
        )


def check_levels(count: int, columns: str) -> None:
    """Refuse more levels than anyone can read."""
    if count > MAX_LEVELS:
        raise InputError(
            f"Grouping by {columns} gives {count:,} levels, and the limit is {MAX_LEVELS:,}. "
            "Use fewer columns or cuts, or merge rare categories."
        )


def looks_like_id(distinct: int, pairs: float) -> bool:
    """Whether a column has so many values that each is held by two pairs or fewer, on average."""
    return distinct > MAX_UNCUT_VALUES and 2 * distinct >= pairs
