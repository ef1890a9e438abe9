"""Copula fits with Weibull margins in plain SciPy, from the CDFs. It shares no code with ours."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri, owens_t
from scipy.stats import norm


def normal_cdf(rho, u, v):
    """Owen's formula."""
    x, y, root = ndtri(u), ndtri(v), np.sqrt(1 - rho**2)
    wedges = owens_t(x, (y / x - rho) / root) + owens_t(y, (x / y - rho) / root)
    return (u + v) / 2 - wedges - (x * y < 0) / 2


CDFS = {
    "clayton": lambda t, u, v: (u**-t + v**-t - 1) ** (-1 / t),
    "frank": lambda t, u, v: (
        -np.log(1 + (np.exp(-t * u) - 1) * (np.exp(-t * v) - 1) / np.expm1(-t)) / t
    ),
    "gumbel": lambda t, u, v: np.exp(-(((-np.log(u)) ** t + (-np.log(v)) ** t) ** (1 / t))),
    "joe": lambda t, u, v: 1 - ((1 - u) ** t + (1 - v) ** t - ((1 - u) * (1 - v)) ** t) ** (1 / t),
    "gaussian": normal_cdf,
}
RANGES = {"clayton": (0.01, 5), "frank": (-15, 15), "gaussian": (-0.95, 0.95)}


def slope(name, theta, u, v):
    """dC/du, by a complex step."""
    if name == "gaussian":
        return ndtr((ndtri(v) - theta * ndtri(u)) / np.sqrt(1 - theta**2))
    return CDFS[name](theta, u + 1e-20j, v).imag * 1e20


def density(name, theta, u, v):
    if name == "gaussian":
        root = np.sqrt(1 - theta**2)
        return norm.pdf(ndtri(v), theta * ndtri(u), root) / norm.pdf(ndtri(v))
    step = 1e-4 * np.minimum(v, 1 - v)
    return (slope(name, theta, u, v + step) - slope(name, theta, u, v - step)) / (2 * step)


def margins(point, data, prefix, x):
    """Each time's survival and density. `point` has, for each, log shape and log scale's terms."""
    for k, (log_shape, *beta) in enumerate(np.split(point, 2), 1):
        time = data[f"{prefix}{k}"].to_numpy()
        hazard = (time / np.exp(x @ beta)) ** np.exp(log_shape)
        yield np.exp(-hazard), np.exp(log_shape - hazard) * hazard / time


def log_likelihood(name, orientation, theta, point, data, x):
    def survival(s1, s2):
        if orientation == "survival":
            return CDFS[name](theta, s1, s2)
        return s1 + s2 - 1 + CDFS[name](theta, 1 - s1, 1 - s2)

    def outlasts(own, other):
        """P(the other time is later | one's own)."""
        if orientation == "survival":
            return slope(name, theta, own, other)
        return 1 - slope(name, theta, 1 - own, 1 - other)

    (s1, f1), (s2, f2) = margins(point, data, "time", x)
    ranks = (s1, s2) if orientation == "survival" else (1 - s1, 1 - s2)
    cases = [survival(s1, s2), f1 * outlasts(s1, s2), f2 * outlasts(s2, s1)]
    cases.append(f1 * f2 * density(name, theta, *ranks))
    each = np.choose((data["event1"] + 2 * data["event2"]).to_numpy(), cases)
    if "entry1" in data:
        each /= survival(*(s for s, _ in margins(point, data, "entry", x)))
    return np.log(each).sum()


def fit(name, orientation, data, column=None, two_stage=False):
    """Theta and the log-likelihood. `column` moves the scales; `two_stage` fits margins first."""
    x = np.ones((len(data), 1))
    if column:
        x = np.column_stack([x, (data[column] - data[column].mean()) / data[column].std()])

    def apart(point):
        both = enumerate(margins(point, data, "time", x), 1)
        return -sum(np.log(np.where(data[f"event{k}"], f, s)).mean() for k, (s, f) in both)

    def together(point):
        return -log_likelihood(name, orientation, point[0], point[1:], data, x) / len(data)

    start = [[0, np.log(data[f"time{k}"].mean()), *[0] * (x.shape[1] - 1)] for k in (1, 2)]
    alone = minimize(apart, np.ravel(start), tol=1e-7).x
    bounds = [(value, value) if two_stage else (value - 1, value + 1) for value in alone]
    best = minimize(
        together,
        [0.5 if name == "gaussian" else 1.5, *alone],
        method="L-BFGS-B",
        jac="3-point",
        bounds=[RANGES.get(name, (1.001, 4)), *bounds],
        options={"ftol": 1e-14, "gtol": 1e-7},
    )
    return best.x[0], -best.fun * len(data)
