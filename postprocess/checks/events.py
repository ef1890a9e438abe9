"""Whether each level has enough pairs with both events."""

import pandas as pd

from ...core.wording import listed
from ..analysis import Analysis
from .contract import Finding, judged

_FEW_BOTH = 10


def check(analysis: Analysis) -> Finding:
    counts = [(count.n, count.both_events) for count in analysis.counts]
    table = pd.DataFrame(counts, analysis.names, ["n", "both_events"])
    if analysis.curve:  # each stands on all the rows
        table = table.iloc[:1].set_axis(pd.Index(["all"], name="level"))
    return judged(
        table,
        table.index[table["both_events"] < _FEW_BOTH],
        f"There are at least {_FEW_BOTH} pairs with both events in {listed(list(table.index))}.",
        f"Fewer than {_FEW_BOTH} pairs have both events in {{}}, so tau there rests mostly on the "
        "model. Merge levels, or do not rely on it.",
    )
