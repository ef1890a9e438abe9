"""The Akritas-Van Keilegom joint law of two censored times, with a Bayesian bootstrap.

In each direction, one time (the partner) has its Kaplan-Meier law and the other has Beran's law
given the partner. The joint law is the even mixture of the two directions. Margins are exact;
conditionals live on a bounded grid of cells, inside which the two times are independent.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ...data.kaplan_meier import check_rows, product_limit
from .beran import beran, cell_ends, choose_bandwidth, coarsen, epanechnikov

BEYOND_FOLLOW_UP = (
    "Mass beyond a time's last seen event is kept as one late group, in random order, and the "
    "other time's law in that group is what its Kaplan-Meier curve leaves over; so couples that "
    "follow-up cannot order add nothing to tau, which is the orderable share times tau among "
    "orderable pairs."
)

_MOST_CELLS = 256
_BELOW_ONE = 1 - 2.0**-53


class _Margin:
    """One member's event times, and where each row leaves its risk set."""

    def __init__(self, times: Floats, seen: Flags, weights: Floats) -> None:
        self.times = np.unique(times[seen])
        reach = np.searchsorted(self.times, times, side="right")
        self.exits = 2 * reach + seen
        cdf = self.cdf(weights)
        self.ends = cell_ends(cdf[1:-1], _MOST_CELLS)
        self.cell_cdf = cdf[self.ends[1:]]
        # Ranks count Kaplan-Meier mass, not rows: late events are few, but stand for many.
        self.rank = (cdf[self.ends[:-1]] + self.cell_cdf) / (2 * self.cell_cdf[-1])
        self.cell_exits = coarsen(reach, seen, self.ends)
        # To break ties, each atom fills a sliver just under its log time. Times that differ only
        # by rounding are first moved apart, so that every sliver has room.
        room = 1e-7 * np.arange(len(self.times))
        crowding = np.log(self.times) - room
        top = np.log(self.times) - (crowding - np.minimum.accumulate(crowding[::-1])[::-1])
        self.width = np.append(np.minimum(np.diff(top, prepend=-np.inf) / 2, 1e-4), 1.0)
        self.top = np.append(top, top[-1] + 1.001)

    def cdf(self, weights: Floats) -> Floats:
        """0, the CDF at each event time, and 1 for the mass beyond follow-up."""
        survival = product_limit(self.exits, weights, len(self.times))
        return np.concatenate([[0], 1 - survival, [1]])

    def log_time(self, cdf: Floats, u: Floats) -> Floats:
        atom, part = _locate(cdf, np.minimum(u, _BELOW_ONE))
        return np.asarray(self.top[atom] - self.width[atom] * (1 - part))


class _Draw(NamedTuple):
    """One law. Every CDF runs from 0 to 1, and its last step is the mass beyond follow-up."""

    margins: list[Floats]  # by member, at its event times
    edges: list[Floats]  # the same, at the ends of its cells
    conditionals: list[Floats]  # by partner: (its cells, the other member's edges)


