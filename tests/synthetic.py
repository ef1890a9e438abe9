"""Synthetic pairs that owe nothing to `archibayes.datasets`."""

import numpy as np
import pandas as pd
from scipy import stats

COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}


def normals(n, tau, rng):
    """Standard normal pairs with this tau, one number or one a row."""
    angle = np.pi * np.asarray(tau) / 2
    first, noise = rng.normal(size=(2, n))
    return np.column_stack([first, np.sin(angle) * first + np.cos(angle) * noise])


def clayton_times(n, rng, tau=0.5):
    """Weibull times whose CDFs a gamma frailty joins."""
    theta = 2 * tau / (1 - tau)
    log_u = -np.log1p(rng.exponential(size=(n, 2)) / rng.gamma(1 / theta, size=(n, 1))) / theta
    return 10 * (-np.log(-np.expm1(log_u))) ** (1 / 1.4)


def marshall_olkin(n, rng, own=(2.5, 0.15)):
    """A common shock of rate 1, and one for each member at very different rates."""
    common = rng.exponential(size=(n, 1))
    return np.minimum(rng.exponential(size=(n, 2)) / own, common) * [1, 5]


def table(times, ends=np.inf, **covariates):
    """The pairs, censored at `ends`, in the usual columns."""
    frame = pd.DataFrame(np.minimum(times, ends), columns=COLUMNS["times"])
    frame[list(COLUMNS["events"])] = (times <= ends).astype(int)
    return frame.assign(**covariates)


def centres(count, size, rng, spread=0.15):
    """Centres whose taus differ about 0.35, and those taus."""
    taus = np.clip(rng.normal(0.35, spread, count), -0.1, 0.8)
    centre, age = np.arange(count).repeat(size), rng.uniform(30, 70, count * size)
    z = np.log(-stats.norm.logsf(normals(len(age), taus[centre], rng)))
    times = 10 * np.exp(0.005 * (age[:, None] - 50) + z / 1.5)
    labels = [f"c{number:02}" for number in centre]
    return table(times, rng.exponential(40, times.shape), age=age, centre=labels), taus
