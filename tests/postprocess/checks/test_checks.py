"""Each check of fit fires on data made to break it. The coverage study counts false alarms."""

import numpy as np
import pytest

import archibayes as ab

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


def test_a_prior_that_fights_the_data(fit):
    fitted = fit(pairs(200, tau=0.6, seed=1), priors=ab.Priors(strength=0.05, form=0.05))
    assert fitted.dependence().checks()["prior"].verdict == "warn"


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
    assert skipped == {"margins", "covariates", "concordance", "precision", "directions", "prior"}


def test_a_hard_edge_that_the_model_cannot_follow(fit):
    data = pairs(5000, tau=-0.5, censoring=0, seed=1)
    check = fit(data, draws=100).dependence().checks()["precision"]
    assert check.verdict == "warn"
    assert "own error shows beside the intervals in 'all'" in check.sentence
