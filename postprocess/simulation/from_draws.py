"""Samples from each draw's generator, as uniforms and as times, in tasks for any executor."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arguments import Orientation
from ...core.arrays import Floats, Integers
from ...core.errors import InputError, warn
from ...data.scheme import step_end
from ...models.copulas.numerics import inside
from ..analysis import Analysis
from ..law.laws import LevelLaw, ParametricLaw
from .frailty import project
from .samplers import Sampler, sample_generator

_TASK_VALUES = 100_000


class _Task(NamedTuple):
    level: str
    law: LevelLaw
    draws: Integers
    kendall: Floats
    n: int
    dim: int
    sampler: Sampler
    orientation: Orientation
    within: bool
    timed: bool
    seed: list[int]


def simulate_levels(
    analysis: Analysis, *, count: int, n: int, dim: int, sampler: Sampler, seed: int | None
) -> dict[str, Any]:
    """Arrays by level and draw: u, rlaptrans, gap, the draws, and for pairs time."""
    root = int(analysis.state.rng(seed, "simulate").integers(2**62))

    timed = dim == 2 or analysis.state.pairs.exchangeable  # then all members have one margin
    tasks, spans, sources = [], [], []
    for index, name in enumerate(analysis.names):
        kendall = analysis.measures.kendall[:, index]
        places = np.resize(analysis.spaced(count), count)  # more than there are go round again
        if dim > 2 and sampler == "auto":
            places = _with_frailty(name, kendall, places)
        sources.append(analysis.draws[places])
        step = min(32, max(1, _TASK_VALUES // (n * dim)))
        for start in range(0, count, step):
            part = places[start : start + step]
            task = _Task(
                level=name,
                law=analysis.laws[index],
                draws=analysis.draws[part],
                kendall=kendall[part],
                n=n,
                dim=dim,
                sampler=sampler,
                orientation=analysis.orientation,
                within=analysis.within,
                timed=timed,
                seed=[root, index, start],
            )
            tasks.append(task)
            spans.append((index, slice(start, start + step)))

    shape = len(analysis.levels), count, n, dim
    result = {
        "u": np.empty(shape),
        "rlaptrans": np.empty(shape[:2], bool),
        "gap": np.empty(shape[:2]),
    }
    result |= {"time": np.empty(shape)} if timed else {}
    for span, found in zip(spans, analysis.workers.map(_run, tasks), strict=True):
        for name, values in found.items():
            result[name][span] = values
    pairs = analysis.state.pairs
    for times in result["time"].reshape(-1, n, dim) if timed else ():  # as they would be recorded
        times[:] = step_end(pairs.outcomes(times), pairs.resolution) - pairs.step_end
    return result | {"draws": np.array(sources)}


def as_times(law: LevelLaw, draws: Integers, uniforms: Floats, orientation: Orientation) -> Floats:
    """Uniforms, (draws, n, members), through each draw's own margins."""
    ranks = uniforms if orientation == "cdf" else inside(1 - uniforms)
    return np.stack(
        [law.marginal_quantile(draws, k % 2, ranks[..., k]) for k in range(ranks.shape[-1])],
        axis=-1,
    )


def _run(task: _Task) -> dict[str, Floats]:
    rng, samples = np.random.default_rng(task.seed), []
    for draw, kendall in zip(task.draws, task.kendall, strict=True):
        try:
            samples.append(
                sample_generator(kendall, task.n, dim=task.dim, sampler=task.sampler, rng=rng)
            )
        except InputError as error:
            raise InputError(f"In level {task.level!r}, draw {draw}: {error}") from None
    found = dict(
        zip(("u", "rlaptrans", "gap"), map(np.array, zip(*samples, strict=True)), strict=True)
    )
    if task.timed and task.within and isinstance(task.law, ParametricLaw):
        ranks = found["u"] if task.orientation == "cdf" else inside(1 - found["u"])
        found["time"] = np.array(
            [task.law.times_by_row(*one, rng) for one in zip(task.draws, ranks, strict=True)]
        )
    elif task.timed:
        found["time"] = as_times(task.law, task.draws, found["u"], task.orientation)
    return found


def _with_frailty(level: str, kendall: Floats, places: Integers) -> Integers:
    """Beyond pairs only a frailty will do, so a draw with none gives way to the next with one."""
    result, passed = places.copy(), 0
    for at, place in enumerate(places):
        later = (np.arange(place, place + 30) % len(kendall)).tolist()
        # Where none is found the draw stays, and sampling from it says why it cannot be done.
        result[at] = next((other for other in later if project(kendall[other]).close), place)
        passed += result[at] != place
    if passed:
        warn(
            [
                f"In level {level!r}, {passed} of {len(places)} draws have no frailty, which more "
                "than two dimensions need, and gave way to others. The sample therefore leans "
                "away from weak and negative dependence."
            ]
        )
    return result
