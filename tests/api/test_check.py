"""`check`, in Python and on the command line."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from archibayes import cli
from archibayes.api.datasets import retinopathy
from archibayes.api.reading import check
from archibayes.core.errors import InputError
from archibayes.data.options import DataOptions

WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
FLAGS = ["--times", "time1", "time2", "--events", "event1", "event2"]
LABELS = ["<script>alert(1)</script>", "=1+1", "$a_b", "Québec", "[red]x", "\x1b[31mred\x07"]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "eyes.csv"
    retinopathy().assign(label=(LABELS * 33)[:197]).to_csv(path, index=False)
    return str(path)


def run(*arguments):
    return CliRunner().invoke(cli.main, ["check", *arguments])


def test_json_counts(file):
    found = json.loads(run(file, *FLAGS, "--by", "age:20", "--json").stdout)
    assert (found["n"], found["events"]) == (197, [54, 101])
    assert found["censored"] == pytest.approx([143 / 197, 96 / 197])
    assert found["levels"] == [
        {"level": "all", "n": 197, "both_events": 38},
        {"level": "age <= 20", "n": 120, "both_events": 24},
        {"level": "age > 20", "n": 77, "both_events": 14},
    ]


def test_text_opens_with_what_was_read(file):
    lines = [line.split() for line in run(file, *FLAGS).stdout.splitlines()]
    assert lines[0] == ["Read", "197", "pairs."]
    assert ["time1", "54", "73%"] in lines
    assert ["all", "197", "38"] in lines


def test_counts_include_weights():
    found = check(retinopathy().assign(w=3), weights="w", **WIDE)
    assert (found.n, found.events, found.levels[0].both_events) == (591, (162, 303), 114)


def test_labels_stay_text(file):
    text = str(check(file, by="label", **WIDE))
    assert all(f"label = {label} " in text for label in [*LABELS[:5], "red"])
    assert not {"\x1b", "\x07"} & set(text)
    page = check(file, by="label", **WIDE)._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_a_cut_to_be_found_has_no_levels_yet():
    assert [row.level for row in check(retinopathy(), by="age:auto", **WIDE).levels] == ["all"]
    with pytest.raises(InputError, match="'type' holds text"):
        check(retinopathy(), by="type:auto", **WIDE)


@pytest.mark.parametrize("flag", ["--by", "--covariates"])
def test_bad_input_exits_2_with_a_message(file, flag):
    result = run(file, *FLAGS, flag, "id", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: Column 'id' looks like an id")


def test_every_keyword_has_its_flag():
    assert set(DataOptions.__annotations__) <= {
        flag.name for flag in cli.main.commands["check"].params
    }


@pytest.mark.parametrize("helping", [True, False])
def test_heavy_libraries_stay_unloaded(file, helping):
    arguments = ["check", "--help"] if helping else ["check", file, *FLAGS]
    script = (
        "import sys; from archibayes.cli import main; main(sys.argv[1:], standalone_mode=False); "
        "print(sorted({'pandas', 'pymc', 'pytensor'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert output.splitlines()[-1] == ("[]" if helping else "['pandas']")
