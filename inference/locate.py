"""Find one direction's posterior: its mode, quadrature rule, and Normal stand-ins for priors.

Every method starts here.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats
from ..data.pairs import Pairs
from ..models.coefficients.priors import coefficient_priors
from ..models.compiled.fast import FastLikelihood
from ..models.rows import Rows, Rule
from ..models.specification import Specification
from ..models.structure import Part
from .density import Posterior
from .mode import Gaussian, find_mode, quiet_searches, with_precision
from .stand_ins import better_stand_ins, first_stand_ins

_MOST_NODES, _LEAST_WIDTH = 256, 1e-3
_MOST_ROUNDS = 8  # of better stand-ins
_SHIFT = 0.5  # how far a finer rule may move the mode, in posterior sd over all coefficients
_MANY_TERMS = 30_000  # from here the Hessian costs enough to be kept for the end
_VERY_MANY_TERMS, _MOST_NUDGE = 2_000_000, 20.0  # the second is in posterior sd
_APART = 0.003  # in log-likelihood a pair; the directions' true modes are usually nearer
_FLAT = 1e4  # a prior sd that moves no log-likelihood by 1e-6, and keeps curvature positive


class Located(NamedTuple):
    density: Posterior
    gaussian: Gaussian
    parts: dict[str, Part]
    converged: bool = True
    integrated: bool = True  # whether the rule is fine enough
    rough: bool = True  # whether the curvature is still the scores' estimate of it
    coarse: Rule | None = None  # a quicker rule whose mode lies near, and which gave the curvature

    @property
    def rule(self) -> Rule:
        return self.density.likelihood.rule

    @property
    def point(self) -> Floats:
        """The mode, standardised."""
        return self.density.priors.standardised(self.gaussian.mean)

    @property
    def height(self) -> float:
        """The log posterior at the mode, up to a constant that the pairs decide."""
        return self.density(self.gaussian.mean)[0]

    @property
    def evidence(self) -> float:
        """Laplace's log marginal likelihood, up to a constant that the pairs decide."""
        volume = np.linalg.slogdet(self.gaussian.root)[1] - np.log(self.density.sd).sum()
        return float(self.height + volume)


class Choice(NamedTuple):
    """A model with nothing left to choose, and both its modes."""

    specification: Specification
    located: tuple[Located, Located]
    gain: float = 0.0  # from the clock, in log marginal likelihood


def started(
    specification: Specification, direction: int, pairs: Pairs, like: Located | None = None
) -> Located:
    """At zero, or at the mode of another model or sample, with curvature from the scores."""
    priors, parts = (
        coefficient_priors(specification, direction, pairs.names),
        specification.parts(direction),
    )
    likelihood = FastLikelihood.of(
        Rows.of(specification, direction, pairs),
        (like.coarse or like.rule) if like else Rule(8 if pairs.entries.any() else 4),
    )
    density, point = (
        Posterior(likelihood, priors, *first_stand_ins(priors)),
        np.zeros(len(priors.sd)),
    )
    for name, part in parts.items() if like else ():
        if like and (old := like.parts.get(name)):
            shared = slice(None if old.places.shape == part.places.shape else 1)
            point[part.places[:, shared]] = like.point[old.places[:, shared]]
            if not priors.fixed[part.place].all():  # its stand-ins are settled already
                for new, known in (
                    (density.mean, like.density.mean),
                    (density.sd, like.density.sd),
                ):
                    new[part.place] = known[old.place]
    if specification.clocks and not (
        like and any(p.design == "clock" for p in like.parts.values())
    ):
        # A clock with no steps shifts time, so shift the scales to give the same law.
        for part in parts.values():
            if part.design == "scale" and not part.group:
                clock = specification.clocks[(direction + part.conditional) % 2]
                point[part.places[0, 0]] -= clock.knots[clock.middle]
    return _at(point, density, parts)


def _at(point: Floats, density: Posterior, parts: dict[str, Part]) -> Located:
    start = density.priors.sampled(point)
    gaussian = with_precision(start, density.precision(start, outer=True), density.sd)
    return Located(density, gaussian, parts)


def locate(start: Located) -> Located:
    """The mode of the posterior. Its curvature may be rough until it is `polished`."""
    tolerance = _tolerance(start)
    found = _refined(_trusted(start, tolerance), tolerance)
    priors, first = found.density.priors, found
    for _ in range(_MOST_ROUNDS if priors.own or priors.pooled else 0):
        density = found.density
        mean, sd = better_stand_ins(density, found.gaussian)
        if np.abs(np.log(sd / density.sd)).max() < 0.1 > np.abs((mean - density.mean) / sd).max():
            break
        moved = _moved(found, replace(density, mean=mean, sd=sd), tolerance)
        if found.converged and not moved.converged:  # the last mode is still a guide for NUTS
            return found._replace(converged=False)
        found = moved
    # A wider sd lets some groups have sharper dependence than the rule was chosen for.
    return _refined(found, tolerance) if (found.density.sd > first.density.sd).any() else found


def both_located(specification: Specification, pairs: Pairs) -> tuple[Located, Located]:
    """Both directions' modes in the flexible model, from scratch."""
    with quiet_searches(), np.errstate(all="ignore"):
        return reconciled(*(locate(started(specification, k, pairs)) for k in (0, 1)))


