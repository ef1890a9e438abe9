"""Group effects in every formula, where each group has few pairs for its five effects."""

import numpy as np
import pytest
from scipy import stats

from synthetic import centres, normals, table

pytestmark = pytest.mark.slow
POOLED = {"covariates": "(1 | centre)", "method": "laplace", "warp": "off", "draws": 200}


def shifted(count, size, spread):
    """Centres whose times are longer or shorter, both alike."""
    rng = np.random.default_rng(1)
    data, taus = centres(count, size, rng, 0.08)
    factors = np.exp(rng.normal(0, spread, (count, 1))).repeat(size, axis=0)
    data[["time1", "time2"]] *= factors
    return data, taus


@pytest.mark.study
def test_many_small_centres_give_their_spread_and_tau(fit):
    data, taus = shifted(150, 40, 0.6)
    fitted = fit(data, **POOLED)
    assert not [text for text in fitted.warnings if "settle" in text or "Laplace" in text]
    spreads = fitted.summary().xs(("log_scale", "sd(centre)"), level=(1, 2))["mean"]
    np.testing.assert_allclose(spreads, 0.6, rtol=0.15)
    found = fitted.dependence("centre", draws=40).summary()["tau"][1:]
    assert found.mean() == pytest.approx(taus.mean(), abs=0.025)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (1, 0)])
def test_tau_over_all_centres_keeps_what_their_effects_add_to_it(fit, signs):
    """Shrunk apart, the effects of centres this small lose 0.025 of it."""
    rng = np.random.default_rng(2)
    data = centres(200, 15, rng, 0)[0]
    times = np.exp(
        0.7 * normals(3000, 0.15, rng) + signs * rng.normal(0, 0.3, (200, 1)).repeat(15, 0)
    )
    data = table(times, centre=data["centre"])
    fitted = fit(data, scale="(1 | centre)", draws=200)
    row = fitted.dependence().summary().iloc[0]
    assert row["tau"] == pytest.approx(stats.kendalltau(*times.T)[0], abs=0.008)
    found = fitted.summary().xs(("log_scale", "cor(centre)"), level=(1, 2))["mean"]
    np.testing.assert_allclose(found, 0.9 * signs[1], atol=0.15 if signs[1] else 0.6)
    assert not fitted.warnings


def test_small_centres_of_skewed_times_that_cause_all_the_dependence(fit):
    """A centre's outer product of scores is then at its noisiest."""
    rng, centre = np.random.default_rng(0), np.arange(700).repeat(7)
    times = np.exp(rng.normal(0, 0.5, 700))[centre, None] * rng.weibull(1.5, (4900, 2))
    fitted = fit(table(times, centre=centre), scale="(1 | centre)", warp="off", draws=100)
    row = fitted.dependence().summary().iloc[0]
    assert row["tau"] == pytest.approx(stats.kendalltau(*times.T)[0], abs=row["sd"])


def test_nuts_and_laplace_agree_on_the_correlation_and_the_sds(fit):
    data, rows = shifted(25, 16, 0.3)[0], ["sd(centre)", "cor(centre)"]
    nuts, laplace = (
        fit(data, scale="(1 | centre)", warp="off", method=method, draws=3200)
        .summary()
        .query("term in @rows", local_dict={"rows": rows})
        for method in ("nuts", "laplace")
    )
    assert len(nuts) == 6
    assert (np.abs(laplace["mean"] - nuts["mean"]) < 0.5 * nuts["sd"]).all()
    np.testing.assert_allclose(laplace["sd"], nuts["sd"], rtol=0.3)


def test_thousands_of_small_centres_do_not_draw_the_search_to_their_joint_mode(fit):
    """There the strength is near 0, and the form is so large that each effect fits noise."""
    data, taus = centres(2500, 16, np.random.default_rng(3), 0.09)
    fitted = fit(data, dependence="(1 | centre)", warp="off", draws=200)
    assert not fitted.warnings
    row = fitted.dependence(within=True, draws=40).summary().iloc[0]
    print(f"tau {row['tau']:.4f}, sd {row['sd']:.4f}, truth {taus.mean():.4f}")
    assert row["tau"] == pytest.approx(taus.mean(), abs=3 * row["sd"])
    spreads = fitted.summary().xs(("strength", "sd(centre)"), level=(1, 2))["mean"]
    np.testing.assert_allclose(spreads, np.arctanh(np.sin(np.pi * taus / 2)).std(), rtol=0.2)


def test_nuts_agrees_with_the_sparse_gaussian_of_many_centres(fit):
    data = centres(320, 6, np.random.default_rng(4), 0.2)[0]
    fits = [
        fit(data, dependence="(1 | centre)", warp="off", method=method, draws=600)
        for method in ("nuts", "laplace")
    ]
    nuts, laplace = (
        np.vstack(
            [
                one.summary().query("term == 'sd(centre)'")[["mean", "sd"]],
                one.dependence().summary()[["tau", "sd"]],
            ]
        )
        for one in fits
    )
    print(nuts, laplace)
    assert (np.abs(laplace[:, 0] - nuts[:, 0]) < nuts[:, 1]).all()
    np.testing.assert_allclose(laplace[:, 1], nuts[:, 1], rtol=0.35)
