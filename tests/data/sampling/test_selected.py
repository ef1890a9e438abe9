"""Right truncation: its chance against closed forms, its reading, and claims on file."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.formulas.formula import Formula
from archibayes.data.read import read_pairs
from archibayes.data.regions import Window
from archibayes.data.truncation import Truncation
from archibayes.inference.choosing.clock import with_clocks
from archibayes.models.compiled.fast import FastLikelihood
from archibayes.models.conditionals import Flexible
from archibayes.models.families import FAMILIES
from archibayes.models.rows import Rows, Rule
from archibayes.models.specification import PARAMETERS, Specification, learn_designs
from archibayes.models.time_scale import TimeScale
from archibayes.postprocess.forecast.earlier import Earlier
from archibayes.postprocess.kendall.distribution import concordance, within_follow_up

TINY = pd.DataFrame({"a": [0.2, 1.5, 0.7], "b": [0.3, 0.4, 2.0], "closed": [0.6, 2.0, 9.0]})
TODAY = pd.Timestamp("2024-12-31")
DATES = {"start": "accident", "dates": ("reported", "settled"), "as_of": TODAY, "sequential": True}


def tiny(data=TINY, **options):
    return read_pairs(read_table(data), [], times=("a", "b"), followed="closed", **options)


def exponentials(pairs):
    """With every coefficient at zero, the times are independent and both hazards are 1."""
    designs = learn_designs(dict.fromkeys(PARAMETERS, Formula()), pairs)
    scales = (TimeScale(0, 1, 1, 1, 1),) * 2
    return Specification(Flexible(), (FAMILIES["weibull"],) * 2, designs, scales, ab.Priors())


def claims(needed=(), n=12_000):
    """Synthetic accidents of five years, with independent delays."""
    rng = np.random.default_rng(1)
    start, lag, wait = -rng.uniform(0, 1825, n), rng.lognormal(5, 1.1, n), 600 * rng.weibull(1.4, n)
    days = pd.DataFrame({"accident": start, "reported": start + lag, "settled": start + lag + wait})
    dates = (np.floor(days) + 1).where(days < 0).apply(lambda x: TODAY + pd.to_timedelta(x, "D"))
    return dates.dropna(subset=list(needed))


@pytest.mark.parametrize(
    ("options", "chance", "error"),
    [
        ({"selected": "a"}, stats.expon.cdf, 1e-6),
        ({"selected": 2}, stats.expon.cdf, 1e-6),
        ({"selected": "both-events"}, lambda c: stats.expon.cdf(c) ** 2, 1e-6),
        ({"selected": "a", "sequential": True}, stats.expon.cdf, 1e-6),
        ({"selected": "b", "sequential": True}, stats.gamma(2).cdf, 3e-3),
        ({"selected": "both-events", "sequential": True}, stats.gamma(2).cdf, 3e-3),
    ],
)
def test_the_likelihood_by_hand(options, chance, error):
    pairs, expected = tiny(**options), -TINY["a"] - TINY["b"] - np.log(chance(TINY["closed"]))
    model = exponentials(pairs)
    for direction in (0, 1):
        rows, zeros = Rows.of(model, direction, pairs), np.zeros(model.size(direction))
        np.testing.assert_allclose(rows.log_likelihood(zeros, Rule()).sum(0), expected, 0, error)
        fast = FastLikelihood.of(rows, Rule())
        np.testing.assert_allclose(fast.pointwise(zeros), expected, 0, error)


def by_strips(first, second, total, step, partner):
    lower, upper = Truncation(np.full((1, 2), total), "each", step, False).rectangles(partner)
    assert (lower < upper).all()
    one, two = (
        law.cdf(upper[:, k]) - law.cdf(lower[:, k]) for k, law in enumerate((first, second))
    )
    return one @ two


@pytest.mark.parametrize("partner", [0, 1])
@pytest.mark.parametrize("steps", [2, 3, 9, 17, 18, 60, 1800])
def test_strips_in_whole_steps(steps, partner):
    first, second, k = stats.lognorm(1.5, 0, 3), stats.weibull_min(0.7, 0, 20), np.arange(1, steps)
    exact = (first.cdf(k / 2) - first.cdf((k - 1) / 2)) @ second.cdf((steps - k) / 2)
    found = by_strips(first, second, steps / 2, 0.5, partner)
    assert found == pytest.approx(exact, rel=1e-12 if steps <= 17 else 3e-3)


@pytest.mark.parametrize("partner", [0, 1])
@pytest.mark.parametrize("shapes", [(0.4, 0.4), (0.5, 4), (4, 4)])
@pytest.mark.parametrize("total", [0.3, 3, 30])
def test_strips_of_exact_times(total, shapes, partner):
    first, second = stats.weibull_min(shapes[0]), stats.weibull_min(shapes[1], 0, 2)
    ranks = 0, first.cdf(total)
    exact = integrate.quad(lambda u: second.cdf(total - first.ppf(u)), *ranks, epsabs=0)[0]
    assert by_strips(first, second, total, 0, partner) == pytest.approx(exact, rel=0.025)


@pytest.mark.parametrize("direction", [0, 1])
def test_the_derivatives_of_a_sum_of_strips(direction):
    pairs = tiny(selected="both-events", sequential=True)
    model = with_clocks(exponentials(pairs), pairs, Formula())
    rows = Rows.of(model, direction, pairs)
    fast = FastLikelihood.of(rows, Rule())
    point = np.random.default_rng(0).normal(0, 0.15, model.size(direction))
    np.testing.assert_allclose(fast.pointwise(point), rows.log_likelihood(point, Rule()).sum(0))
    moved = [(fast(point + step), fast(point - step)) for step in 1e-5 * np.eye(len(point))]
    slopes, bends = (np.array([(a[k] - b[k]) / 2e-5 for a, b in moved]) for k in (0, 1))
    np.testing.assert_allclose(fast(point)[1], slopes, 1e-5, 1e-7)
    np.testing.assert_allclose(fast.information(point).toarray(), -bends, 1e-3, 1e-3)


@pytest.mark.parametrize("total", [None, np.log(2)])
@pytest.mark.parametrize("needed", [(True, False), (True, True)])
def test_tau_among_those_that_could_be_on_file(needed, total):
    times = np.random.default_rng(0).exponential(size=(300, 2)).cumsum(axis=1) / [1, 2]
    first, second = np.log(times.T[:, None])
    window = Window(np.log([1.5, 2]), selected=True, total=total, needed=needed)
    reach = times if total is None else times.cumsum(axis=1)
    kept = times[(reach <= [1.5, 2])[:, needed].all(axis=1)]
    one, other = kept[np.array(np.triu_indices(len(kept), 1))]
    start = 0 if total is None else np.maximum(one, other)[:, 0]
    known = start + np.minimum(one, other)[:, 1] <= 2
    expected = known.mean(), np.sign(one - other)[known].prod(axis=1).mean()
    found = within_follow_up(concordance(first, second), first, second, window)
    np.testing.assert_allclose(np.ravel(found), expected)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (TINY, {"selected": "any_event"}, "'a' and 'b', or give 'any-event', 'both-events'"),
        (TINY.assign(b=["0.6+", "1", "2"]), {"selected": "b"}, "has no event in row 0"),
        (TINY.assign(closed=[0.4, 2, 9]), {"selected": 2, "sequential": True}, "after `followed"),
    ],
)
def test_what_cannot_be_on_file(data, options, words):
    with pytest.raises(ab.InputError, match=words):
        tiny(data, **options)


@pytest.mark.parametrize(("needed", "advice"), [("reported",) * 2, ("settled", "both-events")])
def test_a_date_that_is_never_blank_names_the_keyword(needed, advice):
    rows = claims([needed])
    assert (rows[needed] == TODAY).sum() >= 5  # which is no reason to clear them
    for layout in (DATES, DATES | {"as_of": None})[: 1 + (needed == "settled")]:
        (warning,) = ab.check(rows, **layout).warnings
        assert f"`selected='{advice}'`" in warning
    for told in (advice, "no"):
        assert ab.check(rows, **DATES, selected=told).warnings == ()


def test_whole_books_are_not_warned_of():
    rows = claims(n=3000)
    assert ab.check(rows, **DATES).warnings == ()
    old = rows[rows["accident"] < "2020-03-01"].dropna()
    assert ab.check(old, **DATES).warnings == ()


def test_blanks_filled_with_the_valuation_date_are_still_questioned():
    rows = claims(n=3000).assign(settled=lambda x: x["settled"].fillna(TODAY))
    found = " ".join(ab.check(rows, **DATES | {"sequential": None}).warnings)
    assert "clear them" in found
    assert "No date is blank" not in found


def test_closing_dates_are_questioned():
    rows = claims(["reported"], 500).assign(closed=lambda x: x["settled"])
    found = ab.check(rows, **DATES, end="closed", selected="reported").warnings
    assert any("give `as_of=` alone" in text for text in found)


@pytest.mark.slow
@pytest.mark.parametrize("needed", ["reported", "settled"])
def test_claims_on_file_give_the_populations_delays(needed):
    fit = ab.fit(claims([needed]), **DATES, selected=needed, method="laplace", draws=200, seed=1)
    table = fit.predict(times=[[365, 0], [0, 730]]).table
    truth = [stats.lognorm(1.1, 0, np.exp(5)).sf(365), stats.weibull_min(1.4, 0, 600).sf(730)]
    widths = table["upper"] - table["lower"]
    assert (abs(table["survival"] - truth) < 0.75 * widths).all()
    assert (widths < 0.12).all()
    assert table["extrapolated"].all()
    after = fit.predict(given=1, happened_at=100, times=[200]).table
    assert after["extrapolated"].item() == (needed == "settled")


@pytest.mark.parametrize("needed", ["reported", "settled"])
def test_an_earlier_book_is_what_would_have_been_read_then(needed):
    rows, then = claims([needed], 400), TODAY - pd.Timedelta(days=300)
    pairs = read_pairs(read_table(rows), [], **DATES, selected=needed)
    elapsed = np.outer((then - rows["accident"]).dt.days + 1.0, [1, 1])
    old = rows.where(rows <= then).dropna(subset=needed)
    expected = read_pairs(read_table(old), [], **DATES | {"as_of": then}, selected=needed)
    found = Earlier(pairs, elapsed).pairs
    np.testing.assert_equal(found.bounds(), expected.bounds())
    np.testing.assert_equal(found.truncations(), expected.truncations())
