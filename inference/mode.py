"""The search for one direction's posterior mode, with which every method starts."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..core.arrays import Floats
from ..core.numerics.arrow import log_determinant
from ..models.rows import Rule
from .posterior import Gaussian, Posterior
from .sites import updated_sites

type Status = Literal["converged", "out of budget", "too sharp"]

_ROUNDS, _STEPS = 50, 20  # of the loop, and L-BFGS's evaluations in a round
# A search may spend so many passes over its rows. Small data count as so many likelihood terms.
_PASSES, _FEW_TERMS = 3000, 100_000
_CHEAP = 30_000  # terms, up to which each round can afford the Hessian
_TOLERANCE = 0.1  # in posterior sd: the distance from the mode that is left, in any coordinate
_SHIFT = 0.5  # the same as a Euclidean length, by which a finer rule may move the mode
_OVERSHOOT = 1e-3  # for each pair, by which the log-likelihood may exceed that under a finer rule
_HEIGHT, _HEIGHT_ROWS = 0.0005, 2000  # the error in a reported log-likelihood, for so many rows
_MOST_NODES, _LEAST_WIDTH = 256, 1e-3


class Mode(NamedTuple):
    density: Posterior
    gaussian: Gaussian
    status: Status
    exact: bool  # whether the Gaussian has the Hessian, or the scores' estimate of it

    @property
    def rule(self) -> Rule:
        return self.density.likelihood.rule

    @property
    def point(self) -> Floats:
        """The mode, standardised."""
        return self.density.priors.standardised(self.gaussian.mean)

    @property
    def log_posterior(self) -> float:
        """At the mode, up to a constant that the pairs decide."""
        return self.density.plain(self.gaussian.mean)[0]

    @property
    def evidence(self) -> float:
        """Laplace's log marginal likelihood, up to the same constant."""
        density, priors = self.density, self.density.priors
        volume = log_determinant(self.gaussian.root, priors.by_group)
        return self.log_posterior + volume - priors.log_volume(density.sd, density.correlations)

    def with_hessian(self) -> "Mode":
        if self.exact:
            return self
        return self._replace(
            gaussian=self.density.gaussian_at(self.gaussian.mean, True), exact=True
        )


@np.errstate(all="ignore")  # a wild trial point overflows, and is stepped back from
def find_mode(density: Posterior, start: Floats, tolerance: float = _TOLERANCE) -> Mode:
    """Maximise, improve the quadrature rule or else the prior's sites, and repeat until still."""
    cheap = density.likelihood.terms < _CHEAP
    exact = cheap or not density.priors.fixed.all()  # sites need the Hessian
    budget, too_sharp = _PASSES * max(density.likelihood.terms, _FEW_TERMS), False
    gaussian, last = density.gaussian_at(start, exact=False), None
    for _ in range(_ROUNDS):
        point, gradient, passes, overshot = _maximise(density, gaussian, tolerance / 3)
        gaussian = density.gaussian_at(point, exact)
        passes += density.likelihood.predictors if exact else 0
        budget -= passes * density.likelihood.terms
        if budget < 0 or (overshot and too_sharp):
            break
        if not (overshot or np.abs(gradient @ gaussian.root).max() < tolerance):
            continue
        if not too_sharp and (rule := _finer_rule(density, gaussian, gradient, overshot)):
            too_sharp = rule.nodes > _MOST_NODES or rule.width < _LEAST_WIDTH
            density = density if too_sharp else _under(density, rule)
        elif updated := updated_sites(density, gaussian):
            last, density = (density, gaussian), updated
        else:
            return Mode(density, gaussian, "too sharp" if too_sharp else "converged", exact)
    # A mode under earlier sites is a better guide for NUTS than a search that ran off.
    return Mode(*last or (density, gaussian), "too sharp" if too_sharp else "out of budget", exact)


def precise(density: Posterior, point: Floats) -> Posterior:
    """Under a rule that is fine enough for the log-likelihood's height, and not just its peak."""
    allowed = _HEIGHT * max(1, np.abs(density.likelihood.tiles.weights).sum() / _HEIGHT_ROWS)
    while (rule := density.likelihood.rule).nodes < _MOST_NODES:
        finer = _under(density, rule.doubled)
        if abs(finer(point)[0] - density(point)[0]) < allowed:
            break
        density = finer
    return density


def _maximise(
    density: Posterior, guess: Gaussian, tolerance: float
) -> tuple[Floats, Floats, int, bool]:
    """L-BFGS in whitened coordinates: the point, its gradient, the passes, and if it overshot.

    Under any fixed rule the likelihood has false peaks, where a narrow conditional sits on the
    nodes. With a terminal event they are unbounded, as the nodes follow the response's own time.
    So a finer rule must confirm each large gain, or the search stops at the last that it did.
    """
    finer, passes, overshot = _under(density, density.likelihood.rule.doubled), 0, False
    allowed = 2 + _OVERSHOOT * np.abs(density.likelihood.tiles.weights).sum()
    best = confirmed = guess.mean, *density(guess.mean)  # a point, its value and its gradient

    def loss(whitened: Floats) -> tuple[float, Floats]:
        nonlocal best, passes
        point, passes = guess.at(whitened), passes + 1
        value, gradient = density(point) if whitened.any() else confirmed[1:]
        if not np.isfinite(value + gradient.sum()):  # L-BFGS-B steps back only from a finite loss
            worse_than_best = abs(best[1]) - best[1] + allowed
            return worse_than_best, 0 * whitened
        if value > best[1]:
            best = point, value, gradient
        return -value, -gradient @ guess.root

    def confirm(_: Floats) -> None:
        nonlocal best, confirmed, passes, overshot
        if best[1] > confirmed[1] + allowed:
            passes, overshot = passes + 2, not best[1] < finer(best[0])[0] + allowed
            if overshot:
                best = confirmed
                raise StopIteration
            confirmed = best

    options = {"gtol": tolerance, "ftol": 0, "maxfun": _STEPS, "maxcor": 30}
    minimize(loss, 0 * guess.mean, jac=True, method="L-BFGS-B", callback=confirm, options=options)
    return best[0], best[2], passes, overshot


def _finer_rule(density: Posterior, at: Gaussian, gradient: Floats, overshot: bool) -> Rule | None:
    """None if doubling the rule would hardly move the mode."""

    def shift(rule: Rule) -> Floats:
        return np.asarray((_under(density, rule)(at.mean)[1] - gradient) @ at.root)

    rule = density.likelihood.rule
    whole = shift(rule.doubled)
    # Four nodes get less leeway, as they must also serve a small study's stronger draws.
    if not overshot and np.linalg.norm(whole) < _SHIFT * (0.3 if rule.nodes < 8 else 1):
        return None
    # Of the two ways to refine it, take the one that accounts for more of the error.
    part = shift(longer := rule._replace(nodes=2 * rule.nodes))
    if np.linalg.norm(part) < np.linalg.norm(whole - part):
        return rule._replace(width=rule.width / 2)
    return longer


def _under(density: Posterior, rule: Rule) -> Posterior:
    return replace(density, likelihood=density.likelihood.under(rule))
