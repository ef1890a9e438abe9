"""The commands, as a user types them."""

import html
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli.commands import main

COLUMNS = "--times time1 time2 --events event1 event2"
QUICK = f"{COLUMNS} --method laplace --draws 200 --seed 1"
HOSTILE = ["<script>alert(1)</script>", "=1+1", "$a_b", "Québec", "[red]x"]


def run(*words, code=0):
    """Strings are split at spaces, and paths are kept whole."""
    arguments = [part for w in words for part in (w.split() if isinstance(w, str) else [str(w)])]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "eyes.csv"
    ab.datasets.retinopathy().to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def folder(file):
    run("fit", file, QUICK, "--by age:20 --out", file.with_name("out"))
    return file.with_name("out")


@pytest.mark.slow
def test_help_and_work_on_a_saved_fit_do_not_import_pymc(folder):
    script = f"""
import sys
from archibayes.cli import main
main(["fit", "--help"], standalone_mode=False)
assert not {{"pandas", "pymc"}} & set(sys.modules)
main(["select", {str(folder / "fit.nc")!r}, "--samples", "40"], standalone_mode=False)
assert not {{"pymc", "pytensor", "nutpie"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("demo")
    tau = pd.read_csv(tmp_path / "archibayes-demo" / "summary.csv")["tau"][0]
    lead = " ".join(result.stdout.split("\n\n")[0].split())
    assert lead.startswith("Kendall's tau between the months to loss of vision in the treated eye")
    assert f"untreated eye is {tau:.2f} (" in lead
    assert "Among those, tau is 0." in lead
    assert "age at onset > 20" in result.stdout
    assert "time1" not in result.output
    assert "to archibayes-demo" in result.stdout
    assert (tmp_path / "archibayes-demo" / "dependence.png").stat().st_size > 10_000


def test_json_is_all_that_standard_output_gets(file):
    result = run("fit", file, QUICK, "--by age:20 --ci 0.8 --json")
    found = json.loads(result.stdout)
    assert result.stderr.startswith("Read 197 pairs.")
    assert (found["n"], found["model"], found["method"], found["ci"]) == (
        197,
        "flexible",
        "laplace",
        0.8,
    )
    assert [level["level"] for level in found["levels"]] == ["all", "age <= 20", "age > 20"]
    level = found["levels"][0]
    assert set(level["tau"]) == set(level["tau_followup"]) == {"mean", "sd", "lower", "upper"}
    assert level["tau"]["upper"] - level["tau"]["lower"] == pytest.approx(
        2.56 * level["tau"]["sd"], rel=0.2
    )
    np.testing.assert_allclose(
        np.add(level["kendall"]["mean"], level["lambda"]["mean"]), level["nu"]
    )
    assert {"max_rhat", "min_ess", "divergences"} <= set(found["diagnostics"])
    assert set(found["contrasts"][0]) == {"levels", "mean", "lower", "upper", "probability"}


@pytest.mark.slow
def test_maximum_likelihood_has_null_intervals_and_a_report(file, tmp_path):
    words = "--model paper --method mle --by type --json --out"
    level = json.loads(run("fit", file, COLUMNS, words, tmp_path).stdout)["levels"][1]
    assert level["level"] == "type = adult"
    assert level["tau"]["lower"] is level["kendall"]["upper"] is None
    assert "nan" not in (tmp_path / "report.html").read_text().split("base64")[0].lower()


def test_out_holds_the_fit_tables_plot_and_report(folder):
    names = {"fit.nc", "summary.csv", "curves.csv", "dependence.png", "report.html"}
    assert {path.name for path in folder.iterdir()} == names
    summary = ab.load(folder / "fit.nc").dependence("age:20").summary()
    pd.testing.assert_frame_equal(pd.read_csv(folder / "summary.csv", index_col=0), summary)
    assert f"{summary['tau'].iloc[2]:.2f}" in (folder / "report.html").read_text()


@pytest.mark.slow
def test_at_and_within(file, tmp_path):
    result = run("fit", file, QUICK, "--at age:10,30 --within --json --out", tmp_path)
    found = json.loads(result.stdout)
    assert [level["level"] for level in found["levels"]] == ["age = 10", "age = 30"]
    assert found["within"]
    page = (tmp_path / "report.html").read_text()
    assert "tau against age" in page
    run("report", tmp_path / "fit.nc")  # the fit remembers what was asked of it
    assert (tmp_path / "report.html").read_text() == page


def test_simulate(folder, tmp_path):
    result = run("simulate", folder / "fit.nc", "--n 30 --draws 4 --out", tmp_path / "s.csv")
    table = pd.read_csv(tmp_path / "s.csv")
    assert list(table) == ["level", "draw", "u1", "u2", "time1", "time2"]
    assert table.groupby(["level", "draw"]).size().tolist() == [30] * 12
    assert "RLAPTRANS sampled" in result.stdout


def test_select(folder):
    found = json.loads(run("select", folder / "fit.nc", "--by age:30 --json").stdout)
    assert found["levels"][2]["level"] == "age > 30"
    assert sum(found["levels"][2]["shares"].values()) == pytest.approx(1)


def test_predict(folder, tmp_path):
    (new := tmp_path / "new.csv").write_text("age\n10\n40\n")
    words, plot = "--times 12,24 --given time2 --happened-at 6 --json", tmp_path / "a.pdf"
    found = json.loads(run("predict", folder / "fit.nc", new, words, "--plot", plot).stdout)
    assert plot.read_bytes().startswith(b"%PDF")
    options = {"times": [12, 24], "given": 2, "happened_at": 6}
    expected = ab.load(folder / "fit.nc").predict({"age": [10, 40]}, **options)
    assert found["quantity"] == "P(time1 > t | time2 = 6)"
    assert found["rows"] == expected.table.to_dict("records")


@pytest.mark.slow
def test_compare_and_report(file, folder, tmp_path):
    run("fit", file, QUICK, "--model paper --out", tmp_path)
    found = json.loads(run("compare", folder / "fit.nc", tmp_path / "fit.nc", "--json").stdout)
    assert [row["rank"] for row in found["fits"]] == [1, 2]
    run("report", folder / "fit.nc", "--by age:30 --out", tmp_path / "other.html")
    assert "age &gt; 30" in (tmp_path / "other.html").read_text()


@pytest.mark.slow
def test_users_text_stays_text_in_every_output(tmp_path):
    data = ab.datasets.censored_pairs(400, seed=1).assign(**{"=g": HOSTILE * 80})
    data.to_csv(path := tmp_path / "data.csv", index=False)
    result = run("fit", path, QUICK, "--by =g --out", tmp_path)
    run("simulate", tmp_path / "fit.nc", "--n 2 --draws 1 --out", tmp_path / "simulated.csv")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    for name in HOSTILE:
        assert f"=g = {name}" in result.stdout
        assert html.escape(name) in page
        for table in ("summary.csv", "curves.csv", "simulated.csv"):
            assert f"'=g = {name}" in set(pd.read_csv(tmp_path / table)["level"])


def test_bad_input_exits_2_and_leaves_earlier_output_whole(file, folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run("fit", file, "--times time1 tim2 --out", folder, code=2)
    assert "'tim2'" in result.stderr
    assert "Traceback" not in result.stderr
    run("report", folder / "fit.nc", "--out", folder / "fit.nc", code=2)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.slow
def test_an_interrupted_run_leaves_earlier_output_whole(file, folder, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(ab.Dependence, "report", interrupt)  # the last file to be written
    run("fit", file, QUICK, "--out", folder, code=1)
    assert ab.load(folder / "fit-1.nc").n > 0  # the new fit is kept too
    (folder / "fit-1.nc").unlink()
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_unwritable_folder_is_found_before_sampling(file, monkeypatch):
    monkeypatch.setattr("archibayes.api.model.choose_clock", pytest.fail)
    assert (
        "Cannot write to the folder" in run("fit", file, QUICK, "--out", file / "x", code=2).stderr
    )


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.slow
def test_a_finished_fit_is_saved_when_a_later_step_fails(file, tmp_path, monkeypatch, earlier):
    def fail(*_, **__):
        raise ab.InputError("The report failed.")

    monkeypatch.setattr(ab.Dependence, "report", fail)
    if earlier:
        (tmp_path / "fit.nc").write_text("earlier")
    result = run("fit", file, QUICK, "--out", tmp_path, code=2)
    saved = tmp_path / ("fit-1.nc" if earlier else "fit.nc")
    assert f"saved as {saved}" in result.stderr
    assert ab.load(saved).n == 197
    assert len(list(tmp_path.iterdir())) == 1 + earlier


@pytest.mark.parametrize(
    "words",
    [
        f"fit summary.csv {QUICK} --out .",
        "pairwise summary.csv --times time1,time2,age --out .",
        "predict fit.nc summary.csv --out ./summary.csv",
        "predict fit.nc --second summary.csv summary.csv --report summary.csv",
        "forecast fit.nc summary.csv --all-open --rows summary.csv",
        "simulate fit.nc --n 2 --out fit.nc",
    ],
)
def test_no_command_replaces_a_file_that_it_reads(words, file, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = {"summary.csv": file.read_bytes(), "fit.nc": (folder / "fit.nc").read_bytes()}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    assert "would replace the input" in run(words, code=2).stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_amounts_may_be_numbers(folder):
    words = "--all-open --horizon 12 --amounts 2000 5e3 --json"
    found = json.loads(run("forecast", folder / "fit.nc", words).stdout)["table"]
    expected = ab.load(folder / "fit.nc").forecast(open=True, horizon=12, amounts=(2000, 5000))
    assert [row["mean"] for row in found] == pytest.approx(list(expected.table["mean"]))


def test_letters_beyond_ascii_reach_excel_and_a_windows_pipe(fit, tmp_path, monkeypatch):
    data = ab.datasets.retinopathy().assign(city=np.resize(["Łódź", "Genève"], 197))
    (fitted := fit(data, by="city", names=("λ", "μ"))).save(saved := tmp_path / "fit.nc")
    run("simulate", saved, "--n 2 --draws 2 --out", out := tmp_path / "pairs.csv")
    assert out.read_text("utf-8").count("\ufeff") == 1
    assert set(pd.read_csv(out)["level"]) == {"all", "city = Łódź", "city = Genève"}

    result = fitted.dependence("city")
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(fitted, fitted.data, result, result.checks(), flush=True)
    assert "city = Genève" in (text := pipe.buffer.getvalue().decode("cp1252"))
    assert "u2500" not in text
