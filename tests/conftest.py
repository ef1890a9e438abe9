"""Fits that several test files read. Compiling and sampling are paid for once."""

import gc

import pandas as pd
import pytest

import archibayes as ab

gc.set_threshold(100_000)  # with so much imported, the usual collections take long

COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}


@pytest.fixture(scope="session")
def fit():
    """`ab.fit` with the usual columns, a seed, and few draws by Laplace."""

    def fit(data, **options):
        return ab.fit(data, **(COLUMNS | {"seed": 1, "method": "laplace", "draws": 400} | options))

    return fit


@pytest.fixture(scope="session")
def two_groups():
    """Synthetic groups a and b, each with its own arguments to `censored_pairs`."""

    def two_groups(n, first, second, seed=0):
        parts = [
            ab.datasets.censored_pairs(n // 2, **law, seed=2 * seed + k).assign(group="ab"[k])
            for k, law in enumerate((first, second))
        ]
        return pd.concat(parts, ignore_index=True)

    return two_groups


@pytest.fixture(scope="session")
def eyes():
    return ab.fit(ab.datasets.retinopathy(), **COLUMNS, covariates="age", seed=1)


@pytest.fixture(scope="session")
def eyes_by_age(eyes):
    return eyes.dependence(by={"age": [20]})


@pytest.fixture(scope="session")
def contrasted(fit, two_groups):
    """The dependence of a Clayton group at tau 0.2 and a Gumbel group at 0.6."""
    data = two_groups(3000, {"copula": "clayton", "tau": 0.2}, {"copula": "gumbel", "tau": 0.6})
    return fit(data, covariates="group").dependence("group")
