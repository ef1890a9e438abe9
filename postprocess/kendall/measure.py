"""The Kendall stage over many draws, cut into tasks that any executor can run.

Every draw gets the same few points and rows, so that their error is nearly the same for all and
stays out of the bands. A few draws, the *controls*, also get many points and rows of their own.
The mean difference between their two results corrects every draw, as with a control variate.

With many pairs the measures are linear in the coefficients, to within the points' own error. So
some draws are measured first, and where a regression on them fits that well, it gives the rest.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats, Integers
from ...core.workers import one_blas_thread
from ...data.regions import Window
from ..law.laws import LevelLaw, ParametricLaw
from ..law.points import cube, spaced
from ..law.representative import at_most
from ..summary import RESOLUTION
from .distribution import (
    NU,
    concordance,
    kendall_distribution,
    kendall_tau,
    valid_kendall,
    within_follow_up,
)

POINTS = 4096
_FINE_ROWS = 32
_BATCH_POINTS = 65_536  # draws times points at once; with fewer, threads wait on the GIL
_TASK_DRAWS = 256
_FEWEST_REGRESSED = 128  # draws
_NONLINEAR = 0.1  # the residual that a regression may leave, as a share of the posterior sd


class Measures(NamedTuple):
    """The first axes are the draw and the level."""

    tau: Floats
    kendall: Floats  # on NU
    orderable: Floats
    tau_followup: Floats


class Stage(NamedTuple):
    """What is asked of one level."""

    law: LevelLaw
    within: bool
    window: Window
    orientation: Orientation
    points: int = POINTS
    outcomes: Callable[[Floats], Floats] | None = None  # of the log times, to be measured instead


class Samples(NamedTuple):
    """Log times by draw, part and point. Measures are taken in each part, and averaged."""

    first: Floats
    second: Floats
    shares: Floats  # of the parts: the same for all draws, or (draws, parts)

    def averaged(self, values: Floats) -> Floats:
        """From a row for each draw and part, one for each draw."""
        by_part = values.reshape(*self.first.shape[:2], -1)
        return np.asarray((self.shares[..., None, :] @ by_part)[:, 0])


class Task(NamedTuple):
    stage: Stage
    draws: Integers
    controls: bool  # if so, the result is the correction that they give


class _Side(NamedTuple):
    """One level's draws from one direction."""

    level: int
    stage: Stage
    places: Integers  # among the draws
    controls: Integers

    @property
    def first(self) -> Integers:
        """Those that are always measured.

        With two for each coefficient, a regression's own error makes up for the residual that it
        leaves out, so the other draws spread as they should.
        """
        law = self.stage.law
        if not isinstance(law, ParametricLaw):
            return self.places
        count = max(2 * max(own.shape[1] for own in law.coefficients) + 2, _FEWEST_REGRESSED)
        return self.places[spaced(len(self.places), count)]


type Mapper = Callable[[Callable[[Task], Floats], list[Task]], Iterable[Floats]]


def measure(
    stages: Sequence[Stage],
    draws: Integers,
    run: Mapper = map,
    progress: Callable[[float], None] = lambda done: None,
) -> Measures:
    """Tau, K and their follow-up parts. Tau is NaN for a draw too extreme to compute with."""
    total, done = np.zeros((len(draws), len(stages), 3 + len(NU))), 0.0
    sides = [
        _Side(k, stage, *own) for k, stage in enumerate(stages) for own in _sides(stage, draws)
    ]

    def add(jobs: list[tuple[_Side, Integers]], controls: bool = False) -> None:
        nonlocal done
        tasks = [Task(s.stage, s.controls if controls else draws[at], controls) for s, at in jobs]
        for (side, at), values in zip(jobs, run(_run, tasks), strict=True):
            total[at, side.level] += values
            done += 0 if controls else len(at) / len(draws) / len(stages)
            progress(min(done, 1.0))

    add([(side, at) for side in sides for at in _pieces(side.first)])
    left = []
    for side in sides:
        rest = np.setdiff1d(side.places, side.first)
        if (found := _regressed(side, draws, total[side.first, side.level], rest)) is None:
            left += [(side, at) for at in _pieces(rest)]
        else:
            total[rest, side.level], done = found, done + len(rest) / len(draws) / len(stages)
    add(left)
    add([(side, side.places) for side in sides], controls=True)
    for level, stage, places, _ in sides:
        if isinstance(stage.law, ParametricLaw):
            total[places, level, 3:] = _steadied(total[places, level, 3:])
    tau, orderable, ordered = np.moveaxis(total[..., :3], -1, 0)
    kendall = valid_kendall(np.maximum.accumulate(total[..., 3:], axis=-1))
    among = np.clip(ordered / np.maximum(orderable, 1e-300), -1, 1) * (orderable > 0)
    return Measures(np.clip(tau, -1, 1), kendall, np.clip(orderable, 0, 1), among)


def _sides(stage: Stage, draws: Integers) -> Iterable[tuple[Integers, Integers]]:
    if isinstance(stage.law, ParametricLaw):
        return stage.law.controls(draws)
    return [(np.arange(len(draws)), np.arange(1, 9))]  # the bootstrap's first replicates


def _pieces(places: Integers) -> list[Integers]:
    return [places[start : start + _TASK_DRAWS] for start in range(0, len(places), _TASK_DRAWS)]


