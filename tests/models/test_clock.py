"""The clock against numerical integration, and fits that need it."""

import numpy as np
import pytest
from scipy import integrate, stats

import archibayes as ab
from archibayes.inference.choosing import clock as choosing
from archibayes.inference.directions import find_modes
from archibayes.models.clock import Clock, knot_slopes
from archibayes.models.coefficients.priors import default_sd
from archibayes.models.copulas import ARCHIMEDEAN
from synthetic import clayton_times, normals, table

KNOTS = tuple(np.linspace(-2, 1.5, 11) ** 3 + np.linspace(-2, 1.5, 11))


def humped(n, rng, tau=0.4):
    """Both margins are mixtures of two lognormals, far apart."""
    grid = np.linspace(-6, 12, 4001)
    cdf = 0.4 * stats.norm.cdf(grid, 1, 0.7) + 0.6 * stats.norm.cdf(grid, 5, 0.6)
    return np.exp(np.interp(stats.norm.cdf(normals(n, tau, rng)), cdf, grid))


@pytest.mark.parametrize("stops", [False, True])
def test_the_clock_is_the_integral_of_its_slope_and_can_be_inverted(stops):
    clock, steps = Clock(KNOTS, stops), list(np.random.default_rng(0).normal(size=(10, 1, 1)))
    slopes, x = knot_slopes(steps).ravel(), np.linspace(-12, 7, 39)

    def slope(x):
        return np.interp(x, KNOTS, slopes) * (not (stops and x > KNOTS[-1]))

    expected = [integrate.quad(slope, KNOTS[5], end, points=KNOTS)[0] for end in x]
    found = slopes @ clock.basis(x)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    np.testing.assert_allclose(slopes @ clock.slope_basis(x), [*map(slope, x)])
    expected = np.minimum(x, KNOTS[-1]) if stops else x
    np.testing.assert_allclose(clock.invert(steps, found[None])[0], expected, atol=1e-8)


@pytest.mark.parametrize("rows", [[1], [2, 0, 0, 2]])
def test_points_may_share_their_rows_clock(rows):
    rng, clock = np.random.default_rng(1), Clock(KNOTS)
    steps, values = rng.normal(size=(10, 2, 3)), rng.normal(size=(2, 4))
    plain = clock.invert(list(steps[..., np.resize(rows, 4)]), values)
    np.testing.assert_allclose(clock.invert(list(steps), values, np.array(rows)), plain)


@pytest.fixture(scope="module")
def humps(fit):
    rng = np.random.default_rng(4)
    times = humped(6000, rng)
    return times, fit(table(times, rng.exponential(600, (6000, 1))), draws=200)


def test_auto_turns_the_clock_on_for_two_humps_and_says_what_that_means(humps):
    times, fitted = humps
    assert "learnt clock" in fitted.notes[-1]
    assert "chose the prior sd of its steps, 0.5." in fitted.notes[-1]
    assert "not a log time ratio" in fitted.notes[-1]
    assert "not a log time ratio" in fitted.idata["posterior"]["margin1_log_scale"].note
    assert "learnt clock" in str(fitted.summary())
    result = fitted.dependence()
    assert result.summary()["tau"].item() == pytest.approx(stats.kendalltau(*times.T)[0], abs=0.008)
    assert {result.checks()[name].verdict for name in ("margins", "precision")} == {"pass"}


def test_a_chosen_clock_is_fitted_under_the_priors_of_the_model_that_has_it(humps):
    state = humps[1]._state
    np.testing.assert_allclose(state.estimate.prior_sd[0], default_sd(state.specification, 0))


def test_auto_leaves_it_off_for_weibull_margins(fit):
    fitted = fit(ab.datasets.censored_pairs(1500, copula="frank", seed=3))
    assert (fitted.settings["warp"], fitted.notes) == ("off", [])


@pytest.mark.slow
def test_results_in_time_go_back_through_the_clock(humps, tmp_path):
    times, fitted = humps
    fitted.save(tmp_path / "fit.nc")
    fitted, at = ab.load(tmp_path / "fit.nc"), np.array([2.0, 20, 150, 300])
    result = fitted.dependence()
    both = (times.max(axis=1)[:, None] <= at).mean(axis=0)
    np.testing.assert_allclose(result.joint_cdf(at, at).mean("draw")[0], both, atol=0.015)
    simulated = result.simulate(2000, 10)["time"].to_numpy().reshape(-1, 2, 1)
    np.testing.assert_allclose(
        (simulated <= at).mean(0), (times[..., None] <= at).mean(0), atol=0.02
    )
    later = (times[times[:, 1] > 20, :1] > at).mean(axis=0)
    np.testing.assert_allclose(
        fitted.predict(given=2, not_by=20, times=at).table["survival"], later, atol=0.02
    )


