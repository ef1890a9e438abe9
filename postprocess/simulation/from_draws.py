"""Samples from each draw's generator, as uniforms and as times, in tasks for any executor."""

from functools import partial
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
            law, draws = analysis.laws[index], analysis.draws[part]
            tasks.append(_Task(name, law, draws, kendall[part], [root, index, start]))
            spans.append((index, slice(start, start + step)))

    shape = len(analysis.levels), count, n, dim
    result = {"u": np.empty(shape), "rlaptrans": np.empty(shape[:2], bool)}
    result["gap"] = np.empty(shape[:2])
    result |= {"time": np.empty(shape)} if timed else {}
    run = partial(_run, n, dim, sampler, timed, analysis.orientation, analysis.within)
    for span, found in zip(spans, analysis.workers.map(run, tasks), strict=True):
        for name, values in found.items():
            result[name][span] = values
    pairs = analysis.state.pairs
    for times in result["time"].reshape(-1, n, dim) if timed else ():  # as they would be recorded
        times[:] = step_end(pairs.outcomes(times), pairs.resolution) - pairs.step_end
    return result | {"draws": np.array(sources)}


def as_times(law: LevelLaw, draws: Integers, uniforms: Floats, orientation: Orientation) -> Floats:
    """Uniforms, (draws, n, members), through each draw's own margins."""
    ranks = uniforms if orientation == "cdf" else inside(1 - uniforms)
    times = [law.marginal_quantile(draws, k % 2, ranks[..., k]) for k in range(ranks.shape[-1])]
    return np.stack(times, axis=-1)


def _run(
    n: int, dim: int, sampler: Sampler, timed: bool, side: Orientation, within: bool, task: _Task
) -> dict[str, Floats]:
    rng, samples = np.random.default_rng(task.seed), []
    for draw, kendall in zip(task.draws, task.kendall, strict=True):
        try:
            samples.append(sample_generator(kendall, n, dim=dim, sampler=sampler, rng=rng))
        except InputError as error:
            raise InputError(f"In level {task.level!r}, draw {draw}: {error}") from None
    u, used, gaps = map(np.array, zip(*samples, strict=True))
    found = {"u": u, "rlaptrans": used, "gap": gaps}
    if timed and within and isinstance(task.law, ParametricLaw):
        each = zip(task.draws, u if side == "cdf" else inside(1 - u), strict=True)
        found["time"] = np.array([task.law.times_by_row(*one, rng) for one in each])
    elif timed:
        found["time"] = as_times(task.law, task.draws, u, side)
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
        text = (
            f"In level {level!r}, {passed} of {len(places)} draws have no frailty, which more "
            "than two dimensions need, and gave way to others. The sample therefore leans "
            "away from weak and negative dependence."
        )
        warn([text])
    return result
