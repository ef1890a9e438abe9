"""A flag that is given twice accumulates or is refused."""

import click
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli.commands import main

SINGLE = [
    (name, flag)
    for name, command in main.commands.items()
    for flag in command.params
    if isinstance(flag, click.Option) and not (flag.multiple or flag.is_flag)
]


def parsed(line):
    name, *words = line.split()
    return main.commands[name].make_context(name, words).params


def test_no_flag_keeps_only_its_last_value():
    assert len(SINGLE) > 100
    for name, flag in SINGLE:
        words = [word for value in "12" for word in (flag.opts[0], *[value] * flag.nargs)]
        result = CliRunner().invoke(main, [name, "file", *words])
        assert result.exit_code == 2
        assert f"{flag.opts[0]} is given twice" in result.stderr


def test_no_flag_takes_the_next_flag_for_its_value():
    with pytest.raises(click.UsageError, match="--severity takes C1 C2, but has 1 value before"):
        parsed("forecast a.nc --horizon 12 --severity amount --unreported")
    with pytest.raises(click.UsageError, match=r"--out takes \S+, but has 0 values before --json"):
        parsed("fit a.csv --out --json")
    assert parsed("fit a.csv --unit=--json --cure --json")["unit"] == "--json"


def test_opposite_switches_are_refused_and_a_mere_repeat_is_not():
    with pytest.raises(click.UsageError, match="--within/--pooled is given twice"):
        parsed("report a.nc --within --pooled")
    assert parsed("fit a.csv --json --json --seed 1 --seed=1")["seed"] == 1


@pytest.mark.parametrize(
    "line",
    [
        "check a.csv --entry x y --start s t --times 1 2",
        "check --entry x y --start s t --times 1 2 a.csv",
        "check --entry=x --entry y --times 1 2 a.csv --start s t",
        "check --times 1 2 --entry x y --start s t a.csv",
        "check --times 1 2 --entry x y a.csv --start s t",
        "check --times 1 2 --entry x y --start s t -- a.csv",
    ],
)
def test_several_values_may_follow_one_flag(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").touch()
    found = parsed(line)
    assert (found["file"], found["entry"], found["start"]) == ("a.csv", ("x", "y"), ("s", "t"))


def test_a_file_after_a_flag_is_still_the_file():
    found = parsed("fit --entry x absent.csv --cure --by g")
    assert (found["file"], found["entry"], found["cure"]) == ("absent.csv", ("x",), ("both",))


def test_formulas_and_cures_add_up(tmp_path):
    ab.datasets.retinopathy().to_csv(path := tmp_path / "a.csv", index=False)
    assert parsed("fit a --covariates age --covariates laser")["covariates"] == "age + laser"
    words = ["check", str(path), "--times", "time1", "time2", "--events", "event1", "event2"]
    both, each, one = (
        CliRunner().invoke(main, [*words, *cure.split()]).stdout
        for cure in ("--cure", "--cure time1 --cure time2", "--cure time2")
    )
    assert both == each != one
