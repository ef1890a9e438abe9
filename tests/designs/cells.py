"""The table's cells: each result of a fit beside the truth, counted in the population.

A result is a function of a `Case` that yields `Cell`s, registered with the public methods that it
covers. Files named `cells_*.py` beside this one hold further results.
"""

from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import archibayes as ab
from designs.populations import Population, sample

PAIRS, PEOPLE = 4000, 1_000_000
RESULTS, COVERED = {}, set()


class Cell(NamedTuple):
    name: str
    found: float
    sd: float  # of the posterior
    truth: float
    slack: float = 0.008  # for the count's own noise, and the model's error

    @property
    def right(self):
        return abs(self.found - self.truth) <= 3.5 * self.sd + self.slack


def result(*methods):
    def register(function):
        RESULTS[function.__name__] = function
        COVERED.update(methods)
        return function

    return register


def from_interval(name, row, truth, column="mean", **more):
    return Cell(name, row[column], (row["upper"] - row["lower"]) / 3.92, truth, **more)


def from_draws(name, draws, truth, **more):
    return Cell(name, float(np.mean(draws)), float(np.std(draws)), truth, **more)


def refused(name, words, call):
    """A cell in which the result is refused, with its reason."""
    with pytest.raises(ab.InputError, match=words):
        call()
    return Cell(f"{name} is refused", 1, 0, 1)


class Case:
    """A fit of one setting, its population, and that of the subject whom predictions are for."""

    def __init__(self, setting, seed=0, **keywords):
        self.setting, self.rng = setting, np.random.default_rng([seed, *str(setting).encode()])
        self.data, self.options = sample(setting, PAIRS, self.rng)
        self.fit = ab.fit(
            self.data, **self.options, method="laplace", draws=120, seed=1, **keywords
        )
        self.subject = {"fast": True} if setting.covariate else None

    @cached_property
    def dependence(self):
        return self.fit.dependence(orientation="survival")

    @cached_property
    def everyone(self):
        return Population(self.setting, PEOPLE, self.rng)

    @cached_property
    def alike(self):
        if not self.subject:
            return self.everyone
        return Population(self.setting, PEOPLE, self.rng, fast=True)


@result("Fit.dependence", "Dependence.summary", "Dependence.draws")
def tau(case):
    row, people, setting = case.dependence.summary().iloc[0], case.everyone, case.setting
    if not setting.has("cure", "competing"):  # pairs that never have an event are tied
        yield Cell("tau", row["tau"], row["sd"], stats.kendalltau(*people.latent[:100_000].T)[0])
    if setting.has("composite"):
        truth = stats.kendalltau(*people.happen[:100_000].T)[0]
        yield Cell("tau_composite", row["tau_composite"], row["composite_sd"], truth)

    one, other = np.split(people.latent, 2)
    end = row[["horizon1", "horizon2"]].to_numpy(float) + setting.rounds_down
    if setting.has("selected"):
        reach = (x.cumsum(axis=1) if setting.has("sequential") else x for x in (one, other))
        recorded = np.logical_and(*(setting.on_file(times <= end) for times in reach))
        one, other = one[recorded], other[recorded]
    earlier = np.minimum(one, other)
    start = [row.get("start1", 0), row.get("start2", 0)]
    known = ((earlier > start) & (earlier <= end)).all(axis=1)
    if setting.terminal:
        known &= earlier[:, 0] < earlier[:, 1]
    if setting.has("sequential"):
        later = np.maximum(one, other)[:, 0]
        known &= (later <= end[0]) & (later + earlier[:, 1] <= end[1])
    truth = np.sign(one[known] - other[known]).prod(axis=1).mean()
    yield Cell("tau_followup", row["tau_followup"], row["followup_sd"], truth)
    yield from_draws("orderable", case.dependence.draws["orderable"], known.mean())


@result("Dependence.joint_cdf")
def joint_cdf(case):
    for point in ((6, 9), (9, 5)):
        truth = (case.everyone.recorded <= point).all(axis=1).mean()
        yield from_draws(f"F{point}", case.dependence.joint_cdf(*point), truth)


@result("Fit.predict")
def joint_survival(case):
    points = [(4, 4), (8, 3)]
    table = case.fit.predict(case.subject, times=points).table
    for point, (_, row) in zip(points, table.iterrows(), strict=True):
        truth = (case.alike.recorded > point).all(axis=1).mean()
        yield from_interval(f"S{point}", row, truth, "survival")


def _given(case, member, known, **history):
    """Whoever was seen with or without the event of time 1 had not had a terminal one."""
    times = [4, 9] if member == 0 else [3, 8]
    table = case.fit.predict(case.subject, given=member + 1, times=times, **history).table
    for time, (_, row) in zip(times, table.iterrows(), strict=True):
        truth = (case.alike.recorded[known, 1 - member] > time).mean()
        yield from_interval(f"{time} given time {member + 1}", row, truth, "survival", slack=0.012)


@result("Fit.predict")
def given_an_event(case):
    people, setting = case.alike, case.setting
    for member, at in ((0, 4), (1, 6)):
        own = people.latent[:, member]
        known = setting.record(own) == at if setting.rounded else abs(own - at) < 0.1
        if setting.terminal and member == 0:
            known &= people.latent[:, 1] > (own if setting.rounded else np.maximum(own, at))
        yield from _given(case, member, known, happened_at=at)


