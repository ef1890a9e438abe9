"""Predictions from a history, against counts of points simulated from the same draws."""

import numpy as np
import pytest

import archibayes as ab
from archibayes.postprocess.estimands.survival import quantile_times
from archibayes.postprocess.law.of_fit import population_law
from archibayes.postprocess.law.points import cube
from synthetic import clayton_times, marshall_olkin, table


@pytest.fixture(scope="module")
def fitted(fit):
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    times = clayton_times(1500, rng, 0.3) * np.exp(0.7 * x)[:, None]
    return fit(table(times, 60, x=x), covariates="x", draws=80)


@pytest.fixture(scope="module")
def points(fitted):
    law = population_law(fitted._state, np.arange(1500))
    return np.exp([law.sample(np.array([d]), cube(d, 2**14)) for d in range(80)]).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("history", "span"),
    [
        ({"happened_at": (2, 5)}, (2, 5)),
        ({"happened_at": 4}, (3.8, 4.2)),
        ({"not_by": 9}, (9, 1e9)),
    ],
)
@pytest.mark.slow
def test_the_population_with_a_history(fitted, points, history, span):
    first, second = points
    left = first[(second > span[0]) & (second <= span[1]) & (first > 6)]
    found = fitted.predict(given=2, **history, alive_at=6, times=[3, 6, 10, 20])
    truths = [1, 1, (left > 10).mean(), (left > 20).mean()]
    np.testing.assert_allclose(found.table["survival"], truths, atol=0.008)
    assert found.table["subject"].unique().tolist() == ["population"]
    quartiles = np.quantile(left - 6, [0.25, 0.5, 0.75])
    np.testing.assert_allclose(found.quantiles()["time_left"], quartiles, rtol=0.03)


def test_two_lives_in_the_population(fitted, points):
    first, second = points
    alive = np.array([first > 8, second > 10])[:, (first > 3) & (second > 5)]
    truths = [alive.all(axis=0), alive.any(axis=0), *alive]
    found = fitted.predict(alive_at=(3, 5), times=[5])
    np.testing.assert_allclose(found.table["survival"], np.mean(truths, axis=1), atol=0.006)
    assert found.annuities(0.05, term=3).index[0] == ("population", "joint life")


def test_a_subjects_history_and_draws(fitted):
    new, known = {"x": [0, 1]}, {"given": 2, "happened_at": 4}
    plain = fitted.predict(new, **known, times=[6, 12]).draws
    found = fitted.predict(new, **known, alive_at=6, times=[12, 500])
    assert found.quantity == "P(time1 > t | time2 = 4, time1 > 6)"
    np.testing.assert_allclose(found.draws[..., 0], plain[..., 1] / plain[..., 0], atol=1e-3)
    np.testing.assert_allclose(found.draws.mean("draw").data.ravel(), found.table["survival"])
    assert found.table["extrapolated"].tolist() == [False, True] * 2

    medians = found.quantiles(0.5)
    at = fitted.predict({"x": 1}, **known, alive_at=6, times=6 + medians["time_left"][1])
    assert float(at.draws.median()) == pytest.approx(0.5, abs=0.003)
    assert fitted.predict(new, **known, alive_at=6).table["time"].min() == 6


def test_the_time_left_to_a_terminal_event_counts_from_the_other_event(fit):
    times = clayton_times(300, np.random.default_rng(0), 0.3)
    ends = np.column_stack([np.minimum(times[:, 1], 60), np.full(300, 60)])
    trial = fit(table(times, ends), terminal="time2", method="mle", warp="off")
    for history in ({"happened_at": 6}, {"not_by": 6}):
        unsaid, said = (trial.predict(given=1, **history, alive_at=t) for t in (None, 6))
        left = unsaid.quantiles(0.5).iloc[0]
        assert left["time_left"] == pytest.approx(said.quantiles(0.5)["time_left"].item())
        assert left["since"] == 6
    assert trial.predict(given=2, not_by=6).quantiles(0.1)["since"].item() == 0


def test_a_paragraph_quotes_a_time_within_follow_up(fitted):
    dependence = fitted.dependence(draws=40)
    lives = fitted.predict({"x": 0}, alive_at=(3, 5), times=[0, 5, 500])
    both = lives.table.query("time == 5 and status == 'both'")["survival"].item()
    text = dependence.paragraph(include=[lives, fitted.predict({"x": 0}, times=[5, 500])])
    assert f"the chance of lasting 5 more was {both:.3f} (" in text
    assert ") for time1, and " in text
    assert "At t = 5, P(time1 > t, time2 > t) was" in text
    assert "500" not in text.replace("1,500", "")
    faint = [line for line in lives.plot().axes[0].lines if line.get_alpha()]
    assert len(faint) == 4


def test_what_came_before_entry_is_marked(fit):
    times = clayton_times(600, np.random.default_rng(0), 0.3)
    data = table(times, 60, entry=3.0)[(times > 3).all(axis=1)]
    late = fit(data, entry="entry", method="mle", warp="off")
    for partner, marked in ((1, True), (4, False)):
        found = late.predict(given=1, happened_at=partner, alive_at=5, times=[8])
        assert found.table["extrapolated"].item() is marked
    assert late.dependence().over_time([6]).table["extrapolated"].tolist() == [False, True]


