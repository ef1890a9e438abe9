"""Each open row's chances of its two events falling in the bins of a grid, given its history.

A *table* is (bins + 1, bins + 1, draws, rows): time 1's bin by time 2's. The last bin is "later,
or never", and an event that has already come is in the first. The partner's time is integrated out
by quadrature, with nodes inside each of its bins, so that no step function is integrated.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...data.pairs import Pairs
from ..law.direction import Joint
from .nodes import Nodes, nodes_between


class Response(NamedTuple):
    """The response's law, given the partner's cumulative hazards."""

    law: Joint
    alone: Joint | None = None  # under independence: the direction that has its margin

    def log_survival(self, hazards: Floats, times: Floats) -> Floats:
        if self.alone:
            return np.asarray(np.zeros_like(hazards) - self.alone.partner_hazard(times))
        return self.law.log_probability(hazards, np.maximum(times, 1e-300), np.inf)

    def log_likelihood(self, hazards: Floats, pairs: Pairs, by: Floats) -> Floats:
        """Of its event, which came `by` then, but for a factor that is free of the partner."""
        lower, upper = (bound[:, 1 - self.law.direction] for bound in (pairs.lower, pairs.upper))
        if self.alone:
            return np.zeros_like(hazards)
        if lower[0] < upper[0]:
            return self.law.log_probability(hazards, lower, np.minimum(upper, by))
        return self.law.log_density(hazards, lower)


def kinds(pairs: Pairs) -> Integers:
    """Rows of one kind share the form of their history, and can be worked out together."""
    states = np.where(pairs.seen, pairs.lower < pairs.upper, 2)
    return np.asarray(3 * states[:, 0] + states[:, 1])


@np.errstate(all="ignore")  # what cannot be computed is refused at the end
def tables(
    fitted: Response, pairs: Pairs, grid: Floats, fineness: float, limits: Floats | None = None
) -> Floats:
    """For rows of one kind. The grid starts at 0, and counts from each row's present.

    An event beyond the `limits`, (rows, 2), is in the last bin.
    """
    partner, response = fitted.law.direction, 1 - fitted.law.direction
    seen, size = pairs.seen[0], len(grid)
    waiting = not pairs.concurrent and not seen[0]  # time 2 has not started
    edges = pairs.lower.T[:, None, None, :] + grid[:, None, None]
    if limits is not None:
        edges = np.minimum(edges, limits.T[:, None, None, :])
    if waiting:
        edges[1, 1:] += pairs.shared_step
    if seen[partner]:
        bounds = np.array([pairs.lower, pairs.upper])[:, None, :, partner]
        hazards = fitted.law.partner_hazard(bounds)
    else:
        hazards = fitted.law.partner_hazard(edges[partner])
        hazards = np.concatenate([hazards, np.full_like(hazards[:1], np.inf)])
    nodes = nodes_between(hazards, fineness, fitted.alone is None)
    # An event came before the terminal one, even where follow-up ended inside its step.
    terminal, order = pairs.window().terminal, np.array(np.inf)
    ending = terminal is not None and seen.any()
    if ending and (pairs.upper.min(1) > pairs.lower[:, terminal]).any():
        order = fitted.law.partner_time(nodes.hazards)

    if seen[response]:
        logs = nodes.log_masses + fitted.log_likelihood(nodes.hazards, pairs, order)
        found = np.add.reduceat(np.exp(logs - logs.max(axis=0)), nodes.firsts)[:, None]
    else:
        hazards, masses = nodes.hazards[:, None], nodes.log_masses[:, None]
        own_edges = edges[response, : 1 if waiting and response else None]
        own_edges = np.maximum(own_edges, order[:, None]) if order.ndim else own_edges
        logs = masses + fitted.log_survival(hazards, own_edges)
        top = logs[:, :1].max(axis=0)
        left = np.exp(logs - top)

        def beyond(times: Floats, count: int | None = None) -> Floats:
            """(nodes, times, draws, rows): the first nodes' mass with the response later."""
            return np.exp(fitted.log_survival(hazards[:count], times) + (masses[:count] - top))

        if waiting:  # where the partner passes the grid, so does the sum of the two times
            used = _time_used(fitted.law, nodes, edges[partner], pairs)[:, None]
            first, left = left, left[:, :1].repeat(size, axis=1)
            left[: len(used)] = beyond(np.maximum(edges[0] - used, edges[response, :1]), len(used))
            if partner:
                return _normalised(_in_sequence(first, left))
        found = _binned(left, nodes.firsts)
        if not seen[partner] and terminal is not None:
            times = np.maximum(fitted.law.partner_time(nodes.hazards), edges[response, 0])[:, None]
            later = _binned(np.minimum(left, beyond(times)), nodes.firsts)
            lost = later if terminal == partner else found - later
            found = found - lost
            # A view with the terminal time's bin first, and the other's second.
            view = found if terminal == partner else found.swapaxes(0, 1)
            bins = np.arange(size)
            view[bins, bins if any(pairs.combined) else -1] += lost.sum(int(terminal == partner))
    result = np.zeros((size, size, *found.shape[2:]))
    result[: found.shape[0], : found.shape[1]] = _normalised(found)
    return result.swapaxes(0, 1) if partner else result


