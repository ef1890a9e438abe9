"""Each time's events just after the other's, against those in data simulated from the fit.

A death soon after a relapse or a bereavement is a ridge that no smooth copula follows.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri, rel_entr

from ...core.arrays import Floats
from ...core.cache import remembered
from ...core.cautions import Doubt
from ...core.wording import length
from ...data.scheme import Followed
from ...inference.state import State
from ..analysis import Analysis
from ..censoring.replicates import followed, sample_rows
from ..law.points import spaced
from ..simulation.data_sets import Replicator
from .contract import Finding, without_replicates

_REPLICATES, _MOST_PAIRS = 30, 10_000
_WINDOWS = (0.02, 0.1, 0.3)  # they end at these quantiles of the simulated gaps between events
_FALSE_ALARMS = 0.02  # over all the windows
_RATIO = 1.5  # between observed and expected; the model's own error stays below it
_FEWEST = 10  # events that they must differ by; with fewer, the check only says what it saw


def check(analysis: Analysis) -> Finding:
    return aftermath(analysis.state)


@remembered  # predictions ask again and again
def aftermath(state: State) -> Finding:
    if skipped := without_replicates(state):
        return skipped
    pairs = state.pairs
    if not pairs.concurrent:
        return Finding("skipped", "Time 2 counts from the event of time 1, so the fit follows it.")
    if followed(pairs) is None:
        return Finding("skipped", "This check needs exact or rounded times.")
    if pairs.weighted:
        return Finding("skipped", "This check counts events, and cannot allow for their weights.")
    if (table := _compared(state)).empty:
        return Finding("skipped", "No member was followed beyond the other's event.")
    observed, expected, scores = (table[name] for name in ("observed", "expected", "score"))
    larger, smaller = np.maximum(observed, expected), np.minimum(observed, expected)
    off = scores.abs() > -ndtri(_FALSE_ALARMS / 2 / len(table))
    off &= larger > _RATIO * smaller
    if not off.any():
        return Finding("pass", "Just after one event, the other comes as the fit expects.", table)
    excess = (larger - smaller)[off]
    many = excess >= _FEWEST
    worst = table.loc[(scores[off][many].abs() if many.any() else excess).idxmax()]
    since, end = length(worst["from"]), length(worst["to"], pairs.shown_unit)
    when = f"From {since} to {end} after" if worst["from"] else f"Within {end} of"
    whose = {"all": "an", "early": "an early", "late": "a late"}[worst["first_events"]]
    among = f", in a sample of {_MOST_PAIRS:,} pairs" * (pairs.n > _MOST_PAIRS)
    sentence = (
        f"{when if worst['to'] else 'At the same time as'} {whose} event of {worst['first']}, "
        f"{worst['second']} had {worst['observed']:,} events where the fit expects "
        f"{worst['expected']:,.1f}{among}."
    )
    if not many.any():
        return Finding("pass", f"{sentence} They are too few for a warning.", table)
    sentence += (
        " No smooth copula follows such a change in the hazard, so predictions given an event are "
        "unreliable. For those, model the time since that event."
    )
    return Finding("warn", Doubt(sentence, "aftermath"), table)


def _compared(state: State) -> pd.DataFrame:
    """A row for each window, and for all, early and late first events."""
    pairs, rng, every = state.pairs, state.rng(None, "aftermath"), np.arange(len(state.pairs.lower))
    rows = sample_rows(every, pairs.weights, _MOST_PAIRS, rng)
    replicator = Replicator(state, rows, rng)
    draws = np.resize(spaced(state.settings.draws, _REPLICATES), _REPLICATES)
    each = zip(replicator.observed, *replicator.of_draws(draws), strict=True)
    sets = Followed(*map(np.array, each))
    # What a pair shares comes on one date, and so equally long after their entry.
    elapsed, found = sets.times - pairs.entries[rows], []
    for first in (0,) if pairs.exchangeable else (0, 1):
        gaps = np.round(elapsed[..., 1 - first] - elapsed[..., first], 9)
        waiting, times = sets.seen[..., first] & (gaps >= 0), sets.times[..., first]
        ended = waiting & sets.seen[..., 1 - first]
        if first == pairs.window().terminal or not (waiting[0].any() and ended[1:].any()):
            continue
        ends = np.unique(np.quantile(gaps[1:][ended[1:]], _WINDOWS, method="lower"))
        early = times <= np.median(times[0, waiting[0]])
        parts = {"all": waiting, "early": waiting & early, "late": waiting & ~early}
        for name, (start, end) in product(parts, zip([-1, *ends], ends, strict=False)):
            at_risk = parts[name] & (gaps > start)
            counts = _scored((at_risk & ended & (gaps <= end)).sum(1), at_risk.sum(1))
            names = {"first": pairs.names[first], "second": pairs.names[1 - first]}
            window = {"first_events": name, "from": max(start, 0), "to": end}
            found.append(names | window | counts)
    return pd.DataFrame(found)


def _scored(events: Floats, at_risk: Floats) -> dict[str, float]:
    """By data set, the real one first. The score is a binomial deviance residual."""
    chance = (events[1:].sum() + 0.5) / (at_risk[1:].sum() + 1)
    expected = chance * at_risk
    deviance = 2 * (rel_entr(events, expected) + rel_entr(at_risk - events, at_risk - expected))
    # The simulated data also vary with the draws.
    size = np.sqrt(abs(deviance[0]) / max(deviance[1:].mean(), 1))
    score = np.sign(events[0] - expected[0]) * size
    return {"observed": int(events[0]), "expected": expected[0], "score": score}