class NonparametricLaw:
    """The joint law of the pairs in one level.

    Draw 0 is the point estimate. Draw d >= 1 is a Bayesian-bootstrap replicate that depends only
    on the data, the seed and d. Bandwidths are chosen once, on the data, as shares of the
    partner's Kaplan-Meier mass within follow-up. `horizon` is each member's last seen event time.
    """

    def __init__(self, times: Floats, seen: Flags, weights: Floats, seed: int) -> None:
        check_rows(times, seen, weights, (2,))
        times, seen, self._weights = _merge(times, seen, weights)
        if not seen.any(axis=0).all():
            raise InputError(
                f"Time {seen.any(axis=0).argmin() + 1} has no seen event in this level, so its "
                "law cannot be estimated. Use fewer or wider levels."
            )
        if np.any(times[seen] == 0):
            raise InputError("An event is seen at time 0. Event times must be positive.")
        self._seed = seed
        self._margins = [_Margin(times[:, k], seen[:, k], self._weights) for k in (0, 1)]
        self.horizon: Floats = np.array([margin.times[-1] for margin in self._margins])
        ranks = [margin.rank for margin in self._margins]
        bandwidths = [
            choose_bandwidth(self._tally(k, self._weights), ranks[k], self._margins[1 - k].cell_cdf)
            for k in (0, 1)
        ]
        self._kernels = [epanechnikov(ranks[k], bandwidths[k]) for k in (0, 1)]

    def sample(self, draws: Integers, cube: Floats) -> tuple[Floats, Floats]:
        """Push points of [0, 1)^3 through each draw's law, to log times of shape (draws, points).

        The coordinates give the partner, the other time and the direction. Their position inside
        an atom breaks ties, by moving a log time down by at most 1e-4.
        """
        if cube.ndim != 2 or cube.shape[1] != 3 or not np.all((cube >= 0) & (cube < 1)):
            raise InputError("cube must have shape (points, 3), with values in [0, 1).")
        result = np.empty((2, len(draws), len(cube)))
        # Searches run faster on sorted points.
        order = np.argsort(cube[:, 0])
        sides = [order[(cube[order, 2] >= 0.5) == k] for k in (0, 1)]
        for row, index in enumerate(draws):
            law = self._draw(index)
            for k, points in enumerate(sides):
                u, p = cube[points, 0], cube[points, 1]
                v = _conditional_rank(
                    law.conditionals[k], _locate(law.edges[k], u)[0], p, law.edges[1 - k]
                )
                for j, rank in ((k, u), (1 - k, v)):
                    result[j, row, points] = self._margins[j].log_time(law.margins[j], rank)
        return result[0], result[1]

    def joint_cdf(self, draws: Integers, y1: Floats, y2: Floats) -> Floats:
        """P(T1 <= y1[i], T2 <= y2[i]), of shape (draws, len(y1)).

        It is flat beyond follow-up, as Kaplan-Meier is. Only y = inf takes in the mass there.
        """
        steps = [
            np.searchsorted(np.append(margin.times, np.inf), y, side="right")
            for margin, y in zip(self._margins, (y1, y2), strict=True)
        ]
        result = np.empty((len(draws), len(y1)))
        for row, index in enumerate(draws):
            law = self._draw(index)
            one, two = (
                np.cumsum(np.diff(edges)[:, None] * conditional, axis=0)
                for edges, conditional in zip(law.edges, law.conditionals, strict=True)
            )
            grid = (np.pad(one, ((1, 0), (0, 0))) + np.pad(two, ((1, 0), (0, 0))).T) / 2
            (i, a), (j, b) = (
                _locate(law.edges[k], np.minimum(law.margins[k][steps[k]], _BELOW_ONE))
                for k in (0, 1)
            )
            low, high = ((1 - b) * grid[at, j] + b * grid[at, j + 1] for at in (i, i + 1))
            result[row] = (1 - a) * low + a * high
        return np.clip(result, 0, 1)

    def marginal_quantile(self, draws: Integers, member: int, u: Floats) -> Floats:
        """Kaplan-Meier quantiles, for u of shape (draws, m). They are inf beyond follow-up."""
        margin = self._margins[member]
        times = np.append(margin.times, np.inf)
        result = np.empty(u.shape)
        for row, index in enumerate(draws):
            cdf = margin.cdf(self._reweigh(index))
            result[row] = times[np.searchsorted(cdf[1:], u[row] - 1e-12)]
        return result

    def _reweigh(self, index: int) -> Floats:
        if index < 0:
            raise InputError(f"There is no draw {index}. Draws count from 0, the point estimate.")
        if index == 0:
            return self._weights
        # A row that stands for w pairs gets the sum of w exponential weights. Small w underflows.
        weights = np.random.default_rng([self._seed, index]).standard_gamma(self._weights)
        return np.asarray(np.maximum(weights, 1e-12 * self._weights))

    def _tally(self, k: int, weights: Floats) -> Floats:
        """The rows in which member k was seen, by its cell and by the other member's exit."""
        partner, other = self._margins[k], self._margins[1 - k]
        width = 2 * len(other.ends)
        codes = partner.cell_exits * width + other.cell_exits
        tally = np.bincount(codes, weights, 2 * len(partner.ends) * width)
        return tally.reshape(-1, width)[3::2].astype(float)

    def _draw(self, index: int) -> _Draw:
        weights = self._reweigh(index)
        margins = [margin.cdf(weights) for margin in self._margins]
        edges = [np.append(margins[k][self._margins[k].ends], 1) for k in (0, 1)]
        conditionals: list[Floats] = []
        for k in (0, 1):
            mass, marginal = np.diff(edges[k]), edges[1 - k][1:-1]
            cdf = np.zeros((len(mass), len(marginal) + 2))
            cdf[:-1, 1:-1] = beran(self._tally(k, weights), self._kernels[k], marginal)
            cdf[-1, 1:-1] = _late_group(marginal, mass[:-1] @ cdf[:-1, 1:-1], mass[-1])
            cdf[:, -1] = 1
            conditionals.append(cdf)
        return _Draw(margins, edges, conditionals)


def _late_group(marginal: Floats, explained: Floats, mass: float) -> Floats:
    """The CDF of a time given that its partner is beyond follow-up, which has this mass.

    P(T <= y, partner late) = P(T <= y) - P(T <= y, partner in follow-up). The first term uses
    every row. Rows with a censored partner cannot simply stand for the late group, since the
    partner of one censored early may well fail within follow-up.
    """
    from scipy.optimize import isotonic_regression

    if mass == 0:
        return marginal
    rest = isotonic_regression(marginal - explained).x
    return np.where(marginal < 1, np.clip(rest / mass, 0, 1), 1)


def _locate(cdf: Floats, u: Floats) -> tuple[Integers, Floats]:
    """The step of a CDF that holds each u in [0, 1), and how far up that step u lies."""
    step = np.searchsorted(cdf, u, side="right") - 1
    return step, (u - cdf[step]) / (cdf[step + 1] - cdf[step])


def _conditional_rank(conditional: Floats, cell: Integers, p: Floats, edges: Floats) -> Floats:
    """The p-quantile given each partner cell, on the scale of the marginal CDF."""
    # Lifting each row above the one before lets one search serve them all.
    lifted = conditional + 2 * np.arange(len(conditional))[:, None]
    step, part = _locate(lifted.ravel(), 2.0 * cell + np.minimum(p, 1 - 1e-12))
    step = step % len(edges)
    return np.asarray(edges[step] + part * (edges[step + 1] - edges[step]))


def _merge(times: Floats, seen: Flags, weights: Floats) -> tuple[Floats, Flags, Floats]:
    """Distinct rows of positive weight, in an order that does not depend on the input's."""
    rows = np.column_stack([times, seen, weights]).astype(float)[weights > 0]
    rows = rows[np.lexsort(rows.T[::-1])]
    starts = np.flatnonzero(np.diff(rows[:, :4], axis=0, prepend=-1).any(axis=1))
    return rows[starts, :2], rows[starts, 2:4] == 1, np.add.reduceat(rows[:, 4], starts)
