"""Synthetic books of claims, with what each claim goes on to bring. Nothing is from archibayes.

A Student t copula with 4 degrees of freedom joins a gamma and a Weibull delay. Claims arrive evenly
over two years, and close after a gamma time that depends on the covariates. Dates are whole days.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

TODAY = pd.Timestamp("2024-12-31")
DESIGNS = {
    "plain": {},
    "selected": {"selected": "any-event"},
    "terminal": {"terminal": "income"},
    "sequential": {"sequential": True},
}
COLUMNS = {"start": "reported", "dates": ("medical", "income"), "end": "closed"}


class Book(NamedTuple):
    data: pd.DataFrame  # as extracted on the date in options
    options: dict
    waits: pd.DataFrame  # from that date to each event that will be seen; negative if it has been

    def came(self, horizon):
        """By row: whether each event, and the later of the two, comes within the horizon."""
        waits = self.waits.assign(both=self.waits.max(axis=1))
        return (waits > 0) & (waits <= horizon)


def book(n, rng, design="plain", tau=0.5, days_on=0):
    """n claims on file today, as they will be extracted so many days on."""
    size, correlation = 3 * n, np.sin(np.pi * tau / 2)
    age, injury = rng.uniform(18, 80, size), rng.random(size) < 0.4
    normal = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], size)
    u, v = stats.t.cdf(normal / np.sqrt(rng.chisquare(4, (size, 1)) / 4), 4).T
    first = stats.gamma.ppf(u, 1.3) * 170 * np.exp(-0.5 * injury + (age - 50) / 150)
    second = 380 * (-np.log1p(-v)) ** (1 / 1.25) * np.exp(-0.3 * injury - (age - 50) / 100)
    closed = np.floor(rng.gamma(2.5, 190, size) * np.exp(0.3 * injury + (age - 50) / 200))
    days = np.floor(np.column_stack([first, second]))
    if design == "sequential":
        days[:, 1] += days[:, 0]
    if design == "terminal":
        days[first > second, 0] = np.inf
    days[days > closed[:, None]] = np.inf
    since = rng.integers(730, size=size)
    waits = days - since[:, None]
    kept = np.flatnonzero((waits <= 0).any(axis=1) | (design != "selected"))[:n]

    def dated(ahead):
        return TODAY + pd.to_timedelta(np.where(ahead <= days_on, ahead, np.nan), "D")

    dates = {"reported": -since, "medical": waits[:, 0], "income": waits[:, 1]}
    data = pd.DataFrame(
        {name: dated(x) for name, x in (dates | {"closed": closed - since}).items()}
    )
    data = data.assign(age=age.round(1), injury=np.where(injury, "severe", "minor"))
    options = COLUMNS | DESIGNS[design] | {"as_of": TODAY + pd.Timedelta(days=days_on)}
    return Book(data.iloc[kept], options, pd.DataFrame(waits - days_on).iloc[kept])


class Claims(NamedTuple):
    data: pd.DataFrame  # the claims on file
    options: dict
    severity: tuple
    waits: np.ndarray  # of all that have begun, (claims, 2): from the extract to each event
    sizes: np.ndarray
    on_file: np.ndarray

    def came(self, horizon, interest=0.0):
        """(claims, 2): the money that comes within the horizon."""
        due = (self.waits > 0) & (self.waits <= horizon) & np.isfinite(self.waits)
        return due * self.sizes * (1 + interest) ** -(np.where(due, self.waits, 0) / 365.25)


def claims(n, rng, design, shift=False, drift=0.0, days_on=0, needed="reported"):
    """n claims over five years, a sixth more each year. Sizes are lognormal, and rise with delay.

    Under "competing", a claim may draw on two coverages, is on file from its first payment, and
    closes some weeks after its last. Under "sequential" it is reported, and later settled. With
    `shift`, severe claims go from 15% to 55% over the last two years. `drift` is by how much the
    log of the second delay grows in a year.
    """
    growth, years = np.log(7 / 6), 1826 / 365.25
    ago = -np.log1p(rng.random(n) * np.expm1(-growth * years)) / growth
    severe = rng.random(n) < (0.15 + 0.2 * np.maximum(2 - ago, 0) if shift else 0.3)
    normal = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)
    u, v = stats.t.cdf(normal / np.sqrt(rng.chisquare(4, (n, 1)) / 4), 4).T
    slow = np.column_stack([np.exp(0.3 * severe), np.exp(0.45 * severe - drift * (ago - 2.5))])
    if design == "competing":
        shares = np.column_stack([u, v]) / np.where(severe[:, None], [0.9, 0.7], [0.8, 0.45])
        u, v = np.minimum(shares, 1 - 1e-12).T
        delays = np.column_stack([stats.gamma.ppf(u, 1.3) * 110, 260 * (-np.log1p(-v)) ** 0.75])
        days = np.where(shares < 1, np.floor(slow * delays), np.inf)
        dates = ("medical", "income")
        options = {"competing": "closed", "cure": True, "selected": "any-event"}
        means = [2000, 5000] * (1 + np.nan_to_num(days, posinf=0) / 150) ** 0.7
    else:
        delays = np.column_stack(
            [np.exp(4 + stats.norm.ppf(u)), 330 * (-np.log1p(-v)) ** (1 / 1.5)]
        )
        days = np.floor(slow * delays).cumsum(axis=1)
        dates, options = ("reported", "settled"), {"sequential": True, "selected": needed}
        means = [0, 4000] * (1 + days / 200)
    noise = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], n)
    sizes = (means * np.where(severe, 3, 1)[:, None] * np.exp(1.2 * noise - 0.72)).round(2)
    since = np.floor(ago * 365.25) + days_on
    waits = days - since[:, None]
    closed = np.nan_to_num(days, posinf=0).max(axis=1) + np.floor(rng.gamma(2, 45, n)) - since
    today = TODAY + pd.Timedelta(days=days_on)
    ahead = {"accident": -since, dates[0]: waits[:, 0], dates[1]: waits[:, 1]}
    ahead |= {"closed": closed} if design == "competing" else {}
    data = pd.DataFrame(
        {k: today + pd.to_timedelta(np.where(x <= 0, x, np.nan), "D") for k, x in ahead.items()}
    )
    data[["paid1", "paid2"]] = sizes * (waits <= 0)
    data["injury"] = np.where(severe, "severe", "minor")
    on_file = (waits <= 0).all(axis=1) if needed == "both-events" else (waits <= 0).any(axis=1)
    options |= {"start": "accident", "dates": dates, "as_of": today}
    severity = ("paid1" if design == "competing" else 0, "paid2")
    return Claims(data[on_file], options, severity, waits, sizes, on_file)
