"""A warning for groups that move both times alike.

Each time's effects are pooled by themselves, so some of what they share is shrunk away.
"""

from collections.abc import Iterator

import numpy as np

from ..models.specification import Specification
from .estimate import Estimate

_Z, _LOSS = 3.0, 0.005  # of the effects' correlation; in tau
_TAU_PER_COVARIANCE = 0.45  # about 2 / pi, over the variance of a standardised log time


def shared_effects(specification: Specification, estimate: Estimate) -> Iterator[str]:
    """It needs posterior draws, which show how far the effects were shrunk."""
    for group in specification.designs["scale"].groups:
        parts = specification.parts(0).values()
        own = [part.place for part in parts if part.design == "scale" and part.group == group]
        draws = np.array([np.concatenate(estimate.coefficients[0][..., place]) for place in own])
        draws -= draws.mean(axis=-1, keepdims=True)
        variances, means = (draws**2).mean(axis=(1, 2)), draws.mean(axis=1)
        reliability = np.prod((means**2).mean(axis=1) / variances)
        correlation, kept = np.corrcoef(means)[0, 1], abs(draws.prod(axis=0).mean())
        loss = _TAU_PER_COVARIANCE * (min(kept / reliability, variances.prod() ** 0.5) - kept)
        if abs(correlation) * draws.shape[-1] ** 0.5 > _Z and loss > _LOSS:
            yield (
                f"The two times' effects of {group} are correlated ({correlation:.2f}), but each "
                f"is pooled by itself. So tau in a level that mixes values of {group} is too "
                f"{'low' if correlation > 0 else 'high'}, which its interval does not allow for. "
                f"Report tau by {group} or within it, and fit without {group} for tau over all."
            )
