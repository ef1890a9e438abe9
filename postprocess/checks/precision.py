"""Whether the model's own error shows beside the intervals.

Among pairs with both events, the data's tau and K are held against those of data sets simulated
from the posterior mean. The unit is their sampling noise, which is about what the intervals span.
Interval-censored data are completed, and all their pairs are taken.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...core.arguments import Orientation
from ...core.arrays import Floats
from ...data.levels.groupings import Level, levels_of
from ...data.scheme import Followed
from ..analysis import Analysis
from ..censoring.replicates import followed, sample_rows
from ..kendall.distribution import concordance, kendall_distribution, kendall_tau, untied
from ..simulation.completed import compare_completed
from ..simulation.data_sets import Replicator
from .contract import Finding, judged, without_replicates

_FEWEST = 200  # pairs with both events; with fewer, intervals are far wider than the model's error
_MOST_PAIRS, _NOISE_PAIRS, _NOISE_SETS, _MOST_LEVELS = 200_000, 2000, 40, 8
_MOST_COMPLETED, _COMPLETIONS = 20_000, 120
_PLACES = np.arange(5, 86, 5)  # in NU
_LIMITS = np.array([2.5] + [3.3] * len(_PLACES))


def check(analysis: Analysis) -> Finding:
    state = analysis.state
    if skipped := without_replicates(state):
        return skipped
    if state.pairs.clusters is not None:
        return Finding("skipped", f"This check cannot allow for the {state.pairs.sandwich_for}.")
    few = not analysis.curve and len(analysis.levels) <= _MOST_LEVELS
    levels = analysis.levels if few else levels_of(state.pairs, ())
    weights, both = state.pairs.weights, state.pairs.seen.all(axis=1)
    intervals = followed(state.pairs) is None

    def replicated(level: Level, rng: np.random.Generator) -> tuple[Floats, Floats]:
        chosen = sample_rows(level.rows, weights, _MOST_PAIRS, rng)
        whole = Replicator(state, chosen, rng)
        count = int(np.clip(_NOISE_SETS * _NOISE_PAIRS / len(chosen), 2, _NOISE_SETS))
        sets = [_both_seen(whole.of_mean(), rng) for _ in range(count)]
        return standardised_errors(_both_seen(whole.observed, rng), sets, analysis.orientation)

    def completed(level: Level, rng: np.random.Generator) -> tuple[Floats, Floats]:
        found = compare_completed(
            state,
            sample_rows(level.rows, weights, _MOST_COMPLETED, rng),
            lambda times: _measures(untied(times, rng), analysis.orientation),
            np.resize(analysis.draws, _COMPLETIONS),
            rng,
        )
        return found.error, found.scores

    def compared(level: Level, rng: np.random.Generator) -> tuple[float, ...]:
        errors, scores = (completed if intervals else replicated)(level, rng)
        shown = [0, 1 + int(np.abs(scores[1:]).argmax())]  # tau, and K where it is worst
        return *errors[shown], *scores[shown], bool((np.abs(scores) > _LIMITS).any())

    levels = [level for level in levels if weights[level.rows] @ both[level.rows] >= _FEWEST]
    if not levels:
        reason = f"With under {_FEWEST} pairs of events, the intervals are too wide for this check."
        return Finding("skipped", reason)
    index = pd.Index([level.name for level in levels], name="level")
    columns = ["tau_error", "kendall_error", "tau_z", "kendall_z", "off"]
    table = pd.DataFrame(analysis.for_each(levels, compared, "precision"), index, columns)
    off = table[table.pop("off")]
    among = "By what the visits show," if intervals else "Among pairs with both events"
    return judged(
        table,
        off.index,
        "The fit gives back the data's own tau and K, to within their noise.",
        f"The model's own error shows beside the intervals in {{}}. {among} "
        f"it is off by {off['tau_error'].abs().max():.3f} in tau and up to "
        f"{off['kendall_error'].abs().max():.3f} in K, so read no interval as finer than that. "
        "The cause may be a term that the formulas lack, simultaneous events, or a law that rules "
        "out some pairs of times.",
    )


def standardised_errors(
    observed: Floats, sets: Sequence[Floats], orientation: Orientation
) -> tuple[Floats, Floats]:
    """The sets' mean tau and K less the observed, and the same in standard errors."""
    measures = partial(_measures, orientation=orientation)
    errors = np.mean([measures(times) for times in sets], axis=0) - measures(observed)
    # The noise comes from many small sets, cut from the large ones.
    cuts = -(-_NOISE_SETS // len(sets))
    pieces = [piece for times in sets for piece in np.array_split(times, cuts)]
    variance = np.var([measures(piece) for piece in pieces], axis=0, ddof=1) * len(pieces[0])
    variance = (variance + 2 / len(observed)) / len(observed)
    return errors, errors / np.sqrt(variance * (1 + 1 / len(sets)))


def _measures(times: Floats, orientation: Orientation) -> Floats:
    counts = concordance(times[None, :, 0], times[None, :, 1])
    return np.append(kendall_tau(counts), kendall_distribution(counts, orientation)[0, _PLACES])


def _both_seen(data: Followed, rng: np.random.Generator) -> Floats:
    return untied(data.times[rng.permutation(np.flatnonzero(np.logical_and(*data.seen.T)))], rng)
