"""What every check gives back."""

from typing import Literal, NamedTuple

import pandas as pd

from ...core.wording import listed
from ...inference.state import State

NO_DRAWS = "This check needs posterior draws from each direction."


class Finding(NamedTuple):
    verdict: Literal["pass", "warn", "skipped"]
    sentence: str  # what was found, and what to do about it
    table: pd.DataFrame | None = None


def judged(table: pd.DataFrame, failing: pd.Index, fine: str, fault: str) -> Finding:
    """A warning that names the failing rows at "{}" in `fault`, or else a pass."""
    if len(failing):
        return Finding("warn", fault.replace("{}", listed(list(failing)), 1), table)
    return Finding("pass", fine, table)


def without_replicates(state: State) -> Finding | None:
    """Why data cannot be simulated from the fit, if they cannot."""
    if state.estimate is None:
        return Finding("skipped", "This check needs a fitted regression.")
    return None
