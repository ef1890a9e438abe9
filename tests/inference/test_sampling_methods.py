"""The corrected Gaussian and NUTS, on densities whose moments are known."""

import numpy as np
import pytest
from scipy.special import digamma, polygamma

import archibayes as ab
from archibayes.inference.diagnostics import (
    Diagnostics,
    excuses,
    laplace_diagnostics,
    nuts_diagnostics,
)
from archibayes.inference.estimate import estimate
from archibayes.inference.hierarchy import Hierarchy
from archibayes.inference.laplace import corrected, log_ratios
from archibayes.inference.nuts import STATISTICS, pooled, sample_nuts
from archibayes.inference.posterior import Gaussian
from synthetic import COLUMNS, clayton_times, table

SHAPES = np.array([3.0, 8.0, 40.0])
MODE = Gaussian(np.log(SHAPES), np.diag(SHAPES**-0.5))


def log_gammas(x):
    """Logs of gamma variates: skewed, with mode log(shape) and mean digamma(shape)."""
    return float(SHAPES @ x - np.exp(x).sum()), SHAPES - np.exp(x)


def test_the_correction_moves_from_the_mode_to_the_mean():
    found = corrected(log_gammas, MODE, 6, np.random.default_rng(0))
    assert np.all(np.abs(found.mean - digamma(SHAPES)) < np.abs(MODE.mean - digamma(SHAPES)) / 4)


@pytest.mark.parametrize(("points", "width"), [(40, 1.0), (8, 1.1)])
def test_the_correction_mends_the_mean_and_with_enough_points_the_width(points, width):
    wrong = Gaussian(np.full(20, 0.5), 1.1 * np.eye(20))
    found = corrected(lambda x: (-x @ x / 2, -x), wrong, points, np.random.default_rng(0))
    assert np.abs(found.mean).max() < 0.05
    np.testing.assert_allclose(np.linalg.norm(found.root, axis=1), width, atol=0.01)


@pytest.mark.slow
def test_nuts_has_the_right_moments_and_repeats_itself():
    runs = [
        sample_nuts(
            log_gammas,
            MODE,
            draws=2000,
            seed=1,
            cores=cores,
            target_accept=0.85,
            progress=lambda _: None,
        )
        for cores in (1, 2)
    ]
    draws, statistics = runs[0]
    np.testing.assert_array_equal(draws, runs[1][0])
    np.testing.assert_allclose(draws.mean(axis=(0, 1)), digamma(SHAPES), atol=0.04)
    np.testing.assert_allclose(draws.var(axis=(0, 1)), polygamma(1, SHAPES), rtol=0.1)
    assert not nuts_diagnostics(draws, statistics["diverging"]).warnings()


@pytest.mark.parametrize("narrowing", [0.9, 0.5])
def test_pareto_k_and_efficiency_are_those_of_the_importance_weights(narrowing):
    """For a Normal that is too narrow, k is 1 - narrowing^2 (Vehtari and others, 2024)."""
    whitened = np.random.default_rng(0).normal(size=(20_000, 1))
    narrow = Gaussian(np.zeros(1), narrowing * np.eye(1))
    found = laplace_diagnostics(log_ratios(lambda x: (-x @ x / 2, -x), narrow, whitened))
    assert found.pareto_k == pytest.approx(1 - narrowing**2, abs=0.15)
    if narrowing**2 > 1 / 2:  # else the weights have no variance
        exact = np.sqrt(2 * narrowing**2 - 1) / narrowing**2
        assert found.laplace_efficiency == pytest.approx(exact, abs=0.01)


def test_bad_chains_get_warnings_in_plain_words():
    draws = np.random.default_rng(0).normal(size=(4, 100, 2)) + np.arange(4)[:, None, None]
    text = " ".join(nuts_diagnostics(draws, np.ones(3)).warnings())
    for words in ("chains do not agree", "effective sample size is only", "3 divergences"):
        assert words in text
    assert not Diagnostics().warnings()


@pytest.mark.slow
def test_nuts_through_the_c_callback_has_the_posterior_that_it_has_through_python():
    """This also fails if nutpie no longer takes the callback in the class that we fill."""
    data = ab.datasets.censored_pairs(80, seed=2).assign(g=np.resize(list("abcd"), 80))
    density, gaussian = ab.Model(data, **COLUMNS, scale="(1 | g)")._chosen().modes[0][:2]
    whole = Hierarchy(density, gaussian, np.random.default_rng(0))
    options = {"draws": 1000, "seed": 1, "target_accept": 0.85, "progress": lambda _: None}
    one, two = (sample_nuts(whole, whole.gaussian, cores=c, **options)[0] for c in (1, 2))
    np.testing.assert_array_equal(one, two)
    plain = sample_nuts(lambda x: whole(x), whole.gaussian, cores=1, **options)[0]
    # Quartiles, as four groups leave tails so heavy that one excursion decides a variance.
    ours, theirs = (np.quantile(x, [0.25, 0.5, 0.75], axis=(0, 1)) for x in (one, plain))
    assert (np.abs(ours - theirs) < 0.15 * (theirs[2] - theirs[0])).all()


