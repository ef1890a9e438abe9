"""Executors, threads, and durations."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import archibayes as ab
from synthetic import COLUMNS

PAIRS = ab.datasets.censored_pairs(120, seed=2).assign(g=["a", "b"] * 60)
QUICK = COLUMNS | {"method": "laplace", "draws": 100, "seed": 1}


def test_a_result_outlives_its_executor():
    fitted = ab.fit(PAIRS, by="g", **QUICK)
    with ThreadPoolExecutor() as pool:
        result = fitted.dependence("g", executor=pool)
    plain = fitted.dependence("g")
    assert result.select_family(20).shares.equals(plain.select_family(20).shares)
    assert result.simplifying_assumption().sentence == plain.simplifying_assumption().sentence


@pytest.mark.parametrize("pooled", [False, True])
def test_one_bad_data_set_is_named_and_loses_no_other(pooled):
    with (
        ThreadPoolExecutor(2) as pool,
        pytest.raises(ab.InputError, match=r"data set 2.*negative") as found,
    ):
        ab.fit_many(
            [PAIRS, PAIRS.assign(time1=-1.0), PAIRS[:100]],
            executor=pool if pooled else None,
            **QUICK,
        )
    assert [fit and fit.n for fit in found.value.fits] == [120, None, 100]


def test_no_thread_and_no_thread_limit_outlasts_a_call():
    def work(seed):
        ab.fit(PAIRS, **QUICK | {"seed": seed}).dependence().simulate(10, 3)

    work(0)  # so that every library is loaded
    with threadpool_limits(2):
        before = threading.active_count(), threadpool_info()
        with ThreadPoolExecutor(
            3
        ) as pool:  # calls that overlap must not restore each other's limit
            list(pool.map(work, range(4)))
        negative = ab.fit(
            ab.datasets.censored_pairs(200, copula="frank", tau=-0.5, seed=1), **QUICK
        ).dependence()
        with pytest.raises(ab.InputError, match="needs a frailty"):
            negative.simulate(10, 200, sampler="rlaptrans")
        assert (threading.active_count(), threadpool_info()) == before


def test_compare_needs_enough_draws():
    few, enough = (ab.fit(PAIRS, **QUICK | {"draws": draws}) for draws in (40, 50))
    with pytest.raises(ab.InputError, match="40 draws"):
        ab.compare(few, few)
    assert np.isfinite(ab.compare(enough, enough)["elpd"]).all()


def test_durations_are_taken_in_the_datas_unit(tmp_path):
    data = PAIRS.assign(
        **{name: pd.to_timedelta(PAIRS[name], unit="D") for name in COLUMNS["times"]}
    )
    ab.fit(data, **QUICK, horizon=(pd.Timedelta(weeks=1), 9)).save(tmp_path / "fit.nc")
    fitted, week = ab.load(tmp_path / "fit.nc"), np.timedelta64(7 * 24, "h")
    assert fitted.settings["horizon"] == (7, 9)

    def results(t):
        result = fitted.dependence(horizon=(t, t))
        asked = {"given": 1, "happened_at": t}, {"given": 2, "not_by": t}, {"alive_at": (t, t)}
        return [
            result.summary()["orderable"].item(),
            result.joint_cdf(t, [t]).mean().item(),
            *(fitted.predict(times=[t], **known).table["survival"].sum() for known in asked),
        ]

    assert results(week) == results(7)
    with pytest.raises(ab.InputError, match="plain numbers"):
        ab.fit(PAIRS, **QUICK).predict(times=[week])
