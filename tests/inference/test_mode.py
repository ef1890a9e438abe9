"""The search for the mode: against SciPy, past false peaks, and with each of its warnings."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import archibayes as ab
from archibayes.core.numerics.arrow import dense
from archibayes.inference import mode, sites
from archibayes.inference.directions import start
from archibayes.inference.posterior import Gaussian
from archibayes.models.compiled.fast import FastLikelihood
from archibayes.models.rows import Rule
from synthetic import COLUMNS, centres, clayton_times, normals, table


@pytest.mark.parametrize("direction", [0, 1])
def test_the_mode_and_its_curvature_are_those_of_a_plain_search_under_a_fine_rule(direction):
    rng = np.random.default_rng(1)
    data = table(clayton_times(300, rng, 0.7), rng.exponential(20, (300, 2)))
    found = ab.Model(data, **COLUMNS, warp="off")._chosen().modes[direction]
    fine, sd = found.density.likelihood.under(Rule(128)), found.density.sd

    def loss(point):
        value, gradient = fine(point)
        return ((point / sd) ** 2).sum() / 2 - value, point / sd**2 - gradient

    def hessian(point):
        return fine.information(point).toarray() + np.diag(sd**-2)

    plain = minimize(loss, 0 * sd, jac=True, hess=hessian, method="trust-exact")
    assert found.status == "converged"
    assert loss(found.point)[0] - plain.fun < 0.25
    widths = np.sqrt(np.diag(np.linalg.inv(hessian(plain.x))))
    np.testing.assert_allclose(np.linalg.norm(found.gaussian.root, axis=1), widths, rtol=0.1)


def test_a_terminal_event_does_not_draw_the_search_to_a_peak_of_the_rules_own(fit, monkeypatch):
    """The nodes follow the time of death, so a narrow conditional can sit on them."""
    rng, terms, call = np.random.default_rng(3), [], FastLikelihood.__call__
    times = [3, 4] * clayton_times(20_000, rng, 0.1)
    end = 8.0 * rng.integers(3, 16, len(times))
    data = table(times, np.column_stack([np.minimum(end, times[:, 1]), end]))
    monkeypatch.setattr(
        FastLikelihood,
        "__call__",
        lambda self, point: terms.append(self.terms) or call(self, point),
    )
    fitted = fit(data, terminal="time2", draws=100)
    row = fitted.dependence().summary().iloc[0]
    assert not fitted.warnings
    assert abs(row["tau"] - 0.1) < 3 * row["sd"] < 0.1
    assert sum(terms) < 2000 * len(data)  # a few hundred passes under a coarse rule


@pytest.mark.parametrize("method", ["laplace", "nuts", "mle"])
def test_a_search_that_spends_its_budget_warns(fit, monkeypatch, method):
    monkeypatch.setattr(mode, "_PASSES", 0)
    data = centres(4, 15, np.random.default_rng(0))[0]
    with pytest.warns(ab.ArchibayesWarning, match="did not settle"):
        fit(data, scale="(1 | centre)", method=method, draws=40)


@pytest.mark.slow
def test_a_dependence_too_sharp_for_the_finest_rule_warns(fit):
    rng = np.random.default_rng(0)
    data = table(np.exp(normals(600, 0.998, rng)), rng.exponential(2, (600, 2)))
    with pytest.warns(ab.ArchibayesWarning, match="too sharp for the integral"):
        fit(data, warp="off", draws=40)


def test_rows_in_several_pieces_give_the_same_draws_on_any_cores(fit, monkeypatch):
    data = centres(4, 100, np.random.default_rng(0))[0]

    def draws(cores):
        fitted = fit(data, scale="(1 | centre)", warp="off", draws=40, cores=cores)
        return fitted._state.estimate.coefficients

    whole = draws(1)
    monkeypatch.setattr("archibayes.models.compiled.tiles._PIECE", 7)
    np.testing.assert_array_equal(one := draws(1), draws(2))
    np.testing.assert_allclose(one, whole, atol=0.01)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"scale": "(1 | centre) + (1 | ward)"}, "outside its largest grouping: 6,"),
        ({"scale": "(1 | centre)", "priors": {"strength: Intercept": ab.Prior("Normal")}}, "own"),
    ],
)
def test_a_model_too_large_for_a_whole_matrix_is_refused_at_once(options, reason):
    data = centres(3100, 3, np.random.default_rng(0))[0]
    data["ward"] = np.roll(data["centre"], 1)
    with pytest.raises(ab.InputError, match=reason):
        ab.Model(data, **COLUMNS, **options)


def test_the_search_settles_with_five_effects_for_each_five_pairs():
    data = centres(55, 5, np.random.default_rng(1), 0.2)[0]
    modes = ab.Model(data, **COLUMNS, covariates="(1 | centre)", warp="off")._chosen().modes
    assert [found.status for found in modes] == ["converged"] * 2


@pytest.mark.parametrize("filled", [False, True])
def test_another_prior_moves_the_gaussian_as_dense_algebra_does(filled):
    """Laplace's correction fills in a block-arrow root."""
    data = centres(55, 5, np.random.default_rng(1))[0]
    model = ab.Model(data, **COLUMNS, scale="(1 | centre)", warp="off")
    density, point = start(model._specification, 0, model._reading.pairs, None)
    mean, root = density.gaussian_at(point + 0.01, exact=False)
    if filled:
        root = root @ np.linalg.qr(np.random.default_rng(0).normal(size=root.shape))[0]
    change = 3 * density.prior_precision
    moved = sites._under_another_prior(Gaussian(mean, root), change, density.priors)
    covariance = np.linalg.inv(np.linalg.inv(dense(root @ root.T)) + change)
    whole = dense(root @ moved.root)
    np.testing.assert_allclose(whole @ whole.T, covariance, atol=1e-9)
    np.testing.assert_allclose(root @ moved.mean, -covariance @ (change @ mean), atol=1e-9)


