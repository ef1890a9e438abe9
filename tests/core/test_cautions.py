import ast
import pickle
import warnings
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

import archibayes as ab
from archibayes.api.results.caveats import CAVEATS
from archibayes.core.cautions import (
    EXPLAINS,
    Caution,
    Doubt,
    Warnings,
    as_lines,
    folded_warnings,
    kind_of,
    prefixed,
)
from archibayes.core.errors import warn
from archibayes.postprocess.checks import CHECKS
from archibayes.storage.migration import from_format_3

ROOT = Path(__file__).parents[2]
SAID = {kind: Doubt(f"{kind} <b>", kind) for kind in chain(EXPLAINS, *EXPLAINS.values())}
OTHER = "Left out 2 of 90 rows."


@pytest.fixture(scope="module")
def doubted():
    rows = ab.datasets.censored_pairs(25, censoring=0.6, seed=1).assign(centre=np.arange(25) // 2)
    columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    return ab.fit(rows, **columns, cluster="centre", method="mle", warp="off", cores=1)


def test_each_kind_is_one_that_the_library_gives():
    files = [f for top in ("data", "inference", "postprocess") for f in (ROOT / top).rglob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    calls = [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == "Doubt"]
    given = {call.args[1].value for call in calls if isinstance(call.args[1], ast.Constant)}
    named = {*EXPLAINS, *(kind for kinds in EXPLAINS.values() for kind in kinds)}
    assert named - given - set(CHECKS) == set()
    assert given - named == {"few clusters", "one date", "missing", "plateau", "unseen"}
    assert given <= {kind for own in CAVEATS.values() for kinds in own.values() for kind in kinds}


def test_kinds_survive_pickling_saving_and_a_prefix(doubted, tmp_path):
    kinds = ["few clusters", "few pairs", "few events", "few events"]
    assert list(map(kind_of, doubted.data.warnings)) == kinds
    doubted.save(tmp_path / "fit.nc")
    expected = [(text, kind_of(text)) for text in doubted.warnings]
    for again in (ab.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(doubted))):
        assert [(text, kind_of(text)) for text in again.warnings] == expected
    assert kind_of(prefixed("a and b: ", SAID["prior"])) == "prior"


def test_a_check_gives_its_name_as_the_kind(doubted):
    assert "events" in map(kind_of, doubted.dependence().warnings)


def test_users_text_cannot_pass_for_a_kind():
    said = ["Column 'There are only' has a blank.", SAID["prior"]]
    assert folded_warnings(said) == [Caution(text) for text in said]


def test_an_earlier_format_has_its_kinds_told_from_its_phrases():
    texts = ["There are only 9 clusters in 'a'.", "There are only 25 pairs.", OTHER]
    header = from_format_3(
        {"pairs": {"warnings": texts}, "warnings": ["The chains do not agree well"]}
    )
    assert list(header["warning_kinds"].values()) == ["few clusters", "few pairs", None, "r-hat"]


def test_a_cause_explains_only_later_kinds():
    for at, explained in enumerate(EXPLAINS.values()):
        assert not set(explained) & set(list(EXPLAINS)[: at + 1])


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
