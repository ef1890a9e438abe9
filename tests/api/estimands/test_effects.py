"""Effects, against R, closed forms and the plain sum over every row."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.postprocess.estimands.effects import Compared, time_grid
from archibayes.postprocess.estimands.survival import outlasting
from archibayes.postprocess.law.average import average, weighted_sum
from archibayes.postprocess.law.of_fit import parametric_law, population_law
from archibayes.postprocess.law.population import Population
from archibayes.postprocess.law.target import Resampling, Target
from synthetic import COLUMNS, normals, table


@pytest.fixture(scope="module")
def trial(fit):
    """Synthetic: the frail are treated more often, and treatment doubles both lognormal times."""
    rng, n = np.random.default_rng(0), 3000
    x = rng.normal(size=(n, 5))
    treated = rng.random(n) < 1 / (1 + np.exp(-1.5 * x[:, 0]))
    shift = np.log(2) * treated - x @ [1.0, 0.6, -0.6, 0.3, 0]
    times = 10 * np.exp(shift[:, None] + 0.5 * normals(n, 0.4, rng))
    data = table(times, rng.uniform(5, 80, (n, 1)), arm=np.where(treated, "drug", "control"))
    data[list("abcde")] = x
    return data, fit(
        data, covariates="arm + a + b + c + d + e", shape="1", dependence="1", warp="on"
    )


def test_the_treated_eye_agrees_with_r(eyes):
    # coxph(Surv(futime, status) ~ trt + cluster(id)): -0.777 (0.147); 0.169 without the pairing.
    effects = eyes.effects("members", (2, 1), horizon=60)
    logs = np.log(effects.draws.sel(measure="hazard_ratio"))
    assert float(logs.mean()) == pytest.approx(-0.777, abs=0.05)
    assert float(logs.std()) == pytest.approx(0.147, abs=0.011)
    # Kaplan-Meier's restricted means, whose standard errors are about 1.5.
    means = effects.levels.query("measure == 'rmst'")["mean"]
    np.testing.assert_allclose(means, [37.61, 47.69], atol=0.6)
    assert effects.table["contrast"].unique().tolist() == ["time1 vs time2"]
    assert not effects.table["extrapolated"].any()

    reverse = eyes.effects("members", horizon=60).table["mean"]
    ratio, *differences = effects.table["mean"]
    np.testing.assert_allclose(reverse, [1 / ratio, *-np.array(differences)], rtol=1e-6)


def test_a_confounded_treatment_under_a_clock(trial):
    data, fitted = trial
    found = fitted.effects("arm", horizon=20).table
    assert found["time"].tolist() == ["time1"] * 3 + ["time2"] * 3
    control, drug = (stats.lognorm(np.sqrt(0.25 + 1.81), scale=scale) for scale in (10, 20))

    def integral(function):
        return integrate.quad(function, 0, 20)[0]

    truths = [
        integral(lambda t: control.sf(t) * drug.pdf(t))
        / integral(lambda t: drug.sf(t) * control.pdf(t)),
        drug.sf(20) - control.sf(20),
        integral(lambda t: drug.sf(t) - control.sf(t)),
    ]
    assert (abs(found["mean"] - truths * 2) < found["upper"] - found["lower"]).all()
    assert (found["upper"] - found["lower"] < 0.25 * np.abs(truths * 2)).all()
    crude = data.groupby("arm")["time1"].median()
    assert crude["drug"] < crude["control"]  # so the crude comparison has the wrong sign


def test_clusters_of_rows_stand_for_them_all(trial):
    state = trial[1]._state
    law, draws = population_law(state, np.arange(3000)), np.arange(0, 400, 10)

    def chances(joint):
        return outlasting([0])(joint, [0, 0.5, 3, 10, 60, np.inf])

    (found,) = average([Target(law, draws, None, None)], chances)
    plain = weighted_sum(law, draws, chances)
    assert (abs(found - plain).mean(axis=0) < 0.5 * plain.std(axis=0)).all()
    np.testing.assert_allclose(found.std(axis=0), plain.std(axis=0), rtol=0.15)


def test_the_rows_that_stand_for_the_rest_are_chosen_with_the_column_set(trial, monkeypatch):
    monkeypatch.setattr(Resampling, "of", lambda *_: None)
    data, fitted = trial
    found = fitted.effects("arm", horizon=20).levels.query("measure == 'survival'")["mean"][:2]
    for arm, standardised in zip(("control", "drug"), found, strict=True):
        frame = fitted._state.pairs.covariates[0].copy()
        frame.loc[:, "arm"] = arm
        law = parametric_law(fitted._state, (frame, frame), Population(np.ones(len(data))))
        plain = weighted_sum(law, np.arange(400), lambda joint: joint.outlasting([(20, 0)]))
        assert standardised == pytest.approx(plain.mean(), abs=0.0004)


def test_a_column_of_the_dependence_alone_has_no_effect_to_estimate(fit):
    fitted = fit(ab.datasets.retinopathy(), dependence="age", method="mle")
    with pytest.raises(ab.InputError, match="assumes that it has no effect"):
        fitted.effects("age", (10, 40))


@pytest.mark.parametrize("horizon", [0.2, 30, 5000])
def test_the_grid_gives_the_integrals(horizon):
    pairs = read_pairs(read_table(ab.datasets.retinopathy()), [], **COLUMNS)
    shapes, times = np.array([0.5, 3.0]), time_grid(pairs, [0], horizon)
    curves = Compared(times, np.exp(-((times / 30) ** shapes[:, None, None])))
    ends = np.append(0, np.geomspace(1e-9, horizon, 100_000))
    fine = np.exp(-((ends / 30) ** shapes[:, None]))
    middles = (fine[:, 1:] + fine[:, :-1]) / 2
    ratio = middles[0] @ np.diff(fine[1]) / (middles[1] @ np.diff(fine[0]))
    assert curves.contrasts()[0, 0, 0] == pytest.approx(ratio, rel=0.005)
    np.testing.assert_allclose(curves.restricted_means[:, 0], middles @ np.diff(ends), rtol=0.005)


def test_values_keep_their_order_and_extrapolation_is_marked(eyes):
    effects = eyes.effects("age:40,10", horizon=(50, 100))
    assert effects.table["contrast"].unique().tolist() == ["age = 10 vs age = 40"]
    assert effects.table["extrapolated"].tolist() == [False] * 3 + [True] * 3
    assert not eyes.effects("age", (10, 40)).table["extrapolated"].any()
    with pytest.warns(ab.ArchibayesWarning, match="beyond that are extrapolation"):
        assert eyes.effects("age", (10, 90), horizon=20).table["extrapolated"].all()
    assert len(effects.plot().axes) == 4
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(effects)).table, effects.table)


def test_a_point_estimate_has_no_intervals(fit, eyes):
    fitted = fit(ab.datasets.retinopathy(), covariates="age", method="mle")
    for asked in (("members",), ("age", (10, 40))):
        found, sampled = (one.effects(*asked, horizon=48) for one in (fitted, eyes))
        assert found.table["lower"].isna().all()
        assert found.table["mean"].between(sampled.table["lower"], sampled.table["upper"]).all()
        assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["rows"][0]["lower"] is None
        found.plot()


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"column": "age"}, "give the two values to compare, such as its quartiles: 'age:10,30'"),
        ({"column": "age", "values": (10, 10)}, "two different values"),
        ({"column": "age", "values": (10, "old")}, "Give finite numbers"),
        ({"column": "sex"}, "not among the covariates.*'members'"),
        ({"column": "members", "values": (1, 1)}, "Give both members"),
        ({"column": "members", "horizon": (10, 20)}, "one horizon"),
        ({"column": "members", "horizon": 0}, "positive, finite"),
        ({"column": "members", "horizon": np.inf}, "positive, finite"),
        ({"column": "members", "horizon": 1e-200}, "no events by"),
    ],
)
def test_refusals(eyes, asked, words):
    with pytest.raises(ab.InputError, match=words):
        eyes.effects(**asked)


def test_errors_about_the_members_column_point_to_effects():
    eyes = ab.datasets.retinopathy()
    long = pd.wide_to_long(eyes.assign(id=eyes.index), ["time", "event"], "id", "trt").reset_index()
    columns = {"id": "id", "member": "trt", "time": "time", "event": "event"}
    with pytest.raises(ab.InputError, match=r"tells the members apart.*effects of 'members'"):
        ab.check(long, **columns, covariates="trt")
    with pytest.raises(ab.InputError, match=r"tells the members apart.*'members'"):
        ab.fit(long, **columns, method="mle").effects("trt")
