"""Each cap on rows or draws, against the same work without it. -s prints the errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import archibayes as ab
from archibayes.inference.choosing import clock, family, misfit
from archibayes.models.compiled.fast import FastLikelihood
from archibayes.models.rows import Rows
from archibayes.models.subsets import take
from archibayes.postprocess.contrasts import cut_search, leave_one_out
from archibayes.postprocess.kendall import measure
from archibayes.postprocess.law import average, laws, target
from archibayes.postprocess.simulation import nearest_family
from synthetic import COLUMNS, clayton_times, table

pytestmark = pytest.mark.slow


@pytest.fixture
def both(monkeypatch):
    """The work's result with a cap, and with it lifted."""

    def both(work, module, name, lifted=10**9):
        capped = work()
        monkeypatch.setattr(module, name, lifted)
        print(f"{module.__name__}.{name}: {capped} against {(plain := work())}")
        return capped, plain

    return both


def along_x(n, tau, shift):
    """In the order of x, so that a subsample of the first rows would fail."""
    x = np.linspace(0, 1, n)
    pairs = ab.datasets.censored_pairs(n, tau=tau(x), log_scale=shift(x), censoring=0, seed=n)
    return pairs.assign(x=x)


def test_the_choice_of_a_clock(fit, both):
    rng = np.random.default_rng(1)
    times = clayton_times(40_000, rng, 0.4)
    data = table(times + 1.0 * (times > 2 * np.median(times)))

    def tau():
        fitted = fit(data, method="mle", draws=None)
        return fitted.settings["warp"], fitted.dependence().summary()["tau"].item()

    capped, plain = both(tau, clock, "MANY_ROWS")
    assert capped[0] == plain[0] == "on"
    assert capped[1] == pytest.approx(plain[1], abs=0.002)


def test_a_clocks_forecast_gain_where_the_subsample_has_few_of_a_category(both):
    """Only the rare category has a clock, and the subsample holds about 40 of its 200 pairs."""
    times, rare = clayton_times(100_000, np.random.default_rng(1), 0.4), np.arange(100_000) < 200
    times += 3.0 * (times > np.median(times)) * rare[:, None]
    data = table(times, kind=np.where(rare, "rare", "common"))
    model = ab.Model(data, **COLUMNS, covariates="kind", warp="off")
    fitted, pairs = model._chosen(), model._reading.pairs
    richest = list(clock._richer(fitted, pairs))[-1]

    def forecast():
        return clock._score_test(richest, pairs, fitted, (1.0,), 0)[0]

    capped, plain = both(forecast, clock, "MANY_ROWS")
    assert plain > clock._LEAST_GAIN * pairs.n / 2
    assert 0.9 < capped / plain < 1.5  # one that is too high costs only a fit


def test_a_clock_that_gains_little_hardly_moves_tau(fit, both):
    """Weighted Sobol points stand for a million pairs. The gain is four times what is needed."""
    first, noise = stats.norm.ppf(stats.qmc.Sobol(2, rng=1).random(2**15)).T
    x = np.log(-stats.norm.logsf(np.column_stack([first, 0.6 * first + 0.8 * noise])))
    data = table(np.exp(x + 0.015 * np.sin(1.5 * x)), w=32)

    def tau():
        fitted = fit(data, weights="w", method="mle", draws=None)
        return fitted.settings["warp"], fitted.dependence().summary()["tau"].item()

    on, off = both(tau, clock, "_LEAST_GAIN", 5 * clock._LEAST_GAIN)
    assert (on[0], off[0]) == ("on", "off")
    assert on[1] == pytest.approx(off[1], abs=0.002)


def test_the_choice_of_a_family(both):
    data = ab.datasets.censored_pairs(40_000, margins="loglogistic", seed=2).sort_values("time1")
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}

    def chosen():
        families = ab.Model(data, **columns, family="auto")._specification.families
        return [one.name for one in families]

    assert both(chosen, family, "_MOST_ROWS") == (["loglogistic"] * 2,) * 2


