"""The shape of a dependence, apart from its strength."""

import numpy as np

from ...core.arrays import Floats
from ..kendall.distribution import NU
from ..simulation.nearest_family import family_lambda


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
