"""What intervals hold beside the posterior: the model's own error, and the mix of covariates."""

import numpy as np
import pytest
from scipy import stats

from synthetic import table

FRANK = 4.0


def frank(u, v):
    return -np.log1p(np.expm1(-FRANK * u) * np.expm1(-FRANK * v) / np.expm1(-FRANK)) / FRANK


def test_the_models_own_error_at_many_pairs(fit):
    """Sobol points have next to no noise, so all the error is the model's."""
    u, p = stats.qmc.Sobol(2, rng=0).random(4096).T
    v = -np.log1p(p * np.expm1(-FRANK) / (p + (1 - p) * np.exp(-FRANK * u))) / FRANK
    fitted = fit(table(-np.log([u, v]).T, 2, w=50), weights="w", warp="off", draws=200)
    dependence, median = fitted.dependence(), np.log(2)

    both = frank(0.5, 0.5)
    ratio = dependence.over_time([median]).table.iloc[0]
    blomqvist = dependence.measures().set_index("measure").loc["blomqvist"]
    history = fitted.predict(given=1, happened_at=(0.2, 0.4), alive_at=0.5, times=[1])
    left = -np.diff(frank(np.exp([-0.2, -0.4]), np.exp([[-1], [-0.5]]))).ravel()
    for row, truth, width in (
        (ratio, FRANK * both / -np.expm1(-FRANK * both), 0.6),  # Oakes (1989)
        (blomqvist, 4 * both - 1, 0.045),
        (history.table.iloc[0], left[0] / left[1], 0.07),
    ):
        assert row["lower"] < truth < row["upper"] < row["lower"] + width


@pytest.fixture(scope="module")
def apart(fit):
    """Synthetic: in half of the pairs, time 1 comes long after all other events."""
    rng, slow = np.random.default_rng(0), np.arange(400) % 2
    times = np.exp(0.2 * rng.normal(size=(400, 2)) + slow[:, None] * [5, 0])
    return fit(table(times, slow=slow), covariates="slow", family="lognormal", warp="off")


def test_averages_allow_for_the_rows_being_a_sample(apart):
    binomial = 3.92 * np.sqrt(0.25 / 400)
    both = apart.predict(times=[[12, 0.1]]).table.iloc[0]
    assert both["upper"] - both["lower"] == pytest.approx(binomial, rel=0.2)
    margin = apart.margins().table.query("name == 'time1' and curve == 'survival'")
    row = margin[margin["time"].between(4, 50)].iloc[0]
    assert row["upper"] - row["lower"] == pytest.approx(binomial, rel=0.2)
    # By 1.6 the fast have had both events and the slow one: 2p / (1 + p), of slope 8 / 9.
    concordance = apart.dependence().over_time([1.6]).table.iloc[1]
    assert concordance["upper"] - concordance["lower"] == pytest.approx(binomial * 8 / 9, rel=0.2)
