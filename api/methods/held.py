"""What a fit and a dependence hold, for the groups of their methods."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from ...core.arguments import check_ci
from ...core.arrays import Flags, Floats
from ...core.display import Shown
from ...core.workers import Workers
from ...inference.state import State
from ...postprocess.analysis import Analysis
from ..results import by_level
from ..results.split import Split
from ..rows import Origin


class HoldsState(Shown):
    def __init__(self, state: State, workers: Workers, origin: Origin | None = None) -> None:
        self._state, self._workers, self._origin = state, workers, origin

    def __getstate__(self) -> dict[str, Any]:
        """The user's table, with all its other columns, does not travel with a copy."""
        return vars(self) | {"_origin": None}

    def _ci(self, ci: float | None) -> float:
        ci = self._state.settings.ci if ci is None else ci
        check_ci(ci)
        return float(ci)


class HoldsAnalysis(Shown):
    def __init__(self, analysis: Analysis, splits: Sequence[Split] = ()) -> None:
        self._analysis, self._splits = analysis, splits
        self._by_tail = dict[float, dict[str, tuple[Floats, Flags]]]()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return by_level.summary(self._analysis)

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return by_level.curves(self._analysis)
