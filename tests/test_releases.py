"""A program written against a release keeps working."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli import main
from archibayes.data.options import DataOptions
from surface import surface


def test_the_command_the_citation_and_a_saved_fit_tell_one_version(fit, tmp_path):
    version = ab.__version__
    assert CliRunner().invoke(main, ["--version"]).stdout == f"archibayes, version {version}\n"
    assert f"\nversion: {version}\n" in (Path(__file__).parents[1] / "CITATION.cff").read_text()
    fit(ab.datasets.retinopathy(), method="nonparametric").save(tmp_path / "fit.nc")
    assert ab.load(tmp_path / "fit.nc").settings["versions"]["archibayes"] == version


@pytest.mark.slow
def test_no_name_argument_flag_or_key_of_a_release_is_gone():
    releases = list((Path(__file__).parent / "releases").glob("*.txt"))
    promised = {line for path in releases for line in path.read_text().splitlines()}
    assert len(promised) > 400
    assert promised - set(surface()) == set()

    # The data options are keywords too, which the first releases took as **options.
    flags = {line.split("--")[1] for line in promised if line.startswith("archibayes check --")}
    keywords = {*DataOptions.__annotations__, *ab.check.__kwdefaults__, "json"}
    assert {flag.replace("-", "_") for flag in flags} <= keywords
