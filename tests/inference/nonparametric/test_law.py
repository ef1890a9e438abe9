"""The nonparametric law, against SciPy, brute force and data whose truth is known."""

import pickle

import numpy as np
import pytest
from scipy import stats

from archibayes.api.datasets import censored_pairs, claims, retinopathy
from archibayes.core.errors import InputError
from archibayes.data.kaplan_meier import kaplan_meier
from archibayes.data.regions import Window
from archibayes.inference.nonparametric.beran import beran, cross_validate, epanechnikov
from archibayes.inference.nonparametric.law import NonparametricLaw
from archibayes.postprocess.kendall.distribution import (
    concordance,
    kendall_tau,
    within_follow_up,
)

CUBE = stats.qmc.Sobol(3, rng=0).random_base2(12)
POINT = np.array([0])
RANK = (np.arange(20) + 0.5) / 20


def columns(frame):
    return frame[["time1", "time2"]].to_numpy(float), frame[["event1", "event2"]].to_numpy() == 1


def fit(frame, seed=0):
    return NonparametricLaw(*columns(frame), np.ones(len(frame)), seed)


def taus(law, draws=POINT):
    return kendall_tau(concordance(*law.sample(draws, CUBE)))


def orderable(first, second, horizon):
    return np.ravel(within_follow_up(concordance(first, second), first, second, Window(horizon)))


@pytest.mark.parametrize(
    ("name", "tau"),
    [(name, tau) for name in ("clayton", "frank", "gumbel", "joe") for tau in (0.1, 0.5, 0.9)]
    + [("frank", -0.8), ("gumbel", 0.99)],
)
def test_without_censoring_tau_is_scipys(name, tau):
    frame = censored_pairs(2000, copula=name, tau=tau, censoring=0, seed=0)
    error = abs(taus(fit(frame))[0] - stats.kendalltau(frame.time1, frame.time2).statistic)
    print(f"tau error {error:.4f}")
    assert error < 0.02


def test_tied_mass_is_independent():
    times = np.ceil(columns(censored_pairs(1000, tau=0.7, censoring=0, seed=0))[0] / 12)
    signs = np.sign(times[:, None] - times).prod(axis=-1)
    law = NonparametricLaw(times, times > 0, np.ones(1000), 0)
    assert taus(law)[0] == pytest.approx(signs.mean(), abs=0.005)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(("name", "tau"), [("clayton", 0.6), ("joe", 0.3), ("frank", -0.5)])
def test_under_heavy_censoring_the_part_within_follow_up_is_right(name, tau, shared):
    # Drop-outs before the end of study make rows with a censored partner unlike the late group.
    true = columns(censored_pairs(30_000, copula=name, tau=tau, censoring=0, seed=0))[0]
    limits = np.minimum(np.random.default_rng(1).exponential(12, (30_000, 1 if shared else 2)), 9)
    law = NonparametricLaw(np.minimum(true, limits), true <= limits, np.ones(30_000), 0)
    share, within = orderable(*law.sample(POINT, CUBE), np.log(law.horizon))
    np.testing.assert_allclose([share, within], orderable(*true.T[:, None], law.horizon), atol=0.02)
    assert taus(law)[0] == pytest.approx(share * within, abs=0.003)
    y = np.array([[3, 3], [8, 4], [4, 8], [9, 9], [5, np.inf], [np.inf, 5]])
    expected = np.all(true[:, None] <= y, axis=-1).mean(axis=0)
    np.testing.assert_allclose(law.joint_cdf(POINT, *y.T)[0], expected, atol=0.012)


