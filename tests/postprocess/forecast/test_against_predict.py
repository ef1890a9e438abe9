"""The forecast has its own integral, for speed. Here it is held to that of `predict`."""

import numpy as np
import pytest
from scipy import stats

import archibayes as ab
from archibayes.postprocess.law.direction import Joint
from designs.cells_book import extract
from designs.populations import DESIGNS, Population, Setting, sample
from synthetic import COLUMNS, normals, table

pytestmark = pytest.mark.slow
FIT = {"method": "mle", "cores": 1, "seed": 1}


def predicted(fit, row, horizons):
    """(quantities, horizons): the chance of each event that is awaited, and of having both."""
    ages, seen = np.array([row.time1, row.time2]), [row.event1, row.event2]
    subject = {"fast": row.fast} if "fast" in fit.summary().to_string() else None

    def chance(member):
        known = {"happened_at" if seen[1 - member] else "not_by": ages[1 - member]}
        known["alive_at"] = ages[member]
        found = fit.predict(subject, times=ages[member] + horizons, given=2 - member, **known)
        return 1 - found.table["survival"].to_numpy()

    def outlasting(times):
        now, *later = fit.predict(subject, times=np.vstack([ages, times])).table["survival"]
        return np.divide(later, now)

    if not (ages[1] or seen[0]):  # `predict` has no sum of two times, which simulation holds
        # To `predict`, a time 2 of 0 may be a whole step.
        found = fit.margins(subject and "fast", times=ages[0] + np.append(0, horizons)).table
        found = found.query("name == 'time1' and curve == 'survival'")
        own = found["level"].str.endswith(str(row.fast) if subject else "")
        now, *later = found["mean"][own]
        return 1 - np.divide([later], now)
    first, second = (0 * horizons if seen[k] else chance(k) for k in (0, 1))
    if any(seen):
        return np.array([first, second, first + second])
    return np.array([first, second, first + second - 1 + outlasting(ages + horizons[:, None])])


def errors(fit, book, horizons, lag=0.0):
    """The forecast less `predict`, for some rows of each kind."""
    book = book.groupby(["event1", "event2"]).head(2).copy()
    rows = fit.forecast(book, open=True, horizon=horizons, draws=40).rows.iloc[:, :3]
    book[["time1", "time2"]] -= lag * (book[["event1", "event2"]] == 0).to_numpy()
    found = []
    for label, chances in rows.groupby("row"):
        expected = predicted(fit, book.loc[label], horizons)
        found.append(chances.to_numpy().T[: len(expected)] - expected)
    return np.vstack(found)


def settings():
    """Each design exact and rounded. Those of one keyword are enough for every run."""
    refused = {"members", "competing"}
    for at, design in enumerate(design for design in DESIGNS if refused.isdisjoint(design)):
        for rounded in (False, True):
            usual = len(design) < 2 and rounded == at % 2
            setting = Setting(design, rounded, at % 3 == 0)
            yield pytest.param(setting, id=str(setting), marks=() if usual else pytest.mark.study)


@pytest.mark.parametrize("setting", list(settings()))
def test_under_each_design(setting):
    rng = np.random.default_rng(0)
    data, options = sample(setting, 400, rng)
    fit = ab.fit(data, **options, **FIT)
    book = extract(Population(setting, 300, rng), 5)[0]
    lag = 0.5 * (setting.rounded and setting.has("entry"))  # follow-up then ends inside a step
    assert np.abs(errors(fit, book, np.array([1.0, 4, 25]), lag)).max() < 0.003


def weibull(ranks, scales, shapes):
    return np.array(scales) * (-np.log(ranks)) ** (1 / np.array(shapes))


LAWS = {
    "heavy tails": (0.5, lambda u: 3 * (1 / u - 1) ** (1 / 1.1), {"family": "loglogistic"}),
    "cure": (0.4, lambda u: np.where(u < 0.4, 1e9, weibull(u, 3, 1.2)), {"cure": True}),
    "one concentrated": (0.5, lambda u: weibull(u, [6, 10], [1, 30]), {}),
    "both concentrated": (0.7, lambda u: weibull(u, [9, 10], [25, 40]), {}),
    "concentrated death": (0.5, lambda u: weibull(u, [9, 10], [1, 30]), {"terminal": "time2"}),
    "concentrated relapse": (0.3, lambda u: weibull(u, [8, 12], [30, 1]), {"terminal": "time2"}),
    "negative": (-0.8, lambda u: weibull(u, 10, 1.2), {}),
    "strong": (0.9, lambda u: weibull(u, 10, 1.2), {}),
}


@pytest.mark.parametrize("name", LAWS)
def test_under_hard_laws(name, monkeypatch):
    if "terminal" in LAWS[name][2]:  # `predict` is itself 0.003 out there, with its usual nodes
        monkeypatch.setattr(Joint, "sharpness", 30)
    (tau, from_ranks, options), rng = LAWS[name], np.random.default_rng(1)
    times = from_ranks(stats.norm.cdf(normals(600, tau, rng)))

    def followed_to(ends):
        ends = np.tile(ends[:, None], 2)
        if "terminal" in options:
            ends[:, 0] = np.minimum(ends[:, 0], times[:, 1])
        return table(times, ends)

    fit = ab.fit(followed_to(rng.uniform(1, 40, 600)), **COLUMNS, **options, **FIT)
    for age in (0.1, 2.0, 9.0):
        found = errors(fit, followed_to(np.full(600, age)), np.array([0.5, 10, 12, 15]))
        assert np.abs(found).max() < 0.003
