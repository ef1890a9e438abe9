"""Whether the two directions agree on tau."""

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ..analysis import Analysis
from .contract import NO_DRAWS, Finding, judged


def check(analysis: Analysis) -> Finding:
    if min(np.sum(analysis.directions == direction) for direction in (1, 2)) < 10:
        return Finding("skipped", NO_DRAWS)
    table, apart = _compared(analysis, analysis.measures.tau)
    within_data = _compared(analysis, analysis.measures.tau_followup)[1]
    fine = "The two directions agree on tau."
    if apart.any():
        gap = (table["direction1"] - table["direction2"]).abs()[apart].max()
        fine = (
            "The two directions agree on tau among orderable pairs. Beyond follow-up they "
            f"extrapolate differently, by up to {gap:.2f} in tau, and the interval spans both."
        )
    return judged(
        table,
        table.index[apart & within_data],
        fine,
        "The two directions disagree on tau in {}, so at least one of their models is wrong. The "
        "interval spans both. Try the flexible model, another family or other covariates.",
    )


def _compared(analysis: Analysis, tau: Floats) -> tuple[pd.DataFrame, Flags]:
    sides = [tau[analysis.directions == direction] for direction in (1, 2)]
    first, second = (side.mean(axis=0) for side in sides)
    sd = np.sqrt((sides[0].var(axis=0) + sides[1].var(axis=0)) / 2)
    table = pd.DataFrame({"direction1": first, "direction2": second, "sd": sd}, analysis.names)
    return table, np.abs(first - second) > np.maximum(2 * sd, 0.02)
