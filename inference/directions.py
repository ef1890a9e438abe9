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
_SELDOM = 1 / 3  # the share of partners that are seen, below which a direction is searched twice
_ANOTHER_MODE = 1.0  # a smaller gain in log posterior may be the same mode's, under another rule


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

    Both directions describe one law, so one that may be at a local mode starts again from the
    other's dependence and margin, and keeps the better end. That is one that fits far worse, or
    whose partner is seldom seen: its conditional is then a mixture over the partner's rank.
    """
    modes = both(lambda k: find_mode(*start(specification, k, pairs, like)), cores)
    if not specification.conditional.is_copula or (like and len(pairs.weights) > MANY_ROWS):
        return Fitted(specification, modes)
    heights = np.array([mode.log_posterior for mode in modes])
    worse = (heights[::-1] - heights > _APART + _APART_A_PAIR * pairs.n) & (like is None)
    hidden = (pairs.weights @ pairs.seen < _SELDOM * pairs.n) & (len(pairs.weights) <= MANY_ROWS)

    def better(k: int) -> Mode:
        if not (worse[k] or hidden[k]):
            return modes[k]
        density, point = modes[k].density, modes[k].point.copy()
        for name, part in specification.parts(k).items():
            if part.conditional:
                source = name if part.design == "dependence" else f"margin_{name}"
                point[part.place] = modes[1 - k].point[specification.parts(1 - k)[source].place]
        again = find_mode(density, density.priors.sampled(point))
        gained = again.log_posterior > heights[k] + _ANOTHER_MODE
        return again if gained and (worse[k] or again.status == "converged") else modes[k]

    return Fitted(specification, both(better, cores))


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
