"""Coverage with clusters of members and with nested pairs, and the one-generator verdict.

uv run python benchmarks/clusters.py [members] [nested] [verdict]
"""

import sys

import laws
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr
from study import COLUMNS, run, share, show

import archibayes as ab

FRAILTIES = ("gamma", "stable", "gaussian")
# Clusters, and their least and most members.
SHAPES = ((50, 1, 50), (100, 1, 12), (50, 2, 6), (300, 1, 5), (1000, 1, 3))
TIMES = ("medical", "income", "care", "legal")


def ranks(frailty, tau, cluster, rng):
    """Uniforms that have this tau within a cluster."""
    count, own = cluster.max() + 1, rng.exponential(size=len(cluster))
    if frailty == "gamma":
        theta = 2 * tau / (1 - tau)
        return (1 + own / rng.gamma(1 / theta, size=count)[cluster]) ** (-1 / theta)
    if frailty == "stable":
        scale = np.cos(np.pi * (1 - tau) / 2) ** (1 / (1 - tau))
        shared = stats.levy_stable.rvs(1 - tau, 1, scale=scale, size=count, random_state=rng)
        return np.exp(-((own / shared[cluster]) ** (1 - tau)))
    rho = np.sin(np.pi * tau / 2)
    return ndtr(
        np.sqrt(rho) * rng.normal(size=count)[cluster]
        + np.sqrt(1 - rho) * rng.normal(size=len(cluster))
    )


def members(count, least, most, rng, frailty="gamma", tau=0.4):
    herd = np.arange(count).repeat(rng.integers(least, most + 1, count))
    times = 10 * (-np.log(ranks(frailty, tau, herd, rng))) ** (1 / 1.5)
    ends = rng.exponential(30, len(herd))
    return pd.DataFrame({"herd": herd, "t": np.minimum(times, ends), "seen": (times <= ends) * 1})


def one(case):
    kind, number = case["kind"], case["set"]
    rng = np.random.default_rng([6, len(kind), number])
    options = {"method": "laplace", "draws": 600, "seed": number, "cores": 1}
    frailty, (count, least, most), tau = (
        FRAILTIES[number % 3],
        SHAPES[number % 5],
        (0.25, 0.5)[number % 2],
    )
    if kind == "members":
        data = members(count, least, most, rng, frailty, tau)
        fit = ab.fit(data, cluster="herd", time="t", event="seen", **options)
    elif kind == "nested":  # two members of a cluster make a pair
        centre = np.arange(count).repeat(rng.integers(least, most // 2 + 2, count))
        times = 10 * (-np.log(ranks(frailty, tau, centre.repeat(2), rng).reshape(-1, 2))) ** (
            1 / 1.5
        )
        data = laws.frame(times, rng.exponential(30, times.shape), centre=centre)
        fit = ab.fit(data, **COLUMNS, cluster="centre", **options)
    else:
        return verdict(kind, frailty, rng, options)
    row = fit.dependence().summary().iloc[0]
    return [
        {
            "shape": f"{count} of {least} to {most}",
            "frailty": frailty,
            "error": row["tau"] - tau,
            "covered": bool(row["lower"] <= tau <= row["upper"]),
        }
    ]


def verdict(kind, frailty, rng, options):
    """Four coverages of 1,000 claims: one generator, or tau 0.5 in two pairs and else 0.2."""
    taus = (
        np.full((4, 4), 0.35)
        if kind == "one generator"
        else 0.2 + 0.3 * np.kron(np.eye(2), np.ones((2, 2)))
    )
    if kind == "one generator":
        u = ranks(frailty, 0.35, np.arange(1000).repeat(4), rng).reshape(-1, 4)
    else:
        u = ndtr(
            rng.multivariate_normal(
                np.zeros(4), np.sin(np.pi / 2 * np.maximum(taus, np.eye(4))), 1000
            )
        )
    times, ends = 10 * (-np.log(u)) ** (1 / 1.5), rng.exponential(30, (1000, 1))
    events = [f"{name} paid" for name in TIMES]
    data = pd.DataFrame(
        np.hstack([np.minimum(times, ends), times <= ends]), columns=[*TIMES, *events]
    )
    fits = ab.fit_pairwise(data, times=TIMES, events=events, warp="off", **options | {"draws": 200})
    found, summary, true = fits.one_generator(), fits.summary(), taus[np.triu_indices(4, 1)]
    covered = ((summary["lower"] <= true) & (true <= summary["upper"])).mean()
    return [
        {
            "differs": found.strength_differs or found.shape_differs,
            "error": (summary["tau"] - true).mean(),
            "covered": covered,
        }
    ]


if __name__ == "__main__":
    parts = {
        "members": {"members": 210},
        "nested": {"nested": 210},
        "verdict": {"one generator": 100, "two strengths": 100},
    }
    for part in sys.argv[1:] or parts:
        cases = [
            {"kind": kind, "set": k} for kind, count in parts[part].items() for k in range(count)
        ]
        found = run("clusters", one, sorted(cases, key=lambda case: case["set"]))
        groups = [
            own for by in ("kind", "shape", "frailty") if by in found for own in found.groupby(by)
        ]
        rows = [
            {
                "Cases": name,
                "Sets": len(own),
                "Bias": f"{own['error'].mean():.3f}",
                "Covered, % (se)": share(own["covered"]),
            }
            | ({"A difference is found": own["differs"].sum()} if "differs" in own else {})
            for name, own in groups
        ]
        show(part, rows)
