"""One contract for every family, against textbook CDFs evaluated in 400-digit arithmetic."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import expit, ndtr, ndtri, ndtri_exp

from archibayes.models.copulas import ARCHIMEDEAN, COPULAS
from archibayes.models.copulas.numerics import Rank
from archibayes.models.ops import NUMPY

# Each family's generator and its inverse, as printed in textbooks.
TEXTBOOK = {
    "clayton": (lambda t, v: v**-t - 1, lambda t, s: (1 + s) ** (-1 / t)),
    "frank": (
        lambda t, v: -(((-t * v).exp() - 1) / ((-t).exp() - 1)).ln(),
        lambda t, s: -(1 + (-s).exp() * ((-t).exp() - 1)).ln() / t,
    ),
    "gumbel": (lambda t, v: (-v.ln()) ** t, lambda t, s: (-(s ** (1 / t))).exp()),
    "joe": (lambda t, v: -(1 - (1 - v) ** t).ln(), lambda t, s: 1 - (1 - (-s).exp()) ** (1 / t)),
}
STEP = Decimal("1e-30")
TAUS = [
    (name, tau)
    for name, copula in ARCHIMEDEAN.items()
    for tau in (-0.9, -0.5, -0.005, 0.0, 0.005, 0.2, 2 - np.pi**2 / 6, 0.6, 0.9, 0.99)
    if tau >= copula.min_tau
]
EXTREMES = [
    ("frank", 80.0),
    ("frank", -80.0),
    ("joe", 20.0),
    ("joe", 1.0),
    ("gumbel", 100.0),
    ("gumbel", 1.0),
    ("clayton", 1e-3),
    ("clayton", 50.0),
    ("clayton", -0.5),
]
PARAMETERS = [*EXTREMES, *((name, 2.5) for name in ARCHIMEDEAN), ("frank", -3.0)]


@pytest.fixture(autouse=True)
def _many_digits():
    with localcontext(prec=400):
        yield


@pytest.mark.parametrize(("name", "theta"), PARAMETERS)
def test_conditional_quantile_inverts_the_derivative_of_the_cdf(name, theta):
    phi, psi = TEXTBOOK[name]
    t = Decimal(theta)
    for u, p in [(0.02, 0.9), (0.4, 0.3), (0.97, 0.01), (0.999, 0.999)]:
        v = Decimal(float(ARCHIMEDEAN[name].conditional_quantile(theta, u, p)))
        low, high = (psi(t, phi(t, Decimal(u) + step) + phi(t, v)) for step in (0, STEP))
        assert float((high - low) / STEP) == pytest.approx(p, abs=1e-9)


@pytest.mark.parametrize(("name", "theta"), PARAMETERS)
def test_kendall_is_v_minus_phi_over_its_slope(name, theta):
    phi, t = TEXTBOOK[name][0], Decimal(theta)
    for v in map(Decimal, (0.001, 0.3, 0.99)):
        expected = v - phi(t, v) * STEP / (phi(t, v + STEP) - phi(t, v))
        assert ARCHIMEDEAN[name].kendall(theta, float(v)) == pytest.approx(
            float(expected), abs=1e-12
        )


@pytest.mark.parametrize(("name", "tau"), TAUS)
def test_parameter_tau_and_the_integral_of_kendall_agree(name, tau):
    copula = ARCHIMEDEAN[name]
    theta = copula.parameter(tau)
    area = quad(lambda v: copula.kendall(theta, v), 0, 1, points=[0.01, 0.99], epsabs=1e-10)[0]
    assert copula.tau(theta) == pytest.approx(tau, abs=1e-7)
    assert 3 - 4 * area == pytest.approx(tau, abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "theta"), EXTREMES)
def test_extremes_stay_finite_and_strictly_inside(name, theta):
    grid = np.array([1e-300, 1e-16, 1e-8, 0.01, 0.5, 0.99, 1 - 1e-8, 1 - 2.0**-53])
    v = ARCHIMEDEAN[name].conditional_quantile(theta, grid[:, None], grid)
    assert np.all((v > 0) & (v < 1))
    assert np.all(np.diff(v) >= -1e-15)
    kendall = ARCHIMEDEAN[name].kendall(theta, grid)
    assert np.all((kendall >= grid) & (kendall <= 1 + 1e-15))


@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_each_row_may_have_its_own_tau_and_zero_is_independence(name):
    copula = ARCHIMEDEAN[name]
    taus = np.array([0.0, max(copula.min_tau, -0.4), 0.3, 0.95])
    together = copula.conditional_quantile(copula.parameter(taus), 0.7, 0.2)
    apart = [copula.conditional_quantile(copula.parameter(tau), 0.7, 0.2) for tau in taus]
    np.testing.assert_allclose(together, apart, rtol=1e-12)
    assert together[0] == pytest.approx(0.2, abs=1e-12)
    assert copula.kendall(copula.parameter(0.0), 0.2) == pytest.approx(0.2 - 0.2 * np.log(0.2))


FITTED = [
    (name, tau)
    for name, copula in COPULAS.items()
    for tau in (-0.9, -0.4, 1e-6, 0.3, 0.7, 0.95)
    if tau > 0 or copula.signed
]


def rank(u):
    return Rank(-np.log(u), -np.log1p(-u))


def cdf_derivatives(name, theta, u, v):
    """dC/du and d2C/du dv, by differences of the CDF."""
    if name == "gaussian":  # SciPy's CDF has only double precision
        law = stats.multivariate_normal(cov=[[1, theta], [theta, 1]])
        low, high = (law.cdf(ndtri([u + step, v])) for step in (-1e-6, 1e-6))
        scores = ndtri([u, v])
        return (high - low) / 2e-6, law.pdf(scores) / stats.norm.pdf(scores).prod()
    (phi, psi), t = TEXTBOOK[name], Decimal(theta)
    with localcontext(prec=170):
        first, second = ([phi(t, Decimal(x) + step) for step in (0, STEP)] for x in (u, v))
        low, high = ((psi(t, first[1] + b) - psi(t, first[0] + b)) / STEP for b in second)
        return float(low), float((high - low) / STEP)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "tau"), FITTED)
def test_the_contract(name, tau):
    copula = COPULAS[name]
    theta = float(copula.parameter(tau))
    for u, p in [(0.02, 0.9), (0.4, 0.3), (0.97, 0.01)]:
        v = float(copula.conditional_quantile(theta, u, p))
        slope, density = cdf_derivatives(name, theta, u, v)
        h = copula.h(NUMPY, theta, rank(u), rank(v))
        assert [np.exp(-h.below), -np.expm1(-h.above), p] == pytest.approx([slope] * 3, abs=1e-7)
        found = copula.log_density(NUMPY, theta, rank(u), rank(v))
        assert found == pytest.approx(np.log(density), abs=1e-7)

    # Tau is 1 - 4 times the integral of dC/du dC/dv.
    scores = np.linspace(-5, 5, 401)
    u, weights = ndtr(scores), stats.norm.pdf(scores) * 0.025
    h = np.exp(-copula.h(NUMPY, theta, rank(u[:, None]), rank(u)).below)
    assert [1 - 4 * weights @ (h * h.T) @ weights, copula.tau(theta)] == pytest.approx(
        [tau, tau], abs=1e-4
    )

    far = Rank.of_hazard(NUMPY, np.array([1e-100, 1e-17, 1e-3, 1, 40, 200]))
    for ranks in (far, far.complement):
        partner = Rank(*(side[:, None] for side in ranks))
        h = np.array(copula.h(NUMPY, theta, partner, ranks))
        assert np.isfinite([*h, copula.log_density(NUMPY, theta, partner, ranks)]).all()
        np.testing.assert_allclose(np.exp(-h).sum(axis=0), 1, atol=1e-12)


@pytest.mark.parametrize("name", COPULAS)
def test_the_strength_has_about_the_scale_that_is_stated(name):
    copula, strength = COPULAS[name], np.linspace(-4, 4, 33)
    stated = 2 / np.pi * np.arcsin(np.tanh(strength)) if copula.signed else expit(strength)
    np.testing.assert_allclose(copula.tau(copula.link(NUMPY, strength)), stated, atol=0.025)


def test_the_gaussian_keeps_its_precision_in_the_far_tails():
    hazard = np.geomspace(1e-100, 200, 2000)
    v, score = Rank.of_hazard(NUMPY, hazard), -ndtri_exp(-hazard)
    h = COPULAS["gaussian"].h(NUMPY, 0.6, rank(0.5), v)
    np.testing.assert_allclose(h.above, -stats.norm.logsf(score / 0.8), rtol=1e-8)
