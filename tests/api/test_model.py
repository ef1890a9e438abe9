"""The model before the fit: its text, its priors, and its PyMC graphs."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.inference.hierarchy import Hierarchy
from synthetic import COLUMNS, centres, clayton_times, table

EYES = ab.datasets.retinopathy()
OWN = {
    "log_scale: age": ab.Prior("Uniform", lower=0.01, upper=0.03),
    "strength: Intercept": ab.Prior("Gamma", mu=0.8, sigma=0.2),
    "time1 log_shape: laser": ab.Prior("Laplace", mu=0, b=0.05),
}


@pytest.fixture(scope="module")
def by_centre():
    data, taus = centres(12, 40, np.random.default_rng(3), 0.2)
    return ab.Model(data, **COLUMNS, covariates="age", dependence="age + (1 | centre)"), taus


def test_a_model_prints_its_regressions_and_priors(by_centre):
    text = str(by_centre[0])
    for line in (
        "log_scale ~ age",
        "strength ~ age + (1 | centre)",
        "strength: sd(centre) ~ HalfStudentT(3, 0.36)",
    ):
        assert line in text
    hostile = EYES.rename(columns={"age": "<b>"})
    assert "<b>" not in ab.Model(hostile, **COLUMNS, covariates=["<b>"])._repr_html_()


def test_fit_is_the_model_in_one_step(fit):
    options = {"method": "laplace", "draws": 100, "seed": 1}
    found = ab.Model(EYES, **COLUMNS, covariates="age").fit(**options).summary()
    pd.testing.assert_frame_equal(found, fit(EYES, covariates="age", **options).summary())


def test_the_prior_predictive_follows_the_priors():
    narrow = ab.Priors(
        form=0.01, tail=0.01, terms={"strength: Intercept": ab.Prior("Normal", mu=0.88, sigma=0.01)}
    )
    found = ab.Model(EYES, **COLUMNS, priors=narrow).prior_predictive(draws=200, seed=1)
    assert 0.4 < found.summary()["lower"].item() < found.summary()["upper"].item() < 0.65
    assert found.checks()["margins"].verdict == "skipped"
    wide = (
        ab.Model(EYES, **COLUMNS, covariates="age")
        .prior_predictive("age:20", draws=200, seed=1)
        .summary()
    )
    assert (wide["lower"] < -0.4).all() & (wide["upper"] > 0.5).all()


@pytest.mark.slow
def test_own_priors_hold_under_nuts_and_laplace_and_are_saved(fit, tmp_path):
    nuts, laplace = (
        fit(EYES, covariates="age + laser", priors=OWN, method=m, draws=1200)
        for m in ("nuts", "laplace")
    )
    for fitted in (nuts, laplace):
        slopes = fitted.idata["posterior"]["margin2_log_scale"].sel(margin2_log_scale_term="age")
        assert 0.01 <= slopes.min() < slopes.max() <= 0.03
    rows = [
        ("time2", "log_scale", "age"),
        ("time2 | time1", "strength", "Intercept"),
        ("time1", "log_shape", "laser[xenon]"),
    ]
    first, second = (fitted.summary().loc[rows] for fitted in (nuts, laplace))
    assert (np.abs(first["mean"] - second["mean"]) < 0.35 * first["sd"]).all()
    np.testing.assert_allclose(second["sd"], first["sd"], rtol=0.25)
    assert (
        nuts.summary().loc[("time2", "log_shape", "laser[xenon]"), "sd"] > 1.3 * first["sd"].iloc[2]
    )
    laplace.save(tmp_path / "fit.nc")
    assert ab.Priors(**ab.load(tmp_path / "fit.nc").settings["priors"]).terms == OWN


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"log_scale: agee": ab.Prior("Normal")}, "no such term.*'log_scale: age'"),
        ({"log_scale": ab.Prior("Poisson", mu=1)}, "not a proper continuous.*StudentT"),
        ({"log_scale": ab.Prior("Normal", sigma=-1)}, "cannot be used"),
        ({"log_scale": ab.Prior("Normal", width=1)}, "cannot be used"),
        ({"log_scale": ab.Prior("Normal", mu=[1, 2])}, "single numbers"),
        ({"log_scale": 0.5}, "by name"),
        ({"log_scale: sd(s(age))": ab.Prior("Normal")}, "negative values"),
    ],
)
def test_priors_that_cannot_be_used(priors, words):
    with pytest.raises(ab.InputError, match=words):
        ab.Model(EYES, **COLUMNS, covariates="s(age)", priors=priors)


@pytest.mark.study
@pytest.mark.slow
def test_centres_borrow_from_each_other_under_both_methods(by_centre, tmp_path):
    model, taus = by_centre
    fits = [model.fit(method=method, draws=800, seed=1) for method in ("nuts", "laplace")]
    nuts, laplace = (fit.dependence("centre", draws=200).summary().iloc[1:] for fit in fits)
    assert (np.abs(nuts["tau"] - taus) < 3.5 * nuts["sd"]).all()  # the worst of twelve
    assert (np.abs(nuts["tau"] - laplace["tau"]) < 0.4 * nuts["sd"]).all()
    assert laplace["sd"].mean() == pytest.approx(nuts["sd"].mean(), rel=0.12)
    spreads = [fit.summary().loc[("time2 | time1", "strength", "sd(centre)")] for fit in fits]
    np.testing.assert_allclose(spreads[1][["mean", "sd"]], spreads[0][["mean", "sd"]], rtol=0.25)
    fits[1].save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(ab.load(tmp_path / "fit.nc").summary(), fits[1].summary())


@pytest.mark.slow
def test_centres_that_share_a_form_may_range_from_no_dependence_to_strong(fit):
    rng, taus = np.random.default_rng(3), np.repeat([0.03, 0.3, 0.45, 0.6], 3000)
    data = ab.datasets.censored_pairs(len(taus), copula="gumbel", tau=taus, censoring=0, seed=rng)
    data["centre"] = [f"c{tau:.2f}" for tau in taus]
    fitted = fit(data, dependence="(1 | centre)", warp="off", draws=40)
    own = [part["time1"].corr(part["time2"], "kendall") for _, part in data.groupby("centre")]
    np.testing.assert_allclose(fitted.dependence("centre").summary()["tau"][1:], own, atol=0.025)


def test_a_new_centre_gets_the_spread_of_the_centres(by_centre):
    fitted = by_centre[0].fit(method="laplace", draws=800, seed=1)
    with pytest.warns(ab.ArchibayesWarning, match="never saw centre 'elsewhere'"):
        found = fitted.predict({"age": 50, "centre": ["c00", "c05", "elsewhere"]}, times=[8]).table
    widths = (found["upper"] - found["lower"]).to_numpy()
    assert widths[2] > 1.4 * widths[:2].max()


@pytest.mark.slow
def test_a_smooths_variance_is_uncertain_under_laplace(fit):
    rng = np.random.default_rng(0)
    x = rng.random(400)
    data = table(clayton_times(400, rng) * np.exp(0.3 * np.sin(6 * x))[:, None], x=x)
    row = ("time1", "log_scale", "sd(s(x))")
    nuts, laplace = (
        fit(data, scale="s(x)", method=m, draws=600, shape="1").summary().loc[row]
        for m in ("nuts", "laplace")
    )
    shown = ["lower", "mean", "upper"]  # the lower end is all but zero
    np.testing.assert_allclose(laplace[shown], nuts[shown], rtol=0.3, atol=0.01)


def log_density(model, point):
    return model.compile_logp(mode="FAST_COMPILE")(point)


def test_the_papers_named_model_is_a_plain_censored_weibull():
    import pymc as pm

    model, rng = (
        ab.Model(EYES, **COLUMNS, covariates="age", model="paper").pymc[0],
        np.random.default_rng(0),
    )
    point = {name: rng.normal(0, 2, value.shape) for name, value in model.initial_point().items()}
    names = [f"{r}_log_{p}" for r in ("margin1", "conditional2") for p in ("scale", "shape")]
    values = model.compile_fn(
        model.replace_rvs_by_values([model[n] for n in names]), mode="FAST_COMPILE"
    )(point)
    design, seen, total = (
        np.c_[np.ones(197), EYES["age"], EYES["time1"]],
        EYES["event1"].to_numpy() == 1,
        0.0,
    )
    for k, rows in ((1, slice(None)), (2, seen)):
        scale, shape = (np.exp(design[rows, : k + 1] @ v) for v in values[2 * k - 2 : 2 * k])
        time, event = (EYES[f"{name}{k}"].to_numpy()[rows] for name in ("time", "event"))
        plain = pm.Censored.dist(pm.Weibull.dist(shape, scale), None, np.where(event, np.inf, time))
        total += pm.logp(plain, time).sum().eval(mode="FAST_COMPILE")
    found = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")(point)
    assert found == pytest.approx(total)


@pytest.mark.parametrize("direction", [0, 1])
@pytest.mark.slow
def test_the_named_model_has_the_fast_paths_density(direction):
    """With a clock, a smooth, a group, own priors, weights and rounding."""
    data = centres(5, 12, np.random.default_rng(1))[0].assign(w=np.resize([1, 2], 60))
    data[["time1", "time2"]] = np.ceil(data[["time1", "time2"]])
    priors = {
        "log_shape: age": ab.Prior("HalfNormal", sigma=0.01),
        "strength: sd(centre)": ab.Prior("Gamma", mu=0.3, sigma=0.1),
    }
    model = ab.Model(
        data,
        **COLUMNS,
        weights="w",
        covariates="age + (1 | centre)",
        scale="s(age)",
        warp="on",
        priors=priors,
    )
    graph, found = model.pymc[direction], model._chosen().modes[direction].density
    blocks, pooled, rng = found.priors.blocks, found.priors.pooled, np.random.default_rng(0)
    named = graph.replace_rvs_by_values(
        [graph[each.variable(direction)] for each in (*blocks, *pooled, *found.priors.correlated)]
    )
    evaluate = graph.compile_fn(
        [graph.logp(jacobian=False), *named], inputs=graph.value_vars, mode="FAST_COMPILE"
    )
    gaps = []
    for _ in range(3):
        logp, *values = evaluate(
            {n: v + rng.normal(0, 1, v.shape) for n, v in graph.initial_point().items()}
        )
        point = np.zeros(len(found.sd))
        for block, own in zip(blocks, values, strict=False):
            point[block.places] = block.standardised(own.reshape(block.places.shape))
        sds = np.array(
            [sd / each.unit for each, sd in zip(pooled, values[len(blocks) :], strict=False)]
        )
        correlations, widths = np.array(values[len(blocks) + len(pooled) :]), np.ones(len(point))
        for each, sd in zip(pooled, sds, strict=True):
            widths[each.places] = sd
        prior = found.priors.log_prior(found.priors.sampled(point), np.append(sds, correlations))[0]
        prior += found.priors.log_volume(widths, correlations)  # the graph has standard normals
        gaps.append(logp - found.likelihood(point)[0] - prior)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.slow
def test_the_density_that_nuts_gets_for_a_hierarchy_has_its_gradient_and_its_priors():
    data = centres(5, 12, np.random.default_rng(1))[0]
    priors = {
        "log_scale: age": ab.Prior("Gamma", mu=0.01, sigma=0.005),
        "strength: sd(centre)": ab.Prior("Beta", alpha=2, beta=3),
    }
    model = ab.Model(data, **COLUMNS, covariates="age + (1 | centre)", priors=priors)
    density, gaussian = model._chosen().modes[0][:2]
    rng = np.random.default_rng(0)
    hierarchy = Hierarchy(density, gaussian, rng)
    gaps, size = [], len(hierarchy.gaussian.mean)
    for point in hierarchy.gaussian.at(rng.normal(0, 0.5, (3, size))):
        steps = 1e-6 * np.eye(size)
        slopes = [
            (hierarchy(point + step)[0] - hierarchy(point - step)[0]) / 2e-6 for step in steps
        ]
        np.testing.assert_allclose(hierarchy(point)[1], slopes, 1e-4, 1e-4)
        jacobian = (
            np.hstack(hierarchy.draws(point + steps)) - np.hstack(hierarchy.draws(point - steps))
        ) / 2e-6
        sampled, sds = hierarchy.draws(point)
        plain = density.log_likelihood(sampled)[0] + density.priors.log_prior(sampled, sds)[0]
        gaps.append(hierarchy(point)[0] - plain - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


@pytest.mark.slow
def test_pymcs_own_tools_work_and_its_draws_give_our_tau(eyes):
    import pymc as pm

    model = ab.Model(EYES, **COLUMNS, covariates="age")
    runs = [pm.sample(model=graph, random_seed=1, progressbar=False) for graph in model.pymc]
    fitted = model.from_draws(*runs)
    ours, theirs = (fit.dependence().summary().iloc[0] for fit in (eyes, fitted))
    print(fitted.diagnostics, ours["tau"], theirs["tau"])
    assert theirs["r_hat"] <= 1.01
    # The largest of many is noisy, and rounding gives each machine other draws.
    assert fitted.diagnostics["max_rhat"] <= 1.02
    assert abs(ours["tau"] - theirs["tau"]) < 3 * ours["sd"] * np.sqrt(
        1 / ours["ess"] + 1 / theirs["ess"]
    )
    with pytest.raises(ab.InputError, match=r"in the order of model\.pymc"):
        model.from_draws(*runs[::-1])

    graph, few = model.pymc[0], runs[0].isel(draw=slice(50))
    predicted = pm.sample_posterior_predictive(few, model=graph, random_seed=1, progressbar=False)[
        "posterior_predictive"
    ]
    both = float(((predicted["time1"] <= 40) & (predicted["time2"] <= 30)).mean())
    assert both == pytest.approx(eyes.dependence(draws=200).joint_cdf(40, 30).data.mean(), abs=0.02)
    terms = pm.compute_log_likelihood(
        few, model=graph, extend_inferencedata=False, progressbar=False
    )
    expected = eyes.idata["log_likelihood"]["direction1"].mean(("chain", "draw"))
    np.testing.assert_allclose(
        (terms["time1"] + terms["time2"]).mean(("chain", "draw")), expected, atol=0.2
    )
    assert pm.sample_prior_predictive(5, model=graph)["prior_predictive"]["time2"].shape == (
        1,
        5,
        197,
    )
    assert "conditional2_strength" in pm.model_to_graphviz(graph).source


@pytest.mark.parametrize(
    ("cumulative", "words"),
    [
        (lambda ops, z: ops.exp(z // 1e9 * 0 + z), "operation int_div"),
        (lambda ops, z: ops.exp(z) if z > -9 else 0, "ops.where in place of if"),
    ],
)
def test_a_family_that_cannot_be_compiled_is_refused_with_the_cause(fit, cumulative, words):
    family = SimpleNamespace(
        name="own",
        has_tail=False,
        cumulative_hazard=lambda ops, z, tail: cumulative(ops, z),
        log_hazard=lambda ops, z, tail: z,
        inverse_hazard=lambda hazard, tail: np.log(hazard),
    )
    with pytest.raises(ab.InputError, match=f"(?i){words.replace('_', '_?')}"):
        fit(EYES, family=family, model="paper", method="mle")


def test_a_family_may_use_comparisons_and_abs(fit):
    class LogLaplace:
        name, has_tail = "log-Laplace", False

        def cumulative_hazard(self, ops, z, tail):
            return (z > 0) * (z + np.log(2)) - (z <= 0) * ops.log1p(-ops.exp(-abs(z)) / 2)

        def log_hazard(self, ops, z, tail):
            return self.cumulative_hazard(ops, z, tail) - ops.abs(z) - np.log(2)

        def inverse_hazard(self, hazard, tail):
            return stats.laplace.isf(np.exp(-hazard))

    times = np.exp(np.random.default_rng(0).laplace(1, 0.5, (600, 2)))
    found = fit(table(times), family=LogLaplace(), model="paper", method="mle").log_likelihood()
    expected = stats.loglaplace.logpdf(
        times[:, 0], *stats.loglaplace.fit(times[:, 0], floc=0)
    ).sum()
    assert found["time1"] == pytest.approx(expected, abs=0.05)


def test_pymcs_jittered_starts_are_modest_steps():
    graph, rng = ab.Model(EYES, **COLUMNS, covariates="age").pymc[0], np.random.default_rng(0)
    logp, centre = graph.compile_logp(mode="FAST_COMPILE"), graph.initial_point()
    starts = ({k: v + rng.uniform(-1, 1, v.shape) for k, v in centre.items()} for _ in range(50))
    assert min(map(logp, starts)) > logp(centre) - 500


def test_a_stuck_chain_is_named_and_more_draws_are_not_advised(eyes):
    model = ab.Model(EYES, **COLUMNS, covariates="age")
    run = (
        eyes.idata["posterior"].to_dataset().isel(draw=slice(100)).assign_coords(chain=range(5, 9))
    )
    for name in ("conditional1", "conditional2"):
        terms = state_of(eyes).specification.conditional.terms[1:]
        forms = [run[f"{name}_{term}"].to_numpy() for term in terms]
        run[f"{name}_form"] = ("chain", "draw", "form", "term"), np.stack(forms, axis=2)
    assert not any("stuck" in text for text in model.from_draws(run, run).warnings)
    still = run.where(run["chain"] != 7, run.isel(draw=0, drop=True))
    (said,) = model.from_draws(run, still).warnings
    assert said.startswith("Chain 7 of direction 2 is stuck")
    assert "drop_sel(chain=[7])" in said
    assert "more draws" not in said
    assert not any(
        "stuck" in text for text in model.from_draws(run, still.drop_sel(chain=[7])).warnings
    )


@pytest.mark.slow
@pytest.mark.parametrize("direction", [0, 1])
def test_pymc_computes_the_log_likelihood_of_the_fits_own_draws(direction):
    """With a clock, a smooth, correlated groups and own priors, which all have free variables."""
    import pymc as pm

    data = centres(5, 12, np.random.default_rng(1))[0]
    priors = {"log_shape: age": ab.Prior("HalfNormal", sigma=0.01)}
    options = {"covariates": "age + (1 | centre)", "dependence": "s(age)", "warp": "on"}
    model = ab.Model(data, **COLUMNS, **options, priors=priors)
    tree = model.fit(method="laplace", draws=40, seed=1).idata
    found = pm.compute_log_likelihood(
        tree,
        model=model.pymc[direction],
        extend_inferencedata=False,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    expected = tree["log_likelihood"][f"direction{direction + 1}"]
    np.testing.assert_allclose(found["time1"] + found["time2"], expected, atol=1e-6)
