"""A program written against a release keeps working."""

from pathlib import Path

import pytest

import archibayes as ab
from archibayes.data.options import DataOptions
from surface import surface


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