def by_bin(table: Floats) -> Floats:
    """(3, bins, ...): the chance in each bin of time 1's event, of time 2's, and of the later."""
    return np.array([table[:-1].sum(axis=1), table[:, :-1].sum(axis=0), _later(table[:-1, :-1])])


def brought(table: Floats, values: Floats, counted: bool) -> Floats:
    """The same times each event's value, (2, bins, ...). The later brings both, unless counted."""
    found, (first, second) = by_bin(table), values
    found[:2] *= values
    if not counted:
        found[2] = _later(table[:-1, :-1] * (first[:, None] + second))
    return found


def _later(cells: Floats) -> Floats:
    each = range(len(cells))
    return np.array([cells[at, : at + 1].sum(axis=0) + cells[:at, at].sum(axis=0) for at in each])


def _binned(beyond: Floats, firsts: Integers) -> Floats:
    """By the partner's bin and the response's, from each node's mass beyond the latter's edges."""
    total = np.array([part.sum(axis=0) for part in np.split(beyond, firsts[1:])])
    total[:, :-1] -= total[:, 1:]
    return total


def _in_sequence(first: Floats, second: Floats) -> Floats:
    """From each node's mass with the first event, and with the second, beyond each edge."""
    by_edge = first.swapaxes(0, 1)
    beyond = np.array([np.minimum(one[:, None], second).sum(axis=0) for one in by_edge])
    return np.asarray(np.diff(np.diff(beyond, axis=0, append=0), axis=1, append=0))


def _time_used(law: Joint, nodes: Nodes, edges: Floats, pairs: Pairs) -> Floats:
    """At the nodes in the grid: the partner's time or, if rounded, the mean end of its steps."""
    inside = slice(nodes.firsts[-1])
    low, high = edges[nodes.bins[inside]], edges[nodes.bins[inside] + 1]
    times = np.clip(law.partner_time(nodes.hazards[inside]), low, high)
    if step := pairs.resolution:
        half = (high - low) * nodes.widths[inside] / 2
        steps = np.clip([times - half, times + half], low, high) / step
        whole = np.floor(steps)
        start, end = (whole + 1) * (steps - whole / 2)  # the integral of the ceiling
        times = step * (end - start) / (steps[1] - steps[0])
    return times - pairs.shared_step


def _normalised(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    table /= table.sum(axis=(0, 1))
    if not np.isfinite(table.sum()):
        raise InputError(
            "The fit gives some rows no chance of being as they are. Check that their times and "
            "covariates are in the units of the fitted data."
        )
    return table