def reconciled(first: Located, second: Located) -> tuple[Located, Located]:
    """Both directions describe one law, so one that fits far worse may be at a false mode.

    It starts again from the other's dependence and margin, and keeps the better end.
    """
    found, heights = [first, second], [one.height for one in (first, second)]
    pairs = first.density.likelihood.tiles.weights.clip(0).sum()
    if abs(heights[0] - heights[1]) > 5 + _APART * pairs:
        worse = int(np.argmin(heights))
        own, other = found[worse], found[1 - worse]
        point = own.point.copy()
        for name, part in own.parts.items():
            marginal = part.design in ("scale", "shape", "clock")
            if part.conditional and (like := other.parts.get("margin_" * marginal + name)):
                point[part.place] = other.point[like.place]
        again = locate(_at(point, own.density, own.parts))
        found[worse] = again if again.height > own.height else own
    return found[0], found[1]


def polished(found: Located) -> Located:
    return _moved(found, found.density, _tolerance(found), exact=True) if found.rough else found


def at_maximum_likelihood(found: Located, keeping_priors: Flags) -> Located:
    flat = replace(found.density, sd=np.where(keeping_priors, found.density.sd, _FLAT))
    return _moved(found, flat, 1e-3 if flat.likelihood.terms < 300_000 else 0.05, exact=True)


def _tolerance(found: Located) -> float:
    return 0.01 if found.density.likelihood.terms < 300_000 else 0.05


def _moved(found: Located, density: Posterior, tolerance: float, exact: bool = False) -> Located:
    likelihood = density.likelihood
    rough = not (
        exact or likelihood.terms < _MANY_TERMS or density.priors.pooled or likelihood.truncated
    )

    def curvature(point: Floats) -> Gaussian:
        return with_precision(point, density.precision(point, outer=rough), density.sd)

    gaussian, converged = find_mode(density, curvature, found.gaussian, tolerance)
    return found._replace(density=density, gaussian=gaussian, converged=converged, rough=rough)


def _under(density: Posterior, rule: Rule) -> Posterior:
    return replace(density, likelihood=density.likelihood.under(rule))


def _trusted(start: Located, tolerance: float) -> Located:
    """Climb to the mode. A likelihood that is divided by an integral can rise on its error alone.

    So each new height is confirmed by a finer rule, and the search turns back where it is not.
    """
    density = start.density
    if not density.likelihood.truncated:
        return _moved(start, density, tolerance)
    finer, best = _under(density, start.rule.doubled), [-np.inf]
    allowed = 5 + 0.002 * float(np.abs(density.likelihood.tiles.weights).sum())

    def confirmed(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        if value > best[0] + allowed:
            if not value < finer(point)[0] + allowed:
                return -np.inf, gradient
            best[0] = value
        return value, gradient

    def curvature(point: Floats) -> Gaussian:
        return with_precision(point, density.precision(point), density.sd)

    gaussian, converged = find_mode(confirmed, curvature, start.gaussian, tolerance, rounds=4)
    if not converged and start.rule.nodes < 64:
        return _trusted(start._replace(density=finer), tolerance)
    return start._replace(gaussian=gaussian, converged=converged, rough=False)


def _refined(found: Located, tolerance: float) -> Located:
    """Strong dependence makes the integrand sharp. Refine the rule until the mode stays put."""

    def slope(rule: Rule) -> Floats:
        return _under(found.density, rule)(found.gaussian.mean)[1] @ found.gaussian.root

    while True:
        rule, own, finer = found.rule, slope(found.rule), slope(found.rule.doubled)
        # Four nodes get less leeway, as they must also serve a small study's stronger draws.
        if not np.linalg.norm(finer - own) >= _SHIFT * (0.3 if rule.nodes < 8 else 1):
            return found
        # Of the two ways to refine it, take the one that accounts for more of the error.
        longer = slope(rule._replace(nodes=2 * rule.nodes))
        if np.linalg.norm(longer - own) > np.linalg.norm(finer - longer):
            rule = rule._replace(nodes=2 * rule.nodes)
        else:
            rule = rule._replace(width=rule.width / 2)
        if rule.nodes > _MOST_NODES or rule.width < _LEAST_WIDTH:
            return found._replace(integrated=False)
        before, found = found.rule, found._replace(density=_under(found.density, rule))
        if near := _nudged(found, tolerance):
            found = found._replace(gaussian=near, coarse=found.coarse or before)
        else:
            found = _trusted(found._replace(coarse=None), tolerance)


def _nudged(found: Located, tolerance: float) -> Gaussian | None:
    """The mode under a finer rule by Newton steps with the old curvature, if that still holds.

    On very many rows the mode moves too little to change it, and it costs twenty gradients.
    """
    (mean, root), density = found.gaussian, found.density
    if found.rough or not found.converged or density.likelihood.terms < _VERY_MANY_TERMS:
        return None
    limit = _MOST_NUDGE
    for _ in range(4):
        step = density(mean)[1] @ root
        if not (length := np.linalg.norm(step)) < limit:
            break
        mean, limit = mean + root @ step, length / 3
        if length < 5 * tolerance:
            return Gaussian(mean, root)
    return None
