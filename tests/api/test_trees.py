"""ArviZ's own functions take the trees as they are, and agree with ours."""

import warnings

import arviz as az
import numpy as np
import pytest
from arviz_stats.survival import generate_survival_curves, kaplan_meier
from matplotlib import pyplot

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.api.results import trees
from archibayes.postprocess.contrasts.leave_one_out import high_share, leave_one_out
from designs.populations import Setting, sample

EYES = ab.datasets.retinopathy()


@pytest.fixture(autouse=True)
def closing():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def plain(fit):
    return fit(EYES, method="nuts", draws=1000)


def test_tau_is_that_of_the_coefficients_at_the_same_chain_and_draw(fit):
    posterior = fit(EYES, copula="frank", warp="off").idata["posterior"]
    for direction, name in ((1, "conditional2_strength"), (2, "conditional1_strength")):
        side = posterior["direction"] == direction
        tau, strength = (posterior[each].sel(draw=side).data.ravel() for each in ("tau", name))
        assert len(tau) == 100
        assert np.corrcoef(tau, strength)[0, 1] > 0.99


def test_the_dependences_chains_are_the_fits(eyes, eyes_by_age):
    posterior, summary = eyes_by_age.idata["posterior"], eyes_by_age.summary()
    assert posterior["lambda"].dims == ("chain", "draw", "level", "nu")
    assert posterior["tau_followup"].shape == (4, 1000, 3)
    assert (posterior["direction"] == np.resize([1, 2], 1000)).all()
    np.testing.assert_allclose(posterior["tau"][:, ::4, 0], eyes.idata["posterior"]["tau"][:, ::2])
    table = az.summary(eyes_by_age.idata, var_names="tau", round_to="none")
    np.testing.assert_allclose(table[["mean", "sd"]], summary[["tau", "sd"]], rtol=1e-3)
    np.testing.assert_allclose(table["ess_bulk"], summary["ess"], rtol=0.3)
    assert table["r_hat"].max() < 1.01


def test_arviz_plots_tau(eyes, eyes_by_age):
    for tree, count in ((eyes.idata, 1), (eyes_by_age.idata, 3)):
        figure = az.plot_trace(tree, var_names="tau").viz["figure"].item()
        assert sum(len(axes.lines) for axes in figure.axes) == 4 * count
    figure = az.plot_forest(eyes_by_age.idata, var_names="tau").viz["figure"].item()
    assert "age > 20" in [text.get_text() for text in figure.axes[0].texts]


def test_some_draws_other_methods_and_the_prior_have_trees(eyes, fit):
    some = eyes.dependence(draws=200, direction_weight=0.75).idata["posterior"]
    assert some.sizes["chain"] == 4
    assert float((some["direction"] == 1).mean()) == pytest.approx(0.75, abs=0.03)
    point = fit(EYES, method="mle")
    assert point.idata["posterior"]["tau"].item() == point.dependence().summary()["tau"].item()
    bootstrap = fit(EYES, method="nonparametric", draws=40).dependence().idata
    assert bootstrap["posterior"]["tau"].shape == (1, 40, 1)
    model = ab.Model(EYES, times=("time1", "time2"), events=("event1", "event2"))
    assert list(model.prior_predictive(draws=40, seed=1).idata.children) == ["prior"]


def test_loo_and_compare_need_no_argument_and_agree_with_ours(eyes, plain, tmp_path):
    plain.save(tmp_path / "fit.nc")
    fits = {"age": eyes, "plain": ab.load(tmp_path / "fit.nc")}
    ours, theirs = ab.compare(fits), az.compare({name: f.idata for name, f in fits.items()})
    assert list(theirs.index) == list(ours.index)
    for name, each in fits.items():
        assert az.loo(each.idata).elpd == pytest.approx(ours.loc[name, "elpd"], abs=0.5)


