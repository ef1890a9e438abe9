"""The flexible model's own error in the results beyond tau, from fits to Sobol points.

    python benchmarks/derived_error.py

The points have next to no noise, and count as 65,536 pairs, of whose times 30% are censored. The
copulas of derived.py are left out, so that its coverage tests an allowance that never saw them.
"""

from itertools import cycle, product

import laws
import numpy as np
from scipy import stats
from scipy.special import ndtri
from study import COLUMNS, run, show

import archibayes as ab
from archibayes.models.copulas import ARCHIMEDEAN

COPULAS = [
    ("clayton", "cdf"),
    ("gumbel", "cdf"),
    ("gumbel", "survival"),
    ("joe", "cdf"),
    ("joe", "survival"),
    ("gaussian", "cdf"),
]
CDFS = {
    "clayton": lambda u, v, a: (u**-a + v**-a - 1) ** (-1 / a),
    "gumbel": lambda u, v, a: np.exp(-(((-np.log(u)) ** a + (-np.log(v)) ** a) ** (1 / a))),
    "joe": lambda u, v, a: 1 - (1 - (1 - (1 - u) ** a) * (1 - (1 - v) ** a)) ** (1 / a),
}
RANKS, STEP = np.linspace(0.0005, 0.9995, 2000), 1e-4
FOLLOWED = 0.9  # results are taken up to this rank


def survival(case, u, v):
    """P(U > u, V > v)."""
    if case["orientation"] == "survival":
        return cdf(case, 1 - u, 1 - v)
    return 1 - u - v + cdf(case, u, v)


def cdf(case, u, v):
    if case["copula"] in ARCHIMEDEAN:
        theta = ARCHIMEDEAN[case["copula"]].parameter(np.array(case["tau"]))
        return CDFS[case["copula"]](u, v, theta)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x, y = (ndtri(np.asarray(w))[..., None] for w in (u, v))
    angle = np.pi * case["tau"] * (nodes + 1) / 4  # Plackett's identity
    inner = np.exp(-(x**2 + y**2 - 2 * x * y * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return u * v + inner @ weights * case["tau"] / 8


def over_time(case, dependence, ranks, at):
    """At points where the law has its events."""
    u, v = ranks[(ranks < FOLLOWED).all(axis=1) & (ranks > 0.05).all(axis=1)][:24].T
    (a, b), (c, d) = (
        [survival(case, x, y) for y in (v - STEP, v + STEP)] for x in (u - STEP, u + STEP)
    )
    ratio = (a + b + c + d) * (a - b - c + d) / ((a + b - c - d) * (a + c - b - d))
    concordance = 2 * (survival(case, u, v) - 1 + u + v) / (u + v)
    found = dependence.over_time(np.column_stack([at(u, 0), at(v, 1)])).draws.to_numpy()[0, 0]
    yield "log cross-ratio", np.log(found[0]), np.log(ratio)
    yield "casewise concordance", found[1], concordance


def predictions(case, fit, at):
    """The log cumulative hazard of time 2, where its true survival is 0.8, 0.6, 0.4 and 0.2."""
    for u, alive in product((0.1, 0.3, 0.5, 0.7), (False, True)):
        histories = {
            "given an event": ({"happened_at": at(u, 0)}, u - STEP, u + STEP),
            "given an event between visits": (
                {"happened_at": (at(u - 0.09, 0), at(u + 0.09, 0))},
                u - 0.09,
                u + 0.09,
            ),
            "given no event": ({"not_by": at(u, 0)}, u, 1 - 1e-12),
        }
        v = RANKS[u < RANKS] if alive else RANKS
        for name, (history, low, high) in histories.items():
            curve = survival(case, low, v) - survival(case, high, v)
            curve /= curve[0] if alive else high - low
            places = np.searchsorted(-curve, [-0.8, -0.6, -0.4, -0.2])
            places = places[places < np.searchsorted(v, FOLLOWED)]
            if len(places):
                since = {"alive_at": at(v[0], 1)} if alive else {}
                found = fit.predict(given=1, **history, **since, times=at(v[places], 1))
                yield name, np.log(-np.log(found.table["survival"])), np.log(-np.log(curve[places]))


def unconditional(case, fit, dependence, at):
    """The log cumulative hazards of each time, of the first event, and of the second."""
    u = np.array([0.1, 0.3, 0.5, 0.7])
    u, v = np.repeat(u, len(u)), np.tile(u, len(u))
    corners, both = np.column_stack([at(u, 0), at(v, 1)]), survival(case, u, v)
    found = {
        "one time": (fit.predict(times=corners * [1, 0]).table["survival"], 1 - u),
        "the first event": (fit.predict(times=corners).table["survival"], both),
        "the second event": (1 - dependence.joint_cdf(*corners.T)[0, 0], 2 - u - v - both),
    }
    return [(name, *np.log(-np.log(chances))) for name, chances in found.items()]


def measures(case, dependence):
    grid = (np.arange(200) + 0.5) / 200
    low, middle, high = (survival(case, u, u) for u in np.array([0.1, 0.5, 0.9]))
    truths = {
        "spearman": 12 * survival(case, grid[:, None], grid).mean() - 3,
        "blomqvist": 4 * middle - 1,
        "lower_tail": (low - 0.8) / 0.1,
        "upper_tail": high / 0.1,
    }
    found = dependence.measures().set_index("measure")["mean"]
    return [(name, [found[name]], [truth]) for name, truth in truths.items()]


def one(case):
    cube, at = stats.qmc.Sobol(5, rng=2).random(2**13), laws.MARGINS[case["margins"]]
    ranks = laws.uniforms(case["copula"], case["tau"], cube[:, :3])
    ranks = ranks if case["orientation"] == "cdf" else 1 - ranks
    times, waits = np.column_stack([at(ranks[:, k], k) for k in (0, 1)]), -np.log(cube[:, 3:])
    data = laws.frame(times, np.quantile(times / waits, 0.7, axis=0) * waits, w=8)
    warp = "off" if case["margins"] == "weibull" else "on"
    fit = ab.fit(data, **COLUMNS, weights="w", warp=warp, method="mle", cores=1)
    dependence = fit.dependence()
    results = (
        *over_time(case, dependence, ranks, at),
        *predictions(case, fit, at),
        *unconditional(case, fit, dependence, at),
        *measures(case, dependence),
    )
    return [
        {"result": name, "clock": warp, "truth": float(truth), "error": float(value - truth)}
        for name, values, truths in results
        for value, truth in zip(values, truths, strict=True)
    ]


def root_means(rows, keys):
    return [
        {"Result": name}
        | {
            "clock " + ", tau ".join(map(str, key)): f"{np.sqrt(own['squared'].mean()):.4f}"
            for key, own in same.groupby(keys)
        }
        for name, same in rows.groupby("result", sort=False)
    ]


if __name__ == "__main__":
    others = cycle(["lognormal", "bathtub", "delayed start", "heavy tail"])
    cases = [
        {"copula": copula, "orientation": orientation, "tau": tau, "margins": margins}
        for (copula, orientation), tau in product(COPULAS, (0.2, 0.4, 0.6))
        for margins in ("weibull", next(others))
    ]
    rows = run("derived_error", one, cases)
    rows["squared"] = rows["error"] ** 2
    show("Root mean square error", root_means(rows, ["clock", "tau"]))
    rows["squared"] /= rows["tau"]
    show("The same over the root of tau, which is the allowance", root_means(rows, ["clock"]))