@one_blas_thread()
def _regressed(side: _Side, draws: Integers, values: Floats, rest: Integers) -> Floats | None:
    """The values at the other places, unless any of them is too far from linear."""
    law = side.stage.law
    if not (len(rest) and isinstance(law, ParametricLaw) and np.isfinite(values).all()):
        return None
    direction, rows = np.divmod(draws, len(law.coefficients[0]))
    known, wanted = (law.coefficients[direction[rest[0]]][rows[at]] for at in (side.first, rest))
    centre, mean = known.mean(axis=0), values.mean(axis=0)
    slopes = np.linalg.pinv(known - centre) @ (values - mean)
    squares = ((values - mean - (known - centre) @ slopes) ** 2).sum(axis=0)
    error = np.sqrt(squares / (len(known) - len(slopes) - 1))
    # A reweighted draw picks its own rows, so the points' whole error is in the residual.
    noise = RESOLUTION * (2 if law.reweighting else 1)
    if (error > np.hypot(_NONLINEAR * values.std(axis=0), noise)).any():
        return None
    return np.asarray(mean + (wanted - centre) @ slopes)


def _steadied(kendall: Floats) -> Floats:
    """Draws differ smoothly along NU, and the points' error does not. The mean stays as it is."""
    mean = kendall.mean(axis=0)
    padded = np.pad(kendall - mean, ((0, 0), (1, 1)), mode="edge")
    return np.asarray(mean + (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 3)


def points_for(pairs: float, draws: int) -> int:
    """Fewer pairs have a wider posterior, beside which the error of fewer points is as small."""
    return POINTS if pairs > 2500 or draws <= 64 else POINTS // 2 if pairs > 600 else POINTS // 4


def quick_samples(
    law: LevelLaw, within: bool, draws: Integers, scramble: int = 0, size: int = POINTS
) -> Samples:
    """The usual few points: of the whole level, or with `within` of each cluster of its rows."""
    if within and isinstance(law, ParametricLaw):
        law = law.clustered
        points = cube(scramble, size if len(law.shares) < 4 else max(size // 4, 512))
        return _by_row(law, draws, np.tile(points, (len(law.shares), 1)), at_most(law.shares, 99))
    return _pooled(law, draws, cube(scramble, size))


def _run(task: Task) -> Floats:
    # Once a block this large is freed, glibc keeps the batches' memory and stops refaulting it.
    np.empty(30 << 20, dtype=np.uint8)
    (law, within, *_), points, draws = task.stage, task.stage.points, task.draws
    step = _BATCH_POINTS // points // (3 if within else 1)
    batches = np.split(draws, range(step, len(draws), step))
    of_batches = (quick_samples(law, within, batch, 0, points) for batch in batches)
    quick = np.vstack([_values(task.stage, one) for one in of_batches])
    if not task.controls:
        return quick
    controls, fine = np.resize(draws, 8), []  # a lone estimate is its own control, eight times
    for at, control in enumerate(controls[:, None]):
        if within and isinstance(law, ParametricLaw):
            # Along one covariate a few rows are well spread. Several need more.
            most = _FINE_ROWS * (4 if len(law.specification.dependence.names) > 2 else 1)
            rows = at_most(law.shares, most, (at + 0.5) / len(controls))
            size = max(16 * points, 1024 << (len(rows[0]) - 1).bit_length())
            samples = _by_row(law, control, cube(1 + at, size), rows)
        else:
            samples = _pooled(law, control, cube(1 + at, 8 * points))
        fine.append(_values(task.stage, samples))
    return np.asarray(np.vstack(fine).mean(axis=0) - quick.mean(axis=0))


def _pooled(law: LevelLaw, draws: Integers, points: Floats) -> Samples:
    first, second = _ranked(lambda kind: law.sample(draws, points.astype(kind)))
    return Samples(first[:, None], second[:, None], np.ones(1))


def _by_row(
    law: ParametricLaw, draws: Integers, points: Floats, over: tuple[Integers, Floats]
) -> Samples:
    rows = over[0]
    size = 2 ** int(np.log2(len(points) / len(rows)))  # Sobol points are even in such blocks
    cubes = points[: size * len(rows)].reshape(len(rows), size, 3)
    first, second = _ranked(lambda kind: law.sample_each(draws, cubes.astype(kind), rows))
    return Samples(first, second, law.shares_by_draw(draws, over))


def _ranked(sample: Callable[[type], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """In single precision, which is twice as fast, unless that cannot tell the points apart."""
    with np.errstate(all="ignore"):
        found = sample(np.float32)
        for times in found:
            some = times.reshape(-1, times.shape[-1])[:, :16]
            crowded = np.ptp(some, axis=1) < 0.02 * np.abs(some).min(axis=1)
            if crowded.any() or not np.isfinite(times.sum()):
                return sample(np.float64)
    return found


def _values(stage: Stage, samples: Samples) -> Floats:
    """(draws, 3 + len(NU)): tau, the orderable share, their part of tau, and K."""
    points = samples.first.shape[-1]
    first, second = samples.first.reshape(-1, points), samples.second.reshape(-1, points)
    if stage.outcomes:
        first, second = np.moveaxis(stage.outcomes(np.stack([first, second], axis=-1)), -1, 0)
    counts = concordance(first, second)
    share, among = within_follow_up(counts, first, second, stage.window)
    tau = np.where(np.isnan(first).any(1) | np.isnan(second).any(1), np.nan, kendall_tau(counts))
    kendall = kendall_distribution(counts, stage.orientation)
    return samples.averaged(np.column_stack([tau, share, share * among, kendall]))