@pytest.mark.parametrize(
    ("warp", "diverged", "targets"),
    [("off", 1, [0.85]), ("off", 2, [0.85, 0.93]), ("on", 2, [0.93, 0.99])],
)
@pytest.mark.slow
def test_all_chains_run_again_if_many_diverge_and_every_one_is_counted(
    fit, monkeypatch, warp, diverged, targets
):
    def diverging_at_first(*arguments, target_accept, **options):
        draws, statistics = sample_nuts(*arguments, target_accept=target_accept, **options)
        statistics["diverging"][:] = False
        statistics["diverging"][0, :diverged] = target_accept == targets[0]
        runs.append((len(draws), target_accept))
        return draws, statistics

    runs = []
    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", diverging_at_first)
    fitted = fit(ab.datasets.censored_pairs(60, seed=2), method="nuts", draws=400, warp=warp)
    counts = fitted.diagnostics["divergences"], fitted.diagnostics["resampled_divergences"]
    assert counts == ((2, 0) if diverged == 1 else (0, 4))
    assert runs == [(4, target) for target in targets] * 2
    assert not any("divergence" in text for text in fitted.warnings)


@pytest.mark.parametrize(
    ("place", "shift", "warned"), [(0, 0.4, True), (1, 0.4, False), (1, 0.8, True)]
)
def test_the_strength_gets_no_leeway_in_r_hat_and_other_coefficients_a_little(place, shift, warned):
    draws = np.random.default_rng(0).normal(size=(4, 2000, 2))
    draws[0, :, place] += shift
    found = nuts_diagnostics(draws, np.zeros(3))
    assert found.max_rhat > 1.01
    doubts = found.warnings(excuses(found, draws[..., 0], 8000))
    assert any("chains do not agree" in text for text in doubts) == warned


@pytest.mark.slow
@pytest.mark.study
@pytest.mark.parametrize("options", [{"warp": "on"}, {"scale": "(1 | g)", "warp": "off"}])
def test_the_divergences_that_are_let_pass_do_not_move_tau(fit, monkeypatch, options):
    """At a clock's cliffs and in the funnel of four groups, with steps that diverge more often."""

    def run(target):
        monkeypatch.setattr("archibayes.inference.estimate._TARGETS", (target,) * 2)
        monkeypatch.setattr("archibayes.inference.estimate._MOST_RUNS", 1)
        fitted = fit(data, method="nuts", draws=8000, **options)
        return fitted.diagnostics["divergences"] / 8000, fitted.dependence().summary().iloc[0]

    data = ab.datasets.censored_pairs(60, seed=2).assign(g=np.resize(list("abcd"), 60))
    monkeypatch.setattr("archibayes.inference.diagnostics._STRAY", 1)
    (share, coarse), (fine_share, fine) = run(0.6), run(0.99)
    gaps = [abs(coarse[key] - fine[key]) / fine["sd"] for key in ("tau", "lower", "upper")]
    print(f"diverged {share:.4f} and {fine_share:.4f}; gaps in sd {np.round(gaps, 2)}")
    assert fine_share < 0.001 < 0.005 < share
    assert gaps[0] < 0.1
    assert max(gaps) < 0.25


@pytest.mark.parametrize(("astray", "runs"), [(0, 1), (5, 3)])
def test_chains_that_disagree_are_added_to_and_never_dropped(fit, monkeypatch, astray, runs):
    def one_chain_astray_at_first(density, gaussian, *, draws, **options):
        whitened = rng.normal(size=(4, draws, len(gaussian.mean)))
        whitened[0] += astray * all(gaussian is not old for old in seen)
        seen.append(gaussian)
        return gaussian.at(whitened), dict.fromkeys(STATISTICS, np.zeros((4, draws), bool))

    rng, seen = np.random.default_rng(0), []
    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", one_chain_astray_at_first)
    fitted = fit(ab.datasets.censored_pairs(60, seed=2), method="nuts", draws=8000, warp="off")
    assert (len(seen), fitted.settings["draws"]) == (2 * runs, 8000)
    assert any("do not agree" in text for text in fitted.warnings) == (runs == 3)


