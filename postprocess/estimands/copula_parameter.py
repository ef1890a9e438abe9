"""A named copula's own parameter and its tau, at fixed covariates."""

import numpy as np

from ...core.arrays import Floats
from ...core.wording import tidy
from ...inference.state import State
from ...models.conditionals import Named
from ...models.ops import NUMPY

_MOST_LEVELS = 24  # of the dependence's covariates, that each get a row
AVERAGE = "at the mean covariates"


def parameter_draws(state: State, named: Named) -> tuple[list[str], dict[str, Floats]]:
    """Labels for the dependence's covariates, and (chains, draws, labels) of the two by name.

    The two directions' chains are of one posterior.
    """
    specification, estimate = state.regressions("a copula's parameter")
    columns = list(specification.designs["dependence"].formula.columns)
    first, second = (frame.reset_index(drop=True) for frame in state.pairs.covariates)
    levels = first[columns].drop_duplicates().sort_values(columns)
    shared = first[columns].equals(second[columns])
    few = len(columns) > 0 and len(levels) <= _MOST_LEVELS and shared
    rows = levels.index if few else first.index[:1]
    sides = []
    for k, chains in enumerate(estimate.coefficients[: 1 if state.settings.method == "mle" else 2]):
        draws = chains.reshape(-1, chains.shape[-1])
        if few:
            matrices = specification.matrices(k, (first.loc[rows], second.loc[rows]))
            strength = specification.parameters(k, draws, matrices).terms[0]
        else:  # the design's columns are centred, and group effects are about 0
            strength = draws[:, [specification.parts(k)["dependence"].place.start]]
        sides.append(strength.reshape(*chains.shape[:2], len(rows)))
    strength = np.concatenate(sides)
    values = {named.kind.symbol: named.theta(NUMPY, strength), "tau": named.tau(strength)}
    if not few:
        return [AVERAGE if columns else "all"], values
    labels = [
        ", ".join(f"{name}={tidy(value)}" for name, value in zip(columns, level, strict=True))
        for level in levels.itertuples(index=False)
    ]
    return labels, values
