"""The flexible model, written plainly from docs/method.md: simulate every row, and count.

It reads a draw from `fit.idata`, in the user's units, and a clock's knots from the fit. It imports
nothing from archibayes.
"""

import re
from functools import cache

import numpy as np
from scipy import integrate, stats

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

    def in_time(regression, member, z):
        scale, log_shape = (
            predictor(f"{regression}_log_{n}", frames[member]) for n in ("scale", "shape")
        )
        if f"{regression}_clock1" not in posterior:
            return np.exp(scale + z / np.exp(log_shape))
        names = [f"{regression}_clock{n}" for n in range(1, 20)]
        steps = np.hstack(
            [predictor(name, frames[member]) + 0 * scale for name in names if name in posterior]
        )
        return np.exp(
            _off_the_clock(fit._state.specification, member, steps, scale + z / np.exp(log_shape))
        )

    shape = len(frames[0]), copies
    frames = [
        {n: np.asarray(f[n], None if f[n].dtype == float else "U8") for n in f} for f in frames
    ]
    u = rng.random(shape)
    families = fit.settings["family"]
    times = np.empty((*shape, 2))
    z = _quantile(families[k], u, predictor(f"{margin}_tail", frames[k]))
    times[..., k] = in_time(margin, k, z)

    def terms(name, basis):
        basis = [b for n, b in enumerate(basis, 1) if f"{conditional}_{name}{n}" in posterior]
        return sum(
            predictor(f"{conditional}_{name}{n}", *frames) * b for n, b in enumerate(basis, 1)
        )

    lead, *bends = _orthonormal(u, _locations)
    spreads = _orthonormal(u, lambda u: [u**power for power in range(1, 6)])
    strength = predictor(f"{conditional}_strength", *frames)
    plain = _quantile(families[j], _U, 0.0)
    mean, sd, cosh = plain.mean(), plain.std(), np.cosh(strength)
    tail = predictor(f"{conditional}_tail", frames[j]) + terms("tail", spreads)
    noise = _quantile(families[j], rng.random(shape), tail) / np.exp(terms("spread", spreads))
    w = mean + (sd * (np.sinh(strength) * lead + terms("bend", bends)) + noise - mean) / cosh
    times[..., j] = in_time(conditional, j, w)
    return times


def tau(times):
    return stats.kendalltau(*times.T)[0]


def kendall(times, nu, orientation="cdf"):
    """The share of pairs that have at most a share nu of all pairs below them in both times."""
    first, second = times.T if orientation == "cdf" else -times.T
    below = _count_below(stats.rankdata(second, "ordinal")[np.argsort(first)])
    return (below[:, None] / len(times) <= nu).mean(axis=0)


def follow_up(one, other, horizon, start=0, terminal=False, selected=False):
    """For couples of pairs: the share that are orderable, and tau among those."""
    if selected:  # each must have an event
        kept = (one <= horizon).any(axis=-1) & (other <= horizon).any(axis=-1)
        one, other = one[kept], other[kept]
    earlier = np.minimum(one, other)
    orderable = ((start < earlier) & (earlier <= horizon)).all(axis=-1)
    if terminal:  # time 2 ends follow-up for time 1
        orderable &= earlier[..., 0] < earlier[..., 1]
    return orderable.mean(), np.sign(one[orderable] - other[orderable]).prod(axis=-1).mean()


@cache
def _posterior(fit):
    """{variable: {term: draws}}, and the number of draws."""
    found = fit.idata["posterior"].dataset
    size = found.sizes["chain"] * found.sizes["draw"]
    return {
        name: dict(zip(v[v.dims[-1]].data, v.data.reshape(size, -1).T, strict=True))
        for name, v in found.items()
        if v.ndim == 3
    }, size


def _off_the_clock(specification, member, steps, readings):
    """Integrate each clock's slope on a fine grid, and interpolate. Infinite beyond a stop."""
    (centre, spread, *_), (knots, stops, middle) = (
        specification.time_scales[member],
        specification.clocks[member],
    )
    grid = np.unique(np.r_[-1e3, np.linspace(knots[0], knots[-1], 4000), knots, 1e3])
    steps, result = (
        np.broadcast_to(steps, (len(readings), steps.shape[1])),
        np.empty(readings.shape),
    )
    for own in np.unique(steps, axis=0):
        walk, rows = np.r_[0, np.cumsum(own)], (steps == own).all(axis=1)
        clock = integrate.cumulative_trapezoid(
            np.interp(grid, knots, np.exp(walk - walk.mean())), grid, initial=0
        )
        result[rows] = np.interp(
            (readings[rows] - centre) / spread, clock - np.interp(knots[middle], grid, clock), grid
        )
    return centre + spread * np.where(stops & (result > knots[-1]), np.inf, result)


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
    return [np.log(hazard), np.log1p(hazard), u, u**2, u**3, u**4, np.sqrt(u)]


def _orthonormal(u, basis):
    """Gram-Schmidt under a uniform rank, after the constant."""
    done = [(np.ones_like(_U), np.ones_like(u))]
    for on_grid, at_u in zip(basis(_U), basis(u), strict=True):
        for earlier, earlier_at_u in done:
            slope = np.mean(on_grid * earlier)
            on_grid, at_u = on_grid - slope * earlier, at_u - slope * earlier_at_u
        done.append((on_grid / on_grid.std(), at_u / on_grid.std()))
    return [at_u for _, at_u in done[1:]]
