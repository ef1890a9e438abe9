"""How much of tau is extrapolation."""

import pandas as pd

from ...core.display import MOSTLY_EXTRAPOLATED
from ...core.wording import share
from ..analysis import Analysis
from .contract import Finding, judged


def check(analysis: Analysis) -> Finding:
    means = {n: getattr(analysis.measures, n).mean(axis=0) for n in ("orderable", "tau_followup")}
    table = pd.DataFrame(means, analysis.names)
    least = table["orderable"].min()
    advice = "needs no extrapolation" if least >= 0.05 else "means little with so few"
    return judged(
        table,
        table.index[table["orderable"] < MOSTLY_EXTRAPOLATED],
        "In every level, follow-up is long enough to order at least half of all pairs.",
        "Tau is mostly extrapolation in {}: the data can order as few as "
        f"{share(least)} of pairs. Tau among those, tau_followup, {advice}.",
    )
