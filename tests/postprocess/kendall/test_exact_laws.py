"""Fed an exact law, each measure is that of its copula's closed form. `-s` prints the errors."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

import archibayes as ab
from archibayes.models.conditionals.named import Named
from archibayes.postprocess.estimands.over_time import local_measures
from archibayes.postprocess.kendall.measure import Stage, measure
from archibayes.postprocess.kendall.rank_measures import rank_measures
from archibayes.postprocess.law.extrapolation import FollowUp
from archibayes.postprocess.law.laws import ParametricLaw
from archibayes.postprocess.law.target import Target


def gaussian(u, v, rho):
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x, y = (stats.norm.ppf(np.asarray(w))[..., None] for w in (u, v))
    angle = np.arcsin(rho) * (nodes + 1) / 2  # Plackett's identity
    inner = np.exp(-(x**2 + y**2 - 2 * x * y * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return u * v + inner @ weights * np.arcsin(rho) / (4 * np.pi)


CDFS = {
    "clayton": lambda u, v, a: (u**-a + v**-a - 1) ** (-1 / a),
    "frank": lambda u, v, a: -np.log1p(np.expm1(-a * u) * np.expm1(-a * v) / np.expm1(-a)) / a,
    "gumbel": lambda u, v, a: np.exp(-(((-np.log(u)) ** a + (-np.log(v)) ** a) ** (1 / a))),
    "gaussian": gaussian,
}
CASES = [(name, tau) for name in CDFS for tau in (0.2, 0.7)] + [("frank", -0.4), ("gaussian", -0.4)]


@pytest.fixture(scope="module")
def state(fit):
    return fit(ab.datasets.censored_pairs(200, seed=1), warp="off", draws=40)._state


def target(state, known):
    return Target(known.law, np.arange(2), None, FollowUp.of(state.pairs, np.arange(200)))


def exact(state, name, tau, orientation="cdf"):
    """One draw in each direction, with every coefficient 0 but the copula's."""
    named = Named(name, orientation)
    specification = replace(state.specification, conditional=named)
    strength = optimize.brentq(lambda s: named.tau(np.array(s)) - tau, -5, 5)
    coefficients = np.zeros((1, specification.size(0)))
    coefficients[0, specification.parts(0)["dependence"].place] = strength
    frames, one = state.pairs.covariates, np.ones(1)
    law = ParametricLaw.at_rows(specification, (coefficients,) * 2, frames, [0], one, None)

    def times(ranks):
        scales = specification.time_scales
        return np.column_stack(
            [s.times(np.log(-np.log1p(-u))) for s, u in zip(scales, ranks.T, strict=True)]
        )

    theta = float(named.kind.parameter(tau))
    return SimpleNamespace(law=law, times=times, cdf=lambda u, v: CDFS[name](u, v, theta))


@pytest.mark.parametrize(("name", "tau"), CASES)
@pytest.mark.parametrize("tail", [0.1, 0.02])
def test_measures(state, name, tau, tail):
    known, draws, grid = exact(state, name, tau), np.arange(2), (np.arange(300) + 0.5) / 300
    truths = [
        tau,
        12 * (known.cdf(grid[:, None], grid) - grid[:, None] * grid).mean(),
        4 * known.cdf(0.5, 0.5) - 1,
        known.cdf(tail, tail) / tail,
        (known.cdf(1 - tail, 1 - tail) - 1 + 2 * tail) / tail,
    ]
    taus = measure([Stage(known.law, False, state.pairs.window(), "cdf")], draws).tau
    found = np.hstack([taus, rank_measures(known.law, False, draws, 1024, tail)])
    print(name, tau, tail, np.abs(found - truths).max())
    np.testing.assert_allclose(found, [truths] * 2, atol=0.003)


@pytest.mark.parametrize(("name", "tau"), CASES)
def test_the_cross_ratio_and_the_concordance(state, name, tau):
    known, step = exact(state, name, tau), 1e-4
    ranks = np.array([[0.03, 0.03], [0.2, 0.35], [0.5, 0.5], [0.7, 0.55], [0.9, 0.9]])
    u, v = ranks.T
    (a, b), (c, d) = (
        [1 - x - y + known.cdf(x, y) for y in (v - step, v + step)] for x in (u - step, u + step)
    )
    ratio = (a + b + c + d) * (a - b - c + d) / ((a + b - c - d) * (a + c - b - d))
    found = local_measures(target(state, known), known.times(ranks), False)
    print(name, tau, np.abs(found[0] / ratio - 1).max())
    np.testing.assert_allclose(found[0], [ratio] * 2, rtol=0.01)
    np.testing.assert_allclose(found[1], [2 * known.cdf(u, v) / (u + v)] * 2, atol=0.003)


@pytest.mark.parametrize("tau", [0.4, 0.85])
def test_a_gamma_frailty_has_a_constant_cross_ratio(state, tau):
    """Far off the diagonal, a time's chance of ending in an instant is below a rounding error."""
    known = exact(state, "clayton", tau, "survival")
    points = known.times(np.array([[0.001, 0.001], [0.1, 0.8], [0.99, 0.99], [0.1, 0.98]]))
    for within in (False, True):
        found = local_measures(target(state, known), points, within)
        np.testing.assert_allclose(found[0], (1 + tau) / (1 - tau), rtol=0.002)


def test_the_default_points_have_pairs_under_strong_negative_dependence(fit):
    data = ab.datasets.censored_pairs(300, copula="gaussian", tau=-0.8, censoring=0.1, seed=1)
    table = fit(data, warp="off", draws=40).dependence().over_time().table
    last = table[["time1", "time2"]].max()
    assert (data[["time1", "time2"]] >= last).all(axis=1).sum() >= 5
    assert (table.query("measure == 'cross_ratio'")["mean"] < 1).all()
