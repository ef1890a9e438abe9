"""Group effects in every formula, where each group has few pairs for its five effects."""

import numpy as np
import pytest

from synthetic import centres

pytestmark = pytest.mark.slow
POOLED = {"covariates": "(1 | centre)", "method": "laplace", "warp": "off", "draws": 200}


def shifted(count, size, spread, shared=True):
    """Centres whose times are longer or shorter, both alike or each by itself."""
    rng = np.random.default_rng(1)
    data, taus = centres(count, size, rng, 0.08)
    factors = np.exp(rng.normal(0, spread, (count, 1 if shared else 2))).repeat(size, axis=0)
    data[["time1", "time2"]] *= factors
    return data, taus


def test_many_small_centres_give_their_spread_and_tau(fit):
    data, taus = shifted(150, 40, 0.6)
    fitted = fit(data, **POOLED)
    assert not [text for text in fitted.warnings if "settle" in text or "Laplace" in text]
    spreads = fitted.summary().xs(("log_scale", "sd(centre)"), level=(1, 2))["mean"]
    np.testing.assert_allclose(spreads, 0.6, rtol=0.15)
    found = fitted.dependence("centre", draws=40).summary()["tau"][1:]
    assert found.mean() == pytest.approx(taus.mean(), abs=0.025)


@pytest.mark.parametrize("shared", [True, False])
def test_effects_that_both_times_share_are_warned_of(fit, shared):
    warnings = fit(shifted(40, 30, 0.3, shared)[0], **POOLED).warnings
    assert any("mixes values of centre is too low" in text for text in warnings) == shared