def test_the_search_for_a_misfit(fit, both):
    data = along_x(40_000, lambda x: 0.3, lambda x: 0.3 * (x > 0.9))
    state = fit(data, covariates="x", warp="off", draws=40)._state

    def gain():
        return type(state).misfit.func(state)[2]

    capped, plain = both(gain, misfit, "_MOST_ROWS")
    assert capped == pytest.approx(plain, rel=0.3)
    assert plain > 0.002


@pytest.mark.study
def test_the_search_for_a_cut(fit, both):
    data = along_x(200_000, lambda x: 0.3 + 0.05 * (x > 0.4), lambda x: x)
    fitted = fit(data, covariates="x", warp="off", method="mle", draws=None)

    def split():
        found = fitted.find_split("x")
        return found.cut, found.lower, found.upper

    (cut, lower, upper), plain = both(split, cut_search, "_MOST_ROWS")
    assert lower <= plain[0] <= upper
    assert cut == pytest.approx(0.4, abs=0.03)


def test_a_comparison(fit, both, monkeypatch):
    monkeypatch.setattr(leave_one_out, "_MOST_PAIRS", 1000)  # the plain one is slow at full size
    data = along_x(3000, lambda x: 0.4, lambda x: 2 * x)
    fits = {text: fit(data, covariates=text, warp="off", draws=100) for text in ("x", "1")}

    def lag():
        return ab.compare(fits).iloc[1][["elpd_diff", "diff_se"]].tolist()

    (capped, se), (plain, _) = both(lag, leave_one_out, "_MOST_PAIRS")
    assert abs(capped - plain) < 3 * se < abs(plain) / 3


def test_the_draws_of_a_prediction(eyes, both):
    def band():
        found = eyes.predict({"age": 30}, times=[40], given=2, happened_at=12).table
        return found[["survival", "lower", "upper"]].iloc[0].tolist()

    capped, plain = both(band, target, "SUBJECT_DRAWS")
    np.testing.assert_allclose(capped, plain, atol=(plain[2] - plain[1]) / 12)


def test_the_rows_of_the_within_dependence(fit, both):
    data = along_x(150, lambda x: 0.8 * x, lambda x: 3 * x)
    fitted = fit(data, covariates="x", draws=80)

    def tau():
        return fitted.dependence(within=True).summary()["tau"].item()

    capped, plain = both(tau, laws, "_MOST_CLUSTERS")
    assert capped == pytest.approx(plain, abs=0.003)


def test_the_size_of_a_sample_in_family_selection(fit, both):
    result = fit(ab.datasets.censored_pairs(20_000, copula="gumbel", tau=0.3, seed=3)).dependence()

    def share():
        return result.select_family(100).shares["gumbel"].item()

    capped, plain = both(share, nearest_family, "_SIZES", (20, 10**9))
    assert 2 / 3 < capped <= plain + 0.02


def test_the_rows_of_the_marginal_curves(fit, both, monkeypatch):
    monkeypatch.setattr("archibayes.postprocess.law.target.Resampling.of", lambda *_: None)
    data = along_x(2500, lambda x: 0.3, lambda x: 4 * x)
    data["z"] = z = np.random.default_rng(0).normal(size=2500)
    data["time1"] *= np.exp(z)
    fitted = fit(data, covariates="x + z", dependence="1", draws=40)

    def survival():
        return fitted.margins().table.query("curve == 'survival'")["mean"].to_numpy()[::8]

    capped, plain = both(survival, average, "_CLUSTERS", (10**9,))
    print(f"off by {np.abs(capped - plain).max():.4f}")
    np.testing.assert_allclose(capped, plain, atol=0.002)


def test_a_subsample_finds_no_difference_between_centres_that_are_alike(fit, monkeypatch):
    """A pair that was drawn twice would pass for two that agree."""
    data = ab.datasets.censored_pairs(4400, seed=1).assign(centre=np.arange(4400) % 100)
    monkeypatch.setattr(misfit, "_MOST_ROWS", 4000)
    assert not fit(data, dependence="(1 | centre)", method="laplace", draws=40)._state.misfit.terms


