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
