"""Samples from each draw's generator, as uniforms and as times."""

import numpy as np
import xarray as xr

from ...core.arguments import check_choice, check_count
from ...postprocess.analysis import Analysis
from ...postprocess.simulation.from_draws import simulate_levels
from ...postprocess.simulation.samplers import Sampler

_MOST_VALUES = 500_000_000  # 4 GB of output


def simulate(
    analysis: Analysis, *, n: int, draws: int | None, dim: int, sampler: Sampler, seed: int | None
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
    found = simulate_levels(analysis, count=count, n=n, dim=dim, sampler=sampler, seed=seed)
    points, by_draw = ("level", "draw", "sample", "member"), ("level", "draw")
    sources = found.pop("draws")
    result = xr.Dataset(
        {name: (points[: values.ndim], values) for name, values in found.items()},
        {
            "level": list(analysis.names),
            "draw": np.arange(count),
            "member": np.arange(1, dim + 1),
            "posterior_draw": (by_draw, sources),
        },
    )
    return result.assign_attrs(
        orientation=analysis.orientation,
        rlaptrans_share=float(result["rlaptrans"].mean()),
        scope=" ".join(analysis.state.pairs.scope()),
        max_gap=float(result["gap"].max()),
    )
