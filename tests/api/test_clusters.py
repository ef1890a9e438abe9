"""Clusters of members, nested pairs, and several named times."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import archibayes as ab
from archibayes.cli import main
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs
from archibayes.postprocess.contrasts.one_generator import tail_probabilities
from synthetic import clayton_times, table

MEMBERS = {"cluster": "herd", "time": "t", "event": "seen"}


def shared_frailty(sizes, rng, tau=0.4):
    """Weibull times whose survival functions a gamma frailty joins, censored at random."""
    theta, herd = 2 * tau / (1 - tau), np.arange(len(sizes)).repeat(sizes)
    hazard = (
        np.log1p(rng.exponential(size=len(herd)) / rng.gamma(1 / theta, size=len(sizes))[herd])
        / theta
    )
    times, ends = 10 * hazard ** (1 / 1.5), rng.exponential(40, len(herd))
    return pd.DataFrame(
        {
            "herd": herd,
            "t": np.minimum(times, ends),
            "seen": times <= ends,
            "x": rng.integers(2, size=len(herd)),
        }
    )


@pytest.fixture(scope="module")
def herds():
    rng = np.random.default_rng(1)
    data = shared_frailty(rng.integers(1, 14, 200), rng)
    return data, ab.fit(data, **MEMBERS, by="x", draws=200, seed=1)


def test_each_member_counts_once_and_pairs_grow_as_the_rows_do():
    data = shared_frailty([1, 2, 3, 7, 8, 500], np.random.default_rng(0))
    pairs = read_pairs(read_table(data), [], **MEMBERS)
    known = pairs.origins >= 0
    counted = np.bincount(pairs.origins[known], np.column_stack([pairs.weights] * 2)[known])
    np.testing.assert_allclose(counted, 1)
    couples = set(map(tuple, pairs.origins.tolist()))
    assert couples == {couple[::-1] for couple in couples}
    assert len(couples) == len(pairs.weights) == 2 + 2 + 6 + 42 + 6 * 508
    herd = data["herd"].to_numpy()[pairs.origins[known.all(axis=1)]]
    assert (herd[:, 0] == herd[:, 1]).all()


@pytest.mark.slow
def test_clusters_give_the_usual_results(herds, tmp_path):
    data, fitted = herds
    result = fitted.dependence("x", orientation="survival")
    found = result.summary()
    assert (np.abs(found["tau"] - 0.4) < 3 * found["sd"]).all()
    assert found.loc["all", ["members", "clusters"]].tolist() == [len(data), 200]
    assert f"Read {len(data):,} members in 200 clusters" in str(fitted.data)
    # These herds are the one set in 40 on which `aftermath` warned by chance.
    assert set(result.warnings) <= {result.checks()["aftermath"].sentence}
    whole = result.simulate(500, 4, dim=5)["time"].isel(level=0).to_numpy().reshape(-1, 5)
    assert stats.kendalltau(whole[:, 1], whole[:, 4])[0] == pytest.approx(0.4, abs=0.08)
    assert np.median(whole) == pytest.approx(10 * np.log(2) ** (1 / 1.5), rel=0.15)
    # A gamma frailty: S(t | the other outlasts s) = ((A(t) + A(s) - 1) / A(s))^(-1 / theta).
    a, b = np.exp(4 / 3 * (np.array([8, 10]) / 10) ** 1.5)
    survival = fitted.predict({"x": 0}, second={"x": 1}, given=2, not_by=10, times=[8]).table
    assert survival["survival"].item() == pytest.approx(((a + b - 1) / b) ** -0.75, abs=0.07)
    fitted.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(
        ab.load(tmp_path / "fit.nc").dependence("x", orientation="survival").summary(), found
    )


@pytest.mark.slow
def test_the_order_of_the_rows_does_not_matter(herds):
    data, fitted = herds
    other = ab.fit(data.sample(frac=1, random_state=0), **MEMBERS, by="x", draws=200, seed=1)
    pd.testing.assert_frame_equal(
        other.dependence("x").summary(), fitted.dependence("x").summary(), atol=1e-4
    )


@pytest.mark.slow
def test_clusters_of_two_agree_with_the_fit_of_pairs():
    data = shared_frailty([2] * 800, np.random.default_rng(2))
    options = {"time": "t", "event": "seen", "method": "laplace", "draws": 600, "seed": 1}
    pairs, clusters = (
        ab.fit(data, **options, **{key: "herd"}).dependence().summary().iloc[0]
        for key in ("id", "cluster")
    )
    assert abs(pairs["tau"] - clusters["tau"]) < 0.3 * pairs["sd"]
    assert clusters["sd"] == pytest.approx(pairs["sd"], rel=0.2)


def test_pairs_repeated_within_a_cluster_add_no_certainty(fit):
    data = table(clayton_times(300, np.random.default_rng(3))).assign(policy=np.arange(300))
    copies = pd.concat([data] * 9)
    once, naive, nested = (
        fit(rows, warp="off", **more).dependence().summary()["sd"].item()
        for rows, more in ((data, {}), (copies, {}), (copies, {"cluster": "policy"}))
    )
    assert naive < 0.4 * once
    assert nested == pytest.approx(once, rel=0.25)


def test_few_clusters_get_a_warning(herds):
    (warning,) = ab.check(herds[0].query("herd < 30"), **MEMBERS).warnings
    assert "only 30 clusters" in warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "nuts"}, "Use method laplace"),
        ({"method": "nonparametric"}, "cannot allow for cluster"),
        ({"by": "x:auto"}, "Give the cut"),
        ({"entry": "x"}, "speaks of pairs"),
        ({"priors": {"strength: Intercept": ab.Prior("Normal")}}, "sandwich"),
    ],
)
def test_what_cannot_go_with_clusters(herds, options, words):
    with pytest.raises(ab.InputError, match=words):
        ab.fit(herds[0], **MEMBERS, **options)


def test_clusters_are_not_compared_by_leaving_out_pairs(herds):
    with pytest.raises(ab.InputError, match="cannot be left out"):
        ab.compare(herds[1], herds[1])


NAMES = ("medical", "income", "care")
SEVERAL = {"times": NAMES, "events": tuple(f"{name} paid" for name in NAMES)}


def coverages(n, taus, rng):
    """Lognormal times with these taus: of the first two, the first and third, and the last two."""
    correlation = np.eye(3)
    correlation[[0, 0, 1], [1, 2, 2]] = correlation[[1, 2, 2], [0, 0, 1]] = np.sin(
        np.pi * np.array(taus) / 2
    )
    times, ends = (
        np.exp(rng.multivariate_normal(np.zeros(3), correlation, n)),
        rng.exponential(6, (n, 1)),
    )
    return pd.DataFrame(
        np.hstack([np.minimum(times, ends), times <= ends]), columns=[*NAMES, *SEVERAL["events"]]
    )


@pytest.mark.slow
def test_every_two_of_several_times(tmp_path):
    data = coverages(700, (0.5, 0.2, 0.2), np.random.default_rng(4))
    data.loc[:20, "care"] = np.nan
    with ThreadPoolExecutor(2) as pool:
        fits = ab.fit_pairwise(data, **SEVERAL, executor=pool, method="laplace", draws=300, seed=1)
    found = fits.summary()
    assert found.index.tolist() == [(*couple, "all") for couple in combinations(NAMES, 2)]
    assert (np.abs(found["tau"] - [0.5, 0.2, 0.2]) < 3 * found["sd"]).all()
    assert (fits["income", "medical"].n, fits["medical", "care"].n) == (700, 679)
    assert "one generator cannot serve" in str(verdict := fits.one_generator())
    fits.save(tmp_path / "fits.nc")
    assert ab.load(tmp_path / "fits.nc").one_generator().sentence == verdict.sentence
    fits.report(tmp_path / "report.html")
    assert verdict.sentence in (tmp_path / "report.html").read_text()


def test_the_verdict_allows_for_estimates_that_share_rows():
    rng, mean, sd = np.random.default_rng(0), np.zeros((2, 1, 3)), np.full((2, 1, 3), 0.02)
    mean[1, 0, 0] = 0.04
    shared, own = rng.normal(size=(5000, 1, 1, 3)), rng.normal(size=(5000, 2, 1, 3))
    apart, together = (
        tail_probabilities(mean, sd, rows, rng)[0] for rows in (own, own + 3**0.5 * shared)
    )
    assert apart == pytest.approx(2 * stats.norm.sf(2**0.5), abs=0.02)
    assert together == pytest.approx(2 * stats.norm.sf(8**0.5), abs=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": NAMES[:2]}, "For two, use fit"),
        ({"events": ("a", "b")}, "one for each"),
        ({"terminal": "care"}, "reach every time"),
    ],
)
def test_several_times_that_cannot_be_fitted(options, words):
    with pytest.raises(ab.InputError, match=words):
        ab.fit_pairwise(coverages(50, (0, 0, 0), np.random.default_rng(0)), **SEVERAL | options)


@pytest.mark.slow
def test_the_pairwise_command(tmp_path):
    coverages(300, (0.1, 0.3, 0.6), np.random.default_rng(5)).to_csv(
        file := tmp_path / "claims.csv", index=False
    )
    words = [
        "pairwise",
        str(file),
        "--times",
        ",".join(NAMES),
        "--events",
        ",".join(SEVERAL["events"]),
    ]
    words += [
        *["--method", "laplace", "--draws", "200", "--seed", "1", "--json", "--out"],
        str(tmp_path / "out"),
    ]
    found = json.loads(CliRunner().invoke(main, words, catch_exceptions=False).stdout)
    assert [pair["second"] for pair in found["pairs"]] == ["income", "care", "care"]
    assert found["one_generator"]["strength_differs"]
    assert len(list((tmp_path / "out").iterdir())) == 4
    refused = CliRunner().invoke(main, ["select", str(tmp_path / "out" / "fit.nc")])
    assert "this command takes one" in refused.stderr


@pytest.mark.slow
def test_whole_clusters_come_from_the_orientation_that_has_the_frailty():
    rng = np.random.default_rng(0)
    times = np.log1p(rng.exponential(size=(1500, 5)) / rng.gamma(0.75, size=(1500, 1))) * 0.75
    data = pd.DataFrame({"herd": np.arange(1500).repeat(5), "t": times.ravel()})
    result = ab.fit(data, cluster="herd", time="t", draws=80, seed=1).dependence()
    made = result.simulate(4000, 20, dim=5)
    assert (made.orientation, made.generator_orientation) == ("cdf", "survival")
    assert "warning" not in made.attrs
    # A gamma frailty's Laplace transform gives the chance that none has its event.
    truth = (1 + 5 * np.expm1(0.3 / 0.75)) ** -0.75
    assert (made["time"] > 0.3).all("member").mean() == pytest.approx(truth, abs=0.02)
    assert np.corrcoef(made["u"].data.ravel(), made["time"].data.ravel())[0, 1] > 0.8


def test_a_pairwise_fit_says_what_entry_on_the_other_times_biases(tmp_path):
    data = pd.DataFrame(1 + np.random.default_rng(0).exponential(size=(200, 3)), columns=[*"abc"])
    options = {"times": tuple("abc"), "method": "mle", "warp": "off", "entry": ("no", "no", "late")}
    with pytest.warns(
        ab.ArchibayesWarning, match="'a' and 'b' cannot allow for entry on 'c'.*joint"
    ):
        ab.fit_pairwise(data.assign(no=0, late=0.5), **options).save(tmp_path / "fit.nc")
    fits = ab.load(tmp_path / "fit.nc")
    assert [any("cannot allow" in w for w in fit.warnings) for fit in fits.values()] == [1, 0, 0]
