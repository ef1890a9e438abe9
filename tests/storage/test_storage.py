"""Saved fits: whole, atomic, and clear about damage."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.postprocess.law import of_fit
from archibayes.postprocess.law.population import Population
from archibayes.storage.netcdf import FORMAT_VERSION

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("method", ["nuts", "laplace", "mle", "nonparametric"])
def test_a_loaded_fit_gives_the_same_results(fit, tmp_path, method):
    data = ab.datasets.retinopathy().rename(columns={"age": "âge / ans"})
    age = "s(`âge / ans`)" if method == "laplace" else "`âge / ans`"
    before = fit(data, covariates=f"{age} + laser", method=method, draws=80)
    before.save(tmp_path / "fit.nc")
    after = ab.load(tmp_path / "fit.nc")
    assert after.settings == before.settings
    assert after.dependence("laser").to_dict() == before.dependence("laser").to_dict()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_fit_saved_in_each_format_still_gives_its_results(version, monkeypatch):
    """Each file is beside what the release that wrote it gave. `saved/make.py` writes both."""
    if version < 3:  # those took the rows for the population, even under entry
        monkeypatch.setattr(of_fit, "population", lambda state: Population(state.pairs.weights))
    expected = json.loads((SAVED / f"format{version}.json").read_text())
    fitted = ab.load(SAVED / f"format{version}.nc")
    summary = fitted.dependence(["type", "age:12"]).summary()
    assert summary["tau"].to_dict() == pytest.approx(expected["tau"], abs=1e-3)
    np.testing.assert_allclose(fitted.summary()["mean"], expected["coefficients"], atol=1e-6)
    assert fitted.log_likelihood().to_dict() == pytest.approx(expected["log_likelihood"])
    assert fitted.idata["sample_stats"]["diverging"].shape == (4, 5)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_fit_saved_in_each_format_forecasts_a_table_or_refuses_a_doubt(version):
    fitted, eyes = ab.load(SAVED / f"format{version}.nc"), ab.datasets.retinopathy()
    eyes = eyes.join(state_of(fitted).pairs.covariates[0].filter(["centre"]))

    def chances(rows=None, **columns):
        found = fitted.forecast(rows, horizon=6, open=True, draws=40, **columns)
        return found.rows.sum().tolist()

    each = [
        eyes.assign(eye=name, time=eyes[f"time{k}"], event=eyes[f"event{k}"])
        for k, name in ((2, "other"), (1, "treated"))
    ]
    rows, expected = pd.concat(each), chances()
    columns = {"id": "id", "member": "eye", "time": "time", "event": "event"}
    if version < 4:  # these were fitted to a row a pair
        with pytest.raises(ab.InputError, match="cannot tell which is its member 1"):
            chances(rows, **columns)
        columns["members"] = "treated", "other"
    assert chances(rows, **columns) == pytest.approx(expected)


def test_a_dated_fit_of_format_1_forecasts_dates_whose_order_is_plain():
    """It was fitted to a synthetic book whose dates had the month first."""
    fitted = ab.load(SAVED / "format1_dated.nc")
    book = pd.DataFrame({"reported": ["10/05/2024"], "medical": None, "income": None})
    told = {"start": "reported", "dates": ("medical", "income"), "as_of": "2024-12-31"}

    def chances(rows, **options):
        return fitted.forecast(rows, horizon=30, draws=40, **options).rows.sum().tolist()

    with pytest.raises(ab.InputError, match="could be day first or month first"):
        chances(book, **told)
    assert 0 < chances(book, **told, date_order="mdy")[0] < 1


def test_the_header_is_strict_json(fit, tmp_path):
    fitted = fit(ab.datasets.retinopathy(), draws=40, horizon=(np.inf, 50))
    fitted.save(path := tmp_path / "fit.nc")
    with h5py.File(path) as file:
        json.loads(file.attrs["archibayes"], parse_constant=pytest.fail)
    assert ab.load(path).settings == fitted.settings


def test_other_programs_can_read_the_posterior(eyes, tmp_path):
    eyes.save(tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        saved, whole = (each["posterior"].to_dataset() for each in (tree, eyes.idata))
        names = [name for name in whole if name != "tau" and not name.endswith("_z")]
        xr.testing.assert_equal(saved, whole[names].drop_vars("direction"))


def test_a_failed_save_leaves_the_earlier_file_whole(eyes, tmp_path, monkeypatch):
    def interrupted(self, path, **_):
        Path(path).write_text("half")
        raise KeyboardInterrupt

    (path := tmp_path / "fit.nc").write_text("earlier")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        eyes.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_files_that_cannot_be_opened_get_clear_messages(eyes, tmp_path):
    eyes.save(path := tmp_path / "fit.nc")
    whole = path.read_bytes()
    with h5py.File(path) as file:
        place = file["standardised/coefficients0"].id.get_chunk_info(0).byte_offset + 500
    flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
    for damaged in (whole[: len(whole) // 2], flipped, b"", b"time1,time2\n"):
        path.write_bytes(damaged)
        with pytest.raises(ab.InputError, match="is damaged, or is not a fit"):
            ab.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["archibayes_format"] = FORMAT_VERSION + 1
    with pytest.raises(ab.InputError, match=r"newer archibayes.*Upgrade"):
        ab.load(path)
    with pytest.raises(ab.InputError, match="There is no file"):
        ab.load(tmp_path / "other.nc")


def test_a_formula_in_a_saved_fit_cannot_run_code(eyes, tmp_path):
    eyes.save(path := tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        header = json.loads(file.attrs["archibayes"])
        header["model"]["formulas"]["scale"] = f"I(open({str(tmp_path / 'ran')!r}, 'w'))"
        file.attrs["archibayes"] = json.dumps(header)
    with pytest.raises(ab.InputError):
        ab.load(path)
    assert not (tmp_path / "ran").exists()


def test_a_covariate_that_differs_between_the_members_enters_each_ones_regressions(tmp_path):
    x = np.random.default_rng(0).normal(size=(1000, 2))
    wide = ab.datasets.censored_pairs(1000, censoring=0, seed=1)[["time1", "time2"]]
    times = wide.to_numpy() * np.exp(x * [0.5, -0.3])
    long = pd.DataFrame({"id": np.arange(2000) // 2, "t": times.ravel(), "x": x.ravel()})
    fitted = ab.fit(long, id="id", time="t", covariates="x", method="laplace", draws=100, seed=1)
    fitted.save(tmp_path / "fit.nc")
    slopes = ab.load(tmp_path / "fit.nc").summary().xs(("log_scale", "x"), level=(1, 2))["mean"]
    np.testing.assert_allclose(slopes, [0.5, -0.3, -0.3, 0.5], atol=0.06)


def test_a_fit_that_an_earlier_release_biased_by_rounding_opens_and_says_so():
    fitted = ab.load(SAVED / "format2_rounded.nc")
    text = " ".join(fitted.warnings)
    assert "rounded terminal event at the middle" in text
    assert "rounded entry as exact" in text
    assert fitted.dependence().to_dict()["sampling"] == ["entry", "terminal"]