@result("Fit.predict")
def given_no_event(case):
    recorded = case.alike.recorded
    for member in (0, 1):
        known = (recorded[:, member] > 4) & ((recorded[:, 1] > 4) | (not case.setting.terminal))
        yield from _given(case, member, known, not_by=4)


def _lives(case):
    """The exact times that are left to pairs who are event-free at 3 and 4."""
    left = case.alike.happen - [3, 4]
    if case.setting.terminal:  # to be free of time 1's event is to be alive as well
        left[:, 0] = case.alike.latent.min(axis=1) - 3
    return left[(left > 0).all(axis=1)]


@result("Fit.predict")
def two_lives(case):
    def predict():
        return case.fit.predict(case.subject, alive_at=(3, 4), times=[4])

    if case.setting.has("sequential"):
        yield refused("alive_at", "side by side", predict)
        return
    if case.setting.has("competing"):
        yield refused("alive_at", "free of the competing event", predict)
        return
    alive = _lives(case) > 4 + case.setting.rounds_down
    truths = [alive.all(axis=1), alive.any(axis=1), *alive.T]
    for truth, (_, row) in zip(truths, predict().table.iterrows(), strict=True):
        yield from_interval(row["status"], row, truth.mean(), "survival")


@result("Fit.predict")
def annuities(case):
    def value():
        lives = case.fit.predict(case.subject, alive_at=(3, 4), times=[1])
        return lives.annuities(0.05, term=10)

    if case.setting.has("sequential"):
        yield refused("annuities", "side by side", value)
        return
    if case.setting.has("competing"):
        yield refused("annuities", "free of the competing event", value)
        return
    left = _lives(case)
    for ((_, name), row), life in zip(value().iterrows(), (left.min(1), left.max(1)), strict=True):
        truth = sum((life > k).mean() / 1.05**k for k in range(10))
        yield from_interval(name, row, truth, "value", slack=0.03)


@result("Fit.margins")
def margins(case):
    table = case.fit.margins().table.query("curve != 'hazard'")
    for member, (name, rows) in enumerate(table.groupby("name", sort=False)):
        row, latent = rows.iloc[len(rows) // 2], case.setting.has("terminal") and member == 0
        times = (case.everyone.latent if latent else case.everyone.happen)[:, member]
        left = (times > row["time"] + case.setting.rounds_down).mean()
        yield from_interval(name, row, 1 - left if case.setting.has("competing") else left)
        if case.setting.has("competing") and case.setting.has("selected"):
            yield Cell(f"{name} has no Aalen-Johansen", rows["nonparametric"].count(), 0, 0)
        elif case.setting.has("competing"):
            yield Cell(f"Aalen-Johansen of {name}", row["nonparametric"], 0.01, 1 - left, 0)
        yield Cell(f"{name} is labelled latent", float(row["latent"]), 0, float(latent))


@result("Fit.states")
def states(case):
    if not case.setting.terminal:
        why = "no hazard" if case.setting.has("competing") else "Name that time in terminal"
        yield refused("states", why, case.fit.states)
        return
    first, second = case.everyone.latent.T
    (relapsed, dead) = (case.setting.record(case.everyone.latent) <= 8).T
    truths = [relapsed & (first < second), ~relapsed & ~dead, relapsed & ~dead, dead]
    for truth, (_, row) in zip(truths, case.fit.states(times=8).table.iterrows(), strict=True):
        yield from_interval(row["curve"], row, truth.mean())
        if not case.setting.has("entry", "selected") and not case.setting.rounded:
            yield Cell("Aalen-Johansen", row["nonparametric"], 0.01, truth.mean(), 0)


@result("Dependence.simulate")
def simulate(case):
    made = case.dependence.simulate(4000, 12)["time"].to_numpy()[0]
    shares = {
        "both by 6 and 9": lambda times: (times <= [6, 9]).all(axis=-1),
        "time 1 by 8": lambda times: times[..., 0] <= 8,
        "time 1 after time 2": lambda times: (
            np.isfinite(times[..., 0]) & (times[..., 0] > times[..., 1])
        ),
        "time 1 never": lambda times: np.isinf(times[..., 0]),
    }
    if case.setting.has("competing"):  # follow-up cannot tell never from later
        del shares["time 1 never"], shares["time 1 after time 2"]
    for name, share in shares.items():
        truth = share(case.everyone.recorded).mean()
        yield from_draws(name, share(made).mean(axis=1), truth, slack=0.008 if truth else 0)


@result("Dependence.predict_delays")
def delays(case):
    def predict():
        return case.dependence.predict_delays(20)

    if set(case.setting.design) - {"cure", "cluster", "members", "competing", "sampling_weights"}:
        yield refused("delays", "whole population", predict)
        return
    shares = predict().table.loc["share both seen"]
    yield from_interval("both seen", shares.loc["generator, pooled"], shares["mean"]["observed"])


for _file in sorted(Path(__file__).parent.glob("cells_*.py")):
    import_module(f"designs.{_file.stem}")
