"""Samples from each draw's generator, as uniforms and as times."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..data.arguments import check_choice, check_count
from ..data.arrays import Floats, Integers
from ..data.errors import InputError
from ..postprocess.copulas import inside
from ..postprocess.frailty import project
from ..postprocess.kendall import Orientation
from ..postprocess.laws import LevelLaw, ParametricLaw
from ..postprocess.replicates import censor
from ..postprocess.sampling import Sampler, sample_generator
from .analysis import Analysis
from .state import warn

_MOST_VALUES = 500_000_000  # 4 GB of output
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
    seed: list[int]


def simulate(
    analysis: Analysis, n: int, draws: int | None, dim: int, sampler: Sampler, seed: int | None
) -> xr.Dataset:
    check_count("n", n, 1)
    check_count("dim", dim, 2)
    check_choice("sampler", sampler, "auto", "rlaptrans", "kendall")
    count = min(100, len(analysis.draws)) if draws is None else draws
    check_count("draws", count, 1)
    shape = len(analysis.levels), count, n, dim
    check_count(
        "The size of the output, levels x draws x n x dim,",
        int(np.prod(shape, dtype=object)),
        1,
        _MOST_VALUES,
    )
    root = int(analysis.state.rng(seed, "simulate").integers(2**62))

    tasks, spans, sources = [], [], []
    for index, name in enumerate(analysis.names):
        kendall = analysis.measures.kendall[:, index]
        places = np.resize(analysis.spaced(count), count)  # more than there are go round again
        if dim > 2 and sampler == "auto":
            places = _with_frailty(name, kendall, places)
        sources.append(analysis.draws[places])
        step = min(32, max(1, _TASK_VALUES // (n * dim)))
        for start in range(0, count, step):
            part, options = (
                places[start : start + step],
                (n, dim, sampler, analysis.orientation, analysis.within),
            )
            law, seeds = analysis.laws[index], [root, index, start]
            tasks.append(_Task(name, law, analysis.draws[part], kendall[part], *options, seeds))
            spans.append((index, slice(start, start + step)))

    points, by_draw = ("level", "draw", "sample", "member"), ("level", "draw")
    result = xr.Dataset(
        {
            "u": (points, np.empty(shape)),
            "rlaptrans": (by_draw, np.empty(shape[:2], dtype=bool)),
            "gap": (by_draw, np.empty(shape[:2])),
        }
        | ({"time": (points, np.empty(shape))} if dim == 2 else {}),
        {
            "level": list(analysis.names),
            "draw": np.arange(count),
            "member": np.arange(1, dim + 1),
            "posterior_draw": (by_draw, np.array(sources)),
        },
    )
    for span, found in zip(spans, analysis.workers.map(_run, tasks), strict=True):
        for name, values in found.items():
            result[name].data[span] = values
    pairs = analysis.state.pairs
    if dim == 2 and pairs.resolution:  # as the data were recorded
        for times in result["time"].data.reshape(-1, n, 2):
            times[:] = censor(times, np.array(np.inf), pairs.resolution).times - pairs.step_end
    return result.assign_attrs(
        orientation=analysis.orientation,
        rlaptrans_share=float(result["rlaptrans"].mean()),
        max_gap=float(result["gap"].max()),
    )


def as_times(law: LevelLaw, draws: Integers, uniforms: Floats, orientation: Orientation) -> Floats:
    """Pairs of uniforms, (draws, n, 2), through each draw's own margins."""
    ranks = uniforms if orientation == "cdf" else inside(1 - uniforms)
    return np.stack([law.marginal_quantile(draws, k, ranks[..., k]) for k in (0, 1)], axis=-1)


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
    if task.dim == 2 and task.within and isinstance(task.law, ParametricLaw):
        ranks = found["u"] if task.orientation == "cdf" else inside(1 - found["u"])
        found["time"] = np.array(
            [task.law.times_by_row(*one, rng) for one in zip(task.draws, ranks, strict=True)]
        )
    elif task.dim == 2:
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
