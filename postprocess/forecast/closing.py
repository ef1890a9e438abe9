"""When rows close or drop out: a third time, independent of the pair given the covariates.

Its hazard is constant on pieces of the time since follow-up began. Covariates multiply it, by a
factor that may drift from the first piece to the last. It is fitted as a Poisson regression, and
its draws are from the Laplace approximation.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...models.design.matrix import Design
from ...models.design.pair import Frames
from ...models.specification import Specification
from .book import Book

_MOST_PIECES, _EVENTS_A_PIECE = 20, 25
_HEAP = 0.02  # the share of closings at one time, as at a fixed term, that gets its own piece
_EFFECT_SD, _DRIFT_SD = 1.0, 0.5  # of the Normal priors, for standardised covariates
_MOST_STEPS = 100
_WITHIN = (np.arange(4) + 0.5) / 4  # the points of a bin over which being open is averaged


@dataclass(frozen=True, eq=False)
class Closing:
    """Coefficients are the pieces' log hazards, the covariates' effects, and their drifts."""

    starts: Floats  # of the pieces
    design: Design
    members: int  # 2 where their covariates differ
    mean: Floats
    root: Floats  # of the covariance

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        found = self.mean + rng.standard_normal((count, len(self.mean))) @ self.root.T
        # A piece's hazard has a gamma posterior, whose mean is the estimate.
        found[:, : len(self.starts)] -= (self.root[: len(self.starts)] ** 2).sum(axis=1) / 2
        return np.asarray(found)

    def matrix(self, frames: Frames) -> Floats:
        return _matrix(self.design, frames[: self.members])

    def still_open(
        self, coefficients: Floats, matrix: Floats, ages: Floats, grid: Floats, step: float
    ) -> Floats:
        """(bins, draws, rows): the chance that an event in each bin finds the row still open.

        A rounded event in the step of closing is seen.
        """
        waits = grid[:-1, None] + np.diff(grid)[:, None] * _WITHIN
        if step:
            waits = np.floor(waits / step + 1e-9) * step
        times = np.append(0.0, waits)[:, None] + ages
        piece = np.searchsorted(self.starts, times, "right") - 1
        rates = np.exp(_log_rates(coefficients, matrix, len(self.starts)))
        reached = np.zeros_like(rates)
        reached[..., 1:] = np.cumsum(rates[..., :-1] * np.diff(self.starts), axis=-1)
        places = piece + len(self.starts) * np.arange(len(ages))
        before, rate = (x.reshape(len(x), -1).take(places, axis=1) for x in (reached, rates))
        hazards = before + rate * (times - self.starts[piece])
        staying = np.exp(hazards[:, :1] - hazards[:, 1:])
        means = staying.reshape(len(rates), *waits.shape, len(ages)).mean(axis=2)
        return np.asarray(means.swapaxes(0, 1))


def fit_closing(book: Book, specification: Specification) -> Closing | None:
    """None if no row has closed with an event still to come."""
    pairs, step = book.pairs, book.pairs.resolution
    if not book.closed.any():
        return None
    # A closing falls somewhere in its step. A last event hides a closing in that step.
    exits = book.ages - step * np.select([book.closed, book.open], [0.5, 0.0], 1.0)
    entries = np.zeros(len(exits))
    if (window := pairs.window()).selected:  # a row that closed before its event is not on file
        entering = window.needed if any(window.needed) else pairs.seen
        entries = np.where(entering, pairs.lower, np.inf).min(axis=1)
    used = exits > entries
    closings = pairs.weights * (book.closed & used)
    if not closings.any():
        return None
    starts = _starts(book.ages[used], closings[used], step)
    ends = np.append(starts[1:], np.inf)
    exposures = np.minimum(exits[:, None], ends) - np.maximum(entries[:, None], starts)
    exposures = pairs.weights[:, None] * np.maximum(exposures, 0)
    kept = exposures.any(axis=0)  # a piece in which nobody was at risk joins its neighbour
    starts, exposures = np.append(0.0, starts[kept][1:]), exposures[:, kept]
    events = np.zeros(exposures.shape)
    events[used, np.searchsorted(starts, exits[used]) - 1] = closings[used]

    design = max(specification.designs.values(), key=lambda each: len(each.names))
    members = 1 if pairs.covariates[0].equals(pairs.covariates[1]) else 2
    mean, precision = _mode(_matrix(design, pairs.covariates[:members]), events, exposures)
    return Closing(starts, design, members, mean, np.linalg.cholesky(np.linalg.inv(precision)))


def _starts(ages: Floats, closings: Floats, step: float) -> Floats:
    """Pieces of equally many closings, cut again at the fifths of all rows, and before heaps."""
    values, index = np.unique(ages.astype(np.float32), return_inverse=True)
    counts = np.bincount(index, closings)
    pieces = int(np.clip(counts.sum() // _EVENTS_A_PIECE, 1, _MOST_PIECES))
    cuts = values[np.searchsorted(np.cumsum(counts), counts.sum() * np.arange(1, pieces) / pieces)]
    cuts = np.append(cuts, np.quantile(values[index], np.arange(1, 5) / 5, method="lower"))
    heaps = values[counts >= max(_HEAP * counts.sum(), 5)].astype(float)
    # Ages that differ by rounding error alone must fall in one piece.
    cuts = np.concatenate([cuts, heaps, heaps * (1 - 1e-5) - step]) * (1 + 1e-6)
    return np.union1d(0.0, cuts[(cuts > 0) & (cuts < ages.max())])


def _matrix(design: Design, frames: tuple[object, ...]) -> Floats:
    return np.hstack([design.matrix(frame)[:, 1:] for frame in frames])


def _drift(pieces: int) -> Floats:
    return np.linspace(-1, 1, pieces + 2)[1:-1]


def _log_rates(coefficients: Floats, matrix: Floats, pieces: int) -> Floats:
    """(..., rows, pieces), from coefficients along the last axis."""
    effects, drifts = (own @ matrix.T for own in np.split(coefficients[..., pieces:], 2, axis=-1))
    logs = (
        coefficients[..., None, :pieces] + effects[..., None] + drifts[..., None] * _drift(pieces)
    )
    return np.asarray(np.minimum(logs, 200))


def _mode(matrix: Floats, events: Floats, exposures: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the concave log posterior. Returns the mode and the precision there."""
    (_, pieces), width = events.shape, matrix.shape[1]
    powers = _drift(pieces) ** np.arange(3)[:, None]
    # Half a closing, shared among the pieces, keeps the hazard of an empty one finite.
    spare = np.append(np.full(pieces, 0.5 / pieces), np.zeros(2 * width))
    prior = np.repeat([0, _EFFECT_SD**-2, _DRIFT_SD**-2], [pieces, width, width])

    def evaluated(at: Floats) -> tuple[float, Floats]:
        logs = _log_rates(at, matrix, pieces)
        due = exposures * np.exp(logs)
        return float((events * logs - due).sum() + spare @ at - prior @ at**2 / 2), due

    point = np.zeros(len(prior))
    point[:pieces] = np.log((events.sum(axis=0) + spare[:pieces]) / exposures.sum(axis=0))
    value, due = evaluated(point)
    for _ in range(_MOST_STEPS):
        excess, crossed = events - due, matrix.T @ due
        score = np.concatenate([excess.sum(axis=0), (powers[:2] @ excess.T @ matrix).ravel()])
        score += spare - prior * point
        squares = [matrix.T @ (matrix * (due @ power)[:, None]) for power in powers]
        side = np.vstack([crossed, crossed * powers[1]])
        corner = np.block([squares[:2], squares[1:]])
        precision = np.block([[np.diag(due.sum(axis=0)), side.T], [side, corner]]) + np.diag(prior)
        move = np.linalg.solve(precision, score)
        if score @ move < 1e-6:
            return point, precision
        while (trial := evaluated(point + move))[0] < value:
            move /= 2
        point, (value, due) = point + move, trial
    raise InputError(
        "The time at which rows close could not be fitted. Check the column in open, and the "
        "closing dates."
    )
