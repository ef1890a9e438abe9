"""Spearman's rho, Blomqvist's beta and the tails' dependence, beside tau."""

from numbers import Real

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...postprocess.analysis import Analysis
from ...postprocess.contrasts.differences import difference
from ...postprocess.kendall.measure import points_for
from ...postprocess.kendall.rank_measures import RANK_MEASURES, points_at, rank_measures
from ...postprocess.law.extrapolation import outside_window
from .sections import Section, estimate, records, summarised

MEASURES = ("tau", *RANK_MEASURES)
_LEAST_TAIL, _MOST_NAMED = 0.01, 3
_ORDERABLE = 0.95  # of all couples of pairs, for a measure of the whole law to rest on data


def check_tail(tail: object) -> float:
    if not isinstance(tail, Real) or not _LEAST_TAIL <= float(tail) <= 0.5:
        raise InputError(f"tail is {tail!r}. Give a share from {_LEAST_TAIL} to 0.5, such as 0.1.")
    return float(tail)


def measured(analysis: Analysis, tail: float) -> Floats:
    """(draws, levels, MEASURES)."""
    found = [
        rank_measures(
            law, analysis.within, analysis.draws, points_for(n, len(analysis.draws)), tail
        )
        for law, n in zip(analysis.laws, (count.n for count in analysis.counts), strict=True)
    ]
    return np.dstack([analysis.measures.tau, np.stack(found, axis=1)])


def measures(analysis: Analysis, draws: Floats, tail: float) -> pd.DataFrame:
    labels = pd.MultiIndex.from_product([analysis.names, MEASURES], names=["level", "measure"])
    columns = summarised(draws.reshape(len(draws), -1), analysis.ci)
    table = pd.DataFrame(columns, labels).assign(extrapolated=_extrapolated(analysis, tail).ravel())
    table = table.reset_index()
    table.attrs = {"tail": tail, "ci": analysis.ci}
    return table


def contrasts(analysis: Analysis, draws: Floats) -> pd.DataFrame:
    """From one measure's draws by level."""
    rows = [
        (*analysis.names[[a, b]], *difference(draws[:, a], draws[:, b], analysis.ci).values())
        for a, b in analysis.couples
    ]
    return pd.DataFrame(rows, columns=["first", "second", "mean", "lower", "upper", "probability"])


def _extrapolated(analysis: Analysis, tail: float) -> Flags:
    """(levels, MEASURES): whether follow-up misses the ranks that a measure is of."""
    pairs, draws, found = analysis.state.pairs, analysis.draws[analysis.spaced(8)], []
    whole = analysis.measures.orderable.mean(axis=0) < _ORDERABLE
    for at, law in enumerate(analysis.laws):
        ends = analysis.horizons[at] + pairs.step_end
        points = points_at(law, draws, np.array([tail, 0.5, 1 - tail]))
        lower, middle, upper = outside_window(pairs, points, analysis.starts[at], ends)
        by_side = {-1: lower, 0: whole[at] | middle, 1: upper}
        found.append([by_side[0], *(by_side[one.side] for one in RANK_MEASURES.values())])
    return np.array(found)


def section(table: pd.DataFrame) -> Section:
    tail, sentences = table.attrs["tail"], []
    share = f"{100 * tail:g}%"
    names = {name: one.words.format(share=share) for name, one in RANK_MEASURES.items()}
    for level, rows in list(table.groupby("level", sort=False))[:_MOST_NAMED]:
        parts = [
            f"{names[row['measure']]} {estimate(row)}"
            for _, row in rows.iterrows()
            if row["measure"] in names
        ]
        sentences.append(f"{'Overall' if level == 'all' else f'For {level}'}, {'; '.join(parts)}.")
    return Section(
        "measures",
        {"tail": tail, "ci": table.attrs["ci"], "rows": records(table)},
        "Other measures of dependence",
        sentences,
        table.set_index(["level", "measure"]),
        f"For independent times the correlations are 0, and the chances in the tails are {tail:g}.",
        lambda unit: [],
    )
