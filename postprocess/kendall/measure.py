"""The Kendall stage over many draws, cut into tasks that any executor can run.

Every draw gets the same few points and rows, so that their error is nearly the same for all and
stays out of the bands. A few draws, the *controls*, also get many points and rows of their own.
The mean difference between their two results corrects every draw, as with a control variate.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats, Integers
from ...data.regions import Window
from ..joint.laws import LevelLaw, ParametricLaw
from ..joint.points import cube
from ..joint.representative import at_most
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


type Mapper = Callable[[Callable[[Task], Floats], list[Task]], Iterable[Floats]]


def measure(
    stages: Sequence[Stage],
    draws: Integers,
    run: Mapper = map,
    progress: Callable[[float], None] = lambda done: None,
) -> Measures:
    """Tau, K and their follow-up parts. Tau is NaN for a draw too extreme to compute with."""
    tasks, targets = [], list[tuple[Integers, int]]()
    for level, stage in enumerate(stages):
        for places in np.split(np.arange(len(draws)), range(_TASK_DRAWS, len(draws), _TASK_DRAWS)):
            tasks.append(Task(stage, draws[places], False))
            targets.append((places, level))
        # The bootstrap's controls are its first replicates.
        sides: list[tuple[Integers, Integers]] = [(np.arange(len(draws)), np.arange(1, 9))]
        if isinstance(stage.law, ParametricLaw):
            sides = list(stage.law.controls(draws))
        for side, controls in sides:
            tasks.append(Task(stage, controls, True))
            targets.append((side, level))
    total = np.zeros((len(draws), len(stages), 3 + len(NU)))
    for done, (target, values) in enumerate(zip(targets, run(_run, tasks), strict=True), 1):
        total[target] += values
        progress(done / len(tasks))
    for task, target in zip(tasks, targets, strict=True):
        if task.controls and isinstance(task.stage.law, ParametricLaw):
            total[*target, 3:] = _steadied(total[*target, 3:])
    tau, orderable, ordered = np.moveaxis(total[..., :3], -1, 0)
    kendall = valid_kendall(np.maximum.accumulate(total[..., 3:], axis=-1))
    among = np.clip(ordered / np.maximum(orderable, 1e-300), -1, 1) * (orderable > 0)
    return Measures(np.clip(tau, -1, 1), kendall, np.clip(orderable, 0, 1), among)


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
    quick = np.vstack(
        [_values(task.stage, quick_samples(law, within, b, 0, points)) for b in batches]
    )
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
