"""Fits against R and lifelines, and what must not change them."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab

EYES = ab.datasets.retinopathy()
PAPER = {"model": "paper", "method": "mle"}


def test_weibull_regressions_match_lifelines(fit):
    # WeibullAFTFitter().fit(..., ancillary=True), lifelines 0.30.3, on age; each conditional also
    # on the partner's time, for the rows where its event was seen.
    expected = {
        "time1": -318.191530,
        "time2 | time1": -169.471869,
        "time2": -514.479566,
        "time1 | time2": -208.240234,
    }
    found = fit(EYES, covariates="age", **PAPER).log_likelihood()
    assert found.to_dict() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "log_likelihood", "coefficients"),
    [
        # survreg(Surv(time1, event1) ~ age, dist = family), R survival
        # 3.5-3. The coefficients are time1's, with -log(scale) last.
        ("weibull", -318.306898, [4.877261, 0.0193428, -0.237645]),
        ("lognormal", -315.373014, [4.585590, 0.0219873, -0.729837]),
        ("loglogistic", -317.249096, [4.468957, 0.0214748, -0.134858]),
    ],
)
def test_margins_match_survreg(fit, family, log_likelihood, coefficients):
    fitted = fit(EYES, covariates="age", shape="1", family=family, **PAPER)
    assert fitted.log_likelihood()["time1"] == pytest.approx(log_likelihood, abs=1e-4)
    np.testing.assert_allclose(fitted.summary().loc["time1", "mean"], coefficients, rtol=1e-3)


def test_interval_censored_margins_match_survreg():
    # survreg(Surv(left, right, type = "interval2") ~ age), with events known to six months.
    left = np.where(EYES["event1"], 6 * np.floor(EYES["time1"] / 6), EYES["time1"])
    data = EYES.assign(left=left, right=np.where(EYES["event1"], left + 6, np.inf))
    data["right2"] = np.where(EYES["event2"], EYES["time2"], np.inf)
    columns = ("left", "right", "time2b", "right2")
    data["time2b"] = data["time2"]
    fitted = ab.fit(data, intervals=columns, covariates="age", shape="1", **PAPER)
    assert fitted.log_likelihood().iloc[0] == pytest.approx(-220.973178, abs=1e-4)


def test_a_conditionals_coefficients_are_in_the_users_units(fit):
    from scipy.stats import weibull_min

    fitted = fit(EYES, covariates="age", **PAPER)
    rows, found = EYES[EYES["event1"] == 1], fitted.summary()["mean"]
    design = rows[["age", "time1"]].assign(Intercept=1)
    scale, shape = (np.exp(design @ found["time2 | time1", p]) for p in ("log_scale", "log_shape"))
    law = weibull_min(shape, scale=scale)
    terms = np.where(rows["event2"], law.logpdf(rows["time2"]), law.logsf(rows["time2"]))
    assert terms.sum() == pytest.approx(-169.471869, abs=1e-3)


def test_the_papers_estimator_gives_the_tau_computed_from_lifelines_fits(fit):
    assert fit(EYES, **PAPER).dependence().summary()["tau"].item() == pytest.approx(
        0.212, abs=0.005
    )
    summary = fit(EYES, covariates="age", **PAPER).dependence("age:20").summary()
    np.testing.assert_allclose(summary["tau"], [0.205, 0.218, 0.233], atol=0.005)
    assert summary["lower"].isna().all()


def test_retinopathy_samples_well(eyes, eyes_by_age):
    summary = eyes_by_age.summary()
    assert (eyes.method, eyes.warnings) == ("nuts", [])
    assert eyes.diagnostics["divergences"] <= 4  # one in a thousand
    assert summary["r_hat"].max() <= 1.01
    assert eyes.diagnostics["max_rhat"] <= 1.02  # the worst of 56 coefficients
    assert summary["ess"].min() >= 1000
    assert summary["n"].to_dict() == {"all": 197, "age <= 20": 120, "age > 20": 77}
    # A nonparametric estimate gives a share of 0.49, and 0.30 for tau among those pairs.
    assert summary.loc["all", "orderable"] == pytest.approx(0.49, abs=0.03)
    assert summary.loc["all", "followup_lower"] < 0.30 < summary.loc["all", "followup_upper"]


def test_arviz_takes_idata_as_it_is(eyes):
    import arviz as az

    table = az.summary(eyes.idata, var_names="margin1_log_scale", round_to="none")
    ours = eyes.summary().loc[("time1", "log_scale")]
    np.testing.assert_allclose(table[["mean", "r_hat"]], ours[["mean", "r_hat"]], rtol=1e-6)
    loo = az.loo(eyes.idata, var_name="direction1")
    assert loo.elpd == pytest.approx(eyes.log_likelihood().iloc[:2].sum(), abs=20)


@pytest.mark.parametrize("method", ["nuts", "laplace", "nonparametric"])
@pytest.mark.slow
def test_the_same_seed_gives_the_same_result_on_any_number_of_cores(fit, method):
    first, second, other = (
        fit(EYES, method=method, draws=80, seed=seed, cores=cores).dependence().draws
        for seed, cores in ((1, 1), (1, 2), (2, 2))
    )
    assert first.identical(second)
    assert not first.equals(other)


def test_units_shifts_and_row_order_change_nothing(fit):
    def tau(data, cut):
        return fit(data, covariates="age").dependence({"age": [cut]}).summary()[["tau", "sd"]]

    changed = EYES.assign(
        time1=EYES["time1"] * 3e4, time2=EYES["time2"] / 7e3, age=EYES["age"] + 2e4
    )
    np.testing.assert_allclose(tau(changed[::-1], 20_020), tau(EYES, 20), atol=1e-3)


@pytest.mark.slow
def test_weights_are_repeated_rows(fit):
    counts = np.random.default_rng(0).integers(0, 4, len(EYES))
    weighted = fit(EYES.assign(count=counts), weights="count", covariates="s(age) + type")
    repeated = fit(EYES.loc[EYES.index.repeat(counts)], covariates="s(age) + type")
    pd.testing.assert_frame_equal(
        weighted.dependence("type").summary(), repeated.dependence("type").summary(), atol=1e-4
    )


def test_priors_are_used(fit):
    tight = ab.Priors(strength=0.01, form=0.01)
    assert fit(EYES, priors=tight).dependence().summary()["tau"].item() == pytest.approx(
        0, abs=0.02
    )


@pytest.mark.parametrize("method", ["nuts", "laplace"])
@pytest.mark.parametrize("case", ["twenty pairs", "five events"])
@pytest.mark.slow
def test_scant_data_give_wide_finite_intervals_and_a_warning(fit, case, method):
    data = ab.datasets.censored_pairs(20 if case == "twenty pairs" else 105, tau=0.4, seed=1)
    if case == "five events":
        end = data.loc[data["event1"] == 1, "time1"].nsmallest(5).max()
        data["event1"] *= data["time1"] <= end
        data["time1"] = data["time1"].clip(upper=end)
    with pytest.warns(ab.ArchibayesWarning, match="only 20 pairs|only 5 events"):
        result = fit(data, method=method).dependence()
    summary = result.summary()
    assert np.isfinite(summary.to_numpy(float)).all()
    assert (summary["upper"] - summary["lower"]).item() > 0.35
    assert np.isfinite(result.curves().select_dtypes(float)).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "best"}, "model is 'best'. Choose one of: flexible, paper"),
        ({"family": "gamma"}, "family is 'gamma'. Choose one of: weibull"),
        ({"ci": 95}, "ci is 95. Give a probability"),
        ({"draws": 3}, "draws is 3. Give a whole number, 40 or more"),
        ({"seed": -1}, "seed is -1"),
        ({"priors": 1}, "Give archibayes.Priors"),
        ({"model": "paper", "dependence": "age"}, "takes no dependence formula"),
        ({"by": "age:20", "at": "age"}, "Give only one"),
        ({"at": "age:young"}, "Give finite numbers"),
        ({"covariates": "__import__('os')"}, "__import__"),
        ({"covariate": "age"}, "no keyword 'covariate'"),
    ],
)
def test_bad_options_are_refused_before_any_sampling(fit, monkeypatch, options, message):
    monkeypatch.setattr("archibayes.api.model.choose_clock", pytest.fail)
    with pytest.raises(ab.InputError, match=message):
        fit(EYES, **options)


def test_auto_chooses_by_cost_and_by_the_weights_and_says_why(fit, eyes):
    assert "Method nuts was chosen, as it is quick" in eyes.notes[0]
    for n, reason in ((2001, "importance weights confirm its tau"), (12_000, "would be slow")):
        data = ab.datasets.censored_pairs(n, seed=2)
        chosen, named = (fit(data, method=method) for method in ("auto", "laplace"))
        assert (eyes.method, chosen.method) == ("nuts", "laplace")
        assert "Method laplace was chosen" in chosen.notes[0]
        assert reason in chosen.notes[0]
        assert chosen.summary().equals(named.summary())
