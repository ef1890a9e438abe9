import pytest

import archibayes as ab
from small_book import BOOK, EYES, QUICK, WIDE, fit_claims


@pytest.fixture(scope="module")
def claims():
    return fit_claims(BOOK, covariates="injury")


@pytest.fixture(scope="module")
def smokers():
    rows = EYES.assign(smoker=EYES["age"] > 20, male=EYES["id"] % 2)
    return ab.fit(rows, **WIDE, **QUICK, covariates="smoker + male")
