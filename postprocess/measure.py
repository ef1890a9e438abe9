"""The Kendall stage over many draws, cut into tasks that any executor can run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.arrays import Floats, Integers
from .kendall import (
    NU,
    Orientation,
    concordance,
    kendall_distribution,
    kendall_tau,
    within_follow_up,
)
from .laws import LevelLaw, cube

POINTS = 4096
_BATCH_POINTS = 131_072  # draws times points at once; with fewer, threads wait on the GIL
_SCRAMBLES = 16


class Measures(NamedTuple):
    """The first axis is the draw."""

    tau: Floats
    kendall: Floats  # on NU
    orderable: Floats
    tau_followup: Floats


class Task(NamedTuple):
    parts: Sequence[tuple[float, LevelLaw]]  # laws whose measures are averaged, with their shares
    draws: Integers
    points: int
    log_horizon: Floats
    orientation: Orientation


def measure(task: Task) -> Measures:
    """Tau, K and their follow-up parts. Tau is NaN for a draw too extreme to compute with.

    The result for a draw does not depend on its task.
    """
    # Once a block this large is freed, glibc keeps the batches' memory and stops refaulting it.
    np.empty(30 << 20, dtype=np.uint8)
    tau, orderable, ordered = np.zeros((3, len(task.draws)))
    kendall = np.zeros((len(task.draws), len(NU)))
    batches = task.draws // max(1, _BATCH_POINTS // task.points)
    for batch in np.unique(batches):
        places = np.flatnonzero(batches == batch)
        for index, (share, law) in enumerate(task.parts):
            # Changing the scramble averages its error out of the mean and into the bands.
            # Only ranks matter, so single precision is enough, and twice as fast.
            points = cube(int(batch + index) % _SCRAMBLES, task.points).astype(np.float32)
            with np.errstate(all="ignore"):
                first, second = law.sample(task.draws[places], points)
            tau[places[np.isnan(first).any(axis=1) | np.isnan(second).any(axis=1)]] = np.nan
            counts = concordance(first, second)
            part, part_tau = within_follow_up(counts, first, second, task.log_horizon)
            tau[places] += share * kendall_tau(counts)
            kendall[places] += share * kendall_distribution(counts, task.orientation)
            orderable[places] += share * part
            ordered[places] += share * part * part_tau
    return Measures(tau, kendall, orderable, ordered / np.maximum(orderable, 1e-300))
