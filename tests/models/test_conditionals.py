"""The contract of a conditional."""

import numpy as np
import pytest

import archibayes as ab
from archibayes.models.conditionals.contract import Partner
from archibayes.models.conditionals.flexible import Flexible
from archibayes.models.conditionals.paper import Paper
from archibayes.models.families import FAMILIES
from archibayes.models.margin import Law, Parametric
from archibayes.models.ops import NUMPY


@pytest.mark.parametrize("kind", [Flexible, Paper])
def test_hazard_cumulative_hazard_and_quantile_are_of_one_law(kind):
    rng, conditional = np.random.default_rng(0), kind().widest()
    terms = list(rng.normal(size=len(conditional.terms)) * conditional.prior_sd(ab.Priors()) / 2)
    rank, x = rng.random(50), rng.uniform(-2, 1, 50)
    partner, family = Partner(rank, -np.log1p(-rank), rank), conditional.family(FAMILIES["weibull"])
    law, moved = (
        conditional.given(NUMPY, Parametric(family, Law(at, 0.2, 0.1)), terms, partner)
        for at in (0.3, 1.3)
    )
    hazard = law.cumulative_hazard(NUMPY, x)
    slope = (law.cumulative_hazard(NUMPY, x + 1e-6) - law.cumulative_hazard(NUMPY, x - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(law.log_hazard(NUMPY, x)), slope, rtol=1e-5)
    np.testing.assert_allclose(law.quantile(hazard), x, atol=1e-6)
    np.testing.assert_allclose(moved.cumulative_hazard(NUMPY, x + 1), hazard)
