"""A book of annuities, against the couple-by-couple values."""

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.postprocess.estimands import annuities
from synthetic import clayton_times, table

AGES = {"ages": ("x", "y"), "interest": 0.04}


@pytest.fixture(scope="module")
def lives(fit):
    data = ab.datasets.censored_pairs(1500, copula="frank", tau=0.4, censoring=0.2, seed=2)
    data["smoker"] = np.arange(1500) % 2
    for name in ("time1", "time2"):
        data[name] = 88 * (data[name] / 12) ** 0.15 * np.where(data["smoker"], 0.95, 1)
    return fit(data, covariates="smoker", draws=40, warp="off")


def couples(n):
    rng = np.random.default_rng(0)
    columns = {"x": rng.uniform(55, 90, n), "y": rng.uniform(55, 90, n)}
    return pd.DataFrame(columns).assign(smoker=np.arange(n) % 2, pension=rng.lognormal(8, 1.5, n))


@pytest.mark.parametrize("terms", [{}, {"term": 1}, {"term": 7}, {"period": 0.25, "term": 60}])
@pytest.mark.slow
def test_each_couple_has_its_own_value(lives, terms):
    book = couples(2).set_axis(["Ng", "Roy"])
    found = lives.annuities(book, **AGES, amount="pension", **terms)
    each = lives.predict(book, alive_at=book[["x", "y"]], times=[1]).annuities(0.04, **terms)
    expected = np.hstack([each[name].to_numpy().reshape(2, 2) for name in ("value", "independent")])
    np.testing.assert_allclose(found.rows.div(book["pension"], axis=0), expected, rtol=0.002)
    assert list(found.rows.index) == ["Ng", "Roy"]
    totals = found.table[["value", "independent"]].to_numpy().T.ravel()
    np.testing.assert_allclose(totals, found.rows.sum(), rtol=1e-5)


@pytest.mark.slow
def test_a_sample_of_a_large_book_gives_the_interval_of_all_of_it(lives, monkeypatch):
    sampled = lives.annuities(couples(600), **AGES, amount="pension", term=15)
    monkeypatch.setattr(annuities, "_COUPLES", 600)
    whole = lives.annuities(couples(600), **AGES, amount="pension", term=15)
    assert ((sampled.draws - whole.draws).abs().mean() < 0.15 * whole.draws.std()).all()
    np.testing.assert_allclose(sampled.draws.std(), whole.draws.std(), rtol=0.05)
    assert whole.table["lower"]["joint life"] > whole.table["independent"]["joint life"]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"x": np.nan}, {}, "'x' is missing"),
        ({"pension": -1}, {"amount": "pension"}, "negative"),
        ({}, {"ages": "x"}, "two columns"),
        ({}, {"interest": 4}, "such as 0.05"),
        ({}, {"period": 1e-4, "interest": 0}, "not died away"),
        ({}, {"period": [1, 2]}, "one positive period"),
        ({}, {"amounts": "pension"}, "no keyword 'amounts'"),
    ],
)
def test_bad_input_is_refused(lives, change, options, words):
    with pytest.raises(ab.InputError, match=words):
        lives.annuities(couples(3).assign(**change), **AGES | options)


def test_without_dependence_a_terminal_event_still_ends_both_annuities(fit):
    times = clayton_times(300, np.random.default_rng(0), 0.3)
    ends = np.column_stack([np.minimum(times[:, 1], 60), np.full(300, 60)])
    trial = fit(table(times, ends), terminal="time2", method="mle", warp="off")
    found = trial.predict(alive_at=(0, 0), times=[1]).annuities(0.05, term=8).loc[1]
    margins = trial.margins(times=range(8)).table.query("curve == 'survival'")
    latent, alive = margins["mean"].to_numpy().reshape(2, 8)
    expected = np.array([latent * alive, alive]) @ 1.05 ** -np.arange(8)
    np.testing.assert_allclose(found["independent"], expected, rtol=1e-3)
