"""A user's family with inf or NaN in its formulas."""

import numpy as np
import pytest

import archibayes as ab
from archibayes.models.families import Weibull
from synthetic import COLUMNS

PAIRS = ab.datasets.censored_pairs(120, seed=1)


class Guarded(Weibull):
    name = "guarded"

    def cumulative_hazard(self, ops, z, tail):
        return ops.where(z < 700, ops.minimum(ops.exp(ops.maximum(z, -np.inf)), np.inf), np.inf)

    def log_hazard(self, ops, z, tail):
        return ops.where(z < np.inf, z, np.nan)


class Uniform:
    name, has_tail = "uniform", False

    def cumulative_hazard(self, ops, z, tail):
        return ops.where(z < 0, -ops.log1p(-ops.exp(z)), np.inf)

    def log_hazard(self, ops, z, tail):
        return z - ops.log1p(-ops.exp(z))

    def inverse_hazard(self, hazard, tail):
        return np.log(-np.expm1(-hazard))


def test_guards_that_are_never_reached_change_nothing(fit):
    own, built_in = (fit(PAIRS, family=f, method="mle", draws=None) for f in (Guarded(), "weibull"))
    # Each search stops within 0.005 sd of the mode, on a path that rounding can change.
    np.testing.assert_allclose(own.log_likelihood(), built_in.log_likelihood(), rtol=0, atol=1e-3)


def test_a_law_with_a_largest_time_is_refused():
    with pytest.raises(ab.InputError, match=r"'uniform', cumulative_hazard is inf at z = 0\.993"):
        ab.Model(PAIRS, **COLUMNS, family=Uniform())
