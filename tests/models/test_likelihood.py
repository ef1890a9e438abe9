"""The likelihood against SciPy's quadrature, and its compiled loop against NumPy."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import archibayes as ab
from archibayes.data.formulas.formula import parse_formula
from archibayes.data.pairs import Pairs
from archibayes.data.regions import Region
from archibayes.inference.choosing.clock import with_clocks
from archibayes.models.coefficients.priors import default_sd
from archibayes.models.compiled.fast import FastLikelihood, scores
from archibayes.models.compiled.lanes import RECORD, SLOTS, TILE
from archibayes.models.compiled.printer import kernel_source
from archibayes.models.conditionals import CONDITIONALS
from archibayes.models.families import FAMILIES
from archibayes.models.rows import Rows, Rule, gauss_legendre, quadrature
from archibayes.models.specification import Specification, learn_designs
from archibayes.models.structure import linear_predictors
from archibayes.models.time_scale import learn_time_scale
from archibayes.postprocess.law.laws import ParametricLaw
from synthetic import COLUMNS, clayton_times, table

INF, FINE = np.inf, Rule(128, 2**-7)
# Each time is exact, right-censored, left-censored or in an interval, in every combination.
KINDS = [(1.3, 1.3), (0.8, INF), (0.0, 0.9), (0.6, 2.0)]


def setting(model="flexible", family="weibull", kinds=KINDS, seed=0, more=False):
    """`more` adds the rich terms, a group effect, and clocks that depend on x."""
    rng = np.random.default_rng(seed)
    bounds = np.array([[first, second] for first in kinds for second in kinds] * 2)
    bounds *= rng.uniform(0.5, 2, (len(bounds), 2, 1))
    frame = pd.DataFrame({"x": rng.normal(size=len(bounds))})
    frame["g"] = pd.Categorical(np.resize(list("abc"), len(bounds)))
    weights = rng.integers(1, 4, len(bounds)).astype(float)
    pairs = Pairs(bounds[..., 0], bounds[..., 1], weights, (frame, frame), ("a", "b"))
    x, one = parse_formula("x + (1 | g)" if more else "x", ["x", "g"]), parse_formula(None, [])
    formulas = {"scale": x, "shape": x, "dependence": x if model == "flexible" else one}
    time_scales = learn_time_scale(pairs, 0), learn_time_scale(pairs, 1)
    designs = learn_designs(formulas, pairs)
    conditional = CONDITIONALS[model]().suited(1000 if more else 0, grouped=more)
    specification = Specification(
        conditional, (FAMILIES[family],) * 2, designs, time_scales, ab.Priors()
    )
    if more:
        specification = with_clocks(specification, pairs, parse_formula("x", ["x"]))
    sd = default_sd(specification, 0)
    return specification, pairs, rng.normal(size=len(sd)) * np.minimum(sd, 0.3)


def differences(function, point, step=1e-6):
    steps = step * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in steps]) / (2 * step)


def total(rows, rule):
    return lambda point: (
        (rows.log_likelihood(point, rule) - rows.jacobian).sum(axis=0) @ rows.weights
    )


@pytest.mark.parametrize("direction", [0, 1])
@pytest.mark.parametrize("more", [False, True])
def test_each_rows_likelihood_is_the_mass_or_density_that_the_joint_cdf_gives_it(direction, more):
    specification, pairs, point = setting(more=more)
    found = Rows.of(specification, direction, pairs).log_likelihood(point, FINE).sum(axis=0)
    for row in range(16):
        frame = pairs.covariates[0].iloc[[row]]
        law = ParametricLaw.of(specification, (point[None],) * 2, (frame,) * 2, np.ones(1), None)
        lower, upper = pairs.lower[row], pairs.upper[row]
        exact = lower == upper
        (a, c), (b, d) = lower - 5e-4 * exact, upper + 5e-4 * exact
        ((_, joint),) = law.joints(np.array([direction]), np.arange(1), np.dtype(float))
        events = (Region.by(*x).meet(Region()) for x in ((b, d), (a, d), (b, c), (a, c)))
        expected = np.ravel([*map(joint.chance, events)]) @ [1, -1, -1, 1] / 1e-3 ** exact.sum()
        assert np.exp(found[row]) == pytest.approx(expected, rel=3e-3)


def test_the_papers_model_integrates_over_a_censored_partner_when_scored():
    specification, pairs, point = setting("paper", kinds=KINDS[:2])
    found = Rows.of(specification, 0, pairs, every_row=True).log_likelihood(point, FINE)[:, 2]
    first, second = specification.time_scales
    x = specification.designs["scale"].matrix(pairs.covariates[0])[2]

    def weibull(time_scale, location, log_shape):
        scale = np.exp(time_scale.centre + time_scale.spread * location)
        return stats.weibull_min(np.exp(log_shape) / time_scale.spread, scale=scale)

    def density(t):
        held = (min(t, first.last) - first.mean) / first.sd
        given = weibull(second, x @ point[4:6] + point[8] * held, x @ point[6:8] + point[9] * held)
        return weibull(first, x @ point[:2], x @ point[2:4]).pdf(t) * given.pdf(pairs.lower[2, 1])

    expected = integrate.quad(density, pairs.lower[2, 0], 60, points=[first.last])[0]
    assert np.exp(found.sum()) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("model", ["flexible", "paper"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_printed_loop_has_the_likelihood_and_its_gradient(model, family):
    """Run as plain Python, so that every family is tested without being compiled."""
    specification, pairs, point = setting(model, family)
    rows, structure = Rows.of(specification, 0, pairs), specification.structure(0)
    names = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p")}
    names |= {"math": math, "erfc": math.erfc, "softplus": lambda x: np.logaddexp(0, x)}
    names["select"] = lambda condition, yes, no: yes if condition else no
    exec(kernel_source(structure, True), names)

    chosen, size = (
        np.flatnonzero(
            Rule(4).counts(rows.widths) == (4 if structure.conditional.every_row else 1)
        )[:16],
        structure.size,
    )
    predictors = linear_predictors(
        list(specification.parts(0).values()), point, rows.matrices, size
    )
    tile = np.zeros((SLOTS, TILE))
    for at, values in enumerate([*predictors, *rows.record.columns()]):
        tile[at] = 0 if values is None else np.broadcast_to(values, len(pairs.weights))[chosen]
    count = 4 if structure.conditional.every_row else 1
    names["kernel"](tile.reshape(-1), gauss_legendre(count).T.ravel(), count)

    def plain(point):
        return (rows.log_likelihood(point, Rule(4)) - rows.jacobian).sum(axis=0)[chosen]

    np.testing.assert_allclose(tile[2 * size + RECORD + 2], plain(point), rtol=1e-9)
    slopes = differences(plain, point)
    for part in specification.parts(0).values():
        own = tile[size + RECORD + part.first :][: part.count]
        np.testing.assert_allclose(own, slopes[part.places[:, 0]], 1e-5, 1e-5)


@pytest.mark.parametrize(("model", "kinds"), [("flexible", 2), ("flexible", 4), ("paper", 2)])
@pytest.mark.parametrize("far", [False, True])
def test_the_compiled_likelihood_matches_numpy_even_at_log_survival_minus_800(model, kinds, far):
    specification, pairs, point = setting(model, kinds=KINDS[:kinds])
    if far:
        point = np.zeros_like(point)
        if model == "flexible":
            point[[4, 9]] = 1e-5  # the tails: just off 0, where their two formulas meet
        times = [time_scale.times(np.log(800.0)) for time_scale in specification.time_scales]
        stretch = np.where(pairs.lower > 0, times / np.maximum(pairs.lower, 1e-9), 1)
        pairs = replace(pairs, lower=pairs.lower * stretch, upper=pairs.upper * stretch)
    rows = Rows.of(specification, 0, pairs)
    if far:
        assert rows.log_likelihood(point, Rule())[0, kinds] == pytest.approx(-800, rel=0.01)
    value, gradient = FastLikelihood.of(rows, Rule())(point)
    assert value == pytest.approx(total(rows, Rule())(point), rel=1e-9)
    assert np.isfinite(gradient).all()
    expected = differences(total(rows, Rule()), point, 1e-7)
    np.testing.assert_allclose(gradient, expected, 2e-3 if far else 1e-5, 1e-2 if far else 1e-4)


@pytest.mark.parametrize("kinds", [2, 4])
@pytest.mark.parametrize("direction", [0, 1])
@pytest.mark.slow
def test_clocks_and_groups_have_the_right_derivatives(kinds, direction):
    specification, pairs, point = setting(kinds=KINDS[:kinds], more=True)
    rows, point = Rows.of(specification, direction, pairs), point / 2
    fast = FastLikelihood.of(rows, Rule())
    np.testing.assert_allclose(fast.pointwise(point), rows.log_likelihood(point, Rule()).sum(0))
    slopes = differences(fast.pointwise, point)
    np.testing.assert_allclose(fast(point)[1], slopes @ pairs.weights, 1e-5, 1e-5)
    np.testing.assert_allclose(
        fast.information(point, True).toarray(), slopes * pairs.weights @ slopes.T, 1e-4, 1e-4
    )
    hessian = differences(lambda point: fast(point)[1], point)
    np.testing.assert_allclose(
        fast.information(point).toarray(), -hessian, atol=1e-3 * np.abs(hessian).max()
    )
    dense = range(specification.size(direction, groups=False))
    np.testing.assert_allclose(scores(rows, Rule(), point, dense), slopes[dense].T, 1e-5, 1e-5)


@pytest.mark.slow
def test_the_pymc_model_of_a_fit_is_the_one_that_was_sampled(eyes):
    state, model = eyes._state, eyes.pymc_models()[1]
    point, sd = state.estimate.coefficients[1][0, 0], state.estimate.prior_sd[1]
    rows = Rows.of(state.specification, 1, state.pairs)
    value, gradient = FastLikelihood.of(rows, state.estimate.rules[1])(point)
    at, prior = {"coefficients": point}, stats.norm.logpdf(point, scale=sd).sum()
    assert model.compile_logp(mode="FAST_COMPILE")(at) == pytest.approx(value + prior)
    found = model.compile_dlogp(mode="FAST_COMPILE")(at)
    np.testing.assert_allclose(found, gradient - point / sd**2, atol=1e-9)
    assert "partner_strength: age" in model.coords["coefficient"]


@pytest.mark.parametrize("direction", [0, 1])
def test_the_hessian_holds_under_selection_and_a_clock_that_stops(direction):
    times = clayton_times(60, np.random.default_rng(1))
    data = table(times, 12.0, closed=12.0).query("event1 + event2 > 0")
    model = ab.Model(data, **COLUMNS, selected="any-event", followed="closed", cure="time1")
    rows = Rows.of(model._specification, direction, model._reading.pairs)
    fast = FastLikelihood.of(rows, Rule())
    point = np.random.default_rng(0).normal(0, 0.1, fast.size)
    np.testing.assert_allclose(fast.pointwise(point), rows.log_likelihood(point, Rule()).sum(0))
    hessian = differences(lambda point: fast(point)[1], point)
    np.testing.assert_allclose(fast.information(point).toarray(), -hessian, 2e-3, 2e-3)


def test_graded_nodes_beat_plain_ones_where_an_interval_is_open():
    def integrand(rank):  # a conditional survival function, in the log of the partner's hazard
        return np.exp(-((-np.log1p(-rank)) ** -0.6))

    exact = integrate.quad(integrand, 0, 1, epsabs=1e-12)[0]
    plain, graded = (
        abs(integrand(nodes) @ np.exp(logs) - exact)
        for nodes, logs in (quadrature(16, False), quadrature(16, True))
    )
    assert graded < plain / 5
