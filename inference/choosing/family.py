"""Which built-in distribution fits one time best."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...core.arrays import Floats
from ...data.pairs import Pairs
from ...models.coefficients.priors import default_sd
from ...models.families import FAMILIES, Family
from ...models.margin import Law, Parametric, censored
from ...models.ops import NUMPY
from ...models.rows import observed
from ...models.specification import Specification
from ...models.subsets import merged, thinned

_MOST_ROWS = 10_000


def family_scores(specification: Specification, pairs: Pairs, member: int) -> dict[str, float]:
    """The BIC of each family's censored regression of this time, above the best one's.

    A margin has few coefficients, so it is fitted in NumPy, and no graph is compiled for a family
    that will not be used.
    """
    pairs = thinned(merged(pairs), _MOST_ROWS, np.random.default_rng(0))
    time = observed(
        pairs.lower[:, member], pairs.upper[:, member], specification.time_scales[member]
    )
    matrices = specification.matrices(member, pairs.covariates)
    scale, shape = matrices["margin_scale"], matrices["margin_shape"]
    edges = np.cumsum([scale.shape[1], shape.shape[1]])

    def score(family: Family) -> float:
        plain = replace(specification, families=(family, family))
        prior_sd = default_sd(plain, member)[: edges[-1] + family.has_tail]

        def deviance(coefficients: Floats) -> float:
            beta, gamma, tail = np.split(coefficients, edges)
            law = Law(scale @ beta, shape @ gamma, tail)
            return float(
                -2 * censored(NUMPY, Parametric(family, law), time, True)[0] @ pairs.weights
            )

        def loss(coefficients: Floats) -> float:
            return float(deviance(coefficients) + ((coefficients / prior_sd) ** 2).sum()) / pairs.n

        start, bounds = np.zeros(len(prior_sd)), [(-6 * sd, 6 * sd) for sd in prior_sd]
        with np.errstate(all="ignore"):  # the line search steps back from an overflow
            best = minimize(loss, start, bounds=bounds, options={"ftol": 1e-11})
        return deviance(best.x) + len(start) * float(np.log(pairs.events[member] or 1))

    scores = {name: score(family) for name, family in FAMILIES.items()}
    return {name: value - min(scores.values()) for name, value in scores.items()}
