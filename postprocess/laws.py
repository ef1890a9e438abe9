"""The joint law of the two times in one level, for every draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol, Self

import numpy as np

from ..data.arrays import Floats, Integers
from ..data.distinct import distinct
from ..models.rows import covariate_columns
from ..models.specification import Clock, Frames, Specification
from ..models.structure import Matrices, Structure
from .joint import Joint

_MOST_ROWS = 4096  # a level with more distinct covariate rows is stood for by this many
_QUADRATURE_ROWS = 256  # the same, where each row costs an integral
_MOST_CLUSTERS = 12


@cache
def cube(scramble: int, points: int) -> Floats:
    """Scrambled Sobol points strictly inside the unit cube."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(3, bits=22, rng=scramble).random(points) + 2.0**-23)


class LevelLaw(Protocol):
    """What the Kendall stage needs of a fitted law, parametric or not."""

    def sample(self, draws: Integers, cube: Floats) -> tuple[Floats, Floats]:
        """Points of the unit cube, (points, 3), as both log times, each (draws, points)."""

    def joint_cdf(self, draws: Integers, y1: Floats, y2: Floats) -> Floats:
        """(draws, len(y1)): P(T1 <= y1, T2 <= y2)."""

    def marginal_quantile(self, draws: Integers, member: int, u: Floats) -> Floats:
        """The times at ranks u, (draws, m), of that member's margin in the level."""


