"""The log-linear regressions beside the pair's law: of closing, of sizes and of new claims.

Each has an intercept for each piece of time, and effects that may drift from the first piece to the
last. Priors are Normal, and draws are from the Laplace approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...data.pairs import Pairs
from ...models.design.matrix import Design
from ...models.design.pair import Frames
from ...models.specification import Specification

INTERCEPT_SD, _EFFECT_SD, _DRIFT_SD = 2.0, 1.0, 0.5  # effects are of standardised covariates
_FURTHEST = 3.0  # in sds; the exponential of a skewed covariate would be far off beyond
_SMALLEST_GROUP = 0.02  # of the rows; a smaller group is taken to be like the average
_MOST_STEPS, _MOST_HALVINGS = 500, 50  # a mixture's steps are those of EM, which are short

# From the logs, (rows, pieces): the log-likelihood, and its slope and curvature in each of them.
type Terms = Callable[[Floats], tuple[float, Floats, Floats]]


class Covariates(NamedTuple):
    """Every term of a fit, whichever of its formulas it is in."""

    columns: dict[Design, list[int]]
    groups: dict[str, tuple[Design, Integers]]
    members: int  # 2 where their covariates differ

    @classmethod
    def of(cls, specification: Specification, pairs: Pairs) -> Self:
        columns, groups, names = {}, dict[str, tuple[Design, Integers]](), {"Intercept"}
        for design in dict.fromkeys(specification.designs.values()):
            columns[design] = [at for at, name in enumerate(design.names) if name not in names]
            names |= set(design.names)
            for name in design.groups:
                sizes = design.indicators(name, pairs.covariates[0]).T @ pairs.weights
                groups[name] = design, np.flatnonzero(sizes >= _SMALLEST_GROUP * sizes.sum())
        return cls(columns, groups, 1 if pairs.covariates[0].equals(pairs.covariates[1]) else 2)

    def matrix(self, frames: Frames) -> Floats:
        parts = []
        for frame in frames[: self.members]:
            parts += [design.matrix(frame)[:, at] for design, at in self.columns.items()]
            for name, (design, at) in self.groups.items():
                parts.append(design.indicators(name, frame)[:, at].toarray())
        return np.hstack(parts).clip(-_FURTHEST, _FURTHEST)


@dataclass(frozen=True, eq=False)
class Regression:
    """Coefficients are the intercepts, the effects and, with several pieces, their drifts."""

    mean: Floats
    root: Floats  # of the covariance
    evidence: float = 0.0  # the log marginal likelihood

    def draws(self, count: int, rng: np.random.Generator | None) -> Floats:
        """Without random numbers, each is the mode."""
        if rng is None:
            return np.tile(self.mean, (count, 1))
        return np.asarray(self.mean + rng.standard_normal((count, len(self.mean))) @ self.root.T)


def log_rates(coefficients: Floats, matrix: Floats, pieces: int) -> Floats:
    """(..., rows, pieces), from coefficients along the last axis."""
    powers = _powers(pieces)
    effects = coefficients[..., pieces:].reshape(*coefficients.shape[:-1], len(powers), -1)
    logs = coefficients[..., None, :pieces] + (effects @ matrix.T).swapaxes(-1, -2) @ powers
    return np.asarray(np.minimum(logs, 200))


def regression(matrix: Floats, crude: Floats, terms: Terms, subject: str) -> Regression:
    """By Newton's method from the `crude` intercepts, on which their prior is centred."""
    pieces, width, powers = len(crude), matrix.shape[1], _powers(len(crude))
    sds = np.repeat([_EFFECT_SD, _DRIFT_SD][: len(powers)], width)
    prior = np.append(np.full(pieces, INTERCEPT_SD), sds) ** -2
    point = centre = np.append(crude, 0 * sds)

    def evaluated(at: Floats) -> tuple[float, Floats, Floats]:
        value, slopes, curvatures = terms(log_rates(at, matrix, pieces))
        return value - prior @ (at - centre) ** 2 / 2, slopes, curvatures

    value, slopes, curvatures = evaluated(point)
    for _ in range(_MOST_STEPS):
        score = np.append(slopes.sum(axis=0), powers @ slopes.T @ matrix) - prior * (point - centre)
        side = np.vstack([matrix.T @ curvatures * power for power in powers])
        corner = [[matrix.T * (curvatures @ (a * b)) @ matrix for a in powers] for b in powers]
        precision = np.block([[np.diag(curvatures.sum(axis=0)), side.T], [side, np.block(corner)]])
        covariance = np.linalg.inv(precision + np.diag(prior))
        if score @ (move := covariance @ score) < 1e-3:
            root = np.linalg.cholesky(covariance)
            return Regression(point, root, value + np.log(np.diag(root) * np.sqrt(prior)).sum())
        for _ in range(_MOST_HALVINGS):
            if (trial := evaluated(point + move))[0] >= value:
                break
            move /= 2
        point, (value, slopes, curvatures) = point + move, trial
    raise InputError(
        f"{subject} could not be fitted. Check those columns, or use fewer covariates."
    )


def poisson(matrix: Floats, counts: Floats, exposures: Floats, subject: str) -> Regression:
    def terms(logs: Floats) -> tuple[float, Floats, Floats]:
        due = exposures[:, None] * np.exp(logs)
        return float(counts @ logs[:, 0] - due.sum()), counts[:, None] - due, due

    return regression(matrix, np.log([counts.sum() / exposures.sum()]), terms, subject)


def _powers(pieces: int) -> Floats:
    return np.linspace(-1, 1, pieces + 2)[1:-1] ** np.arange(min(pieces, 2))[:, None]
