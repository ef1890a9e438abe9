"""The free variables of the PyMC model in `graph.py`, from draws that it did not make."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...core.arrays import Floats
from .priors import CoefficientPriors

type Variable = tuple[str, Mapping[str, Sequence[object]], Floats]  # a name, its axes, its draws


def free_variables(
    priors: CoefficientPriors, direction: int, coefficients: Floats, hyperparameters: Floats
) -> Iterator[Variable]:
    """Those that are no coefficient, sd or correlation, with the chain and the draw first."""
    sampled = priors.sampled(coefficients)
    normals, shared = sampled / priors.sd, iter(np.moveaxis(hyperparameters, -1, 0))
    for pooled, sd in zip(priors.pooled, shared, strict=False):
        normals[..., pooled.places] = sampled[..., pooled.places] / sd[..., None]
    for couple, r in zip(priors.correlated, shared, strict=False):  # older fits have none
        first, second = (normals[..., one.places] for one in couple)
        residual = second - r[..., None] * first
        normals[..., couple.response.places] = residual / np.sqrt(1 - r[..., None] ** 2)
        yield f"{couple.variable(direction)}_beta", {}, (r + 1) / 2
    for own in priors.own:
        yield plain_name(own.variable(direction)), {}, sampled[..., own.place]
    for block in priors.blocks:
        name = f"{block.variable(direction)}_z"
        free = ~np.isin(block.places, [own.place for own in priors.own])
        if free.all():
            places = block.places if len(block.parameters) > 1 else block.places[0]
            yield name, block.coords(direction), normals[..., places]
        elif free.any():
            yield name, {f"{name}_dim_0": range(free.sum())}, normals[..., block.places[free]]


def plain_name(name: str) -> str:
    """The name without what PyMC or netCDF would refuse."""
    return name.replace("/", "_").replace("::", ":").strip(":")
