"""Synthetic data, unlike the simulator's own, on which a shortcut would be sure and wrong."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from archibayes.postprocess.checks import finding
from synthetic import COLUMNS, clayton_times, marshall_olkin, normals, table

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.mark.parametrize("matched", [512, 8192])
def test_matched_pairs_with_the_arms_in_turn(fit, rng, matched):
    age, arm = rng.uniform(30, 70, matched).repeat(2), np.tile(["a", "b"], matched)
    location = 0.01 * (age - 50) + 1.2 * (arm == "b")
    times = np.exp(location[:, None] + 0.5 * normals(2 * matched, 0.25, rng))
    data = table(times, age=age, arm=arm)
    result = fit(data, covariates="age + arm", family="lognormal", draws=100).dependence()
    assert result.joint_cdf(2, 2).mean() == pytest.approx((times <= 2).all(1).mean(), abs=0.02)
    assert result.summary()["tau"].item() == pytest.approx(stats.kendalltau(*times.T)[0], abs=0.01)


@pytest.fixture
def cohorts(rng):
    """The data, and the young cohort's orderable share, counted in its uncensored times."""
    old, young = clayton_times(1200, rng), clayton_times(1200, rng)
    data = pd.concat([table(old, 70, cohort="old"), table(young, 5, cohort="young")])
    return data, (np.minimum(young[:, None], young[None]) <= 5).all(axis=-1).mean()


@pytest.mark.parametrize("ask", [{"by": "cohort"}, {"at": "cohort"}])
def test_a_young_cohort_has_its_own_follow_up(fit, cohorts, ask):
    data, orderable = cohorts
    found = fit(data, by="cohort").dependence(**ask).summary()["orderable"]
    assert found["cohort = young"] == pytest.approx(orderable, abs=0.03)
    assert found["cohort = old"] > 0.99


def test_a_few_pairs_followed_long_do_not_make_follow_up_look_complete(fit, cohorts):
    data, orderable = cohorts
    found = fit(data[1180:]).dependence().summary()["orderable"].item()
    assert found == pytest.approx(orderable, abs=0.03)


def test_contrasts_among_orderable_pairs_use_one_horizon(fit, cohorts):
    fitted = fit(cohorts[0], by="cohort")
    result = fitted.dependence("cohort")
    assert np.ptp(result.summary()["tau_followup"]) > 0.2  # one law, seen to two horizons
    horizon = tuple(result.summary()[["horizon1", "horizon2"]].min())
    common = fitted.dependence("cohort", horizon=horizon).summary()["tau_followup"]
    (row,) = result.contrasts("tau_followup").to_dict("records")
    assert row["mean"] == pytest.approx(common.iloc[2] - common.iloc[1])
    assert row["lower"] < 0 < row["upper"]


def test_a_report_on_the_within_dependence(fit, rng, tmp_path):
    x = rng.random(1500)
    data = ab.datasets.censored_pairs(1500, copula="frank", tau=0, log_scale=3 * x, seed=rng)
    result = fit(data.assign(x=x), covariates="x", draws=100).dependence(
        "x:0.2,0.4,0.6,0.8", within=True
    )
    assert result.draws["kendall"].max() <= 1
    result.report(tmp_path / "report.html")
    assert "at fixed covariates" in (tmp_path / "report.html").read_text()


def test_times_simulated_from_the_within_dependence_share_their_covariates(fit, rng):
    x = np.tile([0.0, 1.0], 800)
    times = np.exp(2.5 * x[:, None] + 0.6 * normals(1600, 0.1, rng))
    fitted = fit(table(times, x=x), covariates="x", dependence="1", family="lognormal")
    found = fitted.dependence(within=True).simulate(800, 20)["time"].to_numpy().reshape(-1, 2)
    assert (found <= 3).all(1).mean() == pytest.approx((times <= 3).all(1).mean(), abs=0.02)


@pytest.mark.study
@pytest.mark.parametrize(
    "shift", [lambda x: 1.2 * (x > 0.65), lambda x: 8 * (x - 0.3) ** 2], ids=["step", "bend"]
)
def test_a_misfitted_margin_is_not_taken_for_a_change_in_dependence(fit, rng, shift):
    x, z = rng.random(2000), np.log(-stats.norm.logcdf(-normals(2000, 0.3, rng)))
    fitted = fit(table(np.exp(shift(x)[:, None] + z / 2), x=x), covariates="x", draws=200)
    assert fitted.find_split("x").cut is None
    result = fitted.dependence("x:0.5")
    assert not result.simplifying_assumption().strength_differs
    check = result.checks()["covariates"]
    assert check.verdict == "warn"
    advised = {name: check.table["advised"][name] for name in ("scale", "shape")}
    again = fit(table(np.exp(shift(x)[:, None] + z / 2), x=x), covariates="x", draws=40, **advised)
    assert finding(again.dependence()._analysis, "covariates").verdict == "pass"


