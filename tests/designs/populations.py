"""Synthetic populations, and the data that each design records of them, by brute force.

Nothing here comes from archibayes. Two Weibull times share a gamma frailty, and the covariate
`fast` halves both.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

KEYWORDS = ("entry", "selected", "terminal", "composite", "sequential", "cure", "cluster")
KEYWORDS += ("competing",)
# The twos that do not go together, with some words of the reason.
REFUSED = {
    ("competing", "sampling_weights"): "would have had",
    ("entry", "selected"): "chance of both selections",
    ("entry", "sequential"): "side by side",
    ("selected", "sequential"): "always that of time 1",
    ("selected", "both", "terminal"): "comes first is not built in",
    ("selected", "both", "cure"): "cannot be counted",
    ("selected", "one", "competing"): "cannot be counted",
    ("entry", "selected", "one"): "chance of both selections",
    ("terminal", "sequential"): "one origin",
    ("composite", "sequential"): "one origin",
    ("entry", "competing"): "hides competing events",
    ("terminal", "competing"): "itself a competing one",
    ("composite", "competing"): "itself a competing one",
    ("sequential", "competing"): "never starts",
}
# Right truncation: on file once the event of "one" time has come, or "both" have.
TRUNCATED = [
    *(("selected", "one", *more) for more in [(), *zip(KEYWORDS[2:7])]),
    *(("selected", "both", *more) for more in [(), ("sequential",), ("cluster",)]),
]
WEIGHTED = [
    *(("sampling_weights", *more) for more in [(), *zip(KEYWORDS)] if more != ("competing",)),
    ("sampling_weights", "selected", "both", "sequential"),
]
# Composite is given with terminal. "members" is a cluster with a row a member.
_TWOS = [two for two in combinations(KEYWORDS, 2) if two != ("terminal", "composite")]
DESIGNS = [
    (),
    *((keyword,) for keyword in KEYWORDS),
    *(two for two in _TWOS if two not in REFUSED),
    ("members",),
    ("members", "cure"),
    *TRUNCATED,
    ("members", "competing"),
    *WEIGHTED,
]
DESIGNS.sort(key=lambda design: "competing" in design)
TAU, CURED = 0.4, 0.25


@dataclass(frozen=True)
class Setting:
    design: tuple[str, ...]
    rounded: bool
    covariate: bool

    def __str__(self):
        words = [*self.design, "rounded" if self.rounded else "exact"]
        return ", ".join([*words, "covariate"] if self.covariate else words)

    def has(self, *keywords):
        return bool(set(keywords) & set(self.design))

    @property
    def terminal(self):
        """Whether time 2 ends time 1."""
        return self.has("terminal", "composite")

    @property
    def needed(self):
        """The times whose events must all have come, for a pair to be on file."""
        one = 1 if self.has("terminal", "composite", "cure") else 0
        return [0, 1] if self.has("both") else [one] if self.has("one") else []

    def on_file(self, seen):
        if self.needed:
            return seen[:, self.needed].all(axis=1)
        return seen.any(axis=1) | (not self.has("selected"))

    @property
    def rounds_down(self):
        """Half of the rounded settings count from 0, and half from 1."""
        return self.rounded and self.covariate

    def record(self, times):
        return np.floor(times) if self.rounds_down else np.ceil(times) if self.rounded else times


SETTINGS = [Setting(*one) for one in product(DESIGNS, (False, True), (False, True))]


class Population:
    """`latent` are the event times, `happen` what comes to pass, and `recorded` that, rounded."""

    def __init__(self, setting, n, rng, together=1, fast=None):
        """`together` pairs in a row share their frailty and covariate. `fast` sets the latter."""
        self.setting, theta = setting, 2 * TAU / (1 - TAU)
        frailty = rng.gamma(1 / theta, size=n // together).repeat(together)
        drawn = (rng.random(n // together) < 0.5).repeat(together) & setting.covariate
        self.fast = drawn if fast is None else np.full(len(drawn), fast)
        hazard = np.log1p(rng.exponential(size=(len(frailty), 2)) / frailty[:, None]) / theta
        if setting.has("cure"):  # the last quarter of the ranks never have their event
            ranks = -np.expm1(-hazard[:, self.cured]) / (1 - CURED)
            hazard[:, self.cured] = np.where(ranks < 1, -np.log1p(-ranks * (ranks < 1)), np.inf)
        scales = np.array([10, 10 if setting.has("members") else 14])
        self.latent = scales * np.where(self.fast, 0.5, 1)[:, None] * hazard ** (1 / 1.4)
        self.death = np.full(self.latent.shape, np.inf)
        if setting.has("competing"):  # an event that death rules out never comes
            self.death = np.where(self.fast, 15, 30)[:, None] * rng.weibull(1.4, hazard.shape)
            self.latent[self.death < self.latent] = np.inf

    @property
    def cured(self):
        if self.setting.has("members"):
            return [0, 1]
        return [1] if self.setting.has("sequential") else [0]

    @cached_property
    def happen(self):
        first, second = self.latent.T
        if self.setting.has("composite"):
            first = np.minimum(first, second)
        elif self.setting.has("terminal"):
            first = np.where(first < second, first, np.inf)
        return np.column_stack([first, second])

    @cached_property
    def recorded(self):
        return self.setting.record(self.happen)


def sample(setting, n, rng):
    """About n pairs as the design records them, and the keywords of `fit` that say how."""
    has, together = setting.has, 3 if setting.has("cluster") else 2 if setting.has("members") else 1
    people = Population(
        setting,
        6 * (n * (3 if has("entry", "selected", "sampling_weights") else 1) // 6),
        rng,
        together,
    )
    (first, second), size = people.latent.T, len(people.fast)
    late = has("entry") & (rng.random(size) < 0.7)
    entry = late * rng.uniform(2, 10, size)
    length = (45, 60) if has("cure") else (3, 25) if has("selected") else (12, 40)
    length = (3, 90) if setting.needed else length
    closed = entry + rng.uniform(*length, size)
    if setting.rounded and not has("entry"):  # follow-up covers whole steps
        closed = np.ceil(closed) - 1e-9
    ends = np.column_stack([closed, closed])
    if setting.terminal:
        ends[:, 0] = np.minimum(closed, second)
    if has("sequential"):
        used = np.ceil(first) if setting.rounded else first
        used = np.floor(first) if setting.rounds_down and setting.needed else used
        ends[:, 1] = np.maximum(closed - used, 0)
    seen, times = people.happen <= ends, setting.record(np.minimum(people.happen, ends))
    data = pd.DataFrame(
        {"time1": times[:, 0], "time2": times[:, 1], "event1": seen[:, 0], "event2": seen[:, 1]}
    ).assign(
        fast=people.fast,
        entry=setting.record(entry),
        closed=setting.record(closed),
        centre=np.arange(size) // together,
    )
    if has("competing"):
        died = ~seen & (people.death <= ends)
        data[["time1", "time2"]] = np.where(died, setting.record(people.death), times)
        data[["event1", "event2"]] = seen + 2 * died
    kept = (people.latent > entry[:, None]).all(axis=1)
    kept &= setting.on_file(seen)
    if has("sequential") and setting.rounds_down:  # where no step was left, 0 would claim one
        kept &= (ends[:, 1] > 0) | ~seen[:, 0]
    if has("sampling_weights"):  # early events and fast pairs are more often taken
        chance = np.where(times.max(axis=1) <= 8, 1, 0.3) * np.where(people.fast, 1, 0.6)
        kept &= rng.random(size) < chance
        data["weight"] = 1 / chance
    data = data[kept].iloc[:n]

    options = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    if has("members"):
        data = pd.wide_to_long(data.reset_index(), ["time", "event"], "index", "member")
        options = {"time": "time", "event": "event", "cluster": "centre"}
    own = {
        "entry": {"entry": "entry"},
        "selected": {"selected": "any-event", "followed": "closed"},
        "terminal": {"terminal": "time2"},
        "composite": {"terminal": "time2", "composite": True},
        "sequential": {"sequential": True},
        "cure": {"cure": True if has("members") else f"time{people.cured[0] + 1}"},
        "cluster": {"cluster": "centre"},
        "members": {},
        "sampling_weights": {"sampling_weights": "weight"},
        "one": {"selected": f"time{sum(setting.needed) + 1}"},
        "both": {"selected": "both-events"},
        "competing": {"competing": 2} | ({"followed": "closed"} if has("cure") else {}),
    }
    for keyword in setting.design:
        options |= own[keyword]
    if setting.rounded:
        options |= {"resolution": 1, "count_from": 0 if setting.rounds_down else 1}
    if setting.covariate:
        options["covariates"] = "fast"
    return data.reset_index(drop=True), options
