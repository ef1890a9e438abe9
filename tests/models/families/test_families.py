"""One contract for every distribution, against SciPy and in the far tail."""

import numpy as np
import pytest
from scipy import stats

import archibayes as ab
from archibayes.models.families import FAMILIES, with_tail
from archibayes.models.families.lookup import family_of
from archibayes.models.ops import NUMPY

TAIL = 0.4
SCIPY = {
    "weibull": stats.weibull_min(1),
    "lognormal": stats.lognorm(1),
    "loglogistic": stats.fisk(1),
    "burr": stats.burr12(1, np.exp(-TAIL), scale=np.exp(-TAIL)),
}
CASES = [(family, TAIL) for family in FAMILIES.values()] + [
    (with_tail(family), tail)
    for family in FAMILIES.values()
    if not family.has_tail
    for tail in (-0.7, 0.0, 0.7)
]


@pytest.mark.parametrize("name", FAMILIES)
def test_matches_scipy(name):
    family, law, z = FAMILIES[name], SCIPY[name], np.linspace(-8, 5, 27)
    hazard = family.cumulative_hazard(NUMPY, z, TAIL)
    np.testing.assert_allclose(-hazard, law.logsf(np.exp(z)), rtol=1e-9)
    log_density = family.log_hazard(NUMPY, z, TAIL) - hazard
    np.testing.assert_allclose(log_density, law.logpdf(np.exp(z)) + z, rtol=1e-9)


@pytest.mark.parametrize(("family", "tail"), CASES)
def test_three_methods_describe_one_law_from_tail_to_tail(family, tail):
    hazard = np.array([1e-12, 1e-4, 0.1, 1.0, 10.0, 100.0, 800.0])
    if family.name == "tailed" and tail > 0:
        hazard = hazard[:-2]  # a heavy tail gets there only beyond any time a float can hold
    z = family.inverse_hazard(hazard, tail)
    step = 1e-6 * np.maximum(np.abs(z), 1)
    low, middle, high = (family.cumulative_hazard(NUMPY, z + k * step, tail) for k in (-1, 0, 1))
    np.testing.assert_allclose(middle, hazard, rtol=1e-7)
    slope = np.exp(family.log_hazard(NUMPY, z, tail))
    np.testing.assert_allclose(slope, (high - low) / (2 * step), rtol=1e-5)


def test_a_weibull_with_a_positive_tail_is_a_burr_and_with_none_is_itself():
    tailed, z = with_tail(FAMILIES["weibull"]), np.linspace(-5, 3, 9)
    found = tailed.cumulative_hazard(NUMPY, z, np.exp(TAIL))
    np.testing.assert_allclose(found, -SCIPY["burr"].logsf(np.exp(z)), rtol=1e-6)
    for tail in (-1e-9, 1e-9):
        np.testing.assert_allclose(tailed.cumulative_hazard(NUMPY, z, tail), np.exp(z), rtol=1e-5)


def test_a_family_whose_methods_disagree_is_refused():
    class Wrong(type(FAMILIES["weibull"])):
        name = "wrong"

        def log_hazard(self, ops, z, tail):
            return 2 * z

    with pytest.raises(ab.InputError, match="'wrong', log_hazard is not"):
        family_of(Wrong())
    with pytest.raises(ab.InputError, match="an instance with name"):
        family_of(Wrong)
