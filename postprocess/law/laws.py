"""The joint law of the two times in one level, for every draw."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, Protocol, Self

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.distinct import distinct
from ...models.design.pair import Frames
from ...models.specification import Specification
from ...models.structure import Matrices
from ...models.subsets import covariate_columns
from .direction import Joint
from .points import spaced, stretched, weighted_quantile
from .representative import at_most, clusters, pick, smooth_order

_MOST_ROWS = 32_768  # a level with more distinct covariate rows is stood for by this many
_MOST_CLUSTERS = 12
_CONTROLS = 8


class LevelLaw(Protocol):
    """What the Kendall stage needs of a fitted law, parametric or not."""

    def sample(self, draws: Integers, cube: Floats) -> tuple[Floats, Floats]:
        """Points of the unit cube, (points, 3), as both log times, each (draws, points)."""

    def marginal_quantile(self, draws: Integers, member: int, u: Floats) -> Floats:
        """The times at ranks u, (draws, m), of that member's margin in the level."""


class Reweighting(NamedTuple):
    """How the rows' shares of the population move from draw to draw."""

    strata: Integers  # of each row
    factors: Floats  # (draws, strata)

    def take(self, rows: Integers) -> "Reweighting":
        return Reweighting(self.strata[rows], self.factors)


@dataclass(frozen=True, eq=False)
class ParametricLaw:
    """Draws are numbered through the first direction's and then the second's.

    A point estimate has one row of coefficients for each direction and one draw, their mixture.
    """

    specification: Specification
    coefficients: tuple[Floats, ...]  # by direction, (draws, coefficients)
    matrices: tuple[Matrices, ...]  # by direction, at the law's rows
    shares: Floats  # of those rows
    sources: Integers  # a row of the given frames that each stands for
    mixture: float | None  # a point estimate's weight on the first direction
    reweighting: Reweighting | None = None

    @classmethod
    def of(
        cls,
        specification: Specification,
        coefficients: tuple[Floats, ...],
        frames: Frames,
        weights: Floats,
        mixture: float | None,
        reweighting: Reweighting | None = None,
    ) -> Self:
        """Over the distinct rows, in an order in which neighbours are alike."""
        at = partial(cls.at_rows, specification, coefficients, frames, mixture=mixture)
        columns = covariate_columns(frames)
        rows, totals = distinct(columns, weights)
        if len(rows) == 1:
            reweighting = None
        elif reweighting:
            rows, totals = distinct([*columns, reweighting.strata], weights)
        shares: Floats = totals / totals.sum()
        order = smooth_order(at(rows, shares).features(), shares)
        kept, shares = at_most(shares[order], _MOST_ROWS)
        rows = rows[order[kept]]
        return replace(at(rows, shares), reweighting=reweighting and reweighting.take(rows))

    @classmethod
    def at_rows(
        cls,
        specification: Specification,
        coefficients: tuple[Floats, ...],
        frames: Frames,
        rows: Integers,
        shares: Floats,
        mixture: float | None,
    ) -> Self:
        """Over just these rows, in this order."""
        frames = frames[0].iloc[rows], frames[1].iloc[rows]
        matrices = tuple(specification.matrices(k, frames) for k in (0, 1))
        return cls(specification, coefficients, matrices, shares, rows, mixture)

    def mixed(self, values: Floats) -> Floats:
        """(..., draws, n), with a point estimate's two directions made into its one draw."""
        if self.mixture is None:
            return values
        return np.asarray(np.matmul([[self.mixture, 1 - self.mixture]], values))

    def shares_by_draw(
        self, draws: Integers, over: tuple[Integers, Floats] | None = None
    ) -> Floats:
        """(draws, rows): of all the rows, or of (rows, their shares at the posterior mean)."""
        rows, shares = (slice(None), self.shares) if over is None else over
        if self.reweighting is None:
            return np.broadcast_to(shares, (len(draws), len(shares)))
        moved = shares * self.reweighting.factors[draws][:, self.reweighting.strata[rows]]
        return np.asarray(moved / moved.sum(axis=1, keepdims=True))

    def sample(
        self, draws: Integers, cube: Floats, rows: Integers | None = None
    ) -> tuple[Floats, Floats]:
        """`rows` has each point's row. Without it, the third coordinate picks one.

        With it, each draw may have its own points: `cube` is then (draws, points, 2).
        """
        if rows is None and self.reweighting:
            each = [
                self.sample(draw, cube, pick(self.shares_by_draw(draw)[0], cube[:, 2]))
                for draw in draws[:, None]
            ]
            first, second = np.concatenate(each, axis=1)
            return first, second
        rows = pick(self.shares, cube[:, 2]) if rows is None else rows
        rows = rows[:1] if len(self.shares) == 1 else rows
        ranks, size = np.ascontiguousarray(np.moveaxis(cube[..., :2], -1, 0)), cube.shape[-2]
        result = np.empty((2, len(draws), size), dtype=cube.dtype)
        for places, joint in self.joints(draws, rows, cube.dtype):
            points = slice(None)
            if self.mixture is not None:
                edge = round(self.mixture * size)
                points = slice(edge, None) if joint.direction else slice(edge)
            u, p = ranks if cube.ndim == 2 else ranks[:, places]
            for member, times in enumerate(joint.log_times(u, p)):
                result[member, places, points] = times[:, points]
        return result[0], result[1]

    def sample_each(self, draws: Integers, cubes: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """A cube for each row, (rows, points, 3), as both log times: (draws, rows, points)."""
        # The rows take turns, so that each has its part of a point estimate's mixture.
        mixed = cubes.swapaxes(0, 1).reshape(-1, 3)
        first, second = (
            np.ascontiguousarray(times.reshape(len(draws), -1, len(rows)).swapaxes(1, 2))
            for times in self.sample(draws, mixed, np.tile(rows, cubes.shape[1]))
        )
        return first, second

    def marginal_quantile(self, draws: Integers, member: int, u: Floats) -> Floats:
        result = np.empty(u.shape)
        for at, draw in enumerate(draws[:, None]):
            points, weights = stretched(int(draw[0]) % 16, 16_384)
            with np.errstate(over="ignore"):
                result[at] = weighted_quantile(self.sample(draw, points)[member][0], weights, u[at])
        return self.specification.times(member, result)

    def times_by_row(self, draw: int, ranks: Floats, rng: np.random.Generator) -> Floats:
        """Pairs of ranks, (n, 2), each through the two margins of one row, taken at random."""
        own, most = self.shares_by_draw(np.array([draw]))[0], np.clip(len(ranks) // 32, 32, 512)
        rows, shares = at_most(own, int(most), rng.random())
        chosen = pick(shares, rng.random(len(ranks)))
        result = np.empty(ranks.shape)
        points, weights = stretched(int(rng.integers(16)), 1024 if len(rows) > 8 else 16_384)
        with np.errstate(over="ignore"):
            logs = self.sample_each(np.array([draw]), np.tile(points, (len(rows), 1, 1)), rows)
        for at, k in product(np.unique(chosen), range(ranks.shape[1])):
            own = chosen == at
            found = weighted_quantile(logs[k % 2][0, at], weights, ranks[own, k])
            result[own, k] = self.specification.times(k % 2, found)
        return result

    def controls(self, draws: Integers) -> Iterator[tuple[Integers, Integers]]:
        """By direction: its places in `draws`, and a few of its draws, whichever are asked for."""
        size = len(self.coefficients[0])
        for direction in range(2 if self.mixture is None else 1):
            if len(side := np.flatnonzero(draws // size == direction)):
                yield side, direction * size + spaced(size, _CONTROLS)

    @cached_property
    def clustered(self) -> Self:
        """The law with its rows gathered into a few, each at its cluster's mean."""
        return self.gathered(clusters(self.features(), self.shares, _MOST_CLUSTERS))

    def gathered(self, labels: Integers) -> Self:
        """The same, for clusters that are given by a label for each row."""
        members = (labels == np.unique(labels)[:, None]) * self.shares
        means = members / members.sum(axis=1, keepdims=True)
        matrices = tuple(
            {name: means @ matrix for name, matrix in m.items()} for m in self.matrices
        )
        sources = self.sources[members.argmax(axis=1)]
        result = replace(self, matrices=matrices, shares=members.sum(axis=1), sources=sources)
        if self.reweighting is None:
            return result
        strata, factors = self.reweighting
        mix = np.array([np.bincount(strata, row, factors.shape[1]) for row in means])
        return replace(result, reweighting=Reweighting(np.arange(len(mix)), factors @ mix.T))

    def features(self) -> Floats:
        """(rows, features): the parameters at the posterior mean, in units of the times' spread."""
        mean = self.coefficients[0].mean(axis=0)
        *laws, terms, (steps, _) = self.specification.parameters(0, mean, self.matrices[0])
        columns = [law.location * np.exp(np.mean(law.log_shape)) for law in laws]
        columns += [law.log_shape for law in laws] + terms + [step / 4 for step in steps]
        return np.column_stack(np.broadcast_arrays(*columns, self.shares)[:-1])

    def joints(
        self, draws: Integers, rows: Integers, dtype: np.dtype
    ) -> Iterator[tuple[Integers, Joint]]:
        """Each direction's law, with the places in `draws` that it serves."""
        for direction in (0, 1):
            own = draws - direction * len(self.coefficients[0])
            if self.mixture is not None:
                own = np.zeros_like(draws)
            places = np.flatnonzero((own >= 0) & (own < len(self.coefficients[direction])))
            if len(places):
                coefficients = self.coefficients[direction][own[places]].astype(dtype)
                taken = {id(m): m for m in self.matrices[direction].values()}  # parts share some
                taken = {key: m[rows].astype(dtype) for key, m in taken.items()}
                matrices = {name: taken[id(m)] for name, m in self.matrices[direction].items()}
                shared = None
                if "clock" in matrices and matrices["clock"].shape[1] > 1:
                    # A clock has many parameters, so find them once for each distinct row.
                    _, first, shared = np.unique(rows, return_index=True, return_inverse=True)
                    matrices |= {name: matrices[name][first] for name in ("margin_clock", "clock")}
                parameters = self.specification.parameters(direction, coefficients, matrices)
                yield places, Joint(self.specification, direction, parameters, shared)