@pytest.mark.parametrize(
    ("design", "effect"),
    [("entry", 0), *(pytest.param(x, 0.5, marks=pytest.mark.study) for x in ("entry", "sum"))],
)
def test_merged_truncation_probabilities(design, effect):
    """Strong dependence, a steep clock, and truncation in the thick of the events."""
    rng, n = np.random.default_rng(1), 4000 if effect else 12_000
    times, x = clayton_times(n, rng, 0.75), np.random.default_rng(2).normal(size=n)
    times = (times + 20.0 * (times > np.median(times))) * np.exp(effect * x[:, None])
    if design == "entry":
        entry, options = rng.permutation(times[:, 0]) * 0.9, {"entry": "entry"}
        data = table(times, entry=entry, x=x)[(times > entry[:, None]).all(axis=1)]
    else:
        closed = rng.uniform(0, 120, n)
        options = {"sequential": True, "selected": "both-events", "followed": "closed"}
        data = table(times, closed=closed, x=x)[times.sum(axis=1) <= closed]
    model = ab.Model(data, **COLUMNS, **options, covariates="x" if effect else None, clock="1")
    (specification, modes), pairs = model._chosen(), model._reading.pairs
    for k, mode in enumerate(modes):
        own = pairs
        if effect:  # cells fill as the rows grow many, so give each row 30 close neighbours
            own = take(pairs, np.arange(pairs.n).repeat(30), np.full(30 * pairs.n, 1 / 30))
            moved = own.covariates[0] + rng.uniform(-0.1, 0.1, (30 * pairs.n, 1))
            (*others, last), apart = own.schemes, rng.uniform(0.97, 1.03, (30 * pairs.n, 1))
            schemes = *others, replace(last, times=last.times * apart)
            own = replace(own, covariates=(moved, moved), schemes=schemes)
        plain, merged = (Rows.of(specification, k, own, merging=on) for on in (False, True))
        slopes = [FastLikelihood.of(rows, mode.rule)(mode.point)[1] for rows in (plain, merged)]
        shift = np.linalg.norm(np.subtract(*slopes) @ mode.gaussian.root) * np.sqrt(6e5 / pairs.n)
        print(f"merged truncations move the mode by {shift:.3f} sd, if there were 600,000 pairs")
        assert len(np.unique(merged.cells)) < 0.4 * len(own.weights)
        assert shift < 0.1


@pytest.mark.parametrize(
    ("n", "truncated", "regressed"),
    [
        (300, False, False),
        (50_000, False, True),
        pytest.param(60_000, True, True, marks=pytest.mark.study),
    ],
)
def test_measures_from_a_regression_on_the_coefficients(fit, monkeypatch, n, truncated, regressed):
    """Near the fewest pairs at which the regression is taken, so at its least linear."""
    data, options = ab.datasets.censored_pairs(n, copula="gumbel", tau=0.5, seed=1), {}
    if truncated:
        data = along_x(n, lambda x: 0.3 + 0.3 * x, lambda x: x)
        data["closed"] = np.random.default_rng(0).uniform(0, 2 * data["time1"].max(), n)
        data = data[data[["time1", "time2"]].max(axis=1) <= data["closed"]]
        options = {"covariates": "x", "selected": "both-events", "followed": "closed"}
    fitted = fit(data, draws=2000, **options)
    ours = fitted.dependence()._analysis.measures
    monkeypatch.setattr(measure, "_FEWEST_REGRESSED", 10**9)
    plain = fitted.dependence(draws=2000)._analysis.measures
    assert (np.abs(ours.tau - plain.tau).max() > 1e-5) == regressed
    for name, one, other in zip(ours._fields, ours, plain, strict=True):
        ends = np.quantile([one, other], [0.025, 0.5, 0.975], axis=1)
        error = np.abs(ends[:, 0] - ends[:, 1]).max()
        print(f"{name}: quantiles differ by {error:.5f}, and the sd is {other.std(0).max():.5f}")
        assert error < 0.001
