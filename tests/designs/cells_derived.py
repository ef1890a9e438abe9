"""The cells of effects, dependence over time, and predictions from a history."""

import numpy as np
from scipy import stats

from designs.cells import Cell, from_interval, refused, result
from designs.populations import Population

HORIZON = 8


def _contrasts(reference, other, end, table):
    """From each level's times. The hazard ratio is the odds on whose event comes first."""
    other = other[::-1]  # so that the two are strangers
    first = np.minimum(reference, other) <= end
    truths = {
        "hazard_ratio": (other < reference)[first].sum() / (reference < other)[first].sum(),
        "survival_difference": (other > end).mean() - (reference > end).mean(),
        "rmst_difference": np.minimum(other, end).mean() - np.minimum(reference, end).mean(),
    }
    for _, row in table.iterrows():
        # On the log scale and as a share of the horizon, so that all have one order of size.
        name, truth, values = (
            row["measure"],
            truths[row["measure"]],
            row[["mean", "lower", "upper"]],
        )
        if name == "hazard_ratio":
            truth, values = np.log(truth) / 2, np.log(values.astype(float)) / 2
        if name == "rmst_difference":
            truth, values = truth / end, values / end
        yield from_interval(f"{name} of {row['time']}", values, truth)


@result("Fit.effects")
def effects(case):
    setting, end = case.setting, HORIZON + case.setting.rounds_down

    def members():
        return case.fit.effects("members", horizon=HORIZON).table

    if setting.has("members"):
        yield refused("members", "have no order", members)
    elif setting.terminal:
        yield refused("members", "not of like members", members)
    else:
        yield from _contrasts(*case.everyone.happen.T, end, members())
    if setting.covariate:
        table = case.fit.effects("fast", horizon=HORIZON).table
        slow = Population(setting, len(case.alike.happen), case.rng, fast=False)
        for member, (_, rows) in enumerate(table.groupby("time", sort=False)):
            yield from _contrasts(slow.happen[:, member], case.alike.happen[:, member], end, rows)


@result("Dependence.over_time")
def over_time(case):
    point = np.array([4, 6])
    ratio, concordance = (row for _, row in case.dependence.over_time([point]).table.iterrows())
    come = case.everyone.recorded <= point
    yield from_interval("concordance", concordance, come.all(axis=1).mean() / come.mean())

    # Oakes's odds of concordance, among the couples whose earlier times are near the point.
    times, signs = case.everyone.latent, []
    for others in (np.roll(times, shift, axis=0) for shift in range(1, 7)):
        near = (abs(np.minimum(times, others) - point - case.setting.rounds_down) < 0.5).all(axis=1)
        signs.extend(np.sign(times[near] - others[near]).prod(axis=1))
    odds = (1 + np.mean(signs)) / (1 - np.mean(signs))
    logs = np.log(ratio[["mean", "lower", "upper"]].astype(float)) / 4
    yield from_interval("cross-ratio", logs, np.log(odds) / 4, slack=0.012)


@result("Fit.predict")
def given_a_history(case):
    """Time 1's event came between visits at 2 and 5, and time 2's had not by 6."""
    if case.setting.has("competing"):
        history = {"given": 1, "happened_at": (2, 5), "alive_at": 6}
        yield refused("alive_at", "free of the competing", lambda: case.fit.predict(**history))
        return
    for whom, subject, people in (
        ("subject", case.subject, case.alike),
        ("population", None, case.everyone),
    )[: 1 + case.setting.covariate]:
        first, second = people.recorded.T
        left = second[(first > 2) & (first <= 5) & (second > 6)]
        found = case.fit.predict(subject, given=1, happened_at=(2, 5), alive_at=6, times=[10])
        yield from_interval(whom, found.table.iloc[0], (left > 10).mean(), "survival")
        exact = people.happen[(first > 2) & (first <= 5) & (second > 6), 1]
        truth = np.quantile(exact, 0.25, method="lower") - 6 - case.setting.rounds_down
        row = found.quantiles(0.25).iloc[0]
        sd = (row["upper"] - row["lower"]) / 3.92
        yield Cell(f"{whom}'s quartile", row["time_left"] / 10, sd / 10, truth / 10)


@result("Fit.predict")
def over_the_population(case):
    row = case.fit.predict(times=[4]).table.iloc[0]
    yield from_interval("both", row, (case.everyone.recorded > 4).all(axis=1).mean(), "survival")


@result("Dependence.measures")
def measures(case):
    table = case.dependence.measures(tail=0.2).set_index("measure")
    ranks = stats.rankdata(case.everyone.latent[:200_000], axis=0) / 200_000
    truths = {"lower_tail": (ranks < 0.2).all(axis=1).mean() / 0.2}
    truths["blomqvist"] = 4 * (ranks < 0.5).all(axis=1).mean() - 1
    if case.setting.has("cure"):  # pairs that never have an event are tied
        yield Cell("the upper tail is marked", table["extrapolated"]["upper_tail"], 0, 1)
    elif case.setting.has("competing"):  # so are these, but they may be fewer than the tail
        if not table["extrapolated"]["upper_tail"]:
            truths["upper_tail"] = (ranks > 0.8).all(axis=1).mean() / 0.2
    else:
        truths["spearman"] = np.corrcoef(ranks.T)[0, 1]
        truths["upper_tail"] = (ranks > 0.8).all(axis=1).mean() / 0.2
    for name, truth in truths.items():
        yield from_interval(name, table.loc[name], truth)
