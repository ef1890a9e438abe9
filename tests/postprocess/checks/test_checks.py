"""Each check of fit fires on data made to break it. The coverage study counts false alarms."""

import re
from dataclasses import replace

import numpy as np
import pytest

import archibayes as ab
from archibayes.api.dependence import analysis_of
from archibayes.postprocess.checks import directions, prior

pairs = ab.datasets.censored_pairs


def test_data_that_fit_pass_every_check(contrasted):
    assert set(contrasted.checks().summary()["verdict"]) == {"pass"}
    assert contrasted.warnings == []


def test_margins_with_two_modes(fit):
    data = pairs(1000, censoring=0.1, seed=1)
    data["time1"] *= np.where(data["time1"] > 8, 30, 1)
    check = fit(data, warp="off").dependence().checks()["margins"]
    assert check.verdict == "warn"
    assert "survival of 'time1'" in check.sentence
    assert len(check.plot().axes) == 2


@pytest.mark.slow
def test_concordance_that_the_model_is_not_allowed_to_follow(fit, two_groups):
    data = two_groups(1000, {"tau": 0.1}, {"tau": 0.6})
    result = fit(data, covariates="group", dependence="1").dependence("group")
    check = result.checks()["concordance"]
    assert check.verdict == "warn"
    assert "'group = a' and 'group = b'" in check.sentence
    assert check.sentence in result.warnings


def test_directions_that_disagree(fit):
    data = pairs(2000, tau=0.6, censoring=0, seed=1)
    data["time1"] **= 6  # linear in this time, one of the paper's conditionals is far off
    with pytest.warns(ab.ArchibayesWarning, match="two directions disagree"):
        fit(data, model="paper").dependence()


def test_directions_that_only_extrapolate_differently_get_a_note(contrasted):
    analysis = analysis_of(contrasted)
    tau = analysis.measures.tau + 0.2 * (analysis.directions == 2)[:, None]
    found = directions.check(replace(analysis, measures=analysis.measures._replace(tau=tau)))
    assert found.verdict == "pass"
    assert re.search(r"extrapolate differently, by up to 0\.2\d", found.sentence)


@pytest.mark.parametrize(("strength", "verdict"), [(0.05, "warn"), (1.2, "pass")])
def test_the_priors_effect_is_what_fitting_again_shows(fit, strength, verdict):
    data = pairs(200, tau=0.6, seed=1)
    found, *others = (
        fit(
            data, priors=ab.Priors(strength=k * strength, form=k * strength / 2), warp="off"
        ).dependence()
        for k in (1, 0.5, 2)
    )
    check, (tau, sd) = found.checks()["prior"], found.summary().loc["all", ["tau", "sd"]]
    moved = max(abs(other.summary().loc["all", "tau"] - tau) for other in others)
    assert check.verdict == verdict
    assert check.table["shift_in_sd"].item() == pytest.approx(moved / sd, rel=0.1, abs=0.15)
    assert f"about {check.table['shift'].item():.2g}, which is" in check.sentence


def test_the_shift_is_that_of_a_conjugate_normal_model():
    rng = np.random.default_rng(0)
    design, slopes = rng.normal(size=(4, 3)), np.array([1.0, -2.0, 0.5])
    information, pull = design.T @ design, design.T @ rng.normal(2, 1, 4)
    means = [np.linalg.solve(information + np.eye(3) / k**2, pull) for k in (1, 0.5, 2)]
    draws = rng.multivariate_normal(means[0], np.linalg.inv(information + np.eye(3)), 200_000)
    found = prior.tau_shifts(draws, (draws @ slopes)[:, None])[:, 0]
    np.testing.assert_allclose(found, (np.array(means[1:]) - means[0]) @ slopes, rtol=0.03)


@pytest.mark.slow
def test_a_prior_of_ones_own_that_fights_the_data(fit):
    priors = {"strength: Intercept": ab.Prior("Normal", mu=-0.3, sigma=0.05)}
    check = fit(pairs(200, tau=0.6, seed=1), priors=priors).dependence().checks()["prior"]
    assert check.verdict == "warn"


def test_a_level_with_few_pairs_of_events(fit):
    data = pairs(300, seed=1).assign(group=["rare"] * 8 + ["common"] * 292)
    with pytest.warns(ab.ArchibayesWarning, match="Fewer than 10 pairs .* 'group = rare'"):
        fit(data, covariates="group").dependence("group")


def test_short_follow_up(fit):
    data = pairs(500, censoring=0.75, censoring_kind="end", seed=1)
    with pytest.warns(ab.ArchibayesWarning, match="mostly extrapolation"):
        fit(data).dependence()


def test_checks_that_do_not_apply_say_so(fit):
    checks = fit(pairs(200, seed=1), method="nonparametric", draws=40).dependence().checks()
    skipped = {name for name, check in checks.items() if check.verdict == "skipped"}
    assert skipped == {
        "margins",
        "covariates",
        "concordance",
        "precision",
        "aftermath",
        "directions",
        "prior",
    }


def test_a_hard_edge_that_the_model_cannot_follow(fit):
    data = pairs(5000, tau=-0.5, censoring=0, seed=1)
    check = fit(data, draws=100).dependence().checks()["precision"]
    assert check.verdict == "warn"
    assert "own error shows beside the intervals in 'all'" in check.sentence
