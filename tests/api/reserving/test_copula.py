"""The copula object, against the four families' closed forms, statsmodels and R."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, ndtr, ndtri, owens_t

import archibayes as ab
from archibayes.models.copulas import COPULAS
from archibayes.postprocess.kendall.archimedean import Archimedean
from archibayes.postprocess.kendall.distribution import NU, valid_kendall

pytestmark = pytest.mark.slow

CDFS = {
    "clayton": lambda u, v, t: np.maximum(u**-t + v**-t - 1, 0) ** (-1 / t),
    "frank": lambda u, v, t: (
        -np.log(
            (np.exp(-t) + np.exp(-t * (u + v)) - np.exp(-t * u) - np.exp(-t * v)) / np.expm1(-t)
        )
        / t
    ),
    "gumbel": lambda u, v, t: np.exp(-(((-np.log(u)) ** t + (-np.log(v)) ** t) ** (1 / t))),
    "joe": lambda u, v, t: 1 - ((1 - u) ** t + (1 - v) ** t - ((1 - u) * (1 - v)) ** t) ** (1 / t),
}
CASES = [(name, tau) for name in CDFS for tau in (0.05, 0.4, 0.85)]
CASES += [("clayton", -0.3), ("frank", -0.6)]


def gaussian_kendall(rho, v):
    """v, and the chance of lying under the curve C = v where u is above v."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    v, share, sd = v[:, None], (nodes + 1) / 2, np.sqrt(1 - rho**2)
    x = ndtri(v + (1 - v) * share**3)
    low, high = np.full(x.shape, -9.0), np.full(x.shape, 9.1)
    for _ in range(45):
        y = (low + high) / 2
        owens = owens_t(x, (y / x - rho) / sd) + owens_t(y, (x / y - rho) / sd)
        under = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - owens < v
        low, high = np.where(under, y, low), np.where(under, high, y)
    return v[:, 0] + (1 - v[:, 0]) * (ndtr((y - rho * x) / sd) @ (1.5 * weights * share**2))


def of_family(name, tau, orientation="cdf"):
    theta = COPULAS[name].parameter(tau)
    kendall = gaussian_kendall if name == "gaussian" else COPULAS[name].kendall
    law = Archimedean.of(valid_kendall(kendall(theta, NU)))
    return ab.Copula(law, orientation, "all", None, []), theta


def square(points):
    return np.stack(np.meshgrid(points, points, indexing="ij"), axis=-1)


@pytest.mark.parametrize(("name", "tau"), CASES)
def test_fed_a_familys_k_it_is_that_family(name, tau):
    copula, theta = of_family(name, tau)
    points = square(expit(np.linspace(-8, 8, 81)))
    exact = CDFS[name](points[..., 0], points[..., 1], theta)
    assert np.abs(copula.cdf(points) - exact).max() < 0.001
    assert copula.tau == pytest.approx(tau, abs=0.003)


@pytest.mark.parametrize("name", CDFS)
def test_its_density_is_the_familys(name):
    copula, theta = of_family(name, 0.4)
    u, v = np.moveaxis(points := square(np.linspace(0.05, 0.95, 19)), -1, 0)
    corners = [
        a * b * CDFS[name](u + a * 1e-4, v + b * 1e-4, theta) for a in (-1, 1) for b in (-1, 1)
    ]
    np.testing.assert_allclose(copula.pdf(points), sum(corners) / 4e-8, rtol=0.03)


# At (u, u), with parameter t.
DIAGONALS = {
    "clayton": lambda u, t: (1 + t) / u * (2 - u**t) ** (-1 / t - 2),
    "frank": lambda u, t: -t * np.expm1(-t) / (2 - np.exp(-t * u) - np.exp(t * (u - 1))) ** 2,
    "gumbel": lambda u, t: u ** ((k := 2 ** (1 / t)) - 2) * k / 4 * (k - (t - 1) / np.log(u)),
    "joe": lambda u, t: (2 - (w := (1 - u) ** t)) ** (1 / t - 2) * (t - 1 + w * (2 - w)) / (1 - u),
    "gaussian": lambda u, t: np.exp(ndtri(u) ** 2 * t / (1 + t)) / np.sqrt(1 - t**2),
}


