"""Levels get the terms that let them differ, or a warning that they cannot."""

import numpy as np
import pytest

import archibayes as ab

EYES = ab.datasets.retinopathy()


def test_numeric_codes_become_categories(fit):
    site = np.repeat([1, 2, 3], 400)
    data = ab.datasets.censored_pairs(1200, tau=np.where(site == 2, 0.6, 0.2), seed=1).assign(
        site=site
    )
    found = fit(data, by="site").dependence("site").summary()["tau"].iloc[1:]
    np.testing.assert_allclose(found, [0.2, 0.6, 0.2], atol=0.1)
    with pytest.warns(ab.ArchibayesWarning, match=r"straight line in the codes.*C\(site\)"):
        fit(data, covariates="site", draws=40).dependence("site")


@pytest.mark.slow
def test_crossed_levels_interact(fit):
    a, b = np.repeat(["p", "q"], 600), np.tile(["p", "q"], 600)
    data = ab.datasets.censored_pairs(1200, tau=np.where(a == b, 0.1, 0.6), seed=1).assign(a=a, b=b)
    found = fit(data, by=["a", "b"]).dependence(["a", "b"]).summary()["tau"].iloc[1:]
    np.testing.assert_allclose(found, [0.1, 0.6, 0.6, 0.1], atol=0.1)
    with pytest.warns(ab.ArchibayesWarning, match=r"only add up.*a\*b"):
        fit(data, covariates="a + b", draws=40).dependence(["a", "b"])


def test_a_dependence_formula_without_the_levels_column_warns_and_gives_no_verdict(fit):
    with pytest.warns(ab.ArchibayesWarning, match="dependence formula lacks 'type'"):
        result = fit(EYES, by="type", dependence="risk1", draws=40).dependence("type")
    assert result.to_dict()["simplifying_assumption"] is None


def test_a_code_for_a_missing_covariate_is_named():
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    data = EYES.assign(age=EYES["age"].mask(EYES.index == 5, 9999))
    (warning,) = ab.check(data, **columns, covariates="age").warnings
    assert "'age' comes from 1 pair with 9999" in warning
    assert not ab.check(data, **columns, covariates="log(age)").warnings


@pytest.mark.parametrize("options", [{"model": "paper"}, {"method": "nonparametric"}])
def test_only_the_flexible_model_searches_for_a_cut(fit, options):
    with pytest.raises(ab.InputError, match="needs the flexible model"):
        fit(EYES, by="age:auto", **options)


def test_a_nonparametric_level_is_ordered_only_up_to_its_own_last_events(fit):
    options = {"method": "nonparametric", "draws": 200}
    level = fit(EYES, by="age:20", **options).dependence("age:20").summary().loc["age <= 20"]
    alone = fit(EYES[EYES["age"] <= 20], **options).dependence().summary().loc["all"]
    assert level["orderable"] == pytest.approx(alone["orderable"], abs=0.02)


def test_values_too_far_out_to_compute_with_are_refused(eyes):
    with pytest.raises(ab.InputError, match="no joint law in level 'age = 200000'"):
        eyes.dependence(at={"age": [20, 200_000]}, draws=40)
    with pytest.raises(ab.InputError, match="Subject 2 is too far from the data"):
        eyes.predict({"age": [20, 1e5]}, given=1, happened_at=12, times=[10])


@pytest.mark.parametrize("first", [0, 1])
def test_rounded_times_are_predicted_as_they_are_recorded(fit, first):
    data = ab.datasets.censored_pairs(4000, censoring=0, seed=1)
    data[["time1", "time2"]] = np.floor(data[["time1", "time2"]] / 6) + first
    fitted, one, two = fit(data, draws=40), data["time1"], data["time2"]
    result = fitted.dependence()

    def predicted(**question):
        return fitted.predict(times=[first], **question).table["survival"].item()

    later = two > first
    found, expected = np.transpose(
        [
            (predicted(), (later & (one > first)).mean()),
            (predicted(given=1, happened_at=first), later[one == first].mean()),
            (predicted(given=1, happened_at=first + 1), later[one == first + 1].mean()),
            (predicted(given=1, not_by=first), later[one > first].mean()),
            (result.joint_cdf(first, first).mean(), (~later & (one == first)).mean()),
            ((result.simulate(500, 20)["time"][..., 0] == first).mean(), (one == first).mean()),
        ]
    )
    np.testing.assert_allclose(found, expected, atol=0.03)
