"""Every design against every result. `benchmarks/designs_table.py` runs all the settings."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from archibayes.data.sampling.schemes import SCHEMES
from designs.cells import COVERED, RESULTS, Case, from_interval
from designs.populations import KEYWORDS, REFUSED, SETTINGS, TRUNCATED, WEIGHTED, Setting, sample
from referee import assert_fit_for_a_paper

# Each keyword is here exact and rounded, and with and without a covariate.
QUICK = [Setting(("sequential",), False, False)]
SLOW = [
    Setting(("entry", "terminal"), True, True),
    Setting((), False, False),
    Setting(("entry", "cure"), False, False),
    Setting(("selected", "terminal"), False, False),
    Setting(("selected", "composite"), True, True),
    Setting(("composite", "cluster"), False, False),
    Setting(("sequential", "cluster"), True, True),
    Setting(("members", "cure"), True, True),
    Setting(("members", "competing"), False, False),
]
STUDY = [Setting(design, at % 2 == 0, at % 4 < 2) for at, design in enumerate(TRUNCATED + WEIGHTED)]
STUDY += [
    Setting(("cluster", "competing"), True, True),
    Setting(("cure", "competing"), True, False),
]
# What says nothing of the population's law, or only shows or compares what the cells hold.
WITHOUT_CELLS = {
    "Fit": "data diagnostics find_split idata log_likelihood method model n notes pymc_models "
    "save settings summary warnings aic compare_copulas copula plot_copulas posterior_predictive "
    "draws tidy to_dict",
    "Dependence": "checks contrasts curves paragraph plot plot_contrasts plot_curve plot_tau "
    "report select_family simplifying_assumption to_dict warnings idata tidy",
}


@pytest.fixture(
    scope="module",
    params=QUICK
    + [pytest.param(s, marks=pytest.mark.slow) for s in SLOW]
    + [pytest.param(s, marks=[pytest.mark.slow, pytest.mark.study]) for s in STUDY],
    ids=str,
)
def case(request):
    return Case(request.param)


@pytest.mark.parametrize("name", RESULTS)
def test_the_result_is_the_populations(case, name):
    cells = list(RESULTS[name](case))
    assert cells
    assert [cell for cell in cells if not cell.right] == []
    # An interval that holds everything would pass too.
    assert [cell for cell in cells if not cell.sd < 0.08 * max(1, abs(cell.truth))] == []


def test_no_design_is_warned_of_falsely(case):
    warned = {name for name, check in case.dependence.checks().items() if check.verdict == "warn"}
    if case.setting in STUDY:  # this check is at 5%, so among so many it gets the cells' 3.5 sd
        row = case.dependence.checks()["concordance"].table.iloc[0]
        assert from_interval("concordance", row, row["observed"], "predicted", slack=0).right
        warned -= {"concordance"}
    assert warned <= {"follow-up", "prior", "archimedean"}
    assert case.fit.data.warnings == ()


def test_the_paragraph_is_fit_for_a_paper(case):
    text, has = assert_fit_for_a_paper(case.dependence), case.setting.has
    said = {"entry": "delayed entry", "terminal": "the second time as a terminal event"}
    said |= {"composite": "the first time as a composite", "sequential": "gap times"}
    said |= {"cure": "cured", "competing": "competing risks", "sampling_weights": "weights"}
    said |= {"cluster": "clusters", "members": "clusters", "one": "right", "both": "right"}
    assert [key for key, words in said.items() if has(key) and words not in text] == []
    if has("cure", "competing", "terminal", "selected") and not has("composite"):
        assert re.findall(r"could order \(Oakes, 2008\), Kendall's tau|Kendall's tau", text) == [
            "could order (Oakes, 2008), Kendall's tau"
        ]


def test_a_saved_fit_keeps_its_design(case, tmp_path):
    case.fit.save(tmp_path / "fit.nc")
    loaded = ab.load(tmp_path / "fit.nc")
    assert loaded.notes == case.fit.notes
    pd.testing.assert_series_equal(loaded.log_likelihood(), case.fit.log_likelihood())
    before, after = (fit.predict(case.subject, times=[(8, 3)]) for fit in (case.fit, loaded))
    pd.testing.assert_frame_equal(after.table, before.table)


@pytest.mark.parametrize(("design", "words"), REFUSED.items())
def test_designs_that_do_not_go_together(design, words):
    data, options = sample(Setting(design, False, False), 300, np.random.default_rng(0))
    with pytest.raises(ab.InputError, match=f"do not go together.*{words}"):
        ab.check(data, **options)


def test_every_design_has_its_cells():
    assert {scheme.keyword for scheme in SCHEMES} | {"cluster"} == {*KEYWORDS, *WEIGHTED[0]}
    assert set(QUICK + SLOW + STUDY) <= set(SETTINGS)
    for keyword in KEYWORDS:
        own = [setting for setting in QUICK + SLOW + STUDY if setting.has(keyword)]
        assert {s.rounded for s in own} == {s.covariate for s in own} == {False, True}, keyword


@pytest.mark.parametrize("kind", [ab.Fit, ab.Dependence])
def test_every_result_has_its_cells(kind):
    public = {name for name, _ in inspect.getmembers(kind) if not name.startswith("_")}
    rest = public - set(WITHOUT_CELLS[kind.__name__].split())
    assert {f"{kind.__name__}.{name}" for name in rest} <= COVERED
