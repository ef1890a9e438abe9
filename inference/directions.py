"""Where the search for each direction's mode starts, and the two modes of one model."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.workers import both
from ..data.pairs import Pairs
from ..models.coefficients.priors import coefficient_priors
from ..models.compiled.fast import FastLikelihood
from ..models.rows import Rows, Rule
from ..models.specification import Specification
from .mode import Mode, find_mode
from .posterior import Posterior
from .sites import first_jitter, first_sites

MANY_ROWS = 20_000  # beyond these, a search starts on a subsample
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
    modes = list(both(lambda k: find_mode(*start(specification, k, pairs, like)), cores))
    gap = 0 if like else modes[0].log_posterior - modes[1].log_posterior
    if specification.conditional.is_copula and abs(gap) > _APART + _APART_A_PAIR * pairs.n:
        worse = int(gap > 0)
        own, point, others = modes[worse], modes[worse].point.copy(), specification.parts(1 - worse)
        for name, part in specification.parts(worse).items():
            if part.conditional and part.design:
                source = others[name if part.design == "dependence" else f"margin_{name}"]
                point[part.place] = modes[1 - worse].point[source.place]
        again = find_mode(own.density, own.density.priors.sampled(point))
        modes[worse] = max(own, again, key=lambda mode: mode.log_posterior)
    return Fitted(specification, (modes[0], modes[1]))


def start(
    specification: Specification, direction: int, pairs: Pairs, like: Fitted | None
) -> tuple[Posterior, Floats]:
    """The posterior, and the point that has the law of `like`, or else independent times."""
    priors = coefficient_priors(specification, direction, pairs.names)
    parts, point = specification.parts(direction), np.zeros(len(priors.sd))
    (mean, sd, correlations), jitter = first_sites(priors), first_jitter(priors)
    rule = Rule(8 if pairs.entries.any() else 4)  # P(T > entry) needs more nodes
    if like:
        old = like.modes[direction]
        rule, correlations = old.rule, old.density.correlations
        jitter = jitter if old.density.jitter is None else old.density.jitter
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
    rows = Rows.of(specification, direction, pairs, merging=len(pairs.weights) > MANY_ROWS)
    likelihood = FastLikelihood.of(rows, rule)
    return Posterior(likelihood, priors, mean, sd, correlations, jitter), priors.sampled(point)