@pytest.mark.parametrize("slow", ["slope", "sd"])
def test_all_that_decides_a_levels_tau_gets_no_leeway(monkeypatch, slow):
    data = ab.datasets.censored_pairs(60, seed=2).assign(x=np.arange(60) % 5, g=list("abcd") * 15)
    model = ab.Model(data, **COLUMNS, dependence="x + (1 | g)", warp="off")

    def draws(self, points):
        size, sds = len(self.density.sd), len(self.scales)
        whole = np.random.default_rng(0).normal(size=(*points.shape[:2], size + sds))
        whole[0, :, self.density.priors.dependence[1] if slow == "slope" else size] += 0.4
        return whole[..., :size], np.exp(whole[..., size:])

    run = np.zeros((4, 1000, 1)), dict.fromkeys(STATISTICS, np.zeros((4, 1000)))
    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", lambda *_, **__: run)
    monkeypatch.setattr(Hierarchy, "draws", draws)
    found = estimate(model._chosen(), model._reading.pairs, "nuts", draws=8000, seed=1)
    assert found.diagnostics.max_rhat < 1.03
    assert any("do not agree" in text for text in found.warnings)


def test_a_chain_that_sticks_in_a_pooled_run_has_all_its_divergences_counted(fit, monkeypatch):
    def stuck_in_the_second_run(density, gaussian, *, draws, **options):
        whitened, diverging = rng.normal(size=(4, draws, len(gaussian.mean))), np.zeros((4, draws))
        if again := any(gaussian is old for old in seen):
            diverging[0, :30] = 1
        whitened[0] += 0.8 * (not again)
        seen.append(gaussian)
        return gaussian.at(whitened), dict.fromkeys(STATISTICS, diverging)

    rng, seen = np.random.default_rng(0), []
    monkeypatch.setattr("archibayes.inference.estimate.sample_nuts", stuck_in_the_second_run)
    monkeypatch.setattr("archibayes.inference.estimate._MOST_RUNS", 2)
    fitted = fit(ab.datasets.censored_pairs(60, seed=2), method="nuts", draws=4000, warp="off")
    assert any("60 divergences" in text for text in fitted.warnings)


def test_pooled_runs_keep_each_runs_draws_and_divergences():
    runs = [
        (np.arange(4.0)[:, None] + np.full((4, 4, 1), start), dict.fromkeys(STATISTICS, np.eye(4)))
        for start in (0, 10)
    ]
    values, statistics = pooled(runs)
    np.testing.assert_array_equal(values[..., 0], [[0, 2, 10, 12]] * 4)
    assert statistics["diverging"].sum() == 8


@pytest.mark.parametrize(
    ("place", "repeats", "warned"), [(0, 28, True), (1, 28, False), (1, 80, True)]
)
def test_the_strength_needs_an_effective_size_of_400_and_others_half(place, repeats, warned):
    draws = np.random.default_rng(0).normal(size=(4, 2000, 2))
    draws[..., place] = draws[..., place].repeat(repeats, axis=1)[:, :2000]
    found = nuts_diagnostics(draws, np.zeros(3))
    assert found.min_ess < 400
    doubts = found.warnings(excuses(found, draws[..., 0], 8000))
    assert any("effective sample size" in text for text in doubts) == warned


def test_laplace_warns_where_its_interval_for_tau_is_not_that_of_nuts(fit):
    """Many pairs in nine cells put the posterior on a thin, curved ridge."""
    data = table(np.ceil(clayton_times(20_000, np.random.default_rng(1), 0.6) / 5), 2)
    laplace, nuts = (
        fit(data, resolution=1, warp="off", method=method, draws=1000)
        for method in ("laplace", "auto")
    )
    assert "nuts was chosen, as importance weights did not confirm" in " ".join(nuts.notes)
    assert any("importance weights move tau" in text for text in laplace.warnings)
    ours, true = (one.dependence(draws=200).summary()["sd"].item() for one in (laplace, nuts))
    assert ours < 0.8 * true


def test_auto_does_not_vouch_for_a_small_level_by_the_overall_tau(fit, monkeypatch):
    """Laplace gives the rare level a tau from 0.38, and NUTS from 0.27. Overall they agree."""
    rng, rare = np.random.default_rng(1), np.arange(1990) < 12
    times = clayton_times(1990, rng, 0.3)
    times[rare] = 1.5 * clayton_times(12, rng, 0.7)
    data = table(times, np.quantile(times, 0.5), kind=np.where(rare, "rare", "common"))
    monkeypatch.setattr("archibayes.api.estimating._FEW_PAIRS_COSTS", (0, 1))  # NUTS is too slow
    doubted = fit(data, method="auto", covariates="kind", warp="off")
    sound = fit(table(times, np.quantile(times, 0.9)), method="auto", warp="off")
    assert any("did not confirm" in text for text in doubted.warnings)
    assert "weights confirm its tau" in " ".join(sound.notes)
    assert not sound.warnings


def test_laplace_is_silent_where_only_a_clock_makes_the_weights_uneven(fit):
    times = clayton_times(1000, np.random.default_rng(1), 0.4)
    fitted = fit(table(times, np.quantile(times, 0.4)), warp="on")
    assert fitted.diagnostics["laplace_efficiency"] < 0.5
    assert not fitted.warnings
