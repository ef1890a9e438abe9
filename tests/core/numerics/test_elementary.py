"""The vectorised functions against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import special

from archibayes.core.numerics import elementary

REFERENCES = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p")} | {
    "erfc": special.erfc,
    "softplus": lambda x: np.logaddexp(0, x),
}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", np.linspace(-700, 700, 2001)),
        ("expm1", np.r_[-np.geomspace(1e-200, 800, 999), np.geomspace(1e-200, 700, 999)]),
        ("log", np.r_[np.geomspace(1e-300, 1e300, 999), 1 + np.linspace(-0.3, 0.4, 999)]),
        (
            "log1p",
            np.r_[-np.geomspace(1e-99, 0.999, 999), np.geomspace(1e-99, 1e99, 999)],
        ),
        ("erfc", np.linspace(-5, 25, 2001)),
        ("softplus", np.linspace(-700, 800, 2001)),
    ],
)
def test_elementary_functions_match_numpy(name, values):
    function, reference = getattr(elementary, name), REFERENCES[name]
    np.testing.assert_allclose(
        [function(x) for x in values], reference(values), rtol=2e-14 if name == "erfc" else 2e-15
    )
    assert np.isnan(function(np.nan))


@pytest.mark.parametrize("name", REFERENCES)
def test_the_ends_of_each_range_match_numpy(name):
    largest = np.finfo(float).max
    ends = np.array([0, 5e-324, 1e-310, 3e-308, 1, 2, 709.5, 709.78, 709.79, 745, largest, np.inf])
    values = np.r_[ends, -ends, np.nan]
    with np.errstate(all="ignore"):
        wanted = REFERENCES[name](values)
        found = [getattr(elementary, name)(x) for x in values]
    np.testing.assert_allclose(found, wanted, rtol=2e-14, atol=4e-308)


@pytest.mark.parametrize("name", ["expm1", "log1p"])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_array_functions_keep_shape_and_precision(name, kind):
    values = np.array([[-0.9, -1e-20, 0], [1e-9, 30, np.inf]], kind).T
    for x in (values, values[0, 0]):
        found, expected = getattr(elementary, f"array_{name}")(x), getattr(np, name)(x)
        np.testing.assert_allclose(found, expected, 8 * np.finfo(kind).eps, strict=True)
