import ast
import re
from contextvars import copy_context
from pathlib import Path

import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli import main
from archibayes.core.spelling import FLAGS, with_flags

ROOT = Path(__file__).parents[2]
EVERY = frozenset(x for one in main.commands.values() for p in one.params for x in p.opts)


def in_terminal(text):
    context = copy_context()
    context.run(FLAGS.set, EVERY)
    return context.run(with_flags, text)


@pytest.mark.parametrize(
    ("python", "terminal"),
    [
        ("A pair's `weights=`, or a row's.", "A pair's --weights, or a row's."),
        ("`event_value=(0, 1)` and `composite=True`", "--event-value 0 1 and --composite"),
        ("`scale='`a b` + x_1'`", "--scale '`a b` + x_1'"),
        ("Column 'a `cure=` b' and `cure=`", "Column 'a `cure=` b' and --cure"),
        ("`time` + `dose=1` + `time=late`", "`time` + `dose=1` + `time=late`"),
    ],
)
def test_only_keywords_become_flags(python, terminal):
    assert with_flags(python) == python
    assert in_terminal(python) == terminal


def test_no_message_below_the_command_names_a_flag_or_a_keyword_that_has_none():
    files = [f for top in ("data", "inference", "postprocess") for f in (ROOT / top).rglob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    assert re.findall(r"(?<!archibayes check) --[a-z]\S+", texts) == []
    assert {f"--{name}".replace("_", "-") for name in re.findall(r"`(\w+)=", texts)} <= EVERY


def test_one_message_in_python_and_in_the_terminal(tmp_path):
    rows = ab.datasets.retinopathy().query("event1 + event2 > 0")
    rows.to_csv(file := tmp_path / "eyes.csv", index=False)
    words = ["check", str(file), "--times", "time1", "time2", "--events", "event1", "event2"]
    assert "give --selected any-event" in CliRunner().invoke(main, words).stdout
    assert "--count-from needs" in CliRunner().invoke(main, [*words, "--count-from", "2"]).stderr
    found = ab.check(rows, times=("time1", "time2"), events=("event1", "event2"))
    assert "give `selected='any-event'`" in repr(found)
