"""Effects for groups that a fit never saw. The fit itself holds one, which serves one group."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_GROUPS
from ...inference.state import State
from ...models.coefficients.priors import coefficient_priors
from ...models.design.pair import Frames


def with_new_groups(state: State, frames: Frames) -> State:
    """The fit, with an effect of its own for each new group in these rows.

    Each is drawn from the groups' spread in that draw. A point estimate leaves them all at 0.
    """
    old, estimate = state.regressions("a prediction")
    new = {
        name: tuple(sorted({*frames[0][name].unique(), *frames[1][name].unique()} - set(labels)))
        for design in old.designs.values()
        for name, labels in design.groups.items()
    }
    if (most := max(map(len, new.values()), default=0)) < 2 or state.settings.method == "mle":
        return state
    if most > MAX_GROUPS:
        raise InputError(
            f"These rows have {most:,} groups that the fit never saw, and the limit is "
            f"{MAX_GROUPS:,}. Check the column of groups, or give the rows in parts."
        )
    wider = {
        design: replace(design, groups={k: (*seen, *new[k]) for k, seen in design.groups.items()})
        for design in old.designs.values()
    }
    rng = state.rng(None, "new groups")

    def widened(direction: int) -> Floats:
        priors = coefficient_priors(old, direction, state.pairs.names)
        spreads = iter(np.moveaxis(estimate.hyperparameters[direction], -1, 0)[..., None])
        sds = dict(zip(priors.pooled, spreads, strict=False))
        scores = {
            one: rng.standard_normal((*sd.shape[:2], len(new.get(one.block.part.group or "", ()))))
            for one, sd in sds.items()
        }
        for (first, second), r in zip(priors.correlated, spreads, strict=True):
            scores[second] = r * scores[first] + np.sqrt(1 - r**2) * scores[second]
        places = np.concatenate([np.full(x.shape[-1], one.places[-1]) for one, x in scores.items()])
        effects = np.concatenate([sds[one] * x for one, x in scores.items()], axis=-1)
        return np.insert(estimate.coefficients[direction], places, effects, axis=-1)

    specification = replace(old, designs={k: wider[one] for k, one in old.designs.items()})
    estimate = replace(estimate, coefficients=(widened(0), widened(1)))
    return replace(state, specification=specification, estimate=estimate)