def test_fitted_survival_and_hazard_follow_the_truth(humps):
    found = humps[1].margins().table.query("name == 'time2'")
    survival, hazard = (rows for _, rows in found.groupby("curve", sort=False))
    laws = (0.4, stats.lognorm(0.7, scale=np.e)), (0.6, stats.lognorm(0.6, scale=np.exp(5)))
    true = sum(share * law.sf(survival["time"]) for share, law in laws)
    np.testing.assert_allclose(survival[["mean", "nonparametric"]].T, [true, true], atol=0.025)
    rate = sum(share * law.pdf(survival["time"]) for share, law in laws) / true
    for column in ("mean", "nonparametric"):
        assert np.nanmedian(np.abs(np.log(hazard[column] / rate))) < 0.15
    assert len(humps[1].margins().plot().axes) == 4


def test_the_clock_follows_a_covariate_that_changes_the_time_scale(fit):
    rng, cohort = np.random.default_rng(5), np.repeat([0, 1], 2500)
    times = humped(5000, rng) / np.where(cohort, 3, 1)[:, None]
    fitted = fit(table(np.ceil(times), 400, cohort=cohort), by="cohort", draws=100)
    assert fitted.settings["formulas"]["clock"] == "cohort"
    found = fitted.dependence("cohort").summary().iloc[1:]
    assert (np.abs(found["tau"] - 0.4) < 3 * found["sd"]).all()


@pytest.mark.slow
def test_neither_direction_stays_at_a_false_mode(fit):
    """From zero, the second direction can explain the upper tail with no strength at all."""
    joe, cube = ARCHIMEDEAN["joe"], stats.qmc.Sobol(5, rng=1).random(2**14)
    second = joe.conditional_quantile(joe.parameter(np.array(0.6)), cube[:, 0], cube[:, 1])
    times = [10, 15] * np.exp(stats.norm.ppf(np.column_stack([cube[:, 0], second])) / [1.5, 1.1])
    fitted = fit(table(times, w=8), weights="w", clock="1", method="mle", draws=None)
    for weight in (0.0, 1.0):
        found = fitted.dependence(direction_weight=weight).summary()["tau"].item()
        assert found == pytest.approx(0.6, abs=0.002)


def test_nuts_and_weights_and_compare_work_with_a_clock(fit):
    data = table(humped(120, np.random.default_rng(6)), 300, w=2)
    fits = {
        warp: fit(data, weights="w", warp=warp, method=method, draws=800)
        for warp, method in (("on", "nuts"), ("off", "laplace"))
    }
    ranked = ab.compare(fits)
    assert ranked.loc["off", "elpd_diff"] < -3 * ranked.loc["off", "diff_se"]
    assert fits["on"].diagnostics["max_rhat"] < 1.1


@pytest.mark.parametrize(
    "options", [{"model": "paper", "warp": "on"}, {"warp": "off", "clock": "age"}]
)
def test_a_clock_that_cannot_be_is_refused(fit, options):
    with pytest.raises(ab.InputError, match="no clock"):
        fit(ab.datasets.retinopathy(), **options)


def test_auto_fits_no_clock_that_the_score_test_rules_out(fit, monkeypatch):
    def recorded(specification, *arguments, **options):
        clocks.append(specification.clocks)
        return find_modes(specification, *arguments, **options)

    clocks = []
    monkeypatch.setattr(choosing, "find_modes", recorded)
    fit(ab.datasets.claims(4000, seed=1), by="cohort", method="mle", draws=None)
    assert set(clocks) == {None}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_copies_within_a_cluster_are_no_evidence_for_a_clock(fit, seed):
    rng = np.random.default_rng(seed)
    weibull, odd = (
        table(times, id=range(150)) for times in (clayton_times(150, rng), humped(150, rng))
    )
    fits = [fit(data.loc[data.index.repeat(10)], cluster="id", draws=40) for data in (weibull, odd)]
    assert [fitted.settings["warp"] for fitted in fits] == ["off", "on"]
