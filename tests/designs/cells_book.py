"""The cells of an open book's forecast, of a book of annuities, and of the copula object."""

import numpy as np
import pandas as pd
from scipy import stats

from designs.cells import Cell, from_interval, refused, result
from designs.populations import Population

TODAY, AHEAD, ROWS = 5, 4, 20_000


def extract(people, today):
    """The rows on file once all were followed so far, and when their events are recorded."""
    setting, times = people.setting, people.recorded
    limits, dates = np.full(times.shape, float(today)), times
    if setting.terminal:
        limits[:, 0] = np.minimum(today, times[:, 1])
    if setting.has("sequential"):
        limits[:, 1], dates = np.maximum(today - times[:, 0], 0), times.cumsum(axis=1)
    seen = dates <= today
    data = pd.DataFrame(np.minimum(times, limits), columns=["time1", "time2"]).assign(
        event1=seen[:, 0], event2=seen[:, 1], fast=people.fast, entry=0, closed=today, centre=1
    )
    if setting.has("competing"):
        died = ~seen & (people.death <= today + setting.rounds_down)
        data[["time1", "time2"]] = np.where(died, setting.record(people.death), data.iloc[:, :2])
        data[["event1", "event2"]] = seen + 2 * died
    kept = setting.on_file(seen)
    if setting.has("both") or (setting.needed and setting.terminal):  # no open row is on file
        kept[:] = True
    return data[kept], dates[kept]


@result("Fit.forecast")
def forecast(case):
    data, dates = extract(Population(case.setting, ROWS, case.rng), TODAY)

    def forecast():
        return case.fit.forecast(data, open=True, horizon=AHEAD, draws=120)

    if case.setting.has("members"):
        yield refused("forecast", "members of clusters", forecast)
        return
    waits = np.column_stack([dates, dates.max(axis=1)]) - TODAY
    truths = ((waits > 0) & (waits <= AHEAD)).mean(axis=0)
    table = forecast().table.set_index("quantity")[["mean", "lower", "upper"]] / len(data)
    for truth, (name, row) in zip(truths, table.iterrows(), strict=True):
        yield from_interval(f"forecast of {name}", row, truth, slack=0.004)


@result("Fit.annuities")
def book_of_annuities(case):
    people = Population(case.setting, 10 * ROWS, case.rng)
    ages = case.rng.uniform(1, 5, people.latent.shape)
    left = people.happen - ages
    alive = (left > 0).all(axis=1)
    couples = pd.DataFrame({"x": ages[:, 0], "y": ages[:, 1], "fast": people.fast})[alive][:5000]

    def value():
        return case.fit.annuities(couples, ages=("x", "y"), interest=0.05, term=10)

    if case.setting.has("competing"):
        yield refused("book of annuities", "free of the competing event", value)
        return
    if case.setting.terminal or case.setting.has("sequential"):
        yield refused("book of annuities", "side by side", value)
        return
    lives = left[alive].min(axis=1), left[alive].max(axis=1)
    for (name, row), life in zip((value().table / len(couples)).iterrows(), lives, strict=True):
        truth = sum((life > k).mean() / 1.05**k for k in range(10))
        yield from_interval(f"book's {name}", row, truth, "value", slack=0.05)


@result("Dependence.copula")
def copula(case):
    """It is of the latent times, which have no ranks where they never come."""
    ranks = stats.rankdata(case.everyone.latent[:200_000], axis=0) / 200_000
    point = (0.3, 0.4)
    draws = [case.dependence.copula(draw=draw).cdf(point) for draw in range(0, 120, 4)]
    truth = (ranks <= point).all(axis=1).mean()
    yield Cell("C(0.3, 0.4)", float(case.dependence.copula().cdf(point)), np.std(draws), truth)
