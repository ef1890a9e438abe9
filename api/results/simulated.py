"""Samples from each draw's generator, as uniforms and as times."""

from math import prod

import numpy as np
import xarray as xr

from ...core.arguments import Orientation, check_choice, check_count
from ...core.errors import warn
from ...models.copulas.numerics import inside
from ...postprocess.analysis import Analysis
from ...postprocess.checks import doubts, finding
from ...postprocess.simulation.from_draws import simulate_levels
from ...postprocess.simulation.samplers import Sampler

_MOST_VALUES = 500_000_000  # 4 GB of output
_SPARE_DRAWS = 400  # so that a draw with no frailty has neighbours to give way to


def simulate(
    analysis: Analysis, *, n: int, draws: int | None, dim: int, sampler: Sampler, seed: int | None
) -> xr.Dataset:
    check_count("n", n, 1)
    check_count("dim", dim, 2)
    check_choice("sampler", sampler, "auto", "rlaptrans", "kendall")
    count = min(100, len(analysis.draws)) if draws is None else draws
    check_count("draws", count, 1)
    size = prod(map(int, (len(analysis.levels), count, n, dim)))
    check_count("The size of the output, levels x draws x n x dim,", size, 1, _MOST_VALUES)
    source = _nearer_to_its_generator(analysis, count) if dim > 2 else analysis
    found = simulate_levels(source, count=count, n=n, dim=dim, sampler=sampler, seed=seed)
    if source.orientation != analysis.orientation:
        found["u"] = inside(1 - found["u"])
    points, by_draw = ("level", "draw", "sample", "member"), ("level", "draw")
    coords = {
        "level": list(analysis.names),
        "draw": np.arange(count),
        "member": np.arange(1, dim + 1),
        "posterior_draw": (by_draw, found.pop("draws")),
    }
    result = xr.Dataset({name: (points[: x.ndim], x) for name, x in found.items()}, coords)
    warn(doubted := doubts(source, ["archimedean"]))
    return result.assign_attrs(
        {"warning": doubted[0]} if doubted else {},
        orientation=analysis.orientation,
        generator_orientation=source.orientation,
        rlaptrans_share=float(result["rlaptrans"].mean()),
        scope=" ".join(analysis.state.pairs.scope()),
        max_gap=float(result["gap"].max()),
    )


def _nearer_to_its_generator(analysis: Analysis, count: int) -> Analysis:
    """A shared frailty is Archimedean on survival functions, and in general not on CDFs."""
    other: Orientation = "cdf" if analysis.orientation == "survival" else "survival"
    gaps = finding(analysis, "archimedean").table
    if gaps is None or gaps[f"gap_{other}"].sum() >= gaps[f"gap_{analysis.orientation}"].sum():
        return analysis
    return analysis.oriented(other, max(count, _SPARE_DRAWS))
