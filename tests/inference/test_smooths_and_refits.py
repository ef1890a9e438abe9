"""Smooths under clusters, in PyMC and of a member, and the second fit behind a verdict."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, qmc

import archibayes as ab
from archibayes.api.results import verdict
from archibayes.inference import mode
from archibayes.postprocess.contrasts.differences import Evidence
from synthetic import clayton_times, table


@pytest.fixture(scope="module")
def stepped():
    rng = np.random.default_rng(0)
    x = rng.random(400)
    return table(clayton_times(400, rng) * np.exp(x > 0.6)[:, None], x=x, home=np.arange(400) // 4)


def test_a_smooths_sd_has_an_interval_under_clusters(fit, stepped):
    options, row = {"scale": "s(x)", "warp": "off"}, ("time1", "log_scale", "sd(s(x))")
    plain, clustered = (
        fit(stepped, **options, **more).summary().loc[row] for more in ({}, {"cluster": "home"})
    )
    assert clustered["sd"] == pytest.approx(plain["sd"], rel=0.35)  # the homes share nothing


def test_pymc_models_say_what_they_hold_fixed(fit, stepped):
    fitted = fit(stepped, scale="s(x)", warp="off", draws=40)
    with pytest.warns(ab.ArchibayesWarning, match="hold the sds of groups and smooths"):
        fitted.pymc_models()


def test_a_verdict_allows_for_its_two_tests_and_passes_on_its_refits_warnings(
    fit, stepped, monkeypatch
):
    result = fit(stepped, covariates="x", warp="off", draws=40).dependence("x:0.5")
    assert result._analysis.state.misfit.terms
    monkeypatch.setattr(mode, "_PASSES", 0)
    evidence = Evidence(0.04, 0.6, np.zeros(2), np.zeros(2))
    monkeypatch.setattr(verdict, "against_simplifying", lambda analysis: evidence)
    found = result.simplifying_assumption()
    assert (found.strength_probability, found.strength_differs) == (0.08, False)
    assert "In that fit: The search for the best fit did not settle" in found.sentence


@pytest.mark.slow
def test_a_smooth_follows_a_curve_in_the_members_mean(tmp_path):
    """A sum of one function of each member's value is 0.016 too low at the low end."""
    cube = qmc.Sobol(4, rng=1).random(2**13)
    x, (first, noise) = cube[:, :2], norm.ppf(cube[:, 2:]).T
    angle = np.pi / 2 * (0.1 + 0.6 * x.mean(axis=1))
    z = np.column_stack([first, np.sin(angle) * first + np.cos(angle) * noise])
    times = np.log(-norm.logsf(z)) / 2
    long = pd.DataFrame({"id": np.arange(x.size) // 2, "t": np.exp(times).ravel(), "x": x.ravel()})
    options = {"dependence": "s(x)", "warp": "off", "method": "mle", "seed": 1}
    ab.fit(long, id="id", time="t", **options).save(tmp_path / "fit.nc")
    found = ab.load(tmp_path / "fit.nc").dependence(at={"x": [0.1, 0.9]}).summary()
    assert found["tau"].iloc[0] == pytest.approx(0.16, abs=0.008)
    assert found["tau"].iloc[1] == pytest.approx(0.64, abs=0.02)  # the prior straightens this end
