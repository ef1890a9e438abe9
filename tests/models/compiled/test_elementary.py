"""The vectorised functions against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import special

from archibayes.models.compiled import elementary


@pytest.mark.parametrize(
    ("name", "reference", "values"),
    [
        ("exp", np.exp, np.linspace(-700, 700, 2001)),
        ("expm1", np.expm1, np.r_[-np.geomspace(1e-200, 800, 999), np.geomspace(1e-200, 700, 999)]),
        ("log", np.log, np.r_[np.geomspace(1e-300, 1e300, 999), 1 + np.linspace(-0.3, 0.4, 999)]),
        (
            "log1p",
            np.log1p,
            np.r_[-np.geomspace(1e-99, 0.999, 999), np.geomspace(1e-99, 1e99, 999)],
        ),
        ("erfc", special.erfc, np.linspace(-5, 25, 2001)),
        ("softplus", lambda x: np.logaddexp(0, x), np.linspace(-700, 800, 2001)),
    ],
)
def test_elementary_functions_match_numpy(name, reference, values):
    function = getattr(elementary, name)
    np.testing.assert_allclose(
        [function(x) for x in values], reference(values), rtol=2e-14 if name == "erfc" else 2e-15
    )
    assert np.isnan(function(np.nan))