@pytest.mark.parametrize("tau", [0.2, 0.4, 0.6, 0.85])
@pytest.mark.parametrize("name", DIAGONALS)
def test_its_density_in_the_corners_is_the_familys(name, tau):
    """The Gaussian is not Archimedean, so a copula with its K has only nearly its density."""
    copula, theta = of_family(name, tau)
    at_edge = 1.15 if name == "gaussian" else 1.05
    for rank, factor in ((NU[0], at_edge), (1e-4, 1.3), (1e-6, 1.8)):
        u = np.array([rank, 1 - rank])
        ratio = copula.pdf(np.column_stack([u, u])) / DIAGONALS[name](u, theta)
        assert np.abs(np.log(ratio)).max() < np.log(factor)
    assert (copula.pdf([[0, 0], [1, 1]]) == copula.pdf([[1e-6] * 2, [1 - 1e-6] * 2])).all()


def test_the_noise_in_a_fitted_k_makes_no_spike(fit):
    data = ab.datasets.censored_pairs(300, tau=0.5, censoring=0, seed=1)
    copula = fit(data, copula="frank", draws=40, warp="off").dependence().copula()
    corner = DIAGONALS["frank"](0, COPULAS["frank"].parameter(copula.tau))
    np.testing.assert_allclose(copula.pdf([[0, 0], [1, 1]]), corner, rtol=0.2)


@pytest.fixture(scope="module", params=["mean", "draw", "survival", "negative"])
def copula(request, fit):
    if request.param == "negative":
        return of_family("frank", -0.5)[0]
    orientation = "survival" if request.param == "survival" else "cdf"
    dependence = fit(ab.datasets.retinopathy(), draws=80).dependence(orientation=orientation)
    return dependence.copula(draw=7 if request.param == "draw" else None)


def test_the_density_integrates_to_one_and_its_margins_are_uniform(copula):
    edges = np.concatenate([[0], expit(np.linspace(-12, 12, 1200)), [1]])
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    margin = copula.pdf(square(middles)) @ widths
    assert margin @ widths == pytest.approx(1, abs=1e-3)
    fine = expit(np.linspace(-14, 14, 50_001))  # one draw's K is rough, and so is its density
    for u in (0.001, 0.05, 0.5, 0.8, 0.999):
        along = copula.pdf(np.column_stack([np.full(len(fine), u), fine]))
        assert np.trapezoid(along, fine) == pytest.approx(1, abs=1e-3)
    ones = np.ones(len(edges))
    for points in ([edges, ones], [ones, edges]):
        np.testing.assert_allclose(copula.cdf(np.transpose(points)), edges, atol=1e-9)
    assert copula.cdf([0, 0.4]) == pytest.approx(0, abs=1e-12)


def agrees(sample, copula):
    points = square(np.array([0.02, 0.2, 0.5, 0.8, 0.98, 1])).reshape(-1, 2)
    counted = (sample[:, None] <= points).all(axis=-1).mean(axis=0)
    np.testing.assert_allclose(counted, copula.cdf(points), atol=0.005)
    assert stats.kendalltau(*sample.T)[0] == pytest.approx(copula.tau, abs=0.007)


def test_samples_follow_the_cdf(copula):
    agrees(copula.rvs(100_000, rng=1), copula)
    assert (copula.rvs(5, random_state=2) == copula.rvs(5, rng=np.random.default_rng(2))).all()


def test_the_generator_and_its_inverse(copula):
    v = np.array([0, 1e-12, 0.001, 0.3, 0.5, 0.99, 1 - 1e-9, 1])
    np.testing.assert_allclose(copula.inverse_generator(copula.generator(v)), v, rtol=1e-9)
    assert copula.generator(0.5) == 1
    joined = copula.inverse_generator(copula.generator([0.3, 0.6]).sum())
    if copula.orientation == "survival":
        assert joined == pytest.approx(1 - 0.7 - 0.4 + copula.cdf([0.7, 0.4]))
    else:
        assert joined == pytest.approx(copula.cdf([0.3, 0.6]))


