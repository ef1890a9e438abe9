"""Measures and dependence over time by level, and every result in every output."""

import cProfile
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli import main
from archibayes.postprocess.contrasts.measures import MEASURES
from synthetic import normals, table


@pytest.fixture(scope="module")
def fitted(fit):
    """Synthetic: independent times in group <a>, dependent ones in b, and x moves both."""
    rng, group = np.random.default_rng(0), np.arange(1600) % 2
    x = rng.integers(2, size=1600)
    times = np.exp(normals(1600, 0.5 * group, rng) + 2 * x[:, None])
    data = table(times, 12, group=np.where(group, "b", "<a>"), x=x)
    return fit(data, covariates="group + x", family="lognormal", draws=120)


@pytest.mark.slow
def test_measures_by_level_within_and_in_either_orientation(fitted):
    pooled, within = (fitted.dependence("group", within=flag) for flag in (False, True))
    found = within.measures().set_index(["level", "measure"])
    assert list(found.loc["all"].index) == list(MEASURES)
    rho = 6 / np.pi * np.arcsin(np.sin(np.pi / 4) / 2)
    for level, truths in (("<a>", [0, 0, 0, 0.1]), ("b", [0.5, rho, 0.5, 0.47])):
        rows = found.loc[f"group = {level}"].iloc[:4]
        assert (abs(rows["mean"] - truths) < rows["upper"] - rows["lower"]).all()
    assert found["extrapolated"]["all"][["lower_tail", "upper_tail"]].tolist() == [False, True]
    assert pooled.measures().query("measure == 'spearman'")["lower"].min() > 0.3
    other = fitted.dependence("group", within=True, orientation="survival").measures()
    pd.testing.assert_frame_equal(other, within.measures())

    for name in MEASURES:
        means = found["mean"].xs(name, level="measure")
        assert within.contrasts(name)["mean"].item() == pytest.approx(means.diff().iloc[-1])
    ratios = [
        one.over_time([2.0]).table.query("measure == 'cross_ratio'").iloc[1]
        for one in (within, pooled)
    ]
    assert ratios[0]["lower"] < 1 < min(ratios[0]["upper"], ratios[1]["lower"])


def test_a_table_that_was_changed_in_place_no_longer_stands_for_its_result(fitted):
    dependence = fitted.dependence(draws=40)
    found = dependence.measures()
    found["level"] = "everyone"
    assert dependence.to_dict(include=found)["measures"][0]["rows"][0]["level"] == "everyone"
    assert not hasattr(found, "tidy")


def test_exact_values_share_the_sampling_of_their_rows(fitted):
    """The mix of x moves this chance much, and equally at both values."""
    found = fitted.dependence(at="group").joint_cdf(2.7, np.inf)
    assert np.corrcoef(found.T)[0, 1] > 0.4


@pytest.mark.slow
def test_a_commands_report_is_of_the_dependence_that_it_was_asked_for(fitted, tmp_path):
    fitted.save(saved := tmp_path / "fit.nc")
    words = ["measures", saved, "--within", "--report", page := tmp_path / "report.html"]
    assert CliRunner().invoke(main, [*map(str, words)]).exit_code == 0
    assert "tau at fixed covariates" in page.read_text()


def test_points_over_time(fitted):
    dependence = fitted.dependence()
    usual = dependence.over_time()
    assert usual.table["time1"].equals(usual.table["time2"])
    assert not usual.table["extrapolated"].any()
    assert len(usual.plot().axes) == 2
    found = dependence.over_time([[1, 2], [1, 30], [2, 2]])
    assert found.table["extrapolated"].tolist() == [False, True, False] * 2
    with pytest.raises(ab.InputError, match="make no curve"):
        found.plot()
    for points, words in (([[1, 2, 3]], "rows of"), ([0], "positive"), ([1e200], "next to no")):
        with pytest.raises(ab.InputError, match=words):
            dependence.over_time(points)
    with pytest.raises(ab.InputError, match="Give a share"):
        dependence.measures(tail=0.9)


