"""Simulation, family selection and prediction from a fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.kendall.distribution import concordance, kendall_distribution

pairs = ab.datasets.censored_pairs


@pytest.mark.parametrize("sampler", ["rlaptrans", "kendall"])
@pytest.mark.parametrize(("name", "tau"), [("frank", 0.1), ("joe", 0.5), ("gumbel", 0.9)])
@pytest.mark.slow
def test_pairs_give_back_their_own_draw(fit, name, tau, sampler):
    result = fit(pairs(5000, copula=name, tau=tau, censoring=0, seed=1)).dependence(draws=40)
    found = result.simulate(50_000, 2, sampler=sampler, seed=1).isel(level=0)
    assert found.rlaptrans_share == (sampler == "rlaptrans")
    for u, draw in zip(found["u"].to_numpy(), found["posterior_draw"].to_numpy(), strict=True):
        own = result.draws.sel(draw=draw, level="all")
        assert stats.kstest(u.ravel(), "uniform").statistic < 0.01
        assert stats.kendalltau(*u.T).statistic == pytest.approx(float(own["tau"]), abs=0.01)
        kendall = kendall_distribution(concordance(u[None, :, 0], u[None, :, 1]), "cdf")
        np.testing.assert_allclose(kendall[0], own["kendall"], atol=0.015)


def test_negative_dependence_has_pairs_and_no_frailty(fit):
    result = fit(pairs(2000, copula="frank", tau=-0.4, seed=1)).dependence(draws=40)
    found = result.simulate(5000, 2)
    assert found.rlaptrans_share == 0
    assert stats.kendalltau(*found["time"][0, 0].T).statistic == pytest.approx(-0.4, abs=0.05)
    for options in ({"sampler": "rlaptrans"}, {"dim": 3}):
        with pytest.raises(ab.InputError, match="cannot give negative dependence"):
            result.simulate(10, 1, **options)


@pytest.mark.parametrize("options", [{"n": 0}, {"dim": 1}, {"sampler": "exact"}])
def test_a_simulations_arguments_are_checked(contrasted, options):
    ((name, value),) = options.items()
    with pytest.raises(ab.InputError, match=f"{name} is {value!r}"):
        contrasted.simulate(**{"n": 10} | options)


def test_any_dimension_is_exchangeable(contrasted):
    u = contrasted.simulate(4000, 1, dim=5)["u"].sel(level="group = b")[0].to_numpy()
    taus = pd.DataFrame(u).corr("kendall").to_numpy()[np.triu_indices(5, 1)]
    np.testing.assert_allclose(taus, 0.6, atol=0.05)


@pytest.mark.parametrize("orientation", ["cdf", "survival"])
def test_times_follow_the_fitted_margins(fit, orientation):
    result = fit(pairs(5000, censoring=0, seed=1)).dependence(orientation=orientation, draws=40)
    found = result.simulate(2000, 10)
    times, u = (found[name].to_numpy().reshape(-1, 2) for name in ("time", "u"))
    for k, law in enumerate((stats.weibull_min(1.5, scale=10), stats.weibull_min(1.1, scale=15))):
        expected = law.cdf(times[:, k]) if orientation == "cdf" else law.sf(times[:, k])
        assert np.abs(expected - u[:, k]).mean() < 0.015


@pytest.mark.parametrize("name", ARCHIMEDEAN)
@pytest.mark.slow
def test_selection_ranks_the_true_family_first(fit, name):
    result = fit(pairs(3000, copula=name, tau=0.5, censoring=0.2, seed=1)).dependence()
    chosen = result.select_family(200)
    print(chosen.shares)
    assert chosen.shares["best"].item() == name
    assert "orientation cdf" in chosen.sentence


def test_selection_says_when_no_family_wins(eyes_by_age):
    chosen = eyes_by_age.select_family()
    assert "No family is a clear winner in 'all'" in chosen.sentence
    np.testing.assert_allclose(chosen.shares[list(ARCHIMEDEAN)].sum(axis=1), 1)
    np.testing.assert_allclose(chosen.shares["tau"], eyes_by_age.summary()["tau"], atol=0.015)


@pytest.mark.slow
def test_predicted_delays_are_censored_like_the_observed_ones(fit):
    claims = ab.datasets.claims(6000, seed=1)
    delays = fit(claims, covariates="cohort").dependence("cohort").predict_delays(40)
    means = delays.table["mean"].unstack("quantity")
    assert len(means) == 5
    seen = claims.loc[claims["event2"] == 1, "time2"].mean()
    assert means.loc["observed", "time2, if seen"] == pytest.approx(seen)
    assert seen < 150  # the uncensored mean is 282
    np.testing.assert_allclose(means / means.loc["observed"], 1, atol=0.05)
    assert len(delays.plot().axes) == 2


@pytest.fixture(scope="module")
def clayton(fit):
    """A gamma frailty with theta = 2, whose conditional curves have closed forms."""
    x = np.tile([0.0, 1.0], 4000)
    data = pairs(8000, tau=0.5, orientation="survival", log_scale=x, censoring=0.1, seed=1)
    return fit(data.assign(x=x), covariates="x", draws=100)


@pytest.mark.parametrize("given", [None, 1, "time2"])
@pytest.mark.parametrize("known", ["happened_at", "not_by"])
def test_a_subjects_curves_match_the_closed_forms(clayton, given, known):
    laws = [stats.weibull_min(k, scale=s * np.e) for k, s in ((1.5, 10), (1.1, 15))]
    times, at = np.array([0.0, 10, 30, 60]), 20.0
    own, other = laws[::-1] if given == "time2" else laws
    u, v = own.sf(at if given else times), other.sf(times)
    joint = (u**-2 + v**-2 - 1) ** -0.5
    expected = joint if not given else joint / u if known == "not_by" else (joint / u) ** 3
    condition = {"given": given, known: at} if given else {}
    table = clayton.predict({"x": [0, 1]}, times=times, **condition).table.query("subject == 2")
    np.testing.assert_allclose(table["survival"], expected, atol=0.04)
    assert (table["lower"] < table["upper"]).iloc[1:].all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"new": {}}, "Give each subject's covariates: 'x'"),
        ({"given": "time3", "not_by": 1}, "Name the time that is known"),
        ({"given": 1}, "one of happened_at and not_by"),
        ({"times": [-1]}, "none of them negative"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(clayton, options, message):
    with pytest.raises(ab.InputError, match=message):
        clayton.predict(**({"new": {"x": 1}} | options))