def test_either_orientation_gives_the_ranks_of_the_times(fit):
    """Clayton's dependence is among early times, whichever functions the generator joins."""
    data = ab.datasets.censored_pairs(3000, tau=0.5, censoring=0, seed=1)
    fitted = fit(data, draws=40, warp="off")
    for orientation in ("cdf", "survival"):
        dependence = fitted.dependence(orientation=orientation)
        copula = dependence.copula()
        assert copula.cdf([0.05, 0.05]) == pytest.approx(0.035, abs=0.005)
        assert copula.tau == pytest.approx(dependence.summary()["tau"].item(), abs=0.005)
    with pytest.raises(ab.InputError, match="The levels are 'all'"):
        dependence.copula("old")
    with pytest.raises(ab.InputError, match="limit is 39"):
        dependence.copula(draw=40)


def test_it_goes_to_json_and_back(copula):
    back, points = ab.Copula.from_json(text := copula.to_json()), copula.rvs(50, rng=0)
    assert (back.pdf(points) == copula.pdf(points)).all()
    assert (back.to_json(), repr(back)) == (text, repr(copula))
    falling = json.loads(text) | {"kendall": json.loads(text)["kendall"][::-1]}
    for bad in ("", "[]", '{"format": 1}', json.dumps(falling)):
        with pytest.raises(ab.InputError, match="text"):
            ab.Copula.from_json(bad)


@pytest.mark.parametrize("u", [[0.5], [0.5, 1.2], [np.nan, 0.5], ["a", "b"]])
def test_what_is_no_pair_of_ranks_is_refused(u):
    with pytest.raises(ab.InputError, match=r"^u "):
        of_family("joe", 0.4)[0].cdf(u)


def test_ranks_may_be_in_nullable_columns():
    copula, ranks = of_family("joe", 0.4)[0], pd.DataFrame([[0.1, 0.2], [0.5, 1]])
    assert (copula.pdf(ranks.convert_dtypes()) == copula.pdf(ranks)).all()
    with pytest.raises(ab.InputError, match="none missing"):
        copula.pdf(ranks.mask(ranks == 1).convert_dtypes())


def test_statsmodels_accepts_it():
    api = pytest.importorskip("statsmodels.distributions.copula.api")
    (copula, theta), margins = of_family("gumbel", 0.4), [stats.gamma(2), stats.lognorm(1)]
    ours = api.CopulaDistribution(copula, margins)
    theirs, points = api.CopulaDistribution(api.GumbelCopula(theta), margins), ours.rvs(2000, rng=1)
    np.testing.assert_allclose(ours.cdf(points), theirs.cdf(points), atol=0.001)
    assert np.abs(ours.logpdf(points) - theirs.logpdf(points)).mean() < 0.02
    assert ours.pdf([1.0, 2.0]) == pytest.approx(theirs.pdf([1.0, 2.0]), rel=0.02)
    assert stats.kstest(points[:, 0], margins[0].cdf).pvalue > 0.01


def test_the_manuals_r_lines_sample_it(copula, tmp_path):
    def rscript(code):
        return subprocess.run(
            ["Rscript", "-e", code], cwd=tmp_path, capture_output=True, timeout=120
        )

    if not shutil.which("Rscript") or rscript("library(jsonlite)").returncode:
        pytest.skip("R with jsonlite is not installed")
    manual = (Path(__file__).parents[3] / "docs" / "copula.md").read_text()
    (tmp_path / "copula.json").write_text(copula.to_json())
    (tmp_path / "lines.R").write_text(re.search(r"```r\n(.*?)```", manual, re.DOTALL)[1])
    ran = rscript('set.seed(1); source("lines.R"); write(t(u), "u.txt", 2)')
    assert ran.returncode == 0, ran.stderr
    agrees(np.loadtxt(tmp_path / "u.txt"), copula)
