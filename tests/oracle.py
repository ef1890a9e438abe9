"""The flexible model, written plainly from docs/method.md: simulate every row, and count.

It reads a draw from `fit.idata`, in the user's units, and imports nothing from archibayes.
"""

import re
from functools import cache

import numpy as np
from scipy import stats

_U = (np.arange(4096) + 0.5) / 4096
_QUANTILES = {
    "weibull": np.log,
    "lognormal": lambda hazard: stats.norm.isf(np.exp(-hazard)),
    "loglogistic": lambda hazard: np.log(np.expm1(hazard)),
}


def simulate(fit, draw, frames, rng, copies=1):
    """`copies` pairs of times for each row, as (rows, copies, 2). Draws count as in `Dependence`.

    `frames` holds each member's covariates.
    """
    posterior, size = _posterior(fit)
    k, index = divmod(int(draw), size)
    j = 1 - k
    margin, conditional = f"margin{k + 1}", f"conditional{j + 1}"

    def predictor(name, *members):
        terms = posterior[name].items()
        return sum(values[index] * _column(term, members) for term, values in terms)[:, None]

    shape = len(frames[0]), copies
    frames = [
        {n: np.asarray(f[n], None if f[n].dtype == float else "U8") for n in f} for f in frames
    ]
    u = rng.random(shape)
    families = fit.settings["family"]
    times = np.empty((*shape, 2))
    z = _quantile(families[k], u, predictor(f"{margin}_tail", frames[k]))
    scale, log_shape = (predictor(f"{margin}_log_{n}", frames[k]) for n in ("scale", "shape"))
    times[..., k] = np.exp(scale + z / np.exp(log_shape))

    def terms(name, basis):
        return sum(
            predictor(f"{conditional}_{name}{n}", *frames) * b for n, b in enumerate(basis, 1)
        )

    lead, *bends = _orthonormal(u, _locations)
    spreads = _orthonormal(u, lambda u: [u, u**2, u**3])
    strength = predictor(f"{conditional}_strength", *frames)
    plain = _quantile(families[j], _U, 0.0)
    mean, sd, cosh = plain.mean(), plain.std(), np.cosh(strength)
    tail = predictor(f"{conditional}_tail", frames[j]) + terms("tail", spreads[:2])
    noise = _quantile(families[j], rng.random(shape), tail) / np.exp(terms("spread", spreads))
    w = mean + (sd * (np.sinh(strength) * lead + terms("bend", bends)) + noise - mean) / cosh
    scale, log_shape = (predictor(f"{conditional}_log_{n}", frames[j]) for n in ("scale", "shape"))
    times[..., j] = np.exp(scale + w / np.exp(log_shape))
    return times


def tau(times):
    return stats.kendalltau(*times.T)[0]


def kendall(times, nu, orientation="cdf"):
    """The share of pairs that have at most a share nu of all pairs below them in both times."""
    first, second = times.T if orientation == "cdf" else -times.T
    below = _count_below(stats.rankdata(second, "ordinal")[np.argsort(first)])
    return (below[:, None] / len(times) <= nu).mean(axis=0)


def follow_up(one, other, horizon):
    """For couples of pairs: the share that are orderable, and tau among those."""
    orderable = (np.minimum(one, other) <= horizon).all(axis=-1)
    return orderable.mean(), np.sign(one - other).prod(axis=-1)[orderable].mean()


@cache
def _posterior(fit):
    """{variable: {term: draws}}, and the number of draws."""
    found = fit.idata["posterior"].dataset
    size = found.sizes["chain"] * found.sizes["draw"]
    return {
        name: dict(zip(v[v.dims[-1]].data, v.data.reshape(size, -1).T, strict=True))
        for name, v in found.items()
    }, size


def _count_below(values):
    """For each value, how many earlier ones are smaller."""
    if len(values) <= 256:
        return np.tril(values[:, None] > values).sum(axis=1)
    early, late = np.array_split(values, 2)
    return np.r_[_count_below(early), _count_below(late) + np.searchsorted(np.sort(early), late)]


def _column(term, members):
    if term.endswith(" (member 2 minus 1)"):
        first, second = (_column(term.split(" (")[0], [member]) for member in members)
        return second - first
    if term == "Intercept":
        return np.ones(1)
    if category := re.fullmatch(r"(\w+)\[(.+)\]", term):
        return np.mean([member[category[1]] == category[2] for member in members], axis=0)
    return np.mean([member[term] for member in members], axis=0)


def _quantile(family, p, q):
    """Of the family with tail parameter q."""
    hazard, size = -np.log1p(-p), np.abs(q) + 1e-12
    heavy, light = (
        np.expm1(size * hazard) / size,
        ((1 + 4 * size / 3 * hazard) ** 0.25 - 1) * 3 / size,
    )
    return _QUANTILES[family](np.where(q > 1e-6, heavy, np.where(q < -1e-6, light, hazard)))


def _locations(u):
    hazard = -np.log1p(-u)
    return [np.log(hazard), np.log1p(hazard), u, u**2]


def _orthonormal(u, basis):
    """Gram-Schmidt under a uniform rank, after the constant."""
    done = [(np.ones_like(_U), np.ones_like(u))]
    for on_grid, at_u in zip(basis(_U), basis(u), strict=True):
        for earlier, earlier_at_u in done:
            slope = np.mean(on_grid * earlier)
            on_grid, at_u = on_grid - slope * earlier, at_u - slope * earlier_at_u
        done.append((on_grid / on_grid.std(), at_u / on_grid.std()))
    return [at_u for _, at_u in done[1:]]
