"""One question has one answer: the same estimate, interval and mark by every route."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archibayes as ab
from designs.populations import DESIGNS, Setting, sample
from synthetic import COLUMNS, normals, table

PAIRS = 500
AWKWARD = {  # tau, and each time at these ranks
    "heavy tails": (0.4, lambda u: 8 * (u / (1 - u)) ** (1 / 1.2), {"family": "loglogistic"}),
    "concentrated": (0.5, lambda u: [12, 9] * (-np.log(1 - u)) ** (1 / np.array([1, 30])), {}),
    "opposed": (-0.8, lambda u: 14 * (-np.log(1 - u)) ** 0.7, {}),
}


@dataclass
class Asked:
    fit: ab.Fit
    times: list[float]  # early, within follow-up, and beyond it
    designs: tuple[str, ...] = ()

    def has(self, *keywords):
        return bool(set(keywords) & set(self.designs))

    @cached_property
    def dependence(self):
        return self.fit.dependence()

    def cdf(self, first, second):
        found = self.dependence.joint_cdf(first, second).sel(level="all")
        lower, upper = found.quantile([0.025, 0.975], "draw")
        columns = {"mean": found.mean("draw"), "lower": lower, "upper": upper}
        return pd.DataFrame(columns | {"extrapolated": found["extrapolated"]})

    def effects(self, member):
        each = (self.fit.effects("members", horizon=time).levels for time in self.times)
        return pd.concat(one.query("measure == 'survival'").iloc[[member]] for one in each)


def cases():
    for at, design in enumerate(DESIGNS):
        marks = (
            pytest.mark.study
            if len(design) > 1
            and (at % 4 or {"one", "competing", "sampling_weights"} & set(design))
            else ()
        )
        # Rounded down, members under a competing event have only one route to a margin.
        setting = Setting(design, at % 2 == 1 and design != ("members", "competing"), True)
        yield pytest.param(setting, marks=[pytest.mark.slow, *([marks] if marks else [])])
    yield from (pytest.param(name, marks=pytest.mark.slow) for name in AWKWARD)


@pytest.fixture(scope="module", params=cases(), ids=str)
def asked(request, fit):
    rng = np.random.default_rng(0)
    if isinstance(setting := request.param, Setting):
        data, options = sample(setting, PAIRS, rng)
        fitted = ab.fit(data, **options, method="laplace", draws=100, seed=1)
        return Asked(fitted, [1, 8, 90], setting.design)
    tau, quantile, options = AWKWARD[setting]
    times, fast = quantile(stats.norm.cdf(normals(PAIRS, tau, rng))), rng.random(PAIRS) < 0.5
    data = table(times * np.where(fast, 0.9, 1)[:, None], rng.uniform(5, 30, (PAIRS, 1)), fast=fast)
    fitted = fit(data, **COLUMNS, **options, covariates="fast", draws=100, warp="off")
    return Asked(fitted, [7, 8.5, 90])


def complement(rows):
    return rows.assign(mean=1 - rows["mean"], lower=1 - rows["upper"], upper=1 - rows["lower"])


def rows(result, quantity=None):
    found = result.tidy()
    return found if quantity is None else found[found["quantity"] == quantity]


def agree(routes):
    (_, first), *others = routes.items()
    assert others
    width = (first["upper"] - first["lower"]).to_numpy()
    for name, other in others:
        assert (abs(other["mean"].to_numpy() - first["mean"]) <= 0.1 * width + 2e-4).all(), name
        np.testing.assert_allclose(other["upper"] - other["lower"], width, 0.1, 2e-4, err_msg=name)
        assert other["extrapolated"].tolist() == first["extrapolated"].tolist(), name


def test_neither_event_has_come(asked):
    fit, times = asked.fit, asked.times
    routes = {
        "predict": rows(fit.predict(times=times)),
        "corners": rows(fit.predict(times=np.column_stack([times, times]))),
    }
    if asked.has("terminal", "composite"):
        routes["states"] = rows(fit.states(times=times), "event_free")
    if not asked.has("sequential", "competing"):
        routes["two lives"] = rows(fit.predict(alive_at=(0, 0), times=times), "both")
    agree(routes)
    assert routes["predict"]["extrapolated"].tolist()[1:] == [asked.has("selected"), True]


@pytest.mark.parametrize("member", [0, 1])
def test_one_event_has_not_come(asked, member):
    fit, times, latent = asked.fit, np.array(asked.times), asked.has("terminal") and not member
    corners = np.where(np.arange(2) == member, times[:, None], np.inf)
    routes, pairs = {}, fit._state.pairs
    sure = not (pairs.cured[1 - member] or pairs.latent[1 - member] or asked.has("competing"))
    if sure:  # that the other event comes
        routes["joint_cdf"] = complement(asked.cdf(*corners.T))
    if not (latent or pairs.step_end):  # to outlast a recorded 0 is to reach 1
        routes["predict"] = rows(fit.predict(times=np.where(corners < np.inf, corners, 0)))
    if not asked.has("members", "terminal", "composite"):
        routes["effects"] = asked.effects(member)
    if latent or (member and asked.has("terminal", "composite")):
        state = "dead" if member else "cumulative_incidence"
        routes["states"] = complement(rows(fit.states(times=times), state))
    if not latent:
        margins = rows(fit.margins(times=times)).query("quantity != 'hazard'")
        margins = complement(margins) if asked.has("competing") else margins
        routes["margins"] = margins[margins["name"] == fit.data.names[member]].iloc[:3]
        if not asked.has("sequential", "competing"):
            lives = fit.predict(alive_at=(0, 0), times=times)
            routes["two lives"] = rows(lives, ("first", "second")[member])
    agree(routes)


@pytest.mark.parametrize("subject", [None, {"fast": True}])
def test_one_life_goes_on_when_both_have_so_far(asked, subject):
    fit, times = asked.fit, np.array(asked.times)
    if asked.has("sequential", "competing"):
        with pytest.raises(ab.InputError, match=r"side by side|competing event"):
            fit.predict(subject, alive_at=(4, 4))
        return
    step = fit._state.pairs.step_end  # two lives' ages are exact, and other times as recorded
    lives = fit.predict(subject, alive_at=(4 + step, 4 + step), times=times - step)
    given = fit.predict(subject, given=1, not_by=4, alive_at=4, times=times + 4)
    agree({"given": rows(given), "two lives": rows(lives, "second")})


def test_a_book_of_one_open_row(asked):
    """Its interval is of a count, and so not of the chance."""
    if asked.has("members", "competing"):
        pytest.skip("the forecast is refused, or knows that the row is still open")
    fit, waits, seen = asked.fit, np.array([1.0, 4, 90]), asked.has("sequential", "selected")
    book = table(np.full((1, 2), 4.0), 4, fast=True, entry=0, closed=4, centre=1)
    if asked.has("one") and asked.has("cure"):
        pytest.skip("a row that waits for time 2 is not on file")
    book["closed"] += 4 * (asked.has("one") and asked.has("sequential"))  # that of the sum
    found = fit.forecast(book.assign(event1=seen, event2=False), open=True, horizon=waits)
    at = 4 - 0.5 * (asked.has("entry") and fit._state.pairs.resolution)  # inside its step
    known = {"happened_at": 4} if seen else {"not_by": at}
    given = fit.predict({"fast": True}, given=1, **known, alive_at=at, times=at + waits)
    forecast, given = rows(found, fit.data.names[1]), complement(rows(given))
    np.testing.assert_allclose(forecast["mean"], given["mean"], atol=0.005)
    assert forecast["extrapolated"].tolist() == given["extrapolated"].tolist()


def test_an_annuity(asked):
    fit, book = asked.fit, pd.DataFrame({"a": [3.0], "b": [5.0], "fast": [True]})
    terms = {"interest": 0.03, "period": 0.5, "term": 150}
    if asked.has("sequential", "terminal", "composite", "competing"):
        with pytest.raises(ab.InputError, match=r"side by side|competing event"):
            fit.annuities(book, ages=("a", "b"), **terms)
        return
    step, payments = fit._state.pairs.step_end, np.arange(150)
    lives = fit.predict(book, alive_at=(3, 5), times=np.maximum(0.5 * payments - step, 0))
    routes = {
        "couple": lives.annuities(**terms),
        "book": fit.annuities(book, ages=("a", "b"), **terms),
    }
    agree({name: rows(found) for name, found in routes.items()})
    if not step:
        sums = (
            lives.draws.sel(status=["both", "either"]).squeeze("subject").to_numpy()
            @ 1.03**-payments
        )
        np.testing.assert_allclose(routes["book"].draws, sums, rtol=1e-3)


def test_the_casewise_concordance(asked):
    found = rows(asked.dependence.over_time([8]), "casewise_concordance").iloc[0]
    (both,) = asked.cdf([8], [8])["mean"]
    if asked.has("competing"):  # `joint_cdf` refuses an infinite time
        margins = rows(asked.fit.margins(times=[8])).query("quantity != 'hazard'")
        first, second = (
            margins[margins["name"] == n]["mean"].iloc[0] for n in asked.fit.data.names
        )
    else:
        first, second = asked.cdf([8, np.inf], [np.inf, 8])["mean"]
    assert found["mean"] == pytest.approx(2 * both / (first + second), abs=0.2 * found["sd"] + 2e-4)
