"""Each open row's chances of its two events falling in the bins of a grid, given its history.

A *table* is (bins + 1, bins + 1, draws, rows): time 1's bin by time 2's. The last bin is "later,
or never", and an event that has already come is in the first. The partner's time is integrated out
by quadrature, with nodes inside each of its bins, so that no step function is integrated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats, Integers
from ...data.pairs import Pairs
from ...models.law import RowLaw
from ...models.ops import NUMPY
from .book import shared_step

_REACH = 4.0  # of the nodes outside the grid, in the normal score of the partner's rank
_SHARPNESS_A_PART, _MOST_DETAIL = 3.0, 8  # chances are then right to about 0.003


@dataclass(frozen=True)
class Fitted:
    """What the quadrature needs of one direction's law."""

    law: RowLaw

    @property
    def detail(self) -> int:
        """A narrower conditional needs more nodes."""
        return int(min(np.ceil(self.law.sharpness / _SHARPNESS_A_PART), _MOST_DETAIL))

    @property
    def rule(self) -> tuple[Floats, Floats]:
        """Nodes in (0, 1) for a wide span of the partner's ranks, and the logs of their weights."""
        scores = np.linspace(-_REACH, _REACH, 5 + 6 * self.detail)[:, None, None]
        weights = np.exp(-(scores**2) / 2)
        return ndtr(scores), np.log(weights / weights.sum())

    def log_survival(self, hazards: Floats, times: Floats) -> Floats:
        """The response's, given the partner's cumulative hazards."""
        return self.law.log_probability(hazards, np.maximum(times, 1e-300), np.inf)

    def log_density(self, hazards: Floats, times: Floats) -> Floats:
        """The same, but for a factor that does not depend on the partner."""
        given, reading = self.law.given(hazards), self.law.reading(1, times)
        return np.asarray(
            given.log_hazard(NUMPY, reading) - given.cumulative_hazard(NUMPY, reading)
        )


@dataclass(frozen=True)
class Independent(Fitted):
    """The same margins with no dependence. `other` is the direction of the response's margin."""

    other: RowLaw

    @property
    def detail(self) -> int:
        return 1

    @property
    def rule(self) -> tuple[Floats, Floats]:
        return np.full((1, 1, 1), 0.5), np.zeros((1, 1, 1))

    def log_survival(self, hazards: Floats, times: Floats) -> Floats:
        return np.asarray(np.zeros_like(hazards) - self.other.partner_hazard(times))

    def log_density(self, hazards: Floats, times: Floats) -> Floats:
        return np.zeros_like(hazards)


class _Nodes(NamedTuple):
    """Of the partner, in the order of their bins."""

    hazards: Floats  # (nodes, draws, rows)
    log_masses: Floats
    spans: Floats  # (2, nodes, 1, rows): the stretch of time of each; infinite beyond the grid
    firsts: Integers  # each bin's first node; a partner that was seen has one bin


def kinds(pairs: Pairs) -> Integers:
    """Rows of one kind share the form of their history, and can be worked out together."""
    states = np.where(pairs.seen, pairs.lower < pairs.upper, 2)
    return np.asarray(3 * states[:, 0] + states[:, 1])


def tables(fitted: Fitted, pairs: Pairs, grid: Floats) -> Floats:
    """For rows of one kind. The grid starts at 0, and counts from each row's present."""
    partner, response = fitted.law.direction, 1 - fitted.law.direction
    seen, size = pairs.seen[0], len(grid)
    waiting = not pairs.concurrent and not seen[0]  # time 2 has not started
    edges = pairs.lower.T[:, None, None, :] + grid[:, None, None]
    if waiting:
        edges[1, 1:] += shared_step(pairs)
    nodes = _seen(fitted, pairs) if seen[partner] else _ahead(fitted, edges[partner])

    if seen[response]:
        logs = nodes.log_masses + _log_likelihood(fitted, nodes.hazards, pairs)
        found = np.add.reduceat(np.exp(logs - logs.max(axis=0)), nodes.firsts)[:, None]
    else:
        hazards, masses = nodes.hazards[:, None], nodes.log_masses[:, None]
        top = (masses + fitted.log_survival(hazards, edges[response, :1])).max(axis=0)

        def beyond(times: Floats) -> Floats:
            """(nodes, times, draws, rows): each node's mass with the response after these."""
            return np.exp(fitted.log_survival(hazards, times) + (masses - top))

        if waiting:
            used = (_mean_step_end(nodes.spans, pairs.resolution) - shared_step(pairs))[:, None]
            left = beyond(np.maximum(edges[0] - used, edges[response, :1]))
            if partner:
                return _normalised(_in_sequence(beyond(edges[0]), left))
        else:
            left = beyond(edges[response])
        found = _binned(left, nodes.firsts)
        if not seen[partner] and (terminal := pairs.window().terminal) is not None:
            times = np.clip(nodes.spans.mean(axis=0), edges[response, 0], 1e300)[:, None]
            later = _binned(np.minimum(left, beyond(times)), nodes.firsts)
            lost = later if terminal == partner else found - later
            found = found - lost
            # A view with the terminal time's bin first, and the other's second.
            view = found if terminal == partner else found.swapaxes(0, 1)
            bins = np.arange(size)
            view[bins, bins if any(pairs.combined) else -1] += lost.sum(int(terminal == partner))
    result = np.zeros((size, size, *found.shape[2:]))
    result[: found.shape[0], : found.shape[1]] = found
    return _normalised(result.swapaxes(0, 1) if partner else result)


