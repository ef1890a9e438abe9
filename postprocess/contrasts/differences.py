"""Differences between levels in strength and shape, and the evidence against one copula for all."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_COMPARED
from ..analysis import Analysis
from ..kendall.distribution import NU
from ..simulation.nearest_family import family_lambda
from ..summary import tail_probability

_DRAWS = 800


class Evidence(NamedTuple):
    """Tail probabilities of no difference, and each compared level's tau and tilt."""

    strength: float
    shape: float
    tau: Floats
    tilt: Floats


def shape_coordinates(tau: Floats, kendall: Floats) -> Floats:
    """Two numbers, along a new last axis, that stay nearly fixed as one family's tau changes.

    They place lambda among the families that have its own tau, from Frank as the origin. The
    first runs from Clayton (dependence in the lower tail) to Joe (in the upper); the second
    towards Gumbel (in the tails rather than the middle).
    """
    weights = np.gradient(NU)

    def along(curve: Floats, axis: Floats) -> Floats:
        return np.asarray((curve * axis) @ weights / ((axis * axis) @ weights))[..., None]

    # Near independence the families coincide, so their axes come from a weak dependence.
    names = "clayton", "frank", "gumbel", "joe"
    clayton, frank, gumbel, joe = (family_lambda(name, np.clip(tau, 0.15, 0.9)) for name in names)
    first = joe - clayton
    second = gumbel - frank - along(gumbel - frank, first) * first
    rest = NU - kendall - family_lambda("frank", tau)
    return np.concatenate([along(rest, first), along(rest, second)], axis=-1)


def evidence(tau: Floats, kendall: Floats) -> Evidence:
    """From draws by level."""
    shape = shape_coordinates(tau, kendall)

    def differences(values: Floats) -> Floats:
        if values.shape[1] > MAX_COMPARED:
            return np.asarray(values - values.mean(axis=1, keepdims=True))
        first, second = np.triu_indices(values.shape[1], 1)
        return np.asarray(values[:, second] - values[:, first])

    strength, form = (tail_probability(differences(v).reshape(len(v), -1)) for v in (tau, shape))
    return Evidence(strength, form, tau.mean(axis=0), shape[..., 0].mean(axis=0))


def against_simplifying(analysis: Analysis) -> Evidence:
    if reason := obstacle(analysis):
        raise InputError(reason)
    measures = analysis.compared_within(_DRAWS)
    return evidence(measures.tau, measures.kendall)


def obstacle(analysis: Analysis) -> str | None:
    """Why no verdict can be given, if none can."""
    state = analysis.state
    if len(analysis.compared) < 2:
        return "A verdict needs two levels or more. Ask for levels with by, or values with at."
    if state.specification is None or state.settings.method in ("mle", "prior"):
        return "A verdict needs a posterior of the regressions. Use method nuts or laplace."
    known = state.specification.designs["dependence"].formula.columns
    if any(grouping.column not in known for grouping in analysis.groupings):
        return (
            "This model's dependence lacks the levels' covariate, so it cannot test the "
            "simplifying assumption. Use the flexible model, with it in the dependence."
        )
    return None
