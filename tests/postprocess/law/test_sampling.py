"""Shortcuts under a scheme, against the plain computation from the same draws."""

import warnings

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
import oracle
from archibayes.data.regions import Window
from archibayes.postprocess.kendall.distribution import concordance, within_follow_up
from archibayes.postprocess.law.of_fit import law_at_rows, population_law
from synthetic import normals, table


@pytest.fixture(scope="module")
def trial(fit):
    """Progression-free and overall survival, so dependent that the events often nearly tie."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    times = np.exp(2 + x[:, None] * [0.6, 0.4] + 0.8 * normals(1500, 0.8, rng))
    times[:, 0] = times.min(axis=1)
    fitted = fit(
        table(times, 40, x=x), covariates="x", terminal=2, composite=True, warp="on", draws=40
    )
    frames = (pd.DataFrame({"x": x}),) * 2
    return fitted, np.array([oracle.simulate(fitted, draw, frames, rng, 20) for draw in range(40)])


@pytest.mark.slow
def test_ordered_regions_states_and_the_composite_margin_against_counting(trial):
    fitted, times = trial
    first, death = times.reshape(-1, 2).T
    either = np.minimum(first, death)
    result = fitted.dependence()
    found = result.joint_cdf([5, 9, 7], [9, 5, np.inf]).mean("draw").data[0]
    expected = [((either <= a) & (death <= b)).mean() for a, b in ((5, 9), (9, 5), (7, np.inf))]
    np.testing.assert_allclose(found, expected, atol=0.002)

    expected = [(first <= 8) & (first < death), either > 8, (either <= 8) & (death > 8), death <= 8]
    found = fitted.states(times=8).table["mean"]
    np.testing.assert_allclose(found, np.mean(expected, axis=1), atol=0.002)

    margin = fitted.margins().table.query("name == 'time1' and curve == 'survival'")[::10]
    np.testing.assert_allclose(
        margin["mean"], [(either > t).mean() for t in margin["time"]], atol=0.004
    )
    np.testing.assert_allclose(margin["nonparametric"], margin["mean"], atol=0.03)

    recorded = np.stack([times.min(axis=-1), times[..., 1]], axis=-1).reshape(40, -1, 2)
    assert result.summary()["tau_composite"].item() == pytest.approx(
        np.mean([*map(oracle.tau, recorded)]), abs=0.002
    )


@pytest.mark.slow
def test_the_composite_tau_and_the_states_are_reported(trial, tmp_path):
    fitted, _ = trial
    result = fitted.dependence()
    tau = result.summary()["tau_composite"].item()
    assert result.to_dict()["levels"][0]["tau_composite"]["mean"] == tau
    assert "Kendall's tau between the endpoints" in result.paragraph()
    states = fitted.states("x:0", times=[5, 100])
    assert states.table["extrapolated"].tolist() == [False, True] * 12
    assert states.plot().axes[0].get_title("left").startswith("Cumulative incidence")
    assert "with no event in time2 before" in fitted.predict({"x": 0}, given=1, not_by=3).quantity


@pytest.fixture(scope="module")
def claims(fit):
    """Few slow claims are ever paid, so how many there are is poorly known."""
    rng = np.random.default_rng(1)
    x, closed = rng.normal(size=3000), rng.uniform(1, 5, (3000, 1))
    times = np.exp(1.5 + 0.7 * x[:, None] + normals(3000, 0.2 + 0.3 * (x > 0), rng))
    data = table(times, closed, x=x, closed=closed[:, 0])[(times <= closed).any(axis=1)]
    return fit(data, covariates="x", selected="any-event", followed="closed", draws=60), data


@pytest.mark.study
@pytest.mark.slow
def test_each_draws_population_against_weighing_every_row(claims):
    (fitted, data), draws, rng = claims, np.arange(0, 60, 3), np.random.default_rng(0)
    frames, expected = (data[["x"]],) * 2, []
    for draw in draws:
        times = oracle.simulate(fitted, draw, frames, rng, 1000)
        chance = (times.min(axis=-1) <= data[["closed"]].to_numpy()).mean(axis=1)
        expected.append(np.average(data["x"], weights=1 / chance))
    rows = np.arange(len(data))
    law = population_law(fitted._state, rows)
    found = law.shares_by_draw(draws) @ data["x"].to_numpy()[law.sources]
    assert np.mean(found) == pytest.approx(np.mean(expected), abs=0.02)
    assert np.mean(found) > data["x"].mean() + 0.2
    # The rest of the spread is the chance of who got into the data.
    assert np.corrcoef(found, expected)[0, 1] > 0.6
    assert law_at_rows(fitted._state, rows).reweighting is None


@pytest.mark.slow
def test_rows_that_could_hardly_have_been_seen_are_named(fit, claims):
    fitted, data = claims
    assert not any("little chance" in text for text in fitted.dependence(draws=40).warnings)
    data = data.copy()
    data.iloc[6] = {
        "time1": 0.01,
        "time2": 0.02,
        "event1": 1,
        "event2": 0,
        "x": 1.0,
        "closed": 0.02,
    }
    fitted = fit(
        data, covariates="x", selected="any-event", followed="closed", method="mle", draws=None
    )
    with pytest.warns(ab.ArchibayesWarning, match=r"little chance.*rows 7, "):
        fitted.margins()


def test_orderable_couples_of_sequential_times_against_every_couple():
    first, second = np.exp(normals(400, 0.3, np.random.default_rng(0))).T
    one, other = np.triu_indices(400, 1)
    later, shorter = np.maximum(first[one], first[other]), np.minimum(second[one], second[other])
    known = (later + shorter <= 3) & (later <= 2.5) & (shorter <= 2)
    signs = np.sign((first[one] - first[other]) * (second[one] - second[other]))
    logs, window = np.log([[first], [second]]), Window(np.log([2.5, 2]), total=np.log(3))
    found = within_follow_up(concordance(*logs), *logs, window)
    np.testing.assert_allclose(np.ravel(found), [known.mean(), signs[known].mean()])


def test_a_level_that_selection_mostly_hides_is_named(fit):
    rng = np.random.default_rng(0)
    slow, closed = rng.random(3000) < 0.6, rng.uniform(2, 6, (3000, 1))
    times = np.where(slow, 15, 2)[:, None] * np.exp(normals(3000, 0.3, rng))
    data = table(times, closed, slow=slow, closed=closed[:, 0])[(times <= closed).any(axis=1)]
    options = {"selected": "any-event", "followed": "closed", "warp": "off", "draws": 40}
    with pytest.warns(ab.ArchibayesWarning, match="seldom have an event") as caught:
        fit(data, covariates="slow", family="lognormal", **options).margins("slow")
    assert "In 'all' and 'slow = True', many" in " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(("longest", "hidden"), [(1, True), (12, False)])
def test_selection_that_hides_most_pairs_is_named_without_covariates(fit, longest, hidden):
    rng = np.random.default_rng(0)
    times, closed = 2 * np.exp(normals(1000, 0.3, rng)), rng.uniform(0.5, longest, (1000, 1))
    data = table(times, closed, closed=closed[:, 0])[(times <= closed).any(axis=1)]
    options = {"selected": "any-event", "followed": "closed", "warp": "off", "draws": 40}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(data, family="lognormal", **options).margins()
    assert any("seldom have an event" in str(one.message) for one in caught) == hidden
