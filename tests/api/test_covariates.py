"""Families, curves, the within dependence, the verdict and the search for a cut."""

import numpy as np
import pytest

import archibayes as ab
from synthetic import COLUMNS

GRID = np.linspace(0.1, 0.9, 5)


def along(n, tau, seed=1, effect=1.0, **options):
    x = np.random.default_rng(seed).random(n)
    data = ab.datasets.censored_pairs(
        n, tau=tau(x), log_scale=effect * x, seed=seed + 100, **options
    )
    return data.assign(x=x)


@pytest.mark.parametrize("margins", ["weibull", "lognormal", "loglogistic", "burr"])
def test_auto_finds_the_true_family_and_says_so(margins):
    from scipy.stats import burr12

    data = along(2000, lambda x: 0.3, margins=margins.replace("burr", "weibull"))
    if margins == "burr":
        times = burr12(3, 0.3).rvs((2000, 2), random_state=1)
        data[["time1", "time2"]], data[["event1", "event2"]] = np.minimum(times, 20), times <= 20
    text = str(ab.Model(data, **COLUMNS, covariates="x", family="auto"))
    assert f"each time ~ {margins}, with" in text
    assert f"Family {margins} was chosen for time1" in text


@pytest.mark.slow
def test_compare_prefers_the_fit_with_the_right_model(fit):
    data = along(600, lambda x: 0.5, copula="joe", effect=2)
    right = fit(data, covariates="x")
    table = ab.compare(none=fit(data), right=right, paper=fit(data, covariates="x", model="paper"))
    assert table.index[0] == "right"
    assert (table["elpd_diff"] < -2 * table["diff_se"]).iloc[1:].all()
    with pytest.raises(ab.InputError, match="is of other pairs"):
        ab.compare(right, fit(data[:300]))


def test_compare_scores_as_arviz_does(eyes):
    import arviz as az

    table = ab.compare(eyes, eyes)
    first, second = (az.loo(eyes.idata, True, f"direction{k}").elpd_i for k in (1, 2))
    expected = float((np.logaddexp(first, second) - np.log(2)).sum())
    np.testing.assert_allclose(table["elpd"], expected, atol=1)


class Gompertz:
    """A family of a user's own: H(z) = expm1(exp(z))."""

    name = "gompertz"
    has_tail = False

    def cumulative_hazard(self, ops, z, tail):
        return ops.expm1(ops.exp(ops.minimum(z, 4.0)))

    def log_hazard(self, ops, z, tail):
        return ops.minimum(z, 4.0) + ops.exp(ops.minimum(z, 4.0))

    def inverse_hazard(self, hazard, tail):
        return np.log(np.log1p(hazard))


@pytest.mark.slow
def test_a_family_of_ones_own_fits_and_is_passed_again_to_load(fit, tmp_path):
    data = ab.datasets.censored_pairs(3000, censoring=0, tau=0.0, copula="frank", seed=1)
    data[["time1", "time2"]] = np.log1p((data[["time1", "time2"]] / [10, 15]) ** [1.5, 1.1])
    fitted = fit(data, family=Gompertz(), model="paper")
    np.testing.assert_allclose(fitted.summary().loc["time1", "mean"], 0, atol=0.05)
    fitted.save(tmp_path / "fit.nc")
    with pytest.raises(ab.InputError, match="'gompertz', which is not built in"):
        ab.load(tmp_path / "fit.nc")
    assert ab.load(tmp_path / "fit.nc", family=Gompertz()).summary().equals(fitted.summary())


@pytest.mark.parametrize("tau", [lambda x: 0.1 + 0.6 * x, lambda x: 0.1 + 2.4 * (x - 0.5) ** 2])
@pytest.mark.slow
def test_tau_as_a_curve(fit, tau):
    fitted = fit(along(3000, tau, copula="frank"), covariates="x", dependence="s(x)")
    result = fitted.dependence(at={"x": GRID}, draws=100)
    np.testing.assert_allclose(result.summary()["tau"], tau(GRID), atol=0.08)
    np.testing.assert_allclose(result.plot_tau().axes[0].lines[0].get_xdata(), GRID)


def test_a_covariate_that_moves_both_times_causes_pooled_but_not_within_dependence(fit):
    fitted = fit(along(2000, lambda x: 0.0, copula="frank", effect=4), covariates="x")
    pooled, within = (fitted.dependence(within=w).summary().iloc[0] for w in (False, True))
    assert pooled["lower"] > 0.3
    assert within["tau"] == pytest.approx(0, abs=0.04)


@pytest.mark.slow
def test_within_is_the_mean_of_tau_at_fixed_covariates(fit):
    data = along(1000, lambda x: 0.8 * x)
    fitted = fit(data, covariates="x")
    values = data["x"].quantile((np.arange(20) + 0.5) / 20)
    expected = fitted.dependence(at={"x": values}, draws=40).summary()["tau"].mean()
    found = fitted.dependence(within=True, draws=40).summary()["tau"].item()
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.slow
def test_a_step_is_found_near_its_place_and_judged_a_change_of_strength(fit):
    fitted = fit(along(1000, lambda x: np.where(x <= 0.4, 0.2, 0.5)), covariates="x")
    split, result = fitted.find_split("x"), fitted.dependence("x:auto")
    assert split.cut == pytest.approx(0.4, abs=0.1)
    assert split.lower <= split.cut <= split.upper
    assert "stronger above" in split.sentence
    assert result.summary().index[1] == f"x <= {split.cut}"
    assert result.simplifying_assumption().strength_differs


@pytest.mark.slow
def test_constant_dependence_gives_no_cut_and_no_evidence(fit):
    data = along(1000, lambda x: 0.35)
    data[["time1", "time2"]] *= np.where(data[["x"]] > 0.5, 1.3, 1)  # a step in the margins alone
    fitted = fit(data, covariates="x")
    with pytest.warns(ab.ArchibayesWarning, match="no evidence that the strength"):
        assert list(fitted.dependence("x:auto").summary().index) == ["all"]
    verdict = fitted.dependence("x:0.5").simplifying_assumption()
    assert not verdict.strength_differs
    assert not verdict.shape_differs
    assert "no evidence" in verdict.sentence
    assert "no difference" not in verdict.sentence


@pytest.mark.slow
def test_clayton_against_joe_is_a_change_of_shape_and_not_of_strength(fit, two_groups):
    data = two_groups(3000, {"copula": "clayton", "tau": 0.4}, {"copula": "joe", "tau": 0.4})
    verdict = fit(data, covariates="group").dependence("group").simplifying_assumption()
    assert (verdict.strength_differs, verdict.shape_differs) == (False, True)
    assert verdict.table["tilt"].iloc[0] < 0 < verdict.table["tilt"].iloc[1]


def test_a_model_that_cannot_vary_gives_no_verdict(fit):
    fitted = fit(along(300, lambda x: 0.3), covariates="x", dependence="1")
    with pytest.raises(ab.InputError, match="cannot test the simplifying assumption"):
        fitted.dependence("x:0.5").simplifying_assumption()
