"""Competing risks: reading them, the ends of follow-up, and the two designs that need them."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import archibayes as ab
from archibayes.cli import main
from archibayes.data.files.opening import read_table
from archibayes.data.kaplan_meier import incidence_at
from archibayes.data.read import read_pairs
from synthetic import COLUMNS

TODAY = pd.Timestamp("2024-12-31")
DATES = {"start": "start", "dates": ("a", "b"), "as_of": TODAY}
QUICK = {"method": "laplace", "draws": 120, "seed": 1}
TINY = pd.DataFrame(
    {"time1": [2.5, 4, 1.5, 6], "event1": [1, 0, 2, 1], "time2": [3.5, 2.5, 1, 7]}
    | {"event2": [2, 1, 3, 0], "closed": [6, 4, 5, 7], "n": 2}
)


def pairs_of(data, covariates=(), **options):
    return read_pairs(read_table(data), covariates, **options)


def recorded(ends, rng, step=0):
    """Dependent events and dependent deaths, followed to these ends."""
    n = len(ends)
    event = 12 * (rng.exponential(size=(n, 2)) / rng.gamma(1, size=(n, 1))) ** 0.7
    death = 14 * rng.weibull(1.5, (n, 2)) * rng.lognormal(0, 0.5, (n, 1))
    last = np.minimum(np.minimum(event, death), ends)
    data = pd.DataFrame(np.ceil(last / step) * step if step else last, columns=["time1", "time2"])
    data[["event1", "event2"]] = np.select([last == event, last == death], [1, 2])
    return data


def claims(n, closing):
    rng = np.random.default_rng(1)
    start = -rng.uniform(0, 1800, n)
    paid = np.where(rng.random((n, 2)) < [0.8, 0.45], rng.weibull(1.1, (n, 2)) * [70, 150], np.inf)
    closed = closing(paid, rng.gamma(2, 45, n))
    days = start[:, None] + np.column_stack([np.zeros(n), paid, closed])
    days[:, 1:3][paid > closed[:, None]] = np.inf
    table = pd.DataFrame(np.where(days < 0, np.floor(days) + 1, np.nan))
    table.columns = ["start", "a", "b", "closed"]
    return table.apply(lambda day: TODAY + pd.to_timedelta(day, "D"))


def after_the_last(paid, wait):
    return np.where(np.isfinite(paid), paid, 0).max(axis=1) + wait


def twins(n, rng):
    cancer = 115 * (rng.exponential(size=(n, 2)) / rng.gamma(1, 1, (n, 1))) ** (1 / 7)
    return cancer, 84 * rng.weibull(8, (n, 2))


def test_a_known_end_censors_what_was_ruled_out():
    pairs = pairs_of(TINY, **COLUMNS, competing=(2, 3), followed="closed", weights="n")
    assert pairs.lower.tolist() == [[2.5, 6], [4, 2.5], [5, 5], [6, 7]]
    assert pairs.seen.tolist() == [[1, 0], [0, 1], [0, 0], [1, 0]]
    assert pairs.competing.tolist() == [[np.inf, 3.5], [np.inf] * 2, [1.5, 1], [np.inf] * 2]
    assert not any("competing" in text for text in pairs.warnings)


def test_words_a_row_a_member_and_a_death_after_the_end():
    long = pd.wide_to_long(TINY.reset_index(), ["time", "event"], "index", "eye").reset_index()
    long["event"] = long["event"].map({0: "well", 1: "cancer", 2: "Dead", 3: "dead"})
    long.loc[(long["index"] == 0) & (long["eye"] == 2), "time"] = 9
    layout = {"id": "index", "member": "eye", "time": "time", "event": "event", "end": "closed"}
    pairs = pairs_of(long, **layout, event_value="cancer", competing="dead", followed="closed")
    assert pairs.lower.tolist() == [[2.5, 6], [4, 2.5], [5, 5], [6, 7]]
    assert np.isfinite(pairs.competing).tolist() == [[0, 0], [0, 0], [1, 1], [0, 0]]


def test_dates_are_followed_to_the_extract():
    data = pd.DataFrame(
        {
            "start": ["2024-12-01", "2024-12-11", "2024-12-21", "2024-12-22"],
            "a": ["2024-12-05", None, "2024-12-23", None],
            "b": [None, "2024-12-12", "2024-12-29", "2024-12-24"],
            "closed": ["2024-12-05", None, "2024-12-25", "2025-01-20"],
        }
    )
    pairs = pairs_of(data, **DATES, competing="closed")
    assert np.where(pairs.seen, pairs.upper, -pairs.lower).tolist() == [
        [5, -31],
        [-21, 2],
        [3, -11],
        [-10, 3],
    ]
    assert pairs.competing[:, 1].tolist() == [5, np.inf, 5, np.inf]
    assert any("'b' is after the closing date" in text for text in pairs.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "not 0/1.*give it in `competing=`"),
        ({"competing": 2}, "not 0/1"),
        ({"competing": (2, 3, 4)}, "No event column has the value '4'"),
        ({"competing": 1}, "marks both the event and a competing one"),
        ({"competing": ()}, "needs the values"),
        ({"competing": 2, "events": None}, "No event is ruled out"),
        ({"competing": (2, 3), "weights": "n"}, "an end of follow-up of its own"),
        ({"competing": (2, 3), "followed": "n"}, "goes beyond `followed=`"),
        ({"competing": (2, 3), "followed": COLUMNS["times"]}, "always ends at the competing"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ab.InputError, match=words):
        pairs_of(TINY, **COLUMNS | options)


@pytest.mark.parametrize("step", [0, 3])
@pytest.mark.parametrize("kind", ["shared", "apart", "dropouts", "unrelated", "by site"])
def test_drawn_ends_have_the_law_of_the_true_ones(kind, step):
    rng, n = np.random.default_rng(0), 20_000
    (one, two), site = rng.uniform(4, 30, (2, n)), rng.random(n) < 0.5
    one = one * np.where(site & (kind == "by site"), 0.4, 1)
    ends = np.column_stack([one, {"apart": one + 6, "unrelated": two}.get(kind, one)])
    if kind == "dropouts":
        ends *= np.where(rng.random((n, 2)) < 0.2, rng.random((n, 2)), 1)
    ends = np.ceil(ends / step) * step if step else ends
    data = recorded(ends, rng, step).assign(site=site)
    pairs = pairs_of(data, ["site"], **COLUMNS, competing=2, resolution=step)
    first, second = data[["event1", "event2"]].to_numpy().T
    drawn = np.where(np.isfinite(pairs.competing), pairs.lower, ends)
    for partner in (0, 1, 2):
        rows = (first == 2) & (second == partner) & (site | (kind != "by site"))
        for point in ((9, 0), (15, 0), (15, 15 * (partner == 2))):
            found, truth = ((x[rows] >= point).all(axis=1).mean() for x in (drawn, ends))
            assert found == pytest.approx(truth, abs=2.2 / np.sqrt(rows.sum()))


@pytest.mark.parametrize("members", [False, True])
def test_drawn_ends_do_not_depend_on_the_order_of_rows(members):
    rng = np.random.default_rng(0)
    data = recorded(np.ceil(rng.uniform(4, 30, (400, 2))), rng, 1).assign(x=rng.random(400) < 0.5)
    layout = COLUMNS
    if members:
        data = pd.wide_to_long(data.reset_index(), ["time", "event"], "index", "k").reset_index()
        data["herd"] = data["index"] ** 0.9 // 1
        data, layout = data[:-300], {"cluster": "herd", "time": "time", "event": "event"}

    def rows(table):
        pairs = pairs_of(table, ["x"], **layout, competing=2)
        assert (pairs.lower >= np.nan_to_num(pairs.competing, posinf=0)).all()
        arrays = pairs.lower, pairs.upper, pairs.competing, pairs.covariates[0]["x"].astype(str)
        return sorted(np.column_stack(arrays).tolist())

    assert rows(data) == rows(data.sample(frac=1, random_state=1))


def test_compare_says_that_drawn_ends_differ(fit):
    rng = np.random.default_rng(0)
    data = recorded(np.ceil(rng.uniform(4, 30, (200, 2))), rng, 1).assign(x=rng.random(200))
    fits = [fit(data, competing=2, warp="off", covariates=x) for x in (None, "x")]
    with pytest.raises(ab.InputError, match="ends of follow-up that were drawn"):
        ab.compare(fits)


def test_pairwise_where_only_one_time_is_ever_ruled_out(tmp_path):
    data = recorded(
        ends := np.random.default_rng(0).uniform(4, 30, (200, 1)), np.random.default_rng(1)
    )
    data = data.assign(closed=ends[:, 0], event2=data["event2"] % 2)
    data = data.assign(time2=np.where(data["event2"], data["time2"], data["closed"]))
    data = data.assign(time3=data["closed"] * np.random.default_rng(2).random(200), event3=1)
    columns = {"times": ["time1", "time2", "time3"], "events": ["event1", "event2", "event3"]}
    fits = ab.fit_pairwise(data, **columns, competing=2, followed="closed", method="mle")
    assert [one._state.pairs.keywords for one in fits.values()] == [["competing"]] * 2 + [[]]
    with pytest.raises(ab.InputError, match="No event column has the value '7'"):
        ab.fit_pairwise(data, **columns, competing=(2, 7))
    data.to_csv(path := tmp_path / "three.csv")
    words = "--times time1,time2,time3 --events event1,event2,event3 --competing 2"
    words += " --followed closed --method mle"
    assert CliRunner().invoke(main, ["pairwise", str(path), *words.split()]).exit_code == 0


def test_aalen_johansen_by_hand():
    times, cause = np.array([1.0, 2, 2, 3, 4, 5]), np.array([1, 2, 1, 0, 1, 2])
    weights = np.array([1.0, 2, 1, 1, 1, 2])
    found = incidence_at(np.array([0.5, 1, 2, 4, 9]), times, cause == 1, cause == 2, weights)
    np.testing.assert_allclose(found, [0, 1 / 8, 2 / 8, *[2 / 8 + 4 / 8 / 3] * 2])


def test_a_third_value_names_the_keyword():
    warnings = ab.check(TINY, **COLUMNS, event_value=1).warnings
    assert any("read as censored" in text and "`competing=`" in text for text in warnings)


@pytest.mark.parametrize(
    ("closing", "warned"),
    [
        (after_the_last, True),
        (lambda _, wait: 3 * wait, False),
        (lambda paid, wait: np.minimum(paid.max(axis=1), 3 * wait), False),
    ],
    ids=["after the last payment", "by itself", "or at the second payment"],
)
def test_closings_that_follow_the_events_name_the_keyword(closing, warned):
    warnings = ab.check(claims(2000, closing), **DATES, end="closed").warnings
    assert any("`competing=`" in text for text in warnings) == warned


@pytest.mark.slow
def test_twins_who_may_die_first(tmp_path):
    rng = np.random.default_rng(1)
    cancer, death = twins(1_000_000, rng)
    had = (cancer < death) & (cancer <= 90)
    cancer, death = twins(4000, rng)
    age = np.minimum(np.minimum(cancer, death), 100)
    status = np.select([age == cancer, age == death], [2, 1])
    rows = pd.DataFrame({"id": np.arange(8000) // 2, "age": age.ravel(), "status": status.ravel()})
    fit = ab.fit(
        rows, cluster="id", time="age", event="status", event_value=2, competing=1, **QUICK
    )
    dependence = fit.dependence()
    found = dependence.over_time([90]).table.iloc[1]
    assert found["lower"] < had.all(axis=1).mean() / had.mean() < found["upper"] < 0.22
    with pytest.raises(ab.InputError, match="cannot tell whether an event ever comes"):
        dependence.joint_cdf(80, np.inf)
    assert "includes having had the competing one" in fit.predict(times=[80]).note

    with pytest.raises(ab.InputError, match="free of the competing event"):
        fit.effects("members", alive_at=65)

    fit.save(tmp_path / "fit.nc")
    margins = ab.load(tmp_path / "fit.nc").margins(times=[90])
    risk = margins.table.iloc[0]
    assert risk["lower"] < had.mean() < risk["upper"]
    assert risk["nonparametric"] == pytest.approx(((status == 2) & (age <= 90)).mean())
    assert margins.plot().axes[0].get_ylabel() == "cumulative incidence"


@pytest.mark.slow
def test_claims_that_close_after_paying():
    data, options = claims(8000, after_the_last), DATES | {"competing": "closed"}
    fit = ab.fit(data, **options, cure=True, **QUICK)
    row = fit.dependence().summary().iloc[0]
    assert row["never2"] == pytest.approx(0.55, abs=0.02)
    assert row["tau_followup"] == pytest.approx(0, abs=3 * row["followup_sd"])
    assert fit.data.warnings == ()


@pytest.mark.slow
def test_intervals_allow_for_the_models_error(monkeypatch):
    """Sobol points have next to no noise, so what is off is the model, for the worst law known."""

    def drawn(size):
        points = stats.qmc.Sobol(5, rng=1).random(size)
        frailty = stats.gamma.ppf(points[:, :1], 1 / 3)
        event = 10 / 3 * np.log1p(-np.log(points[:, 1:3]) / frailty)
        return event, 10 * np.sqrt(-np.log(points[:, 3:]))

    event, death = drawn(2**18)
    had = event < np.minimum(death, 7)
    event, death = drawn(1024)
    data = pd.DataFrame(np.minimum(event, death), columns=COLUMNS["times"])
    data[list(COLUMNS["events"])] = 2 - (event < death)
    fit = ab.fit(data, **COLUMNS, competing=2, **QUICK)
    dependence = fit.dependence()

    def spreads():
        given = fit.predict(given=1, happened_at=5, times=[7]).tidy()["sd"].item()
        concordance = dependence.over_time([7]).tidy()["sd"].iloc[1]
        return np.array([concordance, float(dependence.joint_cdf(7, 7).std()), given])

    found, wide = dependence.over_time([7]).tidy()["mean"].iloc[1], spreads()
    monkeypatch.setattr(type(fit._state.pairs), "competing", None)
    assert 2 * spreads()[0] < had.all(axis=1).mean() / had.mean() - found < 2.2 * wide[0]
    assert (wide > 1.05 * spreads()).all()


@pytest.mark.parametrize("keyword", ["competing", "selected"])
@pytest.mark.filterwarnings("ignore:`find_MAP` will")
@pytest.mark.study
@pytest.mark.slow
def test_a_pymc_model_has_the_designs_likelihood(keyword):
    """So PyMC finds the fit's own mode."""
    from pymc import find_MAP

    data, options = recorded(np.full((400, 2), 30.0), np.random.default_rng(0)), {"competing": 2}
    if keyword == "selected":
        data = data.assign(event1=1, event2=1, closed=np.linspace(5, 60, 400))
        data = data[data["time1"] + data["time2"] < data["closed"]]
        options = {"selected": "both-events", "sequential": True, "followed": "closed"}
    model = ab.Model(data, **COLUMNS, **options, warp="off")
    mode, found = model._chosen().modes[0], find_MAP(model=model.pymc[0], progressbar=False)
    for block in mode.density.priors.blocks:
        own = found[block.variable(0)].reshape(block.places.shape)
        np.testing.assert_allclose(block.standardised(own), mode.point[block.places], atol=0.02)


def test_the_flag_takes_several_values(tmp_path):
    TINY.to_csv(path := tmp_path / "tiny.csv")
    words = "--times time1 time2 --events event1 event2 --competing 2 3 --followed closed"
    found = CliRunner().invoke(main, ["check", str(path), *words.split()])
    assert "A competing event came first in 2 rows" in found.output
