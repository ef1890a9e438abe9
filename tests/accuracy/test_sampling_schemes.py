"""Fits under each scheme, against the truth and against the oracle."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
import oracle
from referee import assert_fit_for_a_paper
from synthetic import normals, table

pytestmark = pytest.mark.slow

NONE = (pd.DataFrame({"x": np.zeros(1)}),) * 2


def sampled(name, n, rng):
    """The data, the keywords, and the population, whose tau is 0.4."""
    u = stats.norm.cdf(normals(n + 200_000, 0.4, rng))
    if "cure" in name:
        u = u / [0.7, 0.8]
    times = np.where(u < 1, [8, 10] * (-np.log1p(-u.clip(max=1 - 1e-12))) ** (1 / 1.6), np.inf)
    population, times, options = times[n:], times[:n], {}
    entry = rng.uniform(0, 8, (n, 1)) * ("entry" in name) + np.zeros(2)
    ends = entry + rng.uniform(3, 15, (n, 1)) * (4 if "cure" in name else 1)
    kept, closed = (times > entry).all(axis=1), ends[:, 0].copy()
    if "entry" in name:
        options["entry"] = "entry"
    if "selected" in name:
        kept &= (times <= ends).any(axis=1)
        options |= {"selected": "any-event", "followed": "closed"}
    if "terminal" in name:
        ends[:, 0], options["terminal"] = np.minimum(ends[:, 0], times[:, 1]), "time2"
    if "cure" in name:
        options["cure"] = True
    return table(times, ends, entry=entry[:, 0], closed=closed)[kept], options, population


@pytest.fixture(
    scope="module",
    params=[
        "entry, terminal",
        *(
            pytest.param(n, marks=pytest.mark.slow)
            for n in ("entry", "selected", "terminal", "cure", "selected, cure")
        ),
    ],
)
def case(request, fit):
    data, options, population = sampled(request.param, 4000, np.random.default_rng(7))
    fitted = fit(data, draws=80, **options)
    result = fitted.dependence()
    row = result.summary().iloc[0]
    window = {
        "horizon": row[["horizon1", "horizon2"]].to_numpy(float),
        "start": np.array([row.get("start1", 0), row.get("start2", 0)]),
        "terminal": "terminal" in options,
        "selected": "selected" in options,
    }
    return SimpleNamespace(
        name=request.param, fit=fitted, result=result, row=row, window=window, population=population
    )


def test_tau_among_orderable_pairs_is_the_populations(case):
    _, tau = oracle.follow_up(*np.split(case.population, 2), **case.window)
    assert abs(case.row["tau_followup"] - tau) < 3 * case.row["followup_sd"] < 0.12
    if case.name == "selected, cure":  # only the shares among pairs with an event are identified
        assert any("cannot say how many" in text for text in case.fit.warnings)
        recorded = np.isinf(case.population[np.isfinite(case.population).any(axis=1)])
        found = case.row[["never1", "never2"]].to_numpy(float)
        np.testing.assert_allclose(found, recorded.mean(axis=0), atol=0.02)
    elif "cure" in case.name:
        assert case.row["never1_lower"] - 0.01 < 0.3 < case.row["never1_upper"] + 0.01 < 0.4


def test_results_agree_with_the_oracle(case):
    rng = np.random.default_rng(0)
    times = np.array([oracle.simulate(case.fit, draw, NONE, rng, 10_000)[0] for draw in range(80)])
    share, tau = np.mean(
        [oracle.follow_up(*np.split(own, 2), **case.window) for own in times], axis=0
    )
    assert (case.row["orderable"], case.row["tau_followup"]) == pytest.approx(
        (share, tau), abs=0.005
    )
    happen = np.where((times > times[..., 1:]) & ("terminal" in case.name), np.inf, times)
    assert case.result.joint_cdf(6, 9).data.mean() == pytest.approx(
        (happen <= [6, 9]).all(-1).mean(), abs=0.002
    )
    never = np.isinf(happen).mean(axis=(0, 1))
    counted = times[np.isfinite(times).any(axis=-1) | ("selected" not in case.name)]
    found = [case.row.get(f"never{k}", 0) for k in (1, 2)]
    assert found == pytest.approx(np.isinf(counted).mean(axis=0), abs=0.002)
    simulated = case.result.simulate(2000, 20, sampler="kendall")["time"].to_numpy()
    np.testing.assert_allclose(np.isinf(simulated).mean(axis=(0, 1, 2)), never, atol=0.01)


def test_the_checks_raise_no_false_alarm(case):
    warned = {name for name, check in case.result.checks().items() if check.verdict == "warn"}
    assert warned <= {"follow-up", "prior"}


def test_the_scheme_is_saved_and_reported(case, tmp_path):
    case.fit.save(tmp_path / "fit.nc")
    loaded = ab.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.dependence().summary(), case.result.summary())
    assert loaded.notes == case.fit.notes
    assert_fit_for_a_paper(case.result)


@pytest.mark.study
def test_the_checks_see_a_margin_that_is_wrong_under_entry(fit):
    data, options, _ = sampled("entry", 2000, np.random.default_rng(1))
    data[["time1", "time2", "entry"]] = data[["time1", "time2", "entry"]].map(
        lambda t: t + 30 * (t > 6) + 3 * (t > 9)
    )
    assert (
        fit(data, warp="off", draws=80, **options).dependence().checks()["margins"].verdict
        == "warn"
    )


def test_rounding_weights_covariates_groups_and_nuts_go_with_entry(fit):
    data, options, _ = sampled("entry", 260, np.random.default_rng(2))
    data = data.assign(
        w=2,
        g=np.resize(list("abcde"), len(data)),
        entry=data["entry"].clip(upper=data[["time1", "time2"]].min(axis=1) - 1).clip(0),
    )
    data[["time1", "time2"]] = np.ceil(data[["time1", "time2"]])
    fitted = fit(data, weights="w", dependence="(1 | g)", method="nuts", draws=80, **options)
    assert fitted.dependence().summary()["tau"].item() == pytest.approx(0.4, abs=0.15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "paper"}, "Use the flexible model"),
        ({"method": "nonparametric"}, "cannot allow for selected"),
        ({"family": "auto"}, "Name a family"),
        ({"warp": "off"}, "warp cannot be off"),
    ],
)
def test_combinations_that_are_refused(fit, options, words):
    data, own, _ = sampled("selected, cure", 200, np.random.default_rng(1))
    with pytest.raises(ab.InputError, match=words):
        fit(data, **own, **options)


def test_fits_that_are_sampled_differently_are_not_compared(fit):
    data, options, _ = sampled("entry", 200, np.random.default_rng(1))
    with pytest.raises(ab.InputError, match="sampled otherwise"):
        ab.compare(fit(data, draws=60), fit(data, draws=60, **options))


def test_two_lives_and_their_annuities_against_the_oracle(fit):
    data, options, _ = sampled("entry", 1500, np.random.default_rng(3))
    fitted, rng = fit(data, draws=40, **options), np.random.default_rng(0)
    found = fitted.predict(alive_at=(4, 5), times=[3.0])
    values, chances = [], []
    for draw in range(40):
        left = oracle.simulate(fitted, draw, NONE, rng, 20_000)[0] - [4, 5]
        both = left[(left > 0).all(axis=1)]
        alone = both[:, 0], np.roll(both[:, 1], 1)  # each life with another couple's partner
        lives = [how(own, axis=0) for own in (both.T, alone) for how in (np.min, np.max)]
        chances.append([(life > 3).mean() for life in (*lives[:2], *both.T)])
        values.append([np.mean(1 - 1.05 ** -np.ceil(life)) * 1.05 / 0.05 for life in lives])
    np.testing.assert_allclose(found.table["survival"], np.mean(chances, axis=0), atol=0.003)
    assert found.draws.sizes == {"draw": 40, "subject": 1, "status": 4, "time": 1}
    annuities = found.annuities(0.05)
    np.testing.assert_allclose(
        annuities[["value", "independent"]].T.to_numpy().ravel(), np.mean(values, axis=0), atol=0.02
    )
    assert found.annuities(0.0, term=1)["value"].tolist() == pytest.approx([1, 1])


def test_annuities_are_yearly_where_the_data_give_the_unit(fit):
    years = 50 + 30 * np.random.default_rng(0).weibull(3, (400, 2))
    days = pd.DataFrame(
        {name: pd.to_timedelta(365.25 * t, "D") for name, t in zip("ab", years.T, strict=True)}
    )
    options = {"times": ("a", "b"), "events": None, "method": "mle", "draws": None, "warp": "off"}
    dated = fit(days, **options).predict(alive_at=(65 * 365.25,) * 2, times=[1])
    plain = fit(pd.DataFrame(years, columns=["a", "b"]), **options).predict(
        alive_at=(65, 65), times=[1]
    )
    found, expected = dated.annuities(0.05), plain.annuities(0.05)
    np.testing.assert_allclose(found["value"], expected["value"], rtol=1e-3)
    assert (found.attrs["basis"], found["period"].iloc[0]) == ("5% a year", 365.25)
    assert "period of 1 in the unit of the data" in expected.attrs["basis"]
    assert dated.annuities(0.01, period=30, term=2).attrs["basis"] == "1% a period of 30 days"


def test_predictions_and_two_lives_read_a_rounded_time_alike(fit):
    times = np.floor(3 * np.random.default_rng(0).weibull(1.5, (3000, 2)))
    fitted = fit(table(times), count_from=0, draws=40)
    plain, lives = (fitted.predict(times=[1], **more) for more in ({}, {"alive_at": (0, 0)}))
    assert lives.table["survival"][0] == pytest.approx(plain.table["survival"][0], abs=1e-6)
    assert plain.table["survival"][0] == pytest.approx((times > 1).all(axis=1).mean(), abs=0.015)
    assert "to outlast t is to reach t + 1" in lives.note
