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
from archibayes.inference.density import Posterior
from archibayes.models.compiled import elementary
from archibayes.models.compiled.printer import kernel_source
from archibayes.models.families import FAMILIES
from archibayes.models.rows import Rows, Rule
from archibayes.models.specification import Specification, learn_clock, learn_designs
from archibayes.postprocess.joint.laws import ParametricLaw

INF = np.inf
# Each time is exact, right-censored, left-censored or in an interval, in every combination.
KINDS = [(1.3, 1.3), (0.8, INF), (0.0, 0.9), (0.6, 2.0)]


def setting(model="flexible", family="weibull", kinds=KINDS, seed=0):
    rng = np.random.default_rng(seed)
    bounds = np.array([[first, second] for first in kinds for second in kinds] * 2)
    bounds *= rng.uniform(0.5, 2, (len(bounds), 2, 1))
    frame = pd.DataFrame({"x": rng.normal(size=len(bounds))})
    weights = rng.integers(1, 4, len(bounds)).astype(float)
    pairs = Pairs(bounds[..., 0], bounds[..., 1], weights, (frame, frame), ("a", "b"))
    x, one = parse_formula("x", ["x"]), parse_formula(None, [])
    formulas = {"scale": x, "shape": x, "dependence": x if model == "flexible" else one}
    clocks = learn_clock(pairs, 0), learn_clock(pairs, 1)
    designs = learn_designs(formulas, pairs)
    specification = Specification(model, (FAMILIES[family],) * 2, designs, clocks, ab.Priors())
    sd = specification.prior_sd(0)
    return specification, pairs, rng.normal(size=len(sd)) * np.minimum(sd, 0.3)


def differences(function, point, step=1e-6):
    steps = step * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in steps]) / (2 * step)


def total(rows, pairs):
    return lambda point: (rows.log_likelihood(point) - rows.jacobian).sum(axis=0) @ pairs.weights


@pytest.mark.parametrize("direction", [0, 1])
def test_each_rows_likelihood_is_the_mass_or_density_that_the_joint_cdf_gives_it(direction):
    specification, pairs, point = setting()
    found = (
        Rows.of(specification, direction, pairs, Rule(128, 0.01)).log_likelihood(point).sum(axis=0)
    )
    for row in range(16):
        frame = pairs.covariates[0].iloc[[row]]
        law = ParametricLaw.of(specification, (point[None],) * 2, (frame,) * 2, np.ones(1), None)
        lower, upper = pairs.lower[row], pairs.upper[row]
        exact = lower == upper
        (a, c), (b, d) = lower - 5e-4 * exact, upper + 5e-4 * exact
        corners = law.joint_cdf(
            np.array([direction]), np.array([b, a, b, a]), np.array([d, d, c, c])
        )
        expected = corners[0] @ [1, -1, -1, 1] / 1e-3 ** exact.sum()
        assert np.exp(found[row]) == pytest.approx(expected, rel=3e-3)


def test_the_papers_model_integrates_over_a_censored_partner_when_scored():
    specification, pairs, point = setting("paper", kinds=KINDS[:2])
    found = Rows.of(specification, 0, pairs, Rule(128, 0.01), every_row=True).log_likelihood(point)[
        :, 2
    ]
    first, second = specification.clocks
    x = specification.designs["scale"].matrix(pairs.covariates[0])[2]

    def weibull(clock, location, log_shape):
        scale = np.exp(clock.centre + clock.spread * location)
        return stats.weibull_min(np.exp(log_shape) / clock.spread, scale=scale)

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
    rows = Rows.of(specification, 0, pairs, Rule(4))
    names = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p")}
    names |= {"np": np, "math": math, "u": int, "softplus": lambda x: np.logaddexp(0, x)}
    names["select"] = lambda condition, yes, no: yes if condition else no
    exec(kernel_source(specification.structure(0), True), names)
    with np.errstate(all="ignore"):  # the unused end of the last tile holds no row
        parts = [names["kernel"](point, rows.placement, *block) for block in rows.blocks]
    value, gradient = (sum(part) for part in zip(*parts, strict=True))
    assert value == pytest.approx(total(rows, pairs)(point), rel=1e-9)
    np.testing.assert_allclose(gradient, differences(total(rows, pairs), point), 1e-5, 1e-5)


@pytest.mark.parametrize(("model", "kinds"), [("flexible", 2), ("flexible", 4), ("paper", 2)])
@pytest.mark.parametrize("far", [False, True])
def test_the_compiled_posterior_matches_numpy_even_at_log_survival_minus_800(model, kinds, far):
    specification, pairs, point = setting(model, kinds=KINDS[:kinds])
    if far:
        point = np.zeros_like(point)
        if model == "flexible":
            point[[4, 9]] = 1e-5  # the tails: just off 0, where their two formulas meet
        times = [clock.times(np.log(800.0)) for clock in specification.clocks]
        stretch = np.where(pairs.lower > 0, times / np.maximum(pairs.lower, 1e-9), 1)
        pairs = replace(pairs, lower=pairs.lower * stretch, upper=pairs.upper * stretch)
    rows, sd = Rows.of(specification, 0, pairs, Rule()), specification.prior_sd(0)
    if far:
        assert rows.log_likelihood(point)[0, kinds] == pytest.approx(-800, rel=0.01)

    def expected(point):
        return total(rows, pairs)(point) + stats.norm.logpdf(point, scale=sd).sum()

    value, gradient = Posterior(rows, sd)(point)
    assert value == pytest.approx(expected(point), rel=1e-9)
    assert np.isfinite(gradient).all()
    np.testing.assert_allclose(
        gradient, differences(expected, point, 1e-7), 2e-3 if far else 1e-5, 1e-2 if far else 1e-4
    )


def test_the_pymc_model_that_users_get_is_the_one_that_was_sampled(eyes):
    from archibayes.models.rows import merged

    state, model = eyes._state, eyes.pymc_models()[1]
    point = state.estimate.coefficients[1][0, 0]
    rows = Rows.of(state.specification, 1, merged(state.pairs), state.estimate.rules[1])
    value, gradient = Posterior(rows, state.estimate.prior_sd[1])(point)
    at = {"coefficients": point}
    assert model.compile_logp(mode="FAST_COMPILE")(at) == pytest.approx(value)
    np.testing.assert_allclose(model.compile_dlogp(mode="FAST_COMPILE")(at), gradient, atol=1e-9)
    assert "partner_strength: age" in model.coords["coefficient"]


@pytest.mark.parametrize(
    ("name", "reference", "values"),
    [
        ("exp", np.exp, np.linspace(-700, 700, 2001)),
        ("expm1", np.expm1, np.r_[-np.geomspace(1e-200, 800, 999), np.geomspace(1e-200, 700, 999)]),
        ("log", np.log, np.r_[np.geomspace(1e-300, 1e300, 999), 1 + np.linspace(-0.3, 0.4, 999)]),
        (
            "log1p",
            np.log1p,
            np.r_[-np.geomspace(1e-99, 0.999, 999), np.geomspace(1e-99, 1e99, 999)],
        ),
        ("softplus", lambda x: np.logaddexp(0, x), np.linspace(-700, 800, 2001)),
    ],
)
def test_elementary_functions_match_numpy(name, reference, values):
    function = getattr(elementary, name)
    np.testing.assert_allclose([function(x) for x in values], reference(values), rtol=2e-15)
    assert np.isnan(function(np.nan))
