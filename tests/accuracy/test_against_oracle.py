"""Results against plain simulation of every row, from the same draws. -s prints the errors."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import archibayes as ab
import oracle
from archibayes.data.regions import Window
from archibayes.postprocess.kendall.measure import Stage, measure
from synthetic import COLUMNS, clayton_times, normals, table

pytestmark = pytest.mark.slow

QUICK = {"method": "laplace", "draws": 40, "seed": 3, "warp": "off"}
PAIRS = 10_000  # simulated from each of the 40 draws


def covariates(n, rng, count):
    """A category that alternates down the file, and numbers that move every parameter."""
    frame = pd.DataFrame(rng.normal(size=(n, count))).add_prefix("x")
    return frame.assign(arm=np.resize(["a", "b"], n))


def times_of(first, second, rng):
    numbers = (first.filter(like="x").to_numpy() + second.filter(like="x").to_numpy()) / 2
    z = normals(len(first), 0.35 + 0.4 * np.tanh(numbers.sum(1) / numbers.shape[1] ** 0.5), rng)
    z = np.log(np.logaddexp(0, 1.7 * z))
    location = [
        0.6 * first["x0"] + (first["arm"] == "b"),
        0.4 * second.iloc[:, -2] - 0.3 * second["x0"],
    ]
    return 10 * np.exp(np.transpose(location) + z * np.exp(0.15 * numbers[:, :1]) / 1.5)


def wide(n, count, **more):
    rng = np.random.default_rng(n)
    frame = covariates(n, rng, count)
    data = table(times_of(frame, frame, rng), 40, **frame)
    return ab.fit(data, **COLUMNS, covariates=list(frame), **QUICK | more), (frame, frame), 0


def weighted_and_rounded():
    rng = np.random.default_rng(1)
    frame = covariates(600, rng, 1)
    weights = np.where(frame["x0"] > 1, 12, 1)
    data = table(np.floor(times_of(frame, frame, rng) / 2) * 2, 30, **frame, w=weights)
    options = {"weights": "w", "resolution": 2, "count_from": 0, "covariates": list(frame)}
    return (
        ab.fit(data, **COLUMNS, **options, **QUICK),
        (frame.loc[frame.index.repeat(weights)],) * 2,
        2,
    )


def long():
    rng = np.random.default_rng(2)
    frames = covariates(1500, rng, 2), covariates(1500, rng, 2)
    frames[1]["x1"] = frames[0]["x1"]
    times = times_of(*frames, rng)
    data = pd.concat(f.assign(id=f.index, m=k + 1, t=times[:, k]) for k, f in enumerate(frames))
    return (
        ab.fit(data, id="id", member="m", time="t", covariates=list(frames[0]), **QUICK),
        frames,
        0,
    )


CASES = {
    "few pairs, many covariates": lambda: wide(200, 6),
    "weighted and rounded": weighted_and_rounded,
    "long, with each member's covariates": long,
    "a clock for each arm": lambda: wide(1000, 1, warp="on", clock="arm"),
    "beyond every cap on rows": lambda: wide(70_000, 3),
}


IN_CI = ("weighted and rounded", "beyond every cap on rows")


@pytest.fixture(
    scope="module",
    params=[pytest.param(n, marks=[] if n in IN_CI else pytest.mark.study) for n in CASES],
)
def case(request):
    fit, frames, step = CASES[request.param]()
    return SimpleNamespace(fit=fit, frames=frames, step=step, name=request.param, done={})


def simulated(case, frames, rows, copies):
    """(draws, rows, copies, 2). Over the draws, every row is taken equally often."""
    rng = np.random.default_rng(0)
    order = np.resize(rng.permutation(len(frames[0])), (40, rows))
    return np.array(
        [
            oracle.simulate(case.fit, draw, [f.iloc[at] for f in frames], rng, copies)
            for draw, at in enumerate(order)
        ]
    )


def level_frames(case, ask):
    if "at" in ask:
        return [frame.assign(x0=1.0) for frame in case.frames]
    return [f[f["arm"] == "b"] for f in case.frames] if ask else case.frames


def level_times(case, ask):
    """Two pairs from each of the level's rows in turn. It is slow, so tests share it."""
    if (key := ("by" in ask, "at" in ask)) not in case.done:
        case.done[key] = simulated(case, level_frames(case, ask), PAIRS, 2)
    return case.done[key]


def agree(case, name, found, by_draw, slack):
    """Within the slack that a shortcut is allowed, and the oracle's own noise."""
    errors = np.asarray(found) - np.asarray(by_draw)
    error, noise = np.abs(errors.mean(axis=0)), errors.std(axis=0) / np.sqrt(len(errors))
    print(f"{case.name}: {name} off by {error.max():.4f}, noise {noise.max():.4f}")
    assert noise.max() < 0.006
    assert (error <= slack + 3.5 * noise).all(), name


@pytest.mark.parametrize(
    ("ask", "within"),
    [({"by": "arm", "orientation": "survival"}, False), ({"at": {"x0": [1]}}, False), ({}, True)],
    ids=["pooled by", "pooled at", "within"],
)
def test_tau_kendall_and_follow_up(case, ask, within):
    result = case.fit.dependence(**ask, within=within)
    found, frames = result.draws.isel(level=-1), level_frames(case, ask)
    horizon = result.summary()[["horizon1", "horizon2"]].to_numpy()[-1] + case.step
    times, shuffled = level_times(case, ask), np.random.default_rng(0).permutation
    one, other = (
        times[:, :, 0],
        times[:, :, 1] if within else np.array([*map(shuffled, times[:, :, 1])]),
    )
    share, among = np.transpose(
        [oracle.follow_up(*two, horizon) for two in zip(one, other, strict=True)]
    )
    agree(case, "tau", found["tau"], np.sign(one - other).prod(axis=-1).mean(axis=1), 0.001)
    agree(case, "orderable", found["orderable"], share, 0.001)
    agree(case, "tau_followup", found["tau_followup"], among, 0.001)
    samples = simulated(case, frames, 10, 1000) if within else one[:, None]
    nu, orientation = found["nu"].to_numpy()[15::6], ask.get("orientation", "cdf")
    kendall = [np.mean([oracle.kendall(s, nu, orientation) for s in own], 0) for own in samples]
    agree(case, "K", found["kendall"][:, 15::6], kendall, 0.002)


