"""What users hold pickles, and works in a process started by spawn, as on macOS and Windows."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from operator import methodcaller

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import archibayes as ab
from synthetic import COLUMNS

pytestmark = pytest.mark.slow

PAIRS = ab.datasets.censored_pairs(120, seed=2).assign(g=["a", "b"] * 60, x=np.linspace(1, 9, 120))
QUICK = {"method": "laplace", "draws": 100, "seed": 1}


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def model():
    return ab.Model(PAIRS, **COLUMNS, covariates="g + log(x)")


@pytest.fixture(scope="module")
def fitted(model):
    return model.fit(**QUICK)


@pytest.mark.parametrize("method", ["laplace", "nuts"])
def test_a_used_model_gives_the_same_fit_in_another_process(pool, model, method):
    fit = methodcaller("fit", **QUICK | {"method": method})
    here, _ = fit(model), model.pymc
    pd.testing.assert_frame_equal(
        pool.submit(fit, model).result().summary(), here.summary(), check_exact=True
    )


def test_an_executor_of_spawned_workers_gives_what_threads_give(pool, fitted):
    there, here = fitted.dependence("g", executor=pool), fitted.dependence("g")
    assert there.summary().equals(here.summary())
    assert there.simulate(20, 4).equals(here.simulate(20, 4))
    assert there.select_family(20).shares.equals(here.select_family(20).shares)
    assert pool.submit(methodcaller("summary"), there).result().equals(here.summary())
    with pytest.raises(ab.InputError, match=r"data set 2.*negative") as found:
        ab.fit_many([PAIRS, PAIRS.assign(time1=-1.0)], executor=pool, **COLUMNS, **QUICK)
    good, bad = copied(found.value).fits
    assert bad is None
    assert good.summary().equals(ab.fit(PAIRS, **COLUMNS, **QUICK).summary())


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning:pymc")  # its first steps are wild
def test_pymc_samples_with_spawned_workers():
    import pymc as pm

    model = ab.Model(PAIRS, **COLUMNS).pymc[0]
    how = {"tune": 5, "chains": 2, "nuts_sampler": "pymc", "random_seed": 1, "model": model}
    how |= {"progressbar": False, "compute_convergence_checks": False}
    there, here = pm.sample(5, cores=2, mp_ctx="spawn", **how), pm.sample(5, cores=1, **how)
    for name, values in here["posterior"].data_vars.items():
        np.testing.assert_allclose(there["posterior"][name], values, rtol=1e-6)


def test_pymc_models_survive_cloudpickle(model, fitted):
    for one in (model.pymc[1], fitted.pymc_models()[0]):
        both = one, pickle.loads(cloudpickle.dumps(one))
        point = {name: np.ones_like(value) for name, value in one.initial_point().items()}
        first, second = (each.compile_logp(mode="FAST_COMPILE")(point) for each in both)
        assert np.isfinite(first)
        assert first == second


def test_every_result_pickles_after_use(model, fitted):
    with ThreadPoolExecutor(1) as threads:
        result = fitted.dependence("g", executor=threads)
    assert result.to_dict() == copied(result).to_dict()
    assert fitted.idata.equals(copied(fitted).idata)
    new = PAIRS[["g", "x"]][:2]
    lives = fitted.predict(new, alive_at=(0.1, 0.1))
    assert copied(lives).annuities(0.03).equals(lives.annuities(0.03))
    three = PAIRS.assign(time3=PAIRS["time1"].to_numpy()[::-1], event3=1)
    columns = {name: [f"{name[:-1]}{k}" for k in (1, 2, 3)] for name in COLUMNS}
    for held in (
        model,
        fitted,
        result,
        lives,
        result.checks(),
        result.simplifying_assumption(),
        result.select_family(20),
        result.predict_delays(draws=4),
        fitted.data,
        fitted.margins("g"),
        fitted.predict(new),
        fitted.find_split("x"),
        fitted.dependence(at={"x": [2, 5]}),
        model.prior_predictive(draws=40, seed=1),
        ab.check(PAIRS, **COLUMNS),
        ab.fit_pairwise(three, **columns, **QUICK),
        ab.Priors(),
        ab.Prior("Normal", mu=0, sigma=1),
    ):
        shown = repr(held)
        assert repr(copied(held)) == shown


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "s(x) + g", "dependence": "(1 | centre)", "warp": "off"},
        {"cluster": "centre"},
        {"entry": ("start", "start"), "warp": "on"},
        {"method": "nonparametric"},
    ],
)
def test_other_kinds_of_fit_pickle_as_made_and_as_loaded(options, tmp_path):
    data = PAIRS.assign(centre=np.arange(120) // 6, start=PAIRS["time1"].min() / 1e3)
    made = ab.fit(data, **COLUMNS, **QUICK | options)
    made.save(tmp_path / "fit.nc")
    for fit in (made, ab.load(tmp_path / "fit.nc")):
        result = fit.dependence()
        summary = result.summary()
        assert copied(result).summary().equals(summary)
        assert copied(fit).dependence().summary().equals(summary)


def test_unseeded_fits_on_dask_have_seeds_of_their_own():
    from distributed import Client

    with Client(processes=False, dashboard_address=None) as client:
        how = QUICK | {"seed": None, "executor": client.get_executor()}
        fits = ab.fit_many([PAIRS] * 3, **COLUMNS, **how)
    assert len({fit.settings["seed"] for fit in fits}) == 3
