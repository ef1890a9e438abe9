"""Whether the two directions agree on tau."""

import numpy as np
import pandas as pd

from ..analysis import Analysis
from .contract import NO_DRAWS, Finding, judged


def check(analysis: Analysis) -> Finding:
    sides = [analysis.measures.tau[analysis.directions == direction] for direction in (1, 2)]
    if min(map(len, sides)) < 10:
        return Finding("skipped", NO_DRAWS)
    first, second = (side.mean(axis=0) for side in sides)
    sd = np.sqrt((sides[0].var(axis=0) + sides[1].var(axis=0)) / 2)
    table = pd.DataFrame({"direction1": first, "direction2": second, "sd": sd}, analysis.names)
    return judged(
        table,
        table.index[np.abs(first - second) > np.maximum(2 * sd, 0.02)],
        "The two directions agree on tau.",
        "The two directions disagree on tau in {}, so at least one of their models is wrong. The "
        "interval spans both. Try the flexible model, another family or other covariates.",
    )
