"""RLAPTRANS against Ridout's own scheme, one scalar Newton loop a variate, at equal accuracy.

Run it as `python benchmarks/rlaptrans.py`.
"""

import time
from math import comb

import numpy as np
from scipy import stats

from archibayes.postprocess.simulation.rlaptrans import rlaptrans

SIZES = (1_000, 50_000)
SEED = 0
LAWS = {
    "gamma": (lambda s: (1 + s) ** -2.5, stats.gamma(2.5)),
    "inverse Gaussian": (lambda s: np.exp(1 - np.sqrt(1 + 2 * s)), stats.invgauss(1.0)),
    "positive stable": (lambda s: np.exp(-np.sqrt(s)), stats.levy(scale=0.5)),
}


def scalar_loop(transform, n, *, seed):
    """Sorted uniforms, each solved from the root before it, with one Euler sum a Newton step."""
    k = np.arange(50)
    nodes = 9.5 + 1j * np.pi * k
    weights = np.exp(9.5) * (-1.0) ** k
    weights[0] /= 2
    weights[38:] *= np.cumsum([comb(11, j) for j in range(12)])[::-1] / 2**11
    both = np.array([weights / nodes, weights])

    def euler(x):
        cdf, slope = (both @ transform(nodes / x)).real.tolist()
        return cdf, slope / x

    u = np.random.default_rng(seed).random(n)
    top = 1.0
    while euler(top)[0] < u.max():
        top *= 2
    draws, low, x = np.empty(n), 0.0, 1.0
    cdf, density = euler(x)
    for index in np.argsort(u).tolist():
        target, high = float(u[index]), top
        while abs(cdf - target) > 1e-8:
            low, high = (x, high) if cdf < target else (low, x)
            x -= (cdf - target) / max(density, 1e-300)
            if not low < x < high:
                x = (low + high) / 2
            cdf, density = euler(x)
        draws[index] = x
    return draws


def measure(sampler, transform, law, n):
    """The best of three CPU times, and the largest error in the CDF."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        draws = sampler(transform, n, seed=SEED)
        seconds.append(time.process_time() - start)
    return min(seconds), np.abs(law.cdf(draws) - np.random.default_rng(SEED).random(n)).max()


if __name__ == "__main__":
    print(f"{'law':18}{'n':>7}{'loop ms':>9}{'error':>9}{'ours ms':>9}{'error':>9}{'ratio':>7}")
    for n in SIZES:
        for name, (transform, law) in LAWS.items():
            slow, slow_error = measure(scalar_loop, transform, law, n)
            fast, fast_error = measure(rlaptrans, transform, law, n)
            print(
                f"{name:18}{n:7}{1e3 * slow:9.1f}{slow_error:9.0e}"
                f"{1e3 * fast:9.1f}{fast_error:9.0e}{slow / fast:7.1f}"
            )
