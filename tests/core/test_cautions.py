import ast
import warnings
from pathlib import Path

import numpy as np
import pytest

import archibayes as ab
from archibayes.core.cautions import KINDS, Caution, Warnings, as_lines, folded_warnings, kind_of
from archibayes.core.errors import warn

ROOT = Path(__file__).parents[2]
SAID = {name: f"{kind.phrase} <b>" for name, kind in KINDS.items()}
OTHER = "Left out 2 of 90 rows."


def test_each_phrase_is_in_a_message_of_the_library():
    files = [f for top in ("data", "inference", "postprocess") for f in (ROOT / top).rglob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    assert [kind.phrase for kind in KINDS.values() if kind.phrase not in texts] == []


def test_messages_that_start_or_end_alike_are_told_apart():
    rows = ab.datasets.censored_pairs(25, censoring=0.6, seed=1).assign(centre=np.arange(25) // 2)
    read = ab.check(rows, times=("time1", "time2"), events=("event1", "event2"), cluster="centre")
    kinds = list(map(kind_of, read.warnings))
    assert kinds == ["few clusters", "few pairs", "few events", "few events"]


def test_a_cause_explains_only_later_kinds():
    for at, kind in enumerate(KINDS.values()):
        assert set(kind.explains) <= set(list(KINDS)[at + 1 :])


def test_the_deepest_cause_leads_and_nothing_is_lost():
    said = [OTHER, SAID["precision"], SAID["margins"], SAID["follow-up"], SAID["composite"]]
    assert folded_warnings(said) == [
        Caution(SAID["composite"], (SAID["precision"], SAID["margins"])),
        Caution(OTHER),
        Caution(SAID["follow-up"]),
    ]
    assert folded_warnings(said[:3])[0] == Caution(SAID["margins"], (SAID["precision"],))
    everything = [*reversed(SAID.values()), OTHER]
    assert sorted(Warnings(everything * 2)) == sorted(everything)


def test_a_cause_that_was_told_returns_only_with_a_new_consequence():
    told = [SAID["composite"], SAID["laplace"], OTHER]
    assert as_lines(told, told) == []
    assert as_lines([*told, SAID["prior"]], told) == [
        f"Warning: {SAID['composite']}",
        "  1 more warning may follow from this:",
        f"  - {SAID['prior']}",
    ]


def test_python_gives_one_warning_a_cause():
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn([SAID["r-hat"], SAID["sample size"], SAID["divergences"]])
    (text,) = (str(one.message) for one in caught)
    assert text.startswith(SAID["divergences"])
    assert text.endswith(f"- {SAID['r-hat']}\n  - {SAID['sample size']}")


@pytest.mark.parametrize("kinds", [["prior"], ["prior", "few pairs"]])
def test_a_notebook_shows_them_as_text(kinds):
    html = Warnings(SAID[kind] for kind in kinds)._repr_html_()
    assert html.count("&lt;b&gt;") == len(kinds)
    assert ("<details>" in html) == (len(kinds) > 1)