@pytest.mark.slow
def test_loo_agrees_with_ours_where_the_directions_fit_some_pairs_differently(fit):
    fitted = fit(ab.datasets.censored_pairs(2200, tau=0.3, copula="clayton", seed=1), draws=400)
    found, ours = az.loo(fitted.idata), ab.compare(fitted, fitted)["elpd"].iloc[0]
    sides = [az.loo(fitted.idata, var_name=f"direction{k}") for k in (1, 2)]
    assert ours > max(side.elpd for side in sides) + 3
    assert found.elpd == pytest.approx(ours, abs=1)
    assert found.p == pytest.approx(np.mean([side.p for side in sides]), abs=1.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "paper"}, "no joint likelihood. Use ab.compare"),
        ({"cluster": "centre"}, "with clusters.*checks"),
        ({"draws": 1000}, "too much memory. Use ab.compare, or fit with at most `draws=500`"),
    ],
)
def test_a_missing_log_likelihood_is_explained(fit, monkeypatch, options, words):
    monkeypatch.setattr(trees, "_MOST_POINTWISE", 50_000)
    fitted = fit(EYES.assign(centre=np.arange(197) // 3), **options)
    with warnings.catch_warnings(action="error"):  # the draws alone need none
        assert "tau" in fitted.draws
    with pytest.warns(ab.ArchibayesWarning, match=f"no log_likelihood.*{words}"):
        assert "log_likelihood" not in fitted.idata.children
    assert "tau" in fitted.idata["posterior"]


def test_pareto_k_has_the_limit_of_its_draws_and_nan_is_high(fit, plain):
    few, ks = fit(EYES, draws=200), np.array([0.45, 0.55, 0.75, np.nan])
    assert [high_share(state_of(f), ks, np.ones(4)) for f in (few, plain)] == [0.75, 0.5]
    fewest = fit(EYES, draws=60)
    assert not np.isnan(leave_one_out(state_of(fewest), np.arange(197))[1]).any()
    with pytest.warns(ab.ArchibayesWarning, match="k over 0.32.*More `draws="):
        ab.compare(fewest, plain)
    with pytest.raises(ab.InputError, match="needs 50"):
        ab.compare(fit(EYES, draws=48), plain)
    with pytest.warns(ab.ArchibayesWarning, match="Pareto k over"):
        ab.compare(fit(EYES, draws=58), plain)


def test_compare_refuses_likelihoods_of_different_events(fit):
    for rounded in (True, False):
        data, options = sample(
            Setting(("terminal",), rounded, False), 200, np.random.default_rng(0)
        )
        fits = [fit(data, **options | {"terminal": name}, draws=100) for name in ("time2", None)]
        if rounded:  # both events in one step are another rectangle under a terminal event
            with pytest.raises(ab.InputError, match="different events"):
                ab.compare(*fits)
        else:
            assert ab.compare(*fits)["elpd_diff"].min() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("design", [None, (), ("cure",)])
def test_arvizs_predictive_curves_follow_kaplan_meier(fit, design):
    """Under heavy censoring, rounding and cure, where draws lie far beyond the data."""
    data, options = EYES, {}
    if design is not None:
        data, options = sample(Setting(design, True, False), 200, np.random.default_rng(0))
    fitted = fit(data, **options)
    with warnings.catch_warnings(action="error"):
        tree = fitted.posterior_predictive(40)
    observed = kaplan_meier(tree, "time1")["time1"].to_numpy()
    curves = generate_survival_curves(tree, "time1")["time1"].to_numpy()
    at, expected = observed[:, :-1]
    found = np.mean([np.interp(at, *curve) for curve in curves.swapaxes(0, 1)], axis=0)
    np.testing.assert_allclose(found, expected, atol=0.06)
    assert (tree["constant_data"]["time1"] == data["event1"]).all()
    shown, whole = (tree[name]["time1"].data for name in ("posterior_predictive", "predictions"))
    np.testing.assert_array_equal(*(np.minimum(each, observed[0, -1]) for each in (shown, whole)))


def test_plot_ppc_censored_takes_the_tree_whatever_the_times_are_called(fit):
    tree = fit(EYES, names=("left/eye", "right")).posterior_predictive(5)
    figure = az.plot_ppc_censored(tree, num_samples=5).viz["figure"].item()
    assert [(axes.get_xlabel(), len(axes.lines)) for axes in figure.axes] == [
        ("left_eye", 6),
        ("right", 6),
    ]


def test_the_predictive_does_not_give_a_latent_time_the_composites_name(fit):
    data, options = sample(Setting(("composite",), False, False), 200, np.random.default_rng(0))
    tree = fit(data, **options).posterior_predictive(2)
    assert list(tree["predictions"].data_vars) == ["time1 without time2", "time2"]


def test_the_predictive_says_when_kaplan_meier_is_biased_or_absent(fit):
    data, options = sample(Setting(("terminal",), False, False), 200, np.random.default_rng(0))
    with pytest.warns(ab.ArchibayesWarning, match=r"biased under `terminal=`.*checks\(\)"):
        fit(data, **options).posterior_predictive(2)
    young = EYES["age"] <= 20
    early = EYES.assign(
        **{f"event{k}": EYES[f"event{k}"] * ~(young & (EYES[f"time{k}"] > 20)) for k in "12"}
    )
    early.loc[young, ["time1", "time2"]] = early.loc[young, ["time1", "time2"]].clip(upper=20)
    with pytest.warns(ab.ArchibayesWarning, match="censoring that depends on 'age'"):
        fit(early, covariates="age").posterior_predictive(2)
    visits = {f"left{k}": EYES[f"time{k}"] // 6 * 6 for k in "12"}
    visits |= {f"right{k}": (visits[f"left{k}"] + 6).where(EYES[f"event{k}"] == 1) for k in "12"}
    columns = {"times": None, "events": None, "intervals": ("left1", "right1", "left2", "right2")}
    with pytest.raises(ab.InputError, match=r"Interval-censored.*checks\(\)"):
        fit(EYES.assign(**visits), **columns).posterior_predictive()
