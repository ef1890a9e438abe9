"""Where the search for each direction's mode starts, and the two modes of one model."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from ..core.arrays import Floats
from ..core.workers import both
from ..data.pairs import Pairs
from ..models.coefficients.priors import coefficient_priors
from ..models.compiled.fast import FastLikelihood
from ..models.rows import Rows, Rule
from ..models.specification import Specification
from .mode import Mode, find_mode
from .posterior import Posterior
from .sites import first_sites, jitter_of

MANY_ROWS = 20_000  # beyond these, a search starts on a subsample, and truncations are merged
_APART, _APART_A_PAIR = 5.0, 0.003  # in log posterior; the two true modes are usually nearer


class Fitted(NamedTuple):
    """A model, and its mode in each direction."""

    specification: Specification
    modes: tuple[Mode, Mode]

    @property
    def evidence(self) -> float:
        return (self.modes[0].evidence + self.modes[1].evidence) / 2


def find_modes(
    specification: Specification, pairs: Pairs, like: Fitted | None = None, cores: int = 1
) -> Fitted:
    """From zero, or from the modes of a smaller model or of a subsample.

    Both directions describe one law, so one that fits far worse may be at a local mode. It starts
    again from the other's dependence and margin, and keeps the better end.
    """
    modes = both(lambda k: find_mode(*start(specification, k, pairs, like)), cores)
    if like or not specification.conditional.is_copula:
        return Fitted(specification, modes)
    heights = [mode.log_posterior for mode in modes]
    worse, better = np.argsort(heights).tolist()
    if heights[better] - heights[worse] < _APART + _APART_A_PAIR * pairs.n:
        return Fitted(specification, modes)
    density, point = modes[worse].density, modes[worse].point.copy()
    for name, part in specification.parts(worse).items():
        if part.conditional:
            source = name if part.design == "dependence" else f"margin_{name}"
            point[part.place] = modes[better].point[specification.parts(better)[source].place]
    again = find_mode(density, density.priors.sampled(point))
    if again.log_posterior > heights[worse]:
        modes = (modes[0], again) if worse else (again, modes[1])
    return Fitted(specification, modes)


def start(
    specification: Specification, direction: int, pairs: Pairs, like: Fitted | None
) -> tuple[Posterior, Floats]:
    """The posterior, and the point that has the law of `like`, or else independent times."""
    priors = coefficient_priors(specification, direction, pairs.names)
    parts, point = specification.parts(direction), np.zeros(len(priors.sd))
    mean, sd, correlations = first_sites(priors)
    jitter = jitter_of(priors, diags_array(sd)) if priors.by_group.size else None
    rule = Rule(8 if pairs.entries.any() else 4)  # P(T > entry) needs more nodes
    if like:
        old = like.modes[direction]
        rule, correlations = old.rule, old.density.correlations
        if jitter is not None and old.density.jitter is not None:
            jitter[priors.by_group] = old.density.jitter[old.density.priors.by_group]
        for name, known in like.specification.parts(direction).items():
            places = parts[name].places[:, : known.places.shape[1]]  # a clock may gain covariates
            point[places] = old.point[known.places]
            site = ~priors.fixed[places]  # sites carry over, but a clock narrows a fixed prior
            mean[places[site]] = old.density.mean[known.places[site]]
            sd[places[site]] = old.density.sd[known.places[site]]
    if specification.clocks and not (like and like.specification.clocks):
        # A clock with no steps shifts time, so shift the scales to give the same law.
        for name, member in (("margin_scale", direction), ("scale", 1 - direction)):
            clock = specification.clocks[member]
            point[parts[name].place.start] -= clock.knots[clock.middle]
    size = len(pairs.weights) * max((one.pieces for one in pairs.truncations()), default=1)
    rows = Rows.of(specification, direction, pairs, merging=size > MANY_ROWS)
    likelihood = FastLikelihood.of(rows, rule)
    return Posterior(likelihood, priors, mean, sd, correlations, jitter), priors.sampled(point)