@pytest.mark.parametrize("ask", [{"by": "arm"}, {"at": {"x0": [1]}}], ids=["by", "at"])
def test_joint_cdf(case, ask):
    points = np.array([[2, 2], [10, 6], [30, 14], [6, np.inf]])
    times = level_times(case, ask)[:, :, :1]
    expected = (times <= points + case.step).all(axis=-1).mean(axis=1)
    agree(
        case, "joint CDF", case.fit.dependence(**ask).joint_cdf(*points.T)[:, -1], expected, 0.001
    )


def test_predictions(case):
    frames = [frame.iloc[[5]] for frame in case.frames]
    members = {"new": frames[0]} | ({} if frames[0].equals(frames[1]) else {"second": frames[1]})
    first, second = np.moveaxis(simulated(case, frames, 1, 4 * PAIRS)[:, 0], -1, 0)
    step = case.step
    around = (8, 8 + step) if step else (7.6, 8.4)
    for asked, known, outcome in (
        ({}, first > 0, (first > 6 + step) & (second > 6 + step)),
        ({"given": 2, "not_by": 8}, second > 8 + step, first > 6 + step),
        (
            {"given": 1, "happened_at": 8},
            (around[0] < first) & (first <= around[1]),
            second > 6 + step,
        ),
    ):
        found = case.fit.predict(**members, times=[6], **asked).table["survival"].item()
        expected = (outcome & known).sum(axis=1) / known.sum(axis=1)
        noise = np.sqrt(np.mean(expected * (1 - expected) / known.sum(axis=1)) / 40)
        assert abs(found - expected.mean()) < 0.001 + 3.5 * noise < 0.02


@pytest.mark.parametrize("within", [False, True], ids=["pooled", "within"])
def test_simulated_times(case, within):
    result = case.fit.dependence("arm", within=within)
    found = result.simulate(2000, 40, sampler="kendall")["time"].to_numpy()[-1] + case.step
    times = level_times(case, {"by": "arm"})[:, :, 0]
    for end in (2, 10, 30, 100):
        agree(case, f"margins at {end}", (found <= end).mean(1), (times <= end).mean(1), 0.002)
    # The generator's copula stands for the fitted one, which need not be quite Archimedean.
    both = ((each <= [20, 8]).all(axis=-1).mean(axis=1) for each in (found, times))
    agree(case, "both", *both, 0.015)


def test_far_tails_of_simulated_times(fit):
    frame = pd.DataFrame({"x": np.zeros(1)})
    fitted = fit(ab.datasets.censored_pairs(2000, copula="gumbel", seed=5), draws=40)
    rng = np.random.default_rng(0)
    found = fitted.dependence().simulate(1_500_000, 1, sampler="kendall")
    times = oracle.simulate(fitted, found["posterior_draw"].item(), (frame, frame), rng, 1_500_000)
    ours, theirs = (
        np.quantile(t.reshape(-1, 2), 0.9999, axis=0) for t in (found["time"].data, times)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.04)


@pytest.mark.parametrize("tau", [0.97, -0.9])
def test_quadrature_under_very_strong_dependence(fit, tau):
    rng, frame = np.random.default_rng(0), pd.DataFrame({"x": np.zeros(1)})
    fitted = fit(table(np.exp(normals(500, tau, rng))), family="lognormal", draws=40)
    case = SimpleNamespace(fit=fitted, name=f"tau {tau}")
    times = simulated(case, (frame, frame), 1, 4 * PAIRS)[:, 0]
    points = np.array([[1, 1], [0.3, 3], [3, 0.5], [8, 9]])
    expected = (times[:, :, None] <= points).all(axis=-1).mean(axis=1)
    agree(case, "joint CDF", fitted.dependence().joint_cdf(*points.T)[:, 0], expected, 0.0002)
    curve = fitted.predict(given=1, happened_at=1, times=np.exp(np.linspace(-0.1, 0.1, 9))).table
    near = times[np.abs(np.log(times[..., 0])) < 0.01][:, 1]
    np.testing.assert_allclose(
        curve["survival"], (near[:, None] > curve["time"].to_numpy()).mean(0), atol=0.02
    )


@pytest.mark.parametrize("n", [600, 2500])
def test_a_draws_own_error_is_small_beside_the_posterior_at_the_most_pairs_for_its_points(fit, n):
    analysis = (
        fit(table(clayton_times(n, np.random.default_rng(n), 0.7)), draws=100)
        .dependence()
        ._analysis
    )
    stage = Stage(analysis.laws[0], False, Window(np.zeros(2)), "cdf", 2**14)
    ours, fine = analysis.measures, measure([stage], analysis.draws)
    found, expected = ours.kendall.std(axis=0), fine.kendall.std(axis=0)
    print(f"{n} pairs: the sd of K is off by {np.abs(found - expected).max():.4f}")
    np.testing.assert_allclose(found, expected, rtol=0.1, atol=0.0005)
    assert ours.tau.std() == pytest.approx(fine.tau.std(), rel=0.03)