def test_nuts_on_too_many_coefficients_is_refused_before_any_search(fit, monkeypatch):
    monkeypatch.setattr("archibayes.api.model.choose_clock", None)
    with pytest.raises(ab.InputError, match="for method nuts: 6,"):
        fit(centres(3100, 3, np.random.default_rng(0))[0], scale="(1 | centre)", method="nuts")


@pytest.mark.slow
def test_a_direction_at_a_local_mode_starts_again_from_the_others_law():
    """Here the first search ends with a far too light tail, which must not be carried over."""
    u, p = stats.qmc.Sobol(5, rng=1).random(2**14)[:, :2].T
    v = (1 + u**-3 * (p**-0.75 - 1)) ** (-1 / 3)  # Clayton's, at tau 0.6
    times = [5, 8] + 5 * stats.gamma.isf(np.column_stack([u, v]), [2.5, 2.0])
    modes = ab.Model(table(times, w=8), **COLUMNS, weights="w", warp="on")._chosen().modes
    assert abs(modes[0].log_posterior - modes[1].log_posterior) < 20


def test_a_direction_whose_partner_is_seldom_seen_starts_again_though_it_fits_better(monkeypatch):
    """Death soon follows a rare relapse. At a local mode, the hidden ranks explain early deaths."""
    rng, n = np.random.default_rng(1), 1000
    relapse = 600 * rng.exponential(size=n)
    death = np.where(rng.random(n) < 0.15, 2, 150) * rng.weibull(1.3, n)
    death = np.where(relapse < death, relapse + 25 * rng.exponential(size=n), death)
    end = rng.uniform(60, 300, n)
    data = table(np.column_stack([relapse, death]), np.column_stack([np.minimum(end, death), end]))

    def search():
        found = ab.Model(data, **COLUMNS, terminal="time2", warp="off")._chosen()
        strengths = [one.point[one.density.priors.dependence[0]] for one in found.modes]
        return found.modes[0].evidence, strengths

    evidence, strengths = search()
    monkeypatch.setattr("archibayes.inference.directions._SELDOM", 0)
    first_evidence, first_strengths = search()
    assert evidence > first_evidence + 5
    assert first_strengths[0] < 0 < 0.5 < min(strengths)