@pytest.fixture
def by_member(rng):
    """A fit whose tau is 0.1 plus 0.4 times the first member's x plus 0.2 times the second's."""
    x = rng.random((5000, 2))
    times = np.exp(x * [0.8, -0.6] + 0.5 * normals(5000, 0.1 + x @ [0.4, 0.2], rng))
    long = pd.DataFrame({"id": np.arange(10_000) // 2, "t": times.ravel(), "x": x.ravel()})
    options = {"family": "lognormal", "method": "laplace", "draws": 200, "seed": 2}
    return ab.fit(long, id="id", time="t", covariates="x", **options)


def test_both_members_covariates_enter_the_dependence(by_member):
    found = by_member.dependence(at={"x": [0.15, 0.85]}).summary()
    assert (np.abs(found["tau"] - [0.19, 0.61]) < 3 * found["sd"]).all()


def test_each_member_has_its_own_covariates_in_a_prediction(by_member):
    found = by_member.predict({"x": 0.9}, second={"x": 0.2}, times=[[2.0, 0.8]]).table
    rho, z = np.sin(np.pi * 0.5 / 2), (np.log([2.0, 0.8]) - [0.72, -0.12]) / 0.5
    expected = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(-z)
    assert found["survival"].item() == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(("age", "sd", "tau"), [(17, 1.1, 0.85), (70, 1.5, 0.8)])
def test_steps_that_are_wide_beside_the_spread(fit, rng, age, sd, tau):
    ages = np.floor(age * np.exp(sd / age * normals(3500, tau, rng)))
    fitted = fit(table(ages), resolution=1, count_from=0, family="lognormal")
    found = fitted.dependence().summary().iloc[0]
    assert abs(found["tau"] - tau) < 3 * found["sd"] < 0.02


@pytest.fixture
def censored_by_group(rng):
    g = rng.integers(2, size=3000)
    times = np.exp(1.3 * g[:, None] + 0.7 * normals(3000, 0.35, rng))
    return table(times, rng.exponential(np.where(g, 3, 40)[:, None], (3000, 2)), g=g)


def test_the_nonparametric_estimator_warns_of_censoring_by_group(fit, censored_by_group):
    fitted = fit(censored_by_group, covariates="g", method="nonparametric", draws=40)
    with pytest.warns(ab.ArchibayesWarning, match="Censoring depends on 'g' within 'all'.*by"):
        result = fitted.dependence("g")
    assert result.checks()["censoring"].table["strata"].tolist() == [2, 1, 1]


def test_checks_of_a_sound_fit_allow_for_censoring_by_group(fit, censored_by_group):
    checks = fit(censored_by_group, covariates="g", family="lognormal").dependence().checks()
    assert (checks["margins"].verdict, checks["concordance"].verdict) == ("pass", "pass")


def test_predicted_delays_allow_for_censoring_by_group(fit, censored_by_group):
    result = fit(censored_by_group, covariates="g", family="lognormal").dependence()
    means = result.predict_delays(20).table["mean"].unstack()
    np.testing.assert_allclose(means["generator, pooled"], means["observed"], rtol=0.08)


@pytest.mark.parametrize("method", ["laplace", "mle", "nonparametric"])
def test_a_copula_that_is_not_archimedean(fit, rng, method):
    result = fit(table(marshall_olkin(3000, rng)), method=method).dependence()
    with pytest.warns(ab.ArchibayesWarning, match="not Archimedean.*Tau and K"):
        assert "not Archimedean" in result.select_family(50).sentence
    with pytest.warns(ab.ArchibayesWarning, match="not Archimedean"):
        result.simulate(10, 2)
    assert result.checks()["archimedean"].sentence in result.warnings


def test_weights_count_as_repeated_rows_in_arviz(fit, rng):
    data = table(clayton_times(100, rng), 14)
    fits = fit(data.assign(w=4), weights="w", draws=800), fit(pd.concat([data] * 4), draws=800)
    weighted, repeated = (az.loo(f.idata, var_name="direction2") for f in fits)
    assert (weighted.p, weighted.se) == pytest.approx((repeated.p, repeated.se), rel=0.01)


@pytest.mark.parametrize("tau", [0.6, 0.8, 0.95])
def test_whole_years_are_not_taken_for_simultaneous_events(rng, tau):
    ages = np.floor(15 * np.exp(0.08 * normals(2000, tau, rng)))
    assert ab.check(table(ages), **COLUMNS).warnings == ()


def test_one_visit_each_is_not_taken_for_a_terminal_event(rng):
    ages, visit = 15 * np.exp(0.08 * normals(900, 0.6, rng)), rng.uniform(12, 18, (900, 1))
    low, high = np.where(ages <= visit, 0, visit), np.where(ages <= visit, visit, np.inf)
    data = pd.DataFrame({"a": low[:, 0], "b": high[:, 0], "c": low[:, 1], "d": high[:, 1]})
    assert ab.check(data, intervals=tuple("abcd")).warnings == ()


def test_times_that_vary_only_in_their_seventh_digit(fit, rng):
    z = normals(1500, 0.5, rng)
    found = fit(table(1e9 * np.exp(1e-6 * z)), family="lognormal").dependence().summary()
    assert found["tau"].item() == pytest.approx(stats.kendalltau(*z.T)[0], abs=0.015)


def test_the_band_on_log_phi_holds_only_what_a_generator_can_do(fit):
    curves = fit(ab.datasets.censored_pairs(40, tau=0.6, censoring=0.6, seed=3)).dependence()
    curve = curves.curves().query("curve == 'log_phi'")
    chord, late = np.log(2 * (1 - curve["nu"])), curve["nu"] > 0.5  # convexity bounds it
    assert (curve["band_upper"][late] <= chord[late] + 1e-12).all()
    assert (curve["band_lower"][~late] >= chord[~late] - 1e-12).all()
    assert (curve[["band_lower", "band_upper"]].diff().iloc[1:] <= 1e-12).all(axis=None)
