"""The default model on synthetic data whose truth is known."""

import numpy as np
import pytest

import archibayes as ab
from archibayes.models.copulas import ARCHIMEDEAN

pytestmark = pytest.mark.slow


PAIRS = 20_000  # enough that three standard errors are well under 0.02


def assert_recovered(result, level, name, tau, ceiling=0.02):
    """Within three posterior sd, which must be small enough for a bias of 0.02 to show."""
    draws, copula = result.draws.sel(level=level), ARCHIMEDEAN[name]
    found, sd = draws.mean("draw"), draws.std("draw")
    assert abs(found["tau"] - tau) < 3 * sd["tau"] < 0.018
    expected = copula.kendall(copula.parameter(tau), found["nu"].to_numpy())
    assert np.abs(found["kendall"] - expected).max() < 0.005 + 3 * sd["kendall"].max() < ceiling


@pytest.mark.study
@pytest.mark.parametrize("tau", [0.3, 0.6])
@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_each_family(fit, name, tau):
    data = ab.datasets.censored_pairs(PAIRS * (2 if tau < 0.5 else 1), copula=name, tau=tau, seed=1)
    assert_recovered(fit(data).dependence(), "all", name, tau)


@pytest.mark.parametrize(("name", "tau"), [("frank", -0.5), ("frank", 0.0), ("gumbel", 0.9)])
def test_negative_none_and_very_strong_dependence(fit, name, tau):
    data = ab.datasets.censored_pairs(PAIRS, copula=name, tau=tau, seed=1)
    assert_recovered(fit(data).dependence(), "all", name, tau)


def test_margins_that_are_not_weibull_do_not_bias_tau(fit):
    data = ab.datasets.censored_pairs(PAIRS, tau=0.3, margins="lognormal", seed=1)
    assert_recovered(fit(data).dependence(), "all", "clayton", 0.3)


@pytest.mark.parametrize(
    "laws", [[("frank", 0.2), ("frank", 0.6)], [("clayton", 0.5), ("joe", 0.5)]]
)
def test_two_groups(fit, two_groups, laws):
    data = two_groups(2 * PAIRS, *({"copula": name, "tau": tau} for name, tau in laws))
    result = fit(data, covariates="group").dependence("group")
    for level, law in zip(("group = a", "group = b"), laws, strict=True):
        assert_recovered(result, level, *law)


@pytest.mark.parametrize("count_from", [0, 1])
def test_rounding_that_puts_40_percent_on_the_first_day(fit, count_from):
    data = ab.datasets.censored_pairs(10 * PAIRS, copula="gumbel", tau=0.4, censoring=0, seed=1)
    days = np.ceil(data[["time1", "time2"]] / data["time1"].quantile(0.4))
    seen = (days <= 5).astype(int).set_axis(["event1", "event2"], axis=1)
    fitted = fit(seen.join(days.clip(upper=5) - 1 + count_from))
    assert any("rounded" in note for note in fitted.notes)
    # No number of pairs shows K between the ends of five steps, so its sd stays near 0.009.
    assert_recovered(fitted.dependence(), "all", "gumbel", 0.4, ceiling=0.035)


def test_claims_beyond_the_subsample(fit):
    claims = ab.datasets.claims(100_000, seed=1)
    fitted = fit(claims, covariates="cohort")
    result = fitted.dependence("cohort")
    for cohort, tau in claims.attrs["tau"].items():
        assert_recovered(result, f"cohort = {cohort}", "joe", tau, ceiling=0.025)  # whole days
    assert not fitted.warnings


@pytest.mark.parametrize("name", ["clayton", pytest.param("joe", marks=pytest.mark.study)])
def test_laplace_agrees_with_nuts(fit, name):
    data = ab.datasets.censored_pairs(2000, copula=name, tau=0.4, seed=1)
    nuts, laplace = (
        fit(data, method=method, draws=2000).dependence().summary().iloc[0]
        for method in ("nuts", "laplace")
    )
    shift = (laplace["tau"] - nuts["tau"]) / nuts["sd"]
    ratio = (laplace["upper"] - laplace["lower"]) / (nuts["upper"] - nuts["lower"])
    print(f"{name}: means differ by {shift:.2f} sd, and widths by {ratio - 1:.1%}")
    assert abs(shift) < 0.25
    assert ratio == pytest.approx(1, abs=0.15)