@pytest.mark.slow
def test_the_report_the_paragraph_and_the_json_have_only_what_is_asked(fitted, tmp_path):
    dependence = fitted.dependence()
    history = fitted.predict(given=1, happened_at=1, alive_at=2, times=[3, 20])
    results = [fitted.effects("group"), dependence.measures(), dependence.over_time(), history]
    words = ("average hazard ratio", "Spearman's rho", "cross-ratio was", "median time left")
    text = dependence.paragraph(include=results)
    assert all(word in text for word in (*words, "; extrapolated)"))
    assert not any(word in dependence.paragraph() for word in words)
    found = json.loads(json.dumps(dependence.to_dict(include=results), allow_nan=False))
    assert set(found) - set(dependence.to_dict()) == {
        "effects",
        "measures",
        "over_time",
        "predictions",
    }
    dependence.report(tmp_path / "report.html", include=results)
    page = (tmp_path / "report.html").read_text()
    assert "What does group do?" in page
    assert "<a>" not in page
    with pytest.raises(ab.InputError, match="include has a str"):
        dependence.paragraph(include=["measures"])


@pytest.mark.slow
def test_the_commands(fitted, tmp_path):
    fitted.save(saved := tmp_path / "fit.nc")
    pd.DataFrame({"group": ["b"], "x": [1]}).to_csv(new := tmp_path / "new.csv", index=False)

    def run(command, *words):
        result = CliRunner().invoke(main, [command, str(saved), *map(str, words), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    assert run("effects", "x", "--horizon", 4, 6) == fitted.effects("x", horizon=(4, 6)).to_dict()
    found = run("measures", "--by", "group", "--tail", 0.2, "--contrasts", "lower_tail")
    assert (found["tail"], len(found["rows"]), len(found["contrasts"])) == (0.2, 15, 1)
    assert [row["time2"] for row in run("over-time", "--points", "1,2", 3)["rows"]] == [2, 3] * 2
    history = ("--given", 1, "--happened-at", 1, 2, "--alive-at", 3)
    found = run("predict", *history, new, "--times", 5, "--quantiles", 0.5)
    assert found["quantity"] == "P(time2 > t | 1 < time1 <= 2, time2 > 3)"
    assert (found["rows"][0]["subject"], found["quantiles"][0]["probability"]) == (1, 0.5)


def test_fit_adds_what_its_flags_ask_for(tmp_path):
    ab.datasets.retinopathy().to_csv(file := tmp_path / "eyes.csv", index=False)
    words = "--times time1 time2 --events event1 event2 --method mle --names treated untreated "
    words += "--effects members:2,1 --effects-horizon 60 --measures --over-time --json"
    result = CliRunner().invoke(main, ["fit", str(file), *words.split()])
    found = json.loads(result.stdout)
    assert found["effects"][0]["rows"][0]["contrast"] == "treated vs untreated"
    assert found["measures"][0]["tail"] == 0.1
    assert len(found["over_time"][0]["rows"]) == 24


@pytest.mark.slow
def test_a_fit_that_asks_for_none_of_this_runs_none_of_it(tmp_path):
    ab.datasets.retinopathy().to_csv(file := tmp_path / "eyes.csv", index=False)
    words = (
        "--times time1 time2 --events event1 event2 --covariates age --method laplace --draws 40"
    )
    parts = {"effects", "compared", "over_time", "rank_measures", "prediction"}

    def called(*more):
        with cProfile.Profile() as profile:
            result = CliRunner().invoke(main, [*map(str, more)])
        assert result.exit_code == 0, result.output
        codes = (one.code for one in profile.getstats() if not isinstance(one.code, str))
        files = {Path(code.co_filename) for code in codes}
        return parts & {one.stem for one in files if Path(ab.__file__).parent in one.parents}

    assert not called("fit", file, *words.split(), "--cores", 1, "--out", tmp_path / "out")
    assert called("effects", tmp_path / "out" / "fit.nc", "members") == {"effects", "compared"}
