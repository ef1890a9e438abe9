"""What must not matter: row order, units, labels, weights for repeats, and which time is first."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import archibayes as ab
from synthetic import COLUMNS, normals, table

quick = settings(max_examples=2, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10_000)
# PyTensor raises the recursion limit.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The recursion limit")]
NUMBERS = ["tau", "orderable", "tau_followup"]


def pairs(seed):
    rng = np.random.default_rng(seed)
    x, group = rng.normal(size=240), rng.choice(list("abc"), 240)
    z = normals(240, np.where(group == "a", 0.5, 0.1), rng)
    times = np.exp((0.5 * x + (group == "b"))[:, None] + z * [0.7, 1.0])
    return table(times, rng.uniform(1, np.where(group == "c", 4, 12))[:, None], x=x, group=group)


def results(data, method="mle", within=False, unit=(1, 1), **options):
    """By level, the summary, K, and the joint CDF at one point."""
    options = COLUMNS | {"covariates": "x + group", "draws": 40, "seed": 1} | options
    result = ab.fit(data, method=method, **options).dependence("group", within=within)
    found = result.draws.mean("draw")
    cdf = result.joint_cdf(*np.multiply(unit, 1.5)).mean("draw").to_numpy()
    return pd.concat([result.summary()[NUMBERS], found["kendall"].to_pandas()], axis=1).assign(
        cdf=cdf
    )


@pytest.mark.parametrize("method", ["laplace", "nonparametric"])
@quick
@given(seed=seeds)
def test_row_order(method, seed):
    data = pairs(seed)
    shuffled = data.sample(frac=1, random_state=seed)
    np.testing.assert_allclose(results(shuffled, method), results(data, method), atol=1e-4)


@quick
@given(seed=seeds, powers=st.tuples(*[st.floats(-6, 6)] * 2), within=st.booleans())
def test_units_of_time(seed, powers, within):
    data, unit = pairs(seed), 10 ** np.array(powers)
    other = data.assign(time1=data["time1"] * unit[0], time2=data["time2"] * unit[1])
    found = results(other, within=within, unit=unit)
    np.testing.assert_allclose(found, results(data, within=within), atol=0.002)


@quick
@given(seed=seeds, unit=st.sampled_from([-1e4, 1e-5, 365.25]), origin=st.floats(-100, 100))
def test_units_of_a_covariate(seed, unit, origin):
    data = pairs(seed)
    other = data.assign(x=(data["x"] + origin) * unit)
    np.testing.assert_allclose(results(other), results(data), atol=0.002)


@quick
@given(seed=seeds, labels=st.permutations(["Zürich", "10", "b c"]), within=st.booleans())
def test_labels(seed, labels, within):
    data, names = pairs(seed), dict(zip("abc", labels, strict=True))
    found = results(data.assign(group=data["group"].map(names)), within=within)
    found = found.loc[["all", *(f"group = {label}" for label in labels)]]
    np.testing.assert_allclose(found, results(data, within=within), atol=0.002)


@pytest.mark.parametrize("method", ["laplace", "nonparametric"])
@quick
@given(seed=seeds)
def test_weights_against_repeated_rows(method, seed):
    data = pairs(seed).assign(w=np.random.default_rng(seed).integers(0, 5, 240))
    repeated = data.loc[data.index.repeat(data["w"])]
    np.testing.assert_allclose(
        results(data, method, weights="w"), results(repeated, method), atol=1e-4
    )


@quick
@given(seed=seeds, within=st.booleans())
def test_swapping_the_times_swaps_the_results(seed, within):
    data = pairs(seed)
    swapped = {name: columns[::-1] for name, columns in COLUMNS.items()}
    found = results(data, within=within, unit=(2, 1), **swapped)
    np.testing.assert_allclose(found, results(data, within=within, unit=(1, 2)), atol=0.004)
