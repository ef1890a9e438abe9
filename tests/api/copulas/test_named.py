"""Fits with a named copula."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import archibayes as ab
import textbook
from archibayes.api.fitted import state_of
from archibayes.models.compiled.fast import FastLikelihood
from archibayes.models.copulas import COPULAS
from archibayes.models.rows import Rows

COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}
TEXTBOOK = {"method": "mle", "warp": "off", "draws": None}
FRAILTY = {"copula": "clayton", "orientation": "survival"}
EYES = ab.datasets.retinopathy()
# Each model compiles a kernel of its own. These two serve the other tests here too.
QUICK = {("clayton", "survival"), ("frank", "survival")}
MODELS = [
    pytest.param(name, side, marks=() if (name, side) in QUICK else pytest.mark.slow)
    for name, copula in COPULAS.items()
    for side in ("survival", "cdf")[: 1 if copula.radially_symmetric else 2]
]


def tau_of(fitted):
    return fitted.summary().loc["copula", "tau"]


@pytest.fixture(scope="module")
def grouped(fit, two_groups):
    data = two_groups(1600, FRAILTY | {"tau": 0.2}, FRAILTY | {"tau": 0.6})
    return fit(data, covariates="group", **FRAILTY)


@pytest.mark.parametrize(("name", "side"), MODELS)
def test_maximum_likelihood_is_scipys(fit, name, side):
    theta, top = textbook.fit(name, side, EYES, "age")
    found = fit(EYES, copula=name, orientation=side, scale="age", **TEXTBOOK)
    assert tau_of(found)["mean"].item() == pytest.approx(COPULAS[name].tau(theta), abs=0.001)
    assert found.log_likelihood().sum() == pytest.approx(top, abs=0.01)
    assert found.aic() == pytest.approx(14 - 2 * top, abs=0.02)


@pytest.mark.parametrize(("name", "tau"), [("clayton", 0.341), ("frank", 0.257), ("gumbel", 0.211)])
def test_scipys_likelihood_in_two_stages_gives_the_outside_figures(name, tau):
    # They are from the likelihood of Geerdens, Acar and Janssen's scripts.
    theta, _ = textbook.fit(name, "survival", EYES, "age", two_stage=True)
    assert COPULAS[name].tau(theta) == pytest.approx(tau, abs=0.0005)


def test_negative_dependence_with_entry_is_scipys(fit):
    data = ab.datasets.censored_pairs(1200, copula="frank", tau=-0.4, seed=1)
    data["entry1"], data["entry2"] = np.random.default_rng(0).uniform(0.1, 4, (2, len(data)))
    data = data.query("time1 > entry1 and time2 > entry2")
    theta, top = textbook.fit("frank", "cdf", data)
    found = fit(data, copula="frank", entry=("entry1", "entry2"), **TEXTBOOK)
    assert tau_of(found)["mean"].item() == pytest.approx(COPULAS["frank"].tau(theta), abs=0.001)
    assert found.log_likelihood().sum() == pytest.approx(top, abs=0.01)


@pytest.mark.parametrize(("name", "side"), MODELS)
def test_the_kernel_has_numpys_value_and_slope_and_no_nan_at_wild_points(fit, name, side):
    state = state_of(fit(EYES, copula=name, orientation=side, **TEXTBOOK))
    rows, rule = Rows.of(state.specification, 0, state.pairs), state.estimate.rules[0]
    kernel, steps = FastLikelihood.of(rows, rule), 1e-6 * np.eye(5)

    def plain(point):
        return rows.log_likelihood(point, rule).sum()

    for strength in (-2.0, 0.0, 3.0):  # at 0, Frank's formula is 0 / 0
        point = np.array([0.1, -0.1, 0.2, 0.1, strength])
        assert kernel.pointwise(point).sum() == pytest.approx(plain(point), rel=1e-9)
        slopes = [(plain(point + step) - plain(point - step)) / 2e-6 for step in steps]
        np.testing.assert_allclose(kernel(point)[1], slopes, rtol=1e-5, atol=1e-4)
    for point in np.random.default_rng(0).normal(size=(100, 5)) * [3, 2, 3, 2, 10]:
        assert np.isfinite(np.append(*kernel(point))).all()


@pytest.mark.parametrize(("name", "side"), MODELS)
def test_the_fitted_law_has_the_familys_cdf_and_tau(fit, name, side):
    found = fit(EYES, copula=name, orientation=side, **TEXTBOOK)
    scale1, shape1, scale2, shape2, _, theta, tau = found.summary()["mean"]
    times = pd.DataFrame({"time1": [30.0], "time2": [50.0]})
    point = np.array([shape1, scale1, shape2, scale2])
    (s1, _), (s2, _) = textbook.margins(point, times, "time", np.ones((1, 1)))
    cdf = textbook.CDFS[name]
    expected = cdf(theta, 1 - s1, 1 - s2) if side == "cdf" else 1 - s1 - s2 + cdf(theta, s1, s2)
    result = found.dependence()
    assert result.joint_cdf(30, 50).item() == pytest.approx(expected.item(), abs=2e-4)
    assert result.summary()["tau"].item() == pytest.approx(tau, abs=0.001)


def test_the_parameter_follows_a_covariate(grouped):
    table, by_level = tau_of(grouped), grouped.dependence("group").summary()
    assert list(table.index) == ["group=a", "group=b"]
    assert ((table["mean"] - [0.2, 0.6]).abs() < 3 * table["sd"]).all()
    np.testing.assert_allclose(table["mean"], by_level["tau"][1:], atol=0.002)
    theta = grouped.summary().loc["copula", "theta"]
    np.testing.assert_allclose(theta["lower"] / (theta["lower"] + 2), table["lower"], atol=1e-4)
    verdict = grouped.dependence("group").simplifying_assumption()
    assert (verdict.strength_differs, verdict.shape_differs) == (True, False)
    assert "fixes its shape" in verdict.sentence


def test_the_parameter_follows_groups_of_pairs(fit):
    centre, taus = np.arange(1500) % 10, np.linspace(0.15, 0.7, 10)
    data = ab.datasets.censored_pairs(1500, tau=taus[centre], seed=2, **FRAILTY)
    found = fit(data.assign(centre=centre), dependence="(1 | centre)", **FRAILTY)
    table = tau_of(found)
    assert ((table["mean"] - taus).abs() < 3 * table["sd"]).all()
    assert table["sd"].max() < 0.06
    assert found.warnings == []


def test_every_output_names_the_family_and_a_saved_fit_keeps_it(grouped, tmp_path):
    grouped.save(tmp_path / "fit.nc")
    for copy in (ab.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(grouped))):
        pd.testing.assert_frame_equal(copy.summary(), grouped.summary())
        assert (copy.model, copy.copula, copy.settings["copula"]) == ("named", "clayton", "clayton")
    result, title = grouped.dependence(draws=40), "Clayton copula (on the survival functions)"
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(title in text for text in (repr(grouped), result.paragraph(), page))
    assert "No copula family was assumed" not in page
    described = result.to_dict()["copula"]
    assert (described["family"], len(described["parameters"])) == ("clayton", 4)


def test_a_model_is_fitted_in_its_own_orientation_or_in_the_one_asked_for(fit):
    model = ab.Model(EYES, **COLUMNS, warp="off", **FRAILTY)
    for asked, side in ((None, "survival"), ("cdf", "cdf"), (None, "survival")):
        found = model.fit(method="mle", orientation=asked)
        assert found.settings["orientation"] == side
        assert found.aic() == fit(EYES, copula="clayton", orientation=side, **TEXTBOOK).aic()
    prior = model.prior_predictive(seed=1).summary().iloc[0]
    assert [prior["lower"], prior["upper"]] == pytest.approx([0.05, 0.95], abs=0.02)


@pytest.mark.slow
def test_nuts_agrees_with_laplace_and_a_prior_pulls(fit):
    nuts, laplace = (
        tau_of(fit(EYES, method=method, draws=2000, **FRAILTY)).iloc[0]
        for method in ("nuts", "laplace")
    )
    ends = ["mean", "lower", "upper"]
    # The logit of a weak tau is skewed, so Laplace's lower end is too high by about 0.4 sd.
    np.testing.assert_allclose(laplace[ends], nuts[ends], atol=0.5 * nuts["sd"])
    priors = {"strength: Intercept": ab.Prior("Normal", mu=0, sigma=0.01)}
    assert tau_of(fit(EYES, priors=priors, **FRAILTY))["mean"].item() == pytest.approx(
        0.5, abs=0.01
    )


def test_a_clock_frees_the_margins(fit):
    data = ab.datasets.censored_pairs(3000, margins="lognormal", tau=0.5, seed=3, **FRAILTY)
    found = fit(data, **FRAILTY)
    assert found.settings["warp"] == "on"
    assert tau_of(found)["mean"].item() == pytest.approx(0.5, abs=0.03)
    assert found.warnings == []


@pytest.mark.slow
def test_the_pymc_model_has_the_same_likelihood():
    model = ab.Model(EYES, **COLUMNS, warp="off", **FRAILTY)
    found, graph = model.fit(method="mle"), model.pymc[0]
    names = ["margin1_log_scale", "margin1_log_shape", "conditional2_log_scale"]
    names += ["conditional2_log_shape", "conditional2_strength"]
    fixed = pm.do(graph, {name: found.idata.posterior[name].data[0, 0] for name in names})
    value = fixed.compile_logp(fixed.observed_RVs)(fixed.initial_point())
    assert value == pytest.approx(found.log_likelihood().sum(), abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"copula": "student"}, "clayton"),
        ({"copula": "frank", "model": "paper"}, "paper's model has no copula family"),
        ({"copula": "frank", "method": "nonparametric"}, "estimator has no copula family"),
    ],
)
def test_what_cannot_be_named_is_refused(fit, options, words):
    with pytest.raises(ab.InputError, match=words):
        fit(EYES, **options)


def test_aic_is_refused_where_it_would_mislead(fit, grouped):
    clustered = fit(EYES.assign(centre=EYES.index // 4), cluster="centre", **FRAILTY, **TEXTBOOK)
    clocked = fit(EYES, method="mle", warp="on", **FRAILTY)
    for found, words in ((grouped, "method mle"), (clustered, "cluster"), (clocked, "a clock")):
        with pytest.raises(ab.InputError, match=words):
            found.aic()
