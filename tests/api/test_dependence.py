"""The dependence by level: its draws, contrasts and options."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import archibayes as ab
from archibayes.models.copulas import ARCHIMEDEAN


def test_every_draws_generator_is_decreasing_and_convex_and_gives_back_its_kendall(eyes_by_age):
    draws = eyes_by_age.draws
    nu, log_phi, lam = (draws[name].to_numpy() for name in ("nu", "log_phi", "lambda"))
    slopes = np.diff(np.exp(log_phi)) / np.diff(nu)
    assert (np.diff(log_phi) < 0).all()
    assert (np.diff(slopes) >= -1e-9 * np.abs(slopes[..., 1:])).all()
    # lambda = phi / phi', taken over each step.
    recovered = np.diff(nu) / np.diff(log_phi)
    np.testing.assert_allclose(recovered, (lam[..., 1:] + lam[..., :-1]) / 2, atol=0.002)
    area = np.trapezoid(np.pad(lam, ((0, 0), (0, 0), (1, 1))), np.r_[0, nu, 1])
    # The gap is the grid's and the points', and is small beside a posterior sd of 0.09.
    np.testing.assert_allclose(1 + 4 * area, draws["tau"], atol=0.005)


def test_each_group_gets_its_own_strength_and_shape(contrasted):
    for level, name, tau in (("group = a", "clayton", 0.2), ("group = b", "gumbel", 0.6)):
        found, copula = contrasted.draws.sel(level=level).mean("draw"), ARCHIMEDEAN[name]
        assert found["tau"] == pytest.approx(tau, abs=0.04)
        expected = copula.kendall(copula.parameter(tau), found["nu"].to_numpy())
        np.testing.assert_allclose(found["kendall"], expected, atol=0.03)


def test_contrasts_are_second_minus_first(contrasted):
    (row,) = contrasted.contrasts().to_dict("records")
    assert (row["first"], row["second"], row["probability"]) == ("group = a", "group = b", 1)
    assert row["lower"] < 0.4 < row["upper"] < row["lower"] + 0.15
    middle = contrasted.contrasts("lambda").iloc[45]
    assert 0 < middle["band_lower"] < middle["lower"] < middle["upper"] < middle["band_upper"]


def test_orientation_changes_kendall_and_not_tau(fit):
    data = ab.datasets.censored_pairs(3000, tau=0.5, orientation="survival", seed=1)
    fitted = fit(data)
    cdf, survival = (
        fitted.dependence(orientation=o).draws.mean("draw") for o in ("cdf", "survival")
    )
    clayton = ARCHIMEDEAN["clayton"].kendall(2.0, cdf["nu"].to_numpy())
    assert cdf["tau"] == survival["tau"]
    assert (
        np.abs(survival["kendall"] - clayton).max() < 0.025 < np.abs(cdf["kendall"] - clayton).max()
    )


def test_joint_cdf_is_labelled_by_draw_and_level(contrasted):
    found = contrasted.joint_cdf(10, 15)
    assert found.dims == ("draw", "level")
    u = 1 - np.exp(-1)  # both margins are Weibull, with these scales
    expected = [(2 * u**-0.5 - 1) ** -2, u ** (2**0.4)]
    np.testing.assert_allclose(found.mean("draw"), [np.mean(expected), *expected], atol=0.025)
    ends = contrasted.joint_cdf([0, 5, np.inf], np.inf).mean("draw")
    np.testing.assert_allclose(ends[0], [0, 1 - np.exp(-(0.5**1.5)), 1], atol=0.02)


def test_a_horizon_beyond_every_time_makes_all_pairs_orderable(eyes):
    near, far = (eyes.dependence(horizon=(h, h), draws=100).summary() for h in (10, 1e200))
    assert near["orderable"].item() < 0.2
    assert far["orderable"].item() == pytest.approx(1)
    assert far["tau_followup"].item() == pytest.approx(far["tau"].item())


def test_directions_are_pooled_in_the_share_asked_for(eyes):
    for weight, expected in ((0.5, 0.5), (0.25, 0.25), (1, 1)):
        draws = eyes.dependence(direction_weight=weight, draws=240).draws
        assert (draws["direction"] == 1).mean() == pytest.approx(expected)
    variances = (
        eyes.dependence(draws=240).draws["tau"].groupby("direction").var().to_numpy().ravel()
    )
    draws = eyes.dependence(direction_weight="variance", draws=240).draws
    assert (draws["direction"] == 1).mean() == pytest.approx(
        variances[1] / variances.sum(), abs=0.01
    )


def test_a_column_that_the_model_lacks_is_an_error_that_says_what_to_do(eyes):
    for ask in ({"by": "laser"}, {"at": {"laser": ["argon"]}}):
        with pytest.raises(ab.InputError, match=r"'laser' is not among.*[Rr]efit with"):
            eyes.dependence(**ask)


def test_values_beyond_the_data_are_called_extrapolation(eyes):
    with pytest.warns(ab.ArchibayesWarning, match="age from 1 to 58"):
        eyes.dependence(at={"age": [10, 90]}, draws=40)


def test_results_are_plain_json_and_display_in_jupyter(eyes, eyes_by_age):
    found = json.loads(json.dumps(eyes_by_age.to_dict(), allow_nan=False))
    assert found["levels"][2]["tau"]["upper"] == eyes_by_age.summary()["upper"].iloc[2]
    assert found["contrasts"][0]["levels"] == ["age <= 20", "age > 20"]
    assert "age &lt;= 20" in eyes_by_age._repr_html_()
    assert "max_rhat" in eyes._repr_html_()
    assert len(eyes_by_age.plot().axes) == 3 * 3 + 1


@pytest.mark.slow
def test_the_nonparametric_estimate_can_be_drawn_over_a_fit(fit, contrasted, two_groups):
    data = two_groups(1000, {"tau": 0.2, "censoring": 0}, {"tau": 0.6, "censoring": 0})
    result = fit(data, by="group", method="nonparametric", draws=60).dependence("group")
    expected = data.groupby("group").apply(lambda g: g["time1"].corr(g["time2"], "kendall"))
    np.testing.assert_allclose(result.summary()["tau"].iloc[1:], expected, atol=0.02)
    lines = [line for axes in contrasted.plot(overlay=result).axes[:9:3] for line in axes.lines]
    assert sum(line.get_label() == "nonparametric" for line in lines) == 3


def same_everywhere(eyes, executor):
    here, there = (eyes.dependence("age:20", draws=600, executor=e) for e in (None, executor))
    assert here.draws.identical(there.draws)
    assert here.simulate(50, 40).identical(there.simulate(50, 40))
    assert here.select_family(100).shares.equals(there.select_family(100).shares)
    sets = [ab.datasets.censored_pairs(300, seed=seed) for seed in (1, 2)]
    options = {
        "times": ("time1", "time2"),
        "events": ("event1", "event2"),
        "method": "laplace",
        "seed": 1,
    }
    fits = [ab.fit_many(sets, executor=e, **options) for e in (None, executor)]
    for mine, theirs in zip(*fits, strict=True):
        np.testing.assert_allclose(mine.summary(), theirs.summary(), atol=1e-6)


@pytest.mark.study
@pytest.mark.slow
def test_a_process_pool_gives_the_same_results(eyes):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        same_everywhere(eyes, pool)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(eyes):
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        same_everywhere(eyes, client.get_executor())