def test_an_exact_value_is_followed_from_when_its_own_rows_entered(fit):
    times, cohort = clayton_times(600, np.random.default_rng(0), 0.3), np.arange(600) % 2
    data = table(times, 60, entry=3.0 * cohort, cohort=cohort)[times.min(axis=1) > 3 * cohort]
    late = fit(data, entry="entry", covariates="cohort", method="mle", warp="off")
    exact = late.dependence(at={"cohort": [0, 1]})
    marks = late.predict({"cohort": [0, 1]}, times=[2]).table["extrapolated"].tolist()
    assert exact.joint_cdf(2, 2)["extrapolated"].data.tolist() == marks == [False, True]
    assert exact.summary()["start1"].tolist() == [0, 3]


def test_a_member_is_held_to_the_covariates_of_its_own_kind(fit):
    rng = np.random.default_rng(0)
    risks = {"risk1": rng.uniform(0, 2, 300), "risk2": rng.uniform(1, 6, 300)}
    data = table(clayton_times(300, rng, 0.3), 60, **risks)
    couples = fit(data, covariates="risk", method="mle", warp="off")
    found = couples.predict({"risk1": [1, 5], "risk2": [5, 5]}, times=[2])
    assert found.table["extrapolated"].tolist() == [False, True]
    exact = couples.dependence(at={"risk": [1.5, 5]}).joint_cdf(2, 2)
    assert exact["extrapolated"].data.tolist() == [False, True]


def test_the_default_times_of_margins_are_as_recorded(fit):
    times = np.floor(clayton_times(300, np.random.default_rng(0), 0.3))
    rounded = fit(table(times, 20), resolution=1, count_from=0, method="mle", warp="off")
    usual = rounded.margins().table.query("name == 'time1'")
    asked = rounded.margins(times=usual["time"]).table.query("name == 'time1'")
    np.testing.assert_allclose(usual["mean"], asked["mean"], rtol=1e-6)
    assert (usual["time"] % 1 == 0).all()


def test_what_follows_from_a_prediction_keeps_its_warnings_and_marks(fitted):
    with pytest.warns(ab.ArchibayesWarning, match="The data have x from"):
        lives = fitted.predict({"x": 5}, alive_at=(1, 1), times=[1])
    values = lives.annuities(0.05, term=3)
    assert values.warnings == lives.quantiles(0.5).warnings == lives.warnings
    (found,) = fitted.dependence(draws=40).to_dict(include=values)["annuities"]
    assert [row["extrapolated"] for row in found["rows"]] == [True, True]


def test_a_first_time_given_the_gap_after_it_is_marked(fit):
    times = clayton_times(400, np.random.default_rng(0), 0.3)
    ends = np.column_stack([np.full(400, 15), np.maximum(15 - times[:, 0], 0)])
    cut = fit(table(times, ends), sequential=True, method="mle", warp="off")
    found = [cut.predict(given=k, happened_at=2, times=[3]).table for k in (1, 2)]
    assert [one["extrapolated"].item() for one in found] == [False, True]


def test_quantiles_of_known_curves():
    scales, shares = np.geomspace(0.01, 300, 50)[:, None], np.array([0.05, 0.5, 0.69, 0.9])
    found = quantile_times(lambda t: 0.3 + 0.7 / (1 + (t / scales) ** 2), 1.0, shares)
    assert np.isinf(found[:, 3]).all()
    truths = scales * np.sqrt(shares[:2] / (0.7 - shares[:2]))
    np.testing.assert_allclose(found[:, :2], truths, rtol=0.002)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"given": 1, "happened_at": (5, 2)}, "last visit without the event"),
        ({"given": 1, "happened_at": (2, np.inf)}, "Give a finite time"),
        ({"given": 1, "happened_at": (1, 2, 3)}, "Give a finite time"),
        ({"given": 1, "not_by": 2, "alive_at": (3, 4)}, "alive_at is one time"),
        ({"given": 1, "not_by": 2, "alive_at": -1}, "Give a finite time"),
        ({"given": 1, "not_by": 2, "alive_at": 1e40}, "too far from the data"),
        ({"alive_at": 3}, "or one, with given"),
    ],
)
def test_refusals(fitted, asked, words):
    with pytest.raises(ab.InputError, match=words):
        fitted.predict(**asked, times=[5])


def test_quantiles_need_probabilities(fitted):
    with pytest.raises(ab.InputError, match="between 0 and 1"):
        fitted.predict({"x": 0}, times=[5]).quantiles(50)


def test_events_that_come_together_are_warned_of(fit):
    times = marshall_olkin(300, np.random.default_rng(0), own=(0.5, 0.5)) / [1, 5]
    together = fit(table(times), draws=40, warp="off")
    with pytest.warns(ab.ArchibayesWarning, match="predictions given an event are unreliable"):
        together.predict(given=1, happened_at=0.5, alive_at=1, times=[2])
