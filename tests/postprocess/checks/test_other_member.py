"""A time that depends on the other member's covariate is named as such, with a working remedy."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.formulas.formula import parse_formula
from archibayes.postprocess.checks import finding

QUICK = {"method": "laplace", "draws": 100, "seed": 1, "warp": "off"}
WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
LONG = {"id": "id", "member": "eye", "time": "time", "event": "event"}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def eyes(x, log_scales, rng, shapes=2.0):
    """Synthetic pairs with a Gaussian copula at fixed covariates. Arrays are (2, pairs)."""
    n = x.shape[1]
    noise = (rng.normal(size=n) + rng.normal(size=(2, n))) / np.sqrt(2)
    times, end = np.exp(log_scales + noise / shapes), rng.uniform(1, 12, n)
    columns = {"time": np.minimum(times, end), "event": 1 * (times <= end), "x": x}
    return pd.DataFrame({f"{k}{j + 1}": v[j] for k, v in columns.items() for j in (0, 1)})


def by_eye(wide):
    return pd.wide_to_long(wide.reset_index(names="id"), ["time", "event", "x"], "id", "eye")


def checked(data, layout, **options):
    fitted = ab.fit(data, **layout, **QUICK, **options)
    result = fitted.dependence()
    return result.summary()["tau"].iloc[0], finding(result._analysis, "covariates")


def test_a_number_with_a_row_a_pair(rng):
    x = rng.normal(size=(2, 600))
    data = eyes(x, 0.5 * x + 0.4 * x[::-1], rng)
    wrong, check = checked(data, WIDE, covariates="x")
    assert check.verdict == "warn"
    assert "lack the other member's x." in check.sentence
    assert list(check.table["advised"]) == ["x1 + x2"] * 2
    right, again = checked(data, WIDE, covariates="x", **check.table["advised"])
    assert again.verdict == "pass"
    truth = 2 / np.pi * np.arcsin((0.4 + 0.125) / (0.41 + 0.25))
    assert abs(right - truth) < 0.04 < abs(wrong - truth)


def test_subjects_are_given_as_the_data_were_after_that_remedy(rng):
    x = rng.normal(size=(2, 200))
    data = eyes(x, 0.5 * x + 0.4 * x[::-1], rng)
    both = dict.fromkeys(("scale", "shape"), "x1 + x2")
    fitted = ab.fit(data, **WIDE, **QUICK | {"method": "mle"}, covariates="x", **both)
    first, second = fitted.predict({"x1": [1], "x2": [-1]}, times=[2])._subjects.members
    assert first.iloc[0].to_dict() == {"x": 1, "x1": 1, "x2": -1}
    assert second.iloc[0].to_dict() == {"x": -1, "x1": 1, "x2": -1}
    with pytest.raises(ab.InputError, match="Give those two, and leave out 'x'"):
        fitted.predict({"x": 0, "x1": 1, "x2": -1})


def test_without_covariates_the_check_is_skipped(rng):
    x = np.zeros((2, 100))
    assert checked(eyes(x, x, rng), WIDE)[1].verdict == "skipped"


def test_a_category_with_a_row_a_member(rng):
    bad = rng.random((2, 600)) < 0.5
    data = by_eye(eyes(np.where(bad, "bad", "good"), 1 - bad - 0.8 * bad[::-1], rng)).reset_index()
    _, check = checked(data, LONG, covariates="x")
    assert "Add a column other_x that holds, in each row, the other member's x" in check.sentence
    data["other_x"] = data.groupby("id")["x"].transform(lambda own: own.to_numpy()[::-1])
    assert checked(data, LONG, covariates="x", **check.table["advised"])[1].verdict == "pass"


@pytest.mark.slow
def test_the_verdict_rests_on_a_fit_that_sees_both_members(rng):
    x, late = rng.normal(size=(2, 800)), np.arange(800) % 2 == 1
    x *= np.where(late, 1.5, 0.2)  # what the margins miss is large in one level alone
    data = eyes(x, 0.5 * x + 0.4 * x[::-1], rng).assign(late=late, z=rng.random(800))
    fitted = ab.fit(data, **WIDE, **QUICK, covariates="x + late + z", dependence="late")
    verdict = fitted.dependence("late").simplifying_assumption()
    assert "fitted again with the other member's x" in verdict.sentence
    assert not verdict.strength_differs
    assert fitted.find_split("z").cut is None
    with pytest.warns(ab.ArchibayesWarning, match="lack the other member's x"):
        fitted.effects("x", [0, 1])


def test_every_term_of_a_covariate_is_advised_for_both_members():
    formula = parse_formula("s(s, k=5) + k + I(k == 's'):s", []).for_each("s", ["s 1", "s2"])
    assert formula.text == "s(`s 1`, k=5) + k + s(s2, k=5) + I(k == 's'):`s 1` + I(k == 's'):s2"


@pytest.mark.parametrize("shapes", [(2, 2), (1, 3)], ids=["scale", "shape too"])
def test_treating_one_eye_is_not_blamed_on_the_other(rng, shapes):
    treated = (rng.random(400) < 0.5) ^ np.array([[True], [False]])
    data = eyes(treated, 0.7 * treated, rng, np.where(treated, *shapes))
    check = checked(data, WIDE, covariates="x", shape="1", family="lognormal")[1]
    assert check.verdict == ("pass" if shapes == (2, 2) else "warn")
    assert "other" not in check.sentence
