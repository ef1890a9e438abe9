"""The hazard of a row's ending: constant on pieces of time, with a piece for each heap.

Time counts in steps, and an ending is known only to lie in its step, as in Prentice and Gloeckler's
model. So a heap, such as a fixed term or a visit, is a point mass of any size.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats
from .book import Book
from .regression import INTERCEPT_SD, Regression, log_rates, regression

_MOST_PIECES, _EVENTS_A_PIECE = 20, 25
_HEAP, _SMALLEST_HEAP = 0.02, 5  # the share and number of endings in one step that make a heap
_EXACT = 1e-6  # of the longest follow-up: the step of exact times

type Drawn = Mapping[Regression, Floats]  # each one's coefficients, by draw


class Steps(NamedTuple):
    """When the end of follow-up is known to have come."""

    length: float
    visits: bool  # whether a row leaves after its last visit, and not within its last step

    @classmethod
    def of(cls, book: Book) -> "Steps":
        pairs = book.pairs
        gaps = (pairs.upper - pairs.lower)[pairs.seen][np.argsort(pairs.lower[pairs.seen])]
        if pairs.resolution or np.count_nonzero(gaps) <= len(gaps) / 2:
            return cls(pairs.resolution or _EXACT * float(book.ages.max()), False)
        # Where visits thin out, a longer step would join several of the early ones.
        fifths = np.array_split(gaps[gaps > 0], min(5, len(gaps[gaps > 0])))
        return cls(float(min(map(np.median, fifths))), True)

    def passed(self, waits: Floats) -> Floats:
        """How long a row must stay, for an event after each wait to be seen."""
        return np.asarray((np.floor(waits / self.length + 1e-9) + self.visits) * self.length)

    def before(self, times: Floats) -> Floats:
        """The last moment at which a row is known to have stayed, if its record ends then."""
        return times - self.length * (not self.visits)


class Spells(NamedTuple):
    """Each row is at risk from `start` to `stop`, and some end in the next step."""

    start: Floats
    stop: Floats
    ended: Flags
    immune: Floats | float = 0.0  # the chance, beforehand, that a row was not at risk at all

    @property
    def used(self) -> Flags:
        return np.asarray((self.stop > self.start) | (self.ended & (self.stop >= self.start)))


@dataclass(frozen=True, eq=False)
class Hazard:
    starts: Floats  # of the pieces, in steps
    step: float
    digits: int  # of a step, to which times are rounded
    regression: Regression
    since_event: bool = False  # whether time counts from the row's event, and not from its start

    def cumulative(self, drawn: Drawn, matrix: Floats, times: Floats) -> Floats:
        """(times, draws, rows), from times that are (times, rows), or (times, 1) if shared."""
        logs = log_rates(drawn[self.regression], matrix, len(self.starts))
        rates = np.exp(np.moveaxis(logs, -1, 0), order="C")
        times = np.round(times / self.step, self.digits)
        reached = np.zeros_like(rates)
        reached[1:] = np.cumsum(rates[:-1] * np.diff(self.starts)[:, None, None], axis=0)
        piece = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        before, rate = (
            x[piece[:, 0]] if times.shape[1] == 1 else np.take_along_axis(x, piece[:, None], 0)
            for x in (reached, rates)
        )
        return np.asarray(before + rate * (times - self.starts[piece])[:, None])

    def staying(self, drawn: Drawn, matrix: Floats, event: Floats, times: Floats) -> Floats:
        """(times - 1, draws, rows): the chance of staying from the first time to each other."""
        reached = self.cumulative(drawn, matrix, times - event * self.since_event)
        return np.exp(reached[:1] - reached[1:])


def fit_hazard(
    spells: Spells, weights: Floats, matrix: Floats, step: float, after_event: bool = False
) -> Hazard | None:
    """None if no row ended. After an event, time counts from there if that fits better."""
    used = spells.used
    start, stop, ended, immune = (x[used] for x in np.broadcast_arrays(*spells))
    if not ended.any():
        return None
    # Times that differ by rounding error alone must fall in one step.
    digits = 0 if step < 10 * _EXACT * stop.max() else 3
    fits = []
    for since_event in (False, True)[: 1 + after_event]:
        first, last = (np.round((x - start * since_event) / step, digits) for x in (start, stop))
        starts, fit = _fitted(Spells(first, last, ended, immune), weights[used], matrix[used])
        fits.append(Hazard(starts, step, digits, fit, since_event))
    return max(fits, key=lambda one: one.regression.evidence)


def _fitted(spells: Spells, weights: Floats, matrix: Floats) -> tuple[Floats, Regression]:
    start, stop, ended, immune = spells
    starts = _starts(stop + ended, weights * ended, float(start.min()))
    ends, rows = np.append(starts[1:], np.inf), np.flatnonzero(ended)
    exposures = np.maximum(np.minimum(stop[:, None], ends) - np.maximum(start[:, None], starts), 0)
    cells = rows, np.maximum(np.searchsorted(starts, stop[rows] + 0.5) - 1, 0)
    with np.errstate(divide="ignore"):
        safe, exposed = np.log(immune), np.log1p(-immune)

    def terms(logs: Floats) -> tuple[float, Floats, Floats]:
        due, last = exposures * np.exp(logs), np.exp(np.minimum(logs[cells], 6))
        left = exposed - due.sum(axis=1)
        stayed, share = np.logaddexp(safe, left), last / np.expm1(last)
        due *= (weights * np.exp(left - stayed))[:, None]
        slopes = -due
        slopes[cells] += weights[rows] * share
        due[cells] += weights[rows] * share * (share + last - 1)
        return weights @ stayed + weights[rows] @ np.log(-np.expm1(-last)), slopes, due

    # Half an ending, shared among the pieces, keeps the hazard of an empty one finite.
    events = np.bincount(cells[1], weights[rows], len(starts)) + 0.5 / len(starts)
    crude = np.log(events / (weights * (1 - immune) @ exposures + events))
    found = regression(matrix, crude, terms, "The time at which rows close")
    # A piece's hazard has nearly a gamma posterior, whose mean is the estimate.
    found.mean[: len(starts)] -= 0.5 / (events + INTERCEPT_SD**-2)
    return starts, found


def _starts(times: Floats, endings: Floats, first: float) -> Floats:
    """Pieces of equally many endings, cut again at the fifths of all rows, and around heaps."""
    values, index = np.unique(times, return_inverse=True)
    counts = np.bincount(index, endings)
    pieces = int(np.clip(counts.sum() // _EVENTS_A_PIECE, 1, _MOST_PIECES))
    cuts = values[np.searchsorted(np.cumsum(counts), counts.sum() * np.arange(1, pieces) / pieces)]
    heaps = values[counts >= max(_HEAP * counts.sum(), _SMALLEST_HEAP)]
    fifths = np.quantile(times, np.arange(1, 5) / 5, method="lower")
    cuts = np.concatenate([cuts, fifths, heaps, heaps - 1])
    return np.union1d(0.0, cuts[(cuts > first) & (cuts < times.max())])