@dataclass(frozen=True, eq=False)
class ParametricLaw:
    """Draws are numbered through the first direction's and then the second's.

    A point estimate has one row of coefficients for each direction and one draw, their mixture.
    """

    structures: tuple[Structure, ...]
    clocks: tuple[Clock, Clock]
    coefficients: tuple[Floats, ...]  # by direction, (draws, coefficients)
    matrices: tuple[Matrices, ...]  # by direction, at the level's distinct rows
    shares: Floats  # of those rows
    mixture: float | None  # a point estimate's weight on the first direction

    @classmethod
    def of(
        cls,
        specification: Specification,
        coefficients: tuple[Floats, ...],
        frames: Frames,
        weights: Floats,
        mixture: float | None,
    ) -> Self:
        rows, totals = distinct(covariate_columns(frames), weights)
        kept, shares = _at_most(totals / totals.sum(), _MOST_ROWS)
        frames = frames[0].iloc[rows[kept]], frames[1].iloc[rows[kept]]
        structures = tuple(specification.structure(k) for k in (0, 1))
        matrices = tuple(specification.matrices(k, frames) for k in (0, 1))
        return cls(structures, specification.clocks, coefficients, matrices, shares, mixture)

    def sample(self, draws: Integers, cube: Floats) -> tuple[Floats, Floats]:
        rows = _pick(self.shares, cube[:, 2]) if len(self.shares) > 1 else np.zeros(1, np.intp)
        u, p = np.ascontiguousarray(cube[:, :2].T)
        result = np.empty((2, len(draws), len(cube)), dtype=cube.dtype)
        for places, joint in self._joints(draws, rows, cube.dtype):
            points = slice(None)
            if self.mixture is not None:
                edge = round(self.mixture * len(cube))
                points = slice(edge, None) if joint.direction else slice(edge)
            for member, times in enumerate(joint.log_times(u, p)):
                result[member, places, points] = times[:, points]
        return result[0], result[1]

    def joint_cdf(self, draws: Integers, y1: Floats, y2: Floats) -> Floats:
        return self.average(draws, lambda joint: [*map(joint.cdf, y1, y2)], len(y1))

    def marginal_quantile(self, draws: Integers, member: int, u: Floats) -> Floats:
        # Log time is nearly linear in logit(u), which carries the sample's tails on gently.
        points = cube(0, 4096)
        ranks = (np.arange(len(points)) + 0.5) / len(points)
        knots, wanted = (np.log(value) - np.log1p(-value) for value in (ranks, u))
        result = np.empty(u.shape)
        for index, logs in enumerate(np.sort(self.sample(draws, points)[member])):
            low, high = (
                (logs[a] - logs[b]) / (knots[a] - knots[b]) for a, b in ((0, 40), (-1, -41))
            )
            x = wanted[index]
            beyond = low * np.minimum(x - knots[0], 0) + high * np.maximum(x - knots[-1], 0)
            result[index] = np.interp(x, knots, logs) + beyond
        return np.exp(np.minimum(result, 700))

    def average(
        self, draws: Integers, function: Callable[[Joint], list[Floats]], size: int
    ) -> Floats:
        """(draws, size): the function's `size` values by draw and row, averaged over the rows."""
        rows, shares = _at_most(self.shares, _QUADRATURE_ROWS)
        result = np.zeros((len(draws), size))
        step = max(1, 1024 // len(rows))
        for start in range(0, len(draws), step):
            for places, joint in self._joints(draws[start : start + step], rows, np.dtype(float)):
                weight = 1.0 if self.mixture is None else abs(joint.direction - self.mixture)
                for index, values in enumerate(function(joint)):
                    values = np.broadcast_to(values, (len(places), len(rows)))
                    result[start + places, index] += weight * values @ shares
        return result

    def at_fixed_covariates(self) -> list[tuple[float, Self]]:
        """A few laws with no spread of covariates, and their shares, that stand for the level."""
        flexible = self.structures[0].flexible  # its copula depends on one design alone
        features = np.hstack([m.dependence if flexible else np.hstack(m) for m in self.matrices])
        labels = _clusters(features, self.shares)
        result = []
        for label in np.unique(labels):
            shares = np.where(labels == label, self.shares, 0.0)
            mean = shares[None] / shares.sum()
            matrices = tuple(Matrices(*(mean @ matrix for matrix in m)) for m in self.matrices)
            result.append((shares.sum(), replace(self, matrices=matrices, shares=np.ones(1))))
        return result

    def _joints(
        self, draws: Integers, rows: Integers, dtype: np.dtype
    ) -> Iterator[tuple[Integers, Joint]]:
        """Each direction's law, with the places in `draws` that it serves."""
        for direction, structure in enumerate(self.structures):
            own = draws - direction * len(self.coefficients[0])
            if self.mixture is not None:
                own = np.zeros_like(draws)
            places = np.flatnonzero((own >= 0) & (own < len(self.coefficients[direction])))
            if len(places):
                matrices = Matrices(
                    *(m.astype(dtype).take(rows, 0) for m in self.matrices[direction])
                )
                coefficients = self.coefficients[direction][own[places]].astype(dtype)
                yield places, Joint(structure, direction, self.clocks, coefficients, matrices)


def _pick(shares: Floats, uniforms: Floats) -> Integers:
    return np.searchsorted(np.cumsum(shares)[:-1], uniforms, side="right")


def _at_most(shares: Floats, most: int) -> tuple[Integers, Floats]:
    """All the rows, or a systematic sample of them, with the shares that they then carry."""
    if len(shares) <= most:
        return np.arange(len(shares)), shares
    rows, counts = np.unique(_pick(shares, (np.arange(most) + 0.5) / most), return_counts=True)
    return rows, counts / most


def _clusters(features: Floats, shares: Floats) -> Integers:
    """Labels from halving, again and again, the most spread-out cluster across its main axis."""
    labels = np.zeros(len(shares), dtype=np.intp)
    for label in range(1, _MOST_CLUSTERS):
        best, moved = 1e-12, None
        for rows in (np.flatnonzero(labels == old) for old in range(label)):
            centred = features[rows] - np.average(features[rows], 0, shares[rows])
            spreads, axes = np.linalg.eigh(centred.T @ (centred * shares[rows, None]))
            if spreads[-1] > best:
                best, moved = spreads[-1], rows[centred @ axes[:, -1] > 0]
        if moved is None:
            break
        labels[moved] = label
    return labels
