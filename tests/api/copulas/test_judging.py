"""Whether a family is good enough: its own check, and the comparison with all the others."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.cli import main
from archibayes.models.conditionals import Named
from archibayes.postprocess.contrasts import leave_one_out
from archibayes.postprocess.contrasts.copulas import under

FRAILTY = {"copula": "clayton", "orientation": "survival"}


@pytest.fixture(scope="module")
def frank(fit):
    return fit(ab.datasets.censored_pairs(700, copula="frank", tau=0.5, seed=1))


@pytest.fixture(scope="module")
def table(frank):
    return frank.compare_copulas(draws=200)


def test_a_wrong_family_warns_once_and_names_the_free_model(fit):
    data = ab.datasets.censored_pairs(600, tau=0.5, seed=1, **FRAILTY)
    with pytest.warns(ab.ArchibayesWarning, match="contradict the Clayton.*free model"):
        wrong = fit(data, copula="clayton", orientation="cdf")
    assert sum("contradict" in text for text in wrong.dependence(draws=40).warnings) == 1
    assert fit(data, **FRAILTY).warnings == []


@pytest.mark.parametrize("method", ["laplace", "mle"])
def test_a_positive_family_says_when_the_data_are_negative(fit, two_groups, method):
    laws = ({"copula": "frank", "tau": tau} for tau in (-0.3, 0.6))
    data = two_groups(600, *laws)
    for rows, covariates in ((data[data["group"] == "a"], None), (data, "group")):
        with pytest.warns(ab.ArchibayesWarning, match="negatively dependent.*Gumbel"):
            fit(rows, copula="gumbel", method=method, covariates=covariates)
    assert fit(data, copula="frank", method=method, covariates="group").warnings == []


def test_repeated_pairs_in_a_cluster_are_no_evidence_against_a_family(fit):
    data = ab.datasets.censored_pairs(150, seed=1, **FRAILTY).rename_axis("centre").reset_index()
    repeated = pd.concat([data] * 20)
    assert any("contradict" in text for text in fit(repeated, warp="off", **FRAILTY).warnings)
    found = fit(repeated, cluster="centre", warp="off", **FRAILTY)
    assert not any("contradict" in text for text in found.warnings)
    with pytest.raises(ab.InputError, match="cannot be left out"):
        found.compare_copulas()


def test_the_true_family_is_first_and_the_sentence_follows_the_table(frank, table):
    assert len(table) == len(table.groupby(["copula", "orientation"])) == 9
    assert table["elpd_diff"].is_monotonic_decreasing
    best, free = table.iloc[0], table[table["copula"] == "free"].iloc[0]
    assert best["copula"] == "frank"
    assert best["lower"] < 0.5 < best["upper"]
    assert free["tau"] == pytest.approx(frank.dependence().summary()["tau"].item(), abs=0.005)
    np.testing.assert_allclose(table["vs_free"], table["elpd_diff"] - free["elpd_diff"], atol=1e-9)
    good, bad = table.attrs["sentence"].split(";")
    assert good.startswith("Frank")
    assert "Clayton" in bad
    assert "Joe" in bad


def test_a_row_is_what_compare_says_of_that_fit(fit, frank, table):
    data = ab.datasets.censored_pairs(700, copula="frank", tau=0.5, seed=1)
    both = ab.compare(free=frank, named=fit(data, copula="gaussian"))
    row = table[table["copula"] == "gaussian"].iloc[0]
    assert row["vs_free"] == pytest.approx(both["elpd"]["named"] - both["elpd"]["free"], abs=1.5)
    assert row["vs_free_se"] == pytest.approx(both["diff_se"].max(), rel=0.05)


def test_even_weights_need_no_smoothing(frank, monkeypatch):
    state, rows = state_of(frank), np.arange(700)
    quick, quick_k = leave_one_out.leave_one_out(state, rows)
    monkeypatch.setattr(leave_one_out, "_EVEN", 1e-9)
    plain, _ = leave_one_out.leave_one_out(state, rows)
    assert (quick_k == 0).mean() > 0.3
    assert np.abs(quick - plain).max() < 0.002
    assert quick.sum() == pytest.approx(plain.sum(), abs=0.2)  # where 4 is a small difference


@pytest.mark.study
@pytest.mark.slow
def test_an_executor_gives_the_same(frank, table):
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        pd.testing.assert_frame_equal(frank.compare_copulas(draws=200, executor=executor), table)


def test_the_others_keep_warp_off_and_the_margins_priors(fit):
    data = ab.datasets.censored_pairs(1500, margins="lognormal", seed=1, **FRAILTY)
    wide = ab.Prior("Normal", mu=0, sigma=5)
    priors = {"strength: Intercept": wide, "log_scale: Intercept": wide}
    state = state_of(fit(data, warp="off", priors=priors, **FRAILTY))
    other = under(state, Named("frank", "cdf"), 100).specification
    assert (other.clocks, list(other.priors.terms)) == (None, ["log_scale: Intercept"])
    assert under(state, Named("clayton", "survival"), 100) is state


@pytest.mark.slow
def test_wrong_margins_are_not_blamed_on_the_copula(fit):
    data = ab.datasets.censored_pairs(800, margins="loglogistic", seed=1, **FRAILTY)
    plain, clocked = (fit(data, warp=warp).compare_copulas(draws=100) for warp in ("off", "auto"))
    assert "may lie in the margins" in plain.attrs["sentence"]
    assert "Clayton (survival)" in clocked.attrs["sentence"].split(";")[0]


def test_the_plot_shows_the_rows_that_are_kept(frank, table):
    assert len(frank.plot_copulas(table).axes) == 5
    (axes,) = frank.plot_copulas(table[table["copula"] == "joe"]).axes
    assert {"free model", "fitted on the CDFs", "fitted on the survival functions"} <= {
        line.get_label() for line in axes.lines
    }
    with pytest.raises(ab.InputError, match="what compare_copulas returned"):
        frank.plot_copulas(frank.summary())


@pytest.mark.slow
def test_the_commands(tmp_path):
    ab.datasets.retinopathy().to_csv(file := tmp_path / "eyes.csv", index=False)

    def run(*words):
        result = CliRunner().invoke(main, list(map(str, words)))
        assert result.exit_code == 0, result.output
        return result.stdout

    flags = "--times time1 time2 --events event1 event2 --copula frank --method mle --warp off"
    printed = run("fit", file, *flags.split(), "--compare-copulas", "--out", tmp_path)
    assert "AIC 1,668.08" in printed
    assert "Every family is as good as the free model" in printed
    assert "Is a named copula good enough?" in (tmp_path / "report.html").read_text()
    plot = tmp_path / "copulas.png"
    found = json.loads(
        run("copulas", tmp_path / "fit.nc", "--draws", 100, "--plot", plot, "--json")
    )
    assert len(found["copulas"]) == 9
    assert plot.read_bytes().startswith(b"\x89PNG")