def as_seen(table: Floats, staying: Floats) -> Floats:
    """With the events that follow-up misses moved to the last bin.

    `staying`, (2, bins, draws, rows), is the chance that each time is still followed in each bin.
    One closing ends both, so both are seen with the smaller of the two chances.
    """
    first, second = staying
    result = np.empty(table.shape)
    both = result[:-1, :-1]
    np.multiply(table[:-1, :-1], np.minimum(first[:, None], second[None]), out=both)
    result[:-1, -1] = np.maximum(table[:-1].sum(axis=1) * first - both.sum(axis=1), 0)
    result[-1, :-1] = np.maximum(table[:, :-1].sum(axis=0) * second - both.sum(axis=0), 0)
    result[-1, -1] = np.maximum(1 - result[:-1].sum(axis=(0, 1)) - result[-1, :-1].sum(axis=0), 0)
    return result


def by_bin(table: Floats) -> Floats:
    """(3, bins, ...): the chance in each bin of time 1's event, of time 2's, and of the later."""
    later = [
        table[at, : at + 1].sum(axis=0) + table[:at, at].sum(axis=0) for at in range(len(table) - 1)
    ]
    return np.array([table[:-1].sum(axis=1), table[:, :-1].sum(axis=0), later])


def _seen(fitted: Fitted, pairs: Pairs) -> _Nodes:
    law = fitted.law
    spans = np.array([pairs.lower, pairs.upper])[:, None, None, :, law.direction]
    start, end = law.partner_hazard(spans[:, 0])
    if pairs.lower[0, law.direction] == pairs.upper[0, law.direction]:
        return _Nodes(start[None], np.zeros((1, 1, 1)), spans, np.array([0]))
    ranks, log_weights = fitted.rule
    return _Nodes(
        start - np.log1p(ranks * np.expm1(start - end)), log_weights, spans, np.array([0])
    )


def _ahead(fitted: Fitted, edges: Floats) -> _Nodes:
    """The midpoint rule in equal parts of each bin, and then nodes for the time beyond them."""
    parts = fitted.detail
    shares = (np.arange(2 * parts) / (2 * parts))[:, None, None]
    times = edges[:-1, None] + np.diff(edges, axis=0)[:, None] * shares
    times = np.concatenate([times.reshape(-1, *edges.shape[1:]), edges[-1:]])
    hazards = fitted.law.partner_hazard(times)
    starts, ends = hazards[:-1:2], hazards[2::2]
    log_masses = np.log(np.maximum(-np.expm1(starts - ends), 1e-300)) - starts
    ranks, log_weights = fitted.rule
    never = np.full((2, len(ranks), *edges.shape[1:]), np.inf)
    return _Nodes(
        np.concatenate([hazards[1::2], hazards[-1] - np.log1p(-ranks)]),
        np.concatenate([log_masses, log_weights - hazards[-1]]),
        np.concatenate([[times[:-1:2], times[2::2]], never], axis=1),
        parts * np.arange(len(edges)),
    )


def _log_likelihood(fitted: Fitted, hazards: Floats, pairs: Pairs) -> Floats:
    """Of the response's event, at each node."""
    lower, upper = (bound[:, 1 - fitted.law.direction] for bound in (pairs.lower, pairs.upper))
    if lower[0] == upper[0]:
        return fitted.log_density(hazards, lower)
    bounds = np.array([lower, upper])[:, None]
    start, end = fitted.log_survival(hazards[:, None], bounds).swapaxes(0, 1)
    return np.asarray(start + np.log(np.maximum(-np.expm1(end - start), 1e-300)))


def _binned(beyond: Floats, firsts: Integers) -> Floats:
    """By the partner's bin and the response's, from each node's mass beyond the latter's edges."""
    total = np.array([part.sum(axis=0) for part in np.split(beyond, firsts[1:])])
    total[:, :-1] -= total[:, 1:]
    return total


def _in_sequence(first: Floats, second: Floats) -> Floats:
    """From each node's mass with the first event, and with the second, beyond each edge."""
    beyond = np.array([np.minimum(first[:, [at]], second).sum(0) for at in range(first.shape[1])])
    return np.asarray(np.diff(np.diff(beyond, axis=0, append=0), axis=1, append=0))


def _mean_step_end(spans: Floats, step: float) -> Floats:
    """Over each span: the mean time, or that of the ends of the steps in which its times fall."""
    if not step:
        return np.asarray(spans.mean(axis=0))
    finite = np.isfinite(spans[0])
    steps = np.where(finite, spans / step, np.arange(2)[:, None, None, None])
    whole = np.floor(steps)
    low, high = (whole + 1) * (steps - whole / 2)  # the integral of the ceiling
    return np.where(finite, step * (high - low) / (steps[1] - steps[0]), np.inf)


def _normalised(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    table /= table.sum(axis=(0, 1))
    return table