def test_many_tied_rows_with_few_late_events():
    frame = claims(200_000, 0)
    true = [
        columns(censored_pairs(30_000, copula="joe", tau=tau, censoring=0, seed=seed))[0]
        for seed, tau in enumerate(frame.attrs["tau"].values())
    ]
    expected = stats.kendalltau(*np.vstack(true).T).statistic
    assert taus(fit(frame))[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("frame", [retinopathy(), claims(5000, 0)], ids=["exact", "binned"])
def test_samples_follow_the_joint_cdf_and_have_no_ties(frame):
    law, draws = fit(frame), np.array([0, 7])
    first, second = law.sample(draws, stats.qmc.Sobol(3, rng=0).random_base2(16))
    y1, y2 = np.vstack([columns(frame)[0][:50], [0.01, 0.01]]).clip(max=law.horizon).T
    below = (first[..., None] <= np.log(y1)) & (second[..., None] <= np.log(y2))
    np.testing.assert_allclose(below.mean(axis=1), law.joint_cdf(draws, y1, y2), atol=0.001)
    for points in (*first, *second):
        assert np.isfinite(points).all()
        assert len(np.unique(points)) == len(points)


@pytest.mark.parametrize("member", [0, 1])
def test_quantiles_are_kaplan_meiers(member):
    times, seen = columns(retinopathy())
    curve = stats.ecdf(stats.CensoredData.right_censored(times[:, member], ~seen[:, member])).cdf
    u = np.linspace(0.001, 0.999, 200)
    expected = np.append(curve.quantiles, np.inf)[np.searchsorted(curve.probabilities, u)]
    found = fit(retinopathy()).marginal_quantile(POINT, member, u[None])[0]
    np.testing.assert_array_equal(found, expected)


def test_row_order_and_frequency_weights_change_nothing():
    frame = claims(1500, 0)
    frame[["time1", "time2"]] = np.ceil(frame[["time1", "time2"]] / 30)
    counted = frame.groupby(["time2", "event2", "time1", "event1"]).size().reset_index(name="n")
    expected = fit(frame).sample(np.arange(3), CUBE)
    for law in (
        fit(frame.sample(frac=1, random_state=0)),
        NonparametricLaw(*columns(counted), counted.n.to_numpy(float), 0),
    ):
        np.testing.assert_array_equal(law.sample(np.arange(3), CUBE), expected)


def test_a_replicate_depends_only_on_the_seed_and_its_index():
    law, other = fit(retinopathy(), seed=1), fit(retinopathy(), seed=2)
    ours, theirs = taus(law, np.arange(6)), taus(other, np.arange(6))
    copy = pickle.loads(pickle.dumps(law))
    np.testing.assert_array_equal(taus(copy, np.array([5, 2])), ours[[5, 2]])
    assert ours[0] == theirs[0]
    assert len({*ours, *theirs}) == 11


def test_replicates_spread_as_tau_does_under_independence():
    law = fit(censored_pairs(300, tau=0, censoring=0, seed=0))
    expected = np.sqrt(2 * (2 * 300 + 5) / (9 * 300 * 299))
    assert taus(law, np.arange(1, 201)).std() == pytest.approx(expected, rel=0.2)


def test_retinopathy_within_follow_up():
    law, frame = fit(retinopathy()), retinopathy()
    share, within = orderable(*law.sample(POINT, CUBE), np.log(law.horizon))
    print(f"tau {taus(law)[0]:.3f}, orderable share {share:.3f}, tau among those {within:.3f}")
    # Oakes's estimate, from the couples that the data themselves order in both eyes.
    times, seen = columns(frame)
    earlier = (times[:, None] < times) & seen[:, None]
    signs = (earlier.astype(int) - earlier.transpose(1, 0, 2)).prod(axis=-1)
    assert within == pytest.approx(signs.sum() / np.abs(signs).sum(), abs=0.05)


def small_tally():
    rng = np.random.default_rng(0)
    cell = rng.permutation(60) % 20
    times = np.minimum(cell // 3 + rng.integers(1, 5, 60), 9)
    seen = (rng.random(60) < 0.7) & (times < 9)
    tally = np.zeros((20, 20))
    np.add.at(tally, (cell, 2 * times + seen), 1)
    return cell, times, seen, tally, np.linspace(0.1, 0.9, 9)


def test_beran_is_kaplan_meier_with_kernel_weights():
    cell, times, seen, tally, marginal = small_tally()
    found = beran(tally, epanechnikov(RANK, 0.3), marginal)
    for centre in range(20):
        weights = np.maximum(1 - ((cell - centre) / 20 / 0.3) ** 2, 0)
        steps, survival = kaplan_meier(times, seen, weights * (weights > 1e-9))
        np.testing.assert_allclose(found[centre, steps - 1], 1 - survival)


def test_cross_validation_equals_refitting_without_each_row():
    cell, times, seen, tally, marginal = small_tally()

    def score(bandwidth):
        total, steps = 0, np.arange(1, 10)
        for own, time, event in zip(cell, times, seen, strict=True):
            rest = tally.copy()
            rest[own, 2 * time + event] -= 1
            cdf = beran(rest, epanechnikov(RANK, bandwidth), marginal)[own]
            errors = ((steps >= time) & event) - cdf
            total += np.sum(errors[event | (steps <= time)] ** 2)
        return total

    assert cross_validate(tally, RANK, marginal) == min(2.0 ** -np.arange(0, 8.1, 0.5), key=score)


def test_one_event_a_member_and_tiny_weights_give_a_law():
    times, seen = np.array([[1.0, 5], [4, 2], [0, 0]]), np.array([[1, 0], [0, 1], [0, 0]]) == 1
    law = NonparametricLaw(times, seen, np.array([1e-4, 1, 1]), 0)
    assert np.isfinite(law.sample(np.arange(20), np.vstack([CUBE[:64], [0, 0, 0]]))).all()
    np.testing.assert_allclose(law.joint_cdf(np.arange(20), *np.full((2, 1), np.inf)), 1)


def test_refusals_say_why():
    times, seen = columns(retinopathy())
    with pytest.raises(InputError, match="Time 2 has no seen event"):
        NonparametricLaw(times, seen & [True, False], np.ones(197), 0)
    with pytest.raises(InputError, match="no seen event"):
        NonparametricLaw(times, seen, np.zeros(197), 0)
    with pytest.raises(InputError, match="time 0"):
        NonparametricLaw(0 * times, seen, np.ones(197), 0)
    with pytest.raises(InputError, match="no draw -1"):
        fit(retinopathy()).sample(np.array([-1]), CUBE)
    with pytest.raises(InputError, match="cube must"):
        fit(retinopathy()).sample(POINT, CUBE[:, :2])
