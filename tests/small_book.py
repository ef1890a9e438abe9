"""A small synthetic book, and quick fits and forecasts, for the tests of misread input."""

import warnings

import numpy as np

import archibayes as ab
import books

QUICK = {"method": "laplace", "draws": 40, "seed": 1, "cores": 1, "warp": "off"}
DATED = ["reported", "medical", "income", "closed"]
BOOK = books.book(300, np.random.default_rng(2)).data.reset_index(drop=True)
BOOK["cost"] = np.random.default_rng(2).integers(20, 900, len(BOOK)) * 10
UNPAID = BOOK[BOOK[DATED[1:]].isna().all(axis=1)]
EYES = ab.datasets.retinopathy()
WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}


def fit_claims(rows, **options):
    return ab.fit(rows, **books.COLUMNS | QUICK | {"as_of": books.TODAY} | options)


def redated(write, rows=BOOK):
    return rows.assign(**{name: write(rows[name]) for name in DATED})


def means(fit, rows=None, **options):
    """With no warning about how the rows were read."""
    with warnings.catch_warnings(action="error", category=ab.ArchibayesWarning):
        warnings.filterwarnings("ignore", "From a horizon|In .* rows that closed|No row of data")
        return list(fit.forecast(rows, **{"horizon": 30, "draws": 40} | options).table["mean"])
