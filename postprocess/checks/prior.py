"""How far tau would move, were the priors on the dependence half or twice as wide.

The draws stand for a Gaussian posterior, whose mean under another Gaussian prior is known in closed
form, and tau follows by its regression on the coefficients. That can be twice too large for a long
move. So unless the move is short, or a user's own prior has no width to set, it is measured by
fitting again.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.wording import listed
from ...inference.state import State
from ...models.coefficients.priors import coefficient_priors
from ...models.priors.distributions import prior_quantiles
from ...models.priors.settings import Prior
from ..analysis import Analysis
from ..summary import RESOLUTION
from .contract import NO_DRAWS, Finding

_WIDTHS = (0.5, 2.0)
_MOST_SHIFT = 1.0  # posterior sds; after a smaller move, the estimate is well inside the interval
_SHORT = 0.5  # the same; on moves near the limit, the closed form is right to about a third
_REFIT_DRAWS = 400  # enough, as the fits share their random numbers
_POWERS = (0.99, 1 / 0.99)  # of the prior, in ArviZ's own measure of sensitivity


def check(analysis: Analysis) -> Finding:
    if analysis.state.pairs.clusters is not None:
        return Finding("skipped", "This check needs a full posterior, and the fit has a sandwich.")
    directions, tau = analysis.directions, analysis.measures.tau
    if min((directions == 1).sum(), (directions == 2).sum()) < 100:
        return Finding("skipped", NO_DRAWS)
    _, estimate = analysis.state.regressions("this check")
    shifts: Floats = np.zeros((len(_WIDTHS), tau.shape[1]))
    sensitivity = np.zeros(tau.shape[1])
    for k, logs in enumerate(estimate.log_prior):
        side, log_prior = directions == k + 1, logs[..., 1].ravel()
        draws = analysis.draws[side] - k * len(log_prior)
        shifts += side.mean() * tau_shifts(_prior_scores(analysis.state, k)[draws], tau[side])
        sensitivity += _power_scaling(log_prior[draws], tau[side]) / 2
    sd = np.maximum(tau.std(axis=0), RESOLUTION)
    if (np.abs(shifts) > _SHORT * sd).any() and not _has_own_priors(analysis.state):
        shifts = _refitted_shifts(analysis)
    shift = np.abs(shifts).max(axis=0)
    in_sd = shift / sd
    columns = {"shift": shift, "shift_in_sd": in_sd, "sensitivity": sensitivity}
    table = pd.DataFrame(columns, analysis.names)
    moves = (
        "Halving or doubling the widths of the priors on the dependence moves the estimate of tau "
        f"by up to about {shift[in_sd.argmax()]:.2g}, which is {in_sd.max():.1f} of its sd"
    )
    if not len(failing := table.index[in_sd > _MOST_SHIFT]):
        return Finding("pass", f"{moves}.", table)
    cause = f"The prior drives tau in {listed(list(failing))}. {moves}."
    return Finding("warn", f"{cause} Fit again with other priors, and report the range.", table)


def tau_shifts(scores: Floats, tau: Floats) -> Floats:
    """(widths, levels): the change in the mean of tau, from scores whose prior is N(0, 1)."""
    mean = scores.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(scores, rowvar=False)))
    covariances = ((scores - mean) @ axes).T @ (tau - tau.mean(axis=0)) / (len(tau) - 1)
    added = np.array(_WIDTHS)[:, None] ** -2 - 1  # to the prior's precision
    # A posterior is wider than its prior only by noise, which here could flip a sign.
    return np.asarray(-(mean @ axes) / (np.minimum(variances, 1) + 1 / added) @ covariances)


def _refitted_shifts(analysis: Analysis) -> Floats:
    """The same from fits by Laplace, against one with the widths as they are."""
    state, means = analysis.state, []
    specification = state.regressions("this check")[0]
    for width in (1.0, *_WIDTHS):
        priors = specification.priors
        priors = replace(priors, strength=width * priors.strength, form=width * priors.form)
        refit = state.by_laplace(replace(specification, priors=priors), _REFIT_DRAWS)
        means.append(analysis.of(refit).measures.tau.mean(axis=0))
    return np.array(means[1:]) - means[0]


def _has_own_priors(state: State) -> bool:
    """On the dependence."""
    for direction in (0, 1):
        priors = coefficient_priors(state.regressions("")[0], direction, state.pairs.names)
        places = [one.place for one in priors.own] + [p.places[0] for p in priors.pooled if p.prior]
        if np.isin(places, priors.dependence).any():
            return True
    return False


def _prior_scores(state: State, direction: int) -> Floats:
    """(draws, parameters): those of the dependence, each in sds from its prior's centre."""
    specification, estimate = state.regressions("this check")
    priors = coefficient_priors(specification, direction, state.pairs.names)
    sampled, places = priors.sampled(estimate.draws[direction]), priors.dependence
    columns = [sampled[:, at] / priors.sd[at] for at in places if priors.fixed[at]]
    own = [one for one in priors.own if one.place in places]
    columns += [_scores(one.prior, sampled[:, one.place]) for one in own]
    sds = np.moveaxis(estimate.hyperparameters[direction], -1, 0)
    for pooled, sd in zip(priors.pooled, map(np.ravel, sds), strict=False):
        if pooled.block.part.design == "dependence":
            prior = pooled.prior
            columns.append(_scores(prior, sd * pooled.unit) if prior else sd / pooled.scale)
    return np.column_stack(columns)


def _scores(prior: Prior, values: Floats) -> Floats:
    low, centre, high = np.quantile(prior_quantiles(prior), [0.16, 0.5, 0.84])
    return np.asarray((values - centre) / ((high - low) / 2))


def _power_scaling(log_prior: Floats, tau: Floats) -> Floats:
    """ArviZ's sensitivity of each level's tau to the prior (Kallioinen and others, 2024)."""
    from arviz_stats.base import array_stats

    weights = [np.exp(array_stats.power_scale_lw(log_prior[None], a, (0, 1))) for a in _POWERS]
    weights = [weight / weight.sum() for weight in weights]
    return np.array([array_stats.power_scale_sense(t[None], *weights, *_POWERS) for t in tau.T])
