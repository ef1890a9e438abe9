"""The table's cells under a named copula. The populations' gamma frailty is Clayton's."""

import pytest

from designs.cells import RESULTS, Case
from designs.populations import Setting

pytestmark = pytest.mark.slow

SETTINGS = [
    Setting(("entry", "terminal"), True, True),
    pytest.param(Setting(("sequential",), False, False), marks=pytest.mark.study),
    pytest.param(Setting(("selected", "composite"), False, True), marks=pytest.mark.study),
    Setting(("members", "cure"), True, False),
]


@pytest.fixture(scope="module", params=SETTINGS, ids=str)
def case(request):
    return Case(request.param, copula="clayton", orientation="survival")


@pytest.mark.parametrize("name", RESULTS)
def test_the_result_is_the_populations(case, name):
    cells = list(RESULTS[name](case))
    assert cells
    assert [cell for cell in cells if not cell.right] == []


def test_the_right_family_is_not_warned_of(case):
    assert case.dependence.checks()["copula"].verdict == "pass"
