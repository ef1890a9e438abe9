"""Bias of the nonparametric tau, and coverage of its 95% bootstrap interval, on known truth.

Run it as `python benchmarks/nonparametric.py`. It takes a few minutes.
"""

import numpy as np
from scipy import stats

from archibayes.api.datasets import censored_pairs
from archibayes.inference.nonparametric.law import NonparametricLaw
from archibayes.postprocess.kendall.distribution import concordance, kendall_tau

ROWS, DATA_SETS, REPLICATES = 200, 100, 100
CASES = [("frank", 0.15, 0.0), ("clayton", 0.5, 0.3), ("joe", 0.5, 0.3)]

if __name__ == "__main__":
    cube = stats.qmc.Sobol(3, rng=0).random_base2(11)
    print(f"{'copula':10}{'tau':>6}{'censored':>10}{'bias':>8}{'coverage':>10}")
    for copula, tau, censoring in CASES:
        taus = np.empty((DATA_SETS, 1 + REPLICATES))
        for seed in range(DATA_SETS):
            frame = censored_pairs(ROWS, copula=copula, tau=tau, censoring=censoring, seed=seed)
            times, seen = frame[["time1", "time2"]], frame[["event1", "event2"]] == 1
            law = NonparametricLaw(times.to_numpy(), seen.to_numpy(), np.ones(ROWS), seed)
            taus[seed] = kendall_tau(concordance(*law.sample(np.arange(1 + REPLICATES), cube)))
        low, high = np.quantile(taus[:, 1:], [0.025, 0.975], axis=1, method="weibull")
        bias, coverage = taus[:, 0].mean() - tau, np.mean((low <= tau) & (tau <= high))
        print(f"{copula:10}{tau:6.2f}{censoring:10.0%}{bias:8.3f}{coverage:10.0%}")
